"""Times are equal if they agree to 1e-12, or after rounding to a narrower float."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal

import bivexp
from bivexp import CensoredPairs, IntervalCensoring, SystemTest, TypeI

f16, f32 = np.float16, np.float32

# As a float32, 0.7 rounds down and 0.1 rounds up.
ALIKE = [
    (0.3, 0.1 + 0.2),
    (3e-20, 3e-20 * (1 + 5e-13)),
    (3e20, 3e20 * (1 + 5e-13)),
    (f32(0.7), 0.7),
    (f32(0.1), 0.1),
    (f32(0.7), float(f32(0.7))),
    (f32(1 / 3), 1 / 3),
    (f16(0.1), 0.1),
]
equal_times = pytest.mark.parametrize(("one", "other"), ALIKE + [pair[::-1] for pair in ALIKE])


def row(time):
    """A pair, in the dtype of `time`, whose X fails then and whose Y fails earlier."""
    return np.array([[time, time / 2]])


@equal_times
@pytest.mark.parametrize("design", [TypeI, lambda t: TypeI([t]), SystemTest])
def test_a_time_at_the_limit_is_a_survivor(one, other, design):
    pattern = design(other)
    assert_array_equal(np.isinf(pattern.apply(row(one)).high), [[True, False]])
    flagged = CensoredPairs.right_censored(row(one), [[True, False]])
    dist = bivexp.marshall_olkin(1 / float(one), 1 / float(one), 0)
    for data in (row(one), flagged):
        expected = -np.log(float(one)) - 1.5
        assert_allclose(dist.loglik(data, censoring=pattern), expected, atol=1e-3)


@equal_times
def test_a_failure_at_an_inspection_is_found_by_it(one, other):
    data = IntervalCensoring([other]).apply(row(one))
    assert_array_equal(data.low, [[0, 0]])


@equal_times
@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame])
def test_equal_times_in_a_row_are_a_tie(one, other, table):
    frame = table({"x": np.array([one]), "y": np.array([other])})
    assert bivexp.Complete().apply(frame).counts.together == 1
    assert CensoredPairs.from_frame(frame, ("x", "y"), None).counts.together == 1
    assert CensoredPairs.right_censored(frame, [[0, 1]]).counts.x_first == 1
    assert CensoredPairs.right_censored(frame, [[1, 0]]).counts.y_first == 1


@equal_times
def test_equal_bounds_are_a_timed_failure(one, other):
    assert CensoredPairs.interval_censored(row(one), row(other)).counts == (0, 1, 0, 1, 0)


@equal_times
def test_a_pair_censored_at_its_entry_adds_nothing(one, other):
    data = CensoredPairs.right_censored(np.full((1, 2), one), [[1, 1]], entry=[other])
    assert data.entry[0] <= data.low.min()
    assert_allclose(bivexp.freund(1, 1, 2, 2, scale=float(one)).loglik(data), 0, atol=1e-3)


def test_a_narrow_float_in_a_list_of_wide_ones_is_the_number_it_prints_as():
    assert_array_equal(TypeI(0.7).apply([[f32(0.7), 0.5]]).high, [[inf, 0.5]])


@pytest.mark.parametrize(
    ("sooner", "later"), [(1.0, 1 + 1e-11), (1e-20, 2e-20), (f32(1), np.nextafter(f32(1), f32(2)))]
)
def test_other_times_stay_apart(sooner, later):
    assert bivexp.Complete().apply(np.array([[sooner, later]])).counts == (1, 0, 0, 0, 1)
    assert TypeI(later).apply(row(sooner)).high[0, 0] == sooner


def test_times_beyond_a_narrow_floats_range_stay_apart():
    with pytest.raises(ValueError, match="contradicts"):
        CensoredPairs([[1, 7e4]], [[1, inf]], censoring=TypeI(f16(2), 8e4))


def test_neighbouring_cells_of_a_coarse_clock_meet_exactly():
    ticks = np.arange(1, 50) / 10
    for dtype in (float, f32):
        data = CensoredPairs.rounded(np.column_stack([ticks[:-1], ticks[1:]]).astype(dtype), 0.1)
        assert_array_equal(data.high[:, 0], data.low[:, 1])


@pytest.mark.parametrize(("failure", "t"), ALIKE + [pair[::-1] for pair in ALIKE[:3]])
@pytest.mark.parametrize("method", ["product-limit", "frequency"])
def test_a_failure_at_the_mission_time_has_happened_by_then(failure, t, method):
    assert bivexp.empirical_reliability(row(failure), t, "x", method=method).value == 0
