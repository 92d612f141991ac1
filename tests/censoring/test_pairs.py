"""The constructors of CensoredPairs, its attributes, and selections of its rows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

import bivexp
from bivexp import CensoredPairs, IntervalCensoring, SystemTest, TypeI, TypeII

right, interval, rounded = (
    CensoredPairs.right_censored,
    CensoredPairs.interval_censored,
    CensoredPairs.rounded,
)
TIMES, CENSORED = [[1, 2], [3, 3], [5, 4]], [[0, 1], [0, 0], [1, 0]]
LIVES = [[1, 2], [3, 3], [4, 1.5], [2.5, 7], [9, 6]]
INDEPENDENT = bivexp.marshall_olkin(1, 2, 0)


def test_attributes():
    data = right(TIMES, CENSORED, weights=[1, 2, 0.5], entry=[0, 1, 0])
    assert len(data) == 3
    assert_array_equal(data.low, TIMES)
    assert_array_equal(data.high, [[1, inf], [3, 3], [inf, 4]])
    assert_array_equal([data.weights, data.entry], [[1, 2, 0.5], [0, 1, 0]])
    plain = right(TIMES, CENSORED)
    assert_array_equal([plain.weights, plain.entry], [[1, 1, 1], [0, 0, 0]])


@pytest.mark.parametrize(
    ("data", "pattern"),
    [
        (right(TIMES, np.zeros((3, 2))), bivexp.Complete()),
        (interval(TIMES, TIMES), bivexp.Complete()),
        (right([[1, 5], [5, 5]], [[0, 1], [1, 1]]), bivexp.RandomCensoring()),
        (interval([[1, 2]], [[1, inf]]), bivexp.RandomCensoring()),
        (interval([[1, 2]], [[1, 3]]), IntervalCensoring()),
        (rounded(TIMES, 1), IntervalCensoring()),
    ],
)
def test_limits_are_never_inferred(data, pattern):
    assert data.censoring == pattern


@pytest.mark.parametrize(
    ("times", "censored", "counts"),
    [
        ([1, 2], [0, 0], (1, 0, 0, 0, 1)),
        ([2, 1], [0, 0], (0, 1, 0, 1, 0)),
        ([2, 2], [0, 0], (0, 0, 1, 0, 0)),
        ([1, 2], [0, 1], (1, 0, 0, 0, 0)),
        ([2, 2], [0, 1], (1, 0, 0, 0, 0)),  # the partner survived the failure
        ([2, 1], [0, 1], (0, 0, 0, 1, 0)),  # the partner's recorded time is earlier
        ([2, 2], [1, 1], (0, 0, 0, 0, 0)),
    ],
)
def test_counts(times, censored, counts):
    assert right([times], [censored]).counts == counts
    assert right([times], [censored], weights=[2.5]).counts == tuple(2.5 * n for n in counts)


@pytest.mark.parametrize("data", [rounded(TIMES, 1), SystemTest(5, partial="unseen").apply(LIVES)])
def test_counts_need_right_censored_data(data):
    with pytest.raises(ValueError, match="right-censored data only"):
        _ = data.counts


def test_any_mix_of_timed_left_right_and_interval_censored_values():
    data = interval([[-inf, 2], [0, 1], [1, 3]], [[1, 2], [2, inf], [4, 5]])
    assert_array_equal(data.low, [[0, 2], [0, 1], [1, 3]])
    x = (1 - np.exp(-1)) * (1 - np.exp(-2)) * (np.exp(-1) - np.exp(-4))
    y = 2 * np.exp(-4) * np.exp(-2) * (np.exp(-6) - np.exp(-10))
    assert_allclose(INDEPENDENT.loglik(data), np.log(x * y))


@pytest.mark.parametrize(
    ("resolution", "rounding", "low", "high"),
    [
        (1, "nearest", [[0.5, 2], [2.5, 2.5]], [[1.5, inf], [3.5, 3.5]]),
        (1, "down", [[1, 2], [3, 3]], [[2, inf], [4, 4]]),
        (2, "up", [[0, 2], [1, 1]], [[1, inf], [3, 3]]),
        ([1, 2], "down", [[1, 2], [3, 3]], [[2, inf], [4, 5]]),
        ([[1], [2]], "down", [[1, 2], [3, 3]], [[2, inf], [5, 5]]),
    ],
)
def test_rounded_failures_become_intervals(resolution, rounding, low, high):
    data = rounded(TIMES[:2], resolution, CENSORED[:2], rounding)
    assert_array_equal([data.low, data.high], [low, high])


def test_entry_conditions_on_both_parts_working():
    data = right([[2, 3]], [[0, 1]], entry=[1.5], weights=[4])
    assert_allclose(INDEPENDENT.loglik(data), 4 * (-1 * 0.5 - 2 * 1.5))


def test_a_weibull_failure_at_loc_is_refused_but_censoring_there_is_ordinary():
    fit = bivexp.marshall_olkin_weibull.fit
    with pytest.raises(ValueError, match=r"row 5: X fails at exactly loc.*rounded"):
        fit([*LIVES, [0, 1]])
    assert_allclose(fit(right([*LIVES, [0, 0]], [[0, 0]] * 5 + [[1, 1]])), fit(LIVES))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: interval([[1, 2], [3, 5]], [[1, 2], [4, 4]]), r"row 1: low \(5\) is above.* Y"),
        (lambda: interval([[1, 2], [3, 5]], [[1, 2], [4, nan]]), "row 1.* Y is missing.*high=inf"),
        (lambda: interval([[1, 2], [nan, 5]], [[1, 2], [4, 6]]), "row 1.* X is missing.*low=0"),
        (lambda: interval([[nan, nan]], [[nan, nan]]), "row 0.*missing"),
        (lambda: interval([[1, -2]], [[1, 2]]), "row 0: the time of Y is negative"),
        (lambda: interval([[1, -inf]], [[1, 0]]), "row 0: Y failed before time 0"),
        (lambda: interval([[1, inf]], [[1, inf]]), "row 0: the time of Y is infinite"),
        (lambda: interval(TIMES, TIMES[:2]), "low has 3 rows but high has 2"),
        (lambda: interval([[0, 1]], [[2, 3]], entry=[2]), "row 0: entry.*failure of X"),
        (lambda: right([[1, 2], [inf, 2]], [[0, 0], [1, 0]]), "row 1.*X is infinite"),
        (lambda: right(TIMES, CENSORED[:2]), "2 rows but the times have 3"),
        (lambda: right(TIMES, [0, 1, 0]), r"censored must have shape \(n, 2\)"),
        (lambda: right(TIMES, [[0, 1], [0], [1, 0]]), "rows of censored differ in length"),
        (lambda: right(TIMES, CENSORED, entry=[0, 0, 4.5]), "row 2: entry.*failure of Y"),
        (lambda: right([[5, 4]], [[0, 1]], entry=[4.5]), "row 0: entry.*censoring of Y"),
        (lambda: right(TIMES, CENSORED, entry=[0, -1, 0]), "row 1: entry is -1"),
        (lambda: right(TIMES, CENSORED, entry=np.zeros((3, 2))), "one for each of the 3 pairs"),
        (lambda: right(TIMES, CENSORED, weights=[1, -2, 1]), "row 1: weights is -2"),
        (lambda: right(TIMES, CENSORED, weights=[1, 1, None]), "row 2: weights.*missing"),
        (lambda: right(TIMES, CENSORED, weights=[inf, 1, 1]), "row 0: weights.*infinite"),
        (lambda: right(TIMES, CENSORED, weights=[1, 1]), "one for each of the 3 pairs"),
        (lambda: right(TIMES, CENSORED, weights=[0, 0, 0]), "All weights are 0"),
        (lambda: rounded(TIMES, 0), "resolution must be a positive number"),
        (lambda: rounded(TIMES, [1, 1, 1]), r"resolution.*\(n, 1\)"),
        (lambda: rounded([[1, 1], [1, 0]], 1, rounding="up"), "row 1: Y cannot be rounded up"),
    ],
)
def test_bad_records_are_refused_with_their_row_and_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        (1, [1]),
        (np.int8(-1), [2]),
        (slice(None, None, -1), [2, 1, 0]),
        (slice(0), []),
        ([], []),
        ([2, 2, 0], [2, 2, 0]),
        ([True, False, True], [0, 2]),
        (pd.Series([True, False, True], index=[2, 0, 1], dtype="boolean"), [0, 2]),
        (pl.Series([True, False, True]), [0, 2]),
    ],
)
def test_a_selection_takes_weights_entry_and_limits_along(index, rows):
    limits, extra = np.array([1.5, 9, 4.5]), np.array([0.25, 0.5, 0.75])
    data = TypeI(limits).apply(CensoredPairs(TIMES, TIMES, weights=extra, entry=extra))[index]
    assert_array_equal(data.high, np.array([[1, inf], [3, 3], [inf, 4]])[rows])
    assert_array_equal([data.weights, data.entry], [extra[rows]] * 2)
    assert data.censoring == TypeI(limits[rows])


@pytest.mark.parametrize("index", [3, -4, "x", 1.0, (slice(None), 0), [[0]], [True, None, True]])
def test_only_rows_can_be_selected(index):
    with pytest.raises(IndexError, match=r"Only rows|out of bounds"):
        right(TIMES, CENSORED)[index]


@pytest.mark.parametrize("stop", [{"t": 4 + 1e-9}, {"failures": 3}])
def test_an_unseen_survivor_keeps_its_meaning(stop):
    data = SystemTest(**stop, partial="unseen").apply(LIVES)
    works = np.log(np.exp(-4) + np.exp(-8) - np.exp(-12))  # P(max(X, Y) > 4)
    first = np.log(2) - 1 - 2 * 2
    for derived, expected in [
        (data[3], works),
        (data[[4, 0, 4]], 2 * works + first),
        (data[3:][::-1][0], works),
        (data.with_weights([1, 0, 0, 2, 0.5]), first + 2.5 * works),
        (data.with_weights([1, 0, 0, 2, 0.5])[3:].with_weights(None), 2 * works),
    ]:
        assert_allclose(INDEPENDENT.loglik(derived), expected, rtol=1e-8)
    assert_allclose(sum(map(INDEPENDENT.loglik, data)), INDEPENDENT.loglik(data))


def test_a_count_stopped_test_stays_one_only_while_its_count_holds():
    data = TypeII(3).apply(LIVES)
    assert data[::-1].censoring == data.with_weights(None).censoring == TypeII(3)
    for derived in (data[1:], data[:4], data[3:], data.with_weights([2, 1, 1, 1, 1])):
        assert derived.censoring == SystemTest(4)


def test_a_selection_without_intervals_is_right_censored():
    data = interval([[1, 2], [0, 1]], [[1, inf], [2, 3]])
    assert data[0].counts == (1, 0, 0, 0, 0)


@pytest.mark.parametrize(
    "data", [right(TIMES, CENSORED)[:0], right(TIMES, CENSORED, weights=[0, 1, 1])[0]]
)
def test_a_selection_of_no_pairs_cannot_be_fitted(data):
    with pytest.raises(ValueError, match="empty"):
        bivexp.marshall_olkin.fit(data)


def test_pairs_become_an_array_only_if_nothing_is_lost():
    assert_array_equal(np.asarray(interval(TIMES, TIMES)), TIMES)
    for data in (
        right(TIMES, CENSORED),
        interval(TIMES, TIMES, weights=2),
        interval(TIMES, TIMES, entry=0.5),
    ):
        with pytest.raises(TypeError, match=r"no plain array.*censored="):
            bivexp.marshall_olkin.fit_many([data, data])


def test_the_printed_fit_shows_swapped_flags():
    data = bivexp.datasets.parallel_type1()
    assert "X: 25 failures, 5 survivors; Y: 28 failures, 2 survivors" in str(
        bivexp.marshall_olkin.fit(data)
    )
    swapped = right(data.low, data.high < inf)
    assert "X: 5 failures, 25 survivors; Y: 2 failures, 28 survivors" in str(
        bivexp.marshall_olkin.fit(swapped)
    )


@pytest.mark.parametrize("order", ["C", "F"])
def test_flags_of_many_rows_keep_their_places(order):
    rng = np.random.default_rng(1)
    times, flags = rng.random((50_000, 2)), np.array(rng.random((50_000, 2)) < 0.4, order=order)
    data = bivexp.CensoredPairs.right_censored(times, flags)
    assert np.array_equal(np.isinf(data.high), flags)
