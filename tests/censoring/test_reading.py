"""Ordinary input gives the clean result, and the rest a clear error, at every entry point."""

import datetime
import decimal
import fractions

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs, marshall_olkin

TIMES = np.array([[1.0, 2], [3, 3], [4, 1], [2, 7], [9, 6], [120, 100]])
FLAGS = np.array([[0, 1], [0, 0], [0, 0], [0, 0], [1, 0], [0, 0]], dtype=bool)


def batch(sample):
    return sample[None] if isinstance(sample, np.ndarray) else [sample]


#: Each takes a user's times and returns numbers that depend on all of them.
ENTRY_POINTS = {
    "right_censored": lambda t: CensoredPairs.right_censored(t, FLAGS).low,
    "low": lambda t: CensoredPairs.interval_censored(t, TIMES + 1).low,
    "high": lambda t: CensoredPairs.interval_censored(TIMES - 1, t).high,
    "rounded": lambda t: CensoredPairs.rounded(t, 1).high,
    "apply": lambda t: bivexp.TypeII(5).apply(t).low,
    "fit": lambda t: marshall_olkin.fit(t),
    "frozen fit": lambda t: marshall_olkin(1, 1, 1).fit(t, censoring=bivexp.TypeI(110)),
    "fit_many": lambda t: marshall_olkin.fit_many(batch(t)).loglik,
    "regress": lambda t: marshall_olkin.regress(t, None).loglik,
    "loglik": lambda t: marshall_olkin.loglik(t, 1, 2, 3),
    "compare": lambda t: bivexp.compare(t, [marshall_olkin])[0],
    "empirical": lambda t: bivexp.empirical_reliability(t, np.arange(12), "parallel").value,
}
at_every_entry_point = pytest.mark.parametrize("call", ENTRY_POINTS.values(), ids=ENTRY_POINTS)


def frame(values, **options):
    return pd.DataFrame(values, columns=["x", "y"], **options)


def polars(values):
    return pl.DataFrame(values, schema=["x", "y"], orient="row")


def read_only(values):
    return np.broadcast_to(values, values.shape)


def spoilt(value, dtype=object):
    """The times with `value` for Y in row 2."""
    times = TIMES.astype(dtype)
    times[2, 1] = value
    return times


CONTAINERS = {
    "lists": np.ndarray.tolist,
    "tuples": lambda a: tuple(map(tuple, a)),
    "list of rows": list,
    "zipped columns": lambda a: list(zip(a[:, 0].astype("f4"), a[:, 1].tolist(), strict=True)),
    "Fortran order": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "read-only": read_only,
    "nothing masked": np.ma.masked_array,
    "dict": lambda a: {"x": a[:, 0], "y": a[:, 1].tolist()},
    "structured": lambda a: np.rec.fromarrays(a.T, formats="i2,f8"),
    "pandas": frame,
    "shuffled index": lambda a: frame(a, index=[3, 1, 5, 0, 2, 4]),
    "repeated index": lambda a: frame(a, index=[0] * 6),
    "nullable": lambda a: frame(a).astype({"x": "Int64", "y": "Float32"}),
    "nullable as inferred": lambda a: frame(a).convert_dtypes(),
    "object columns": lambda a: frame(a).astype(object),
    "named tuples": lambda a: list(frame(a).itertuples(index=False)),
    "records": lambda a: frame(a).to_dict("records"),
    "polars": polars,
    "polars of two types": lambda a: polars(a).cast({"x": pl.UInt8, "y": pl.Float32}),
    "decimals": lambda a: [[decimal.Decimal(int(x)), fractions.Fraction(int(y))] for x, y in a],
} | {
    str(dtype): lambda a, dtype=dtype: a.astype(dtype)
    for dtype in ["int8", "uint8", "int32", "uint64", "float16", "float32", "g", ">f8", ">f4", "O"]
}


@at_every_entry_point
def test_every_container_of_times_gives_the_same_result(call):
    expected = call(TIMES)
    for name, contain in CONTAINERS.items():
        assert_array_equal(call(contain(TIMES)), expected, err_msg=name)


@pytest.mark.parametrize("contain", CONTAINERS.values(), ids=CONTAINERS)
@pytest.mark.parametrize("dtype", [bool, int, float])
def test_flags_are_booleans_or_zeros_and_ones(contain, dtype):
    flags = contain(FLAGS.astype(dtype))
    assert_array_equal(np.isinf(CensoredPairs.right_censored(TIMES, flags).high), FLAGS)
    assert_array_equal(np.isinf(CensoredPairs.rounded(TIMES, 1, flags).high), FLAGS)
    many = marshall_olkin.fit_many([TIMES], censored=batch(flags))
    assert many == marshall_olkin.fit_many([TIMES], censored=[FLAGS])


HOLE = np.isnan(spoilt(np.nan, float))
MISSING = "row 2: (the time|a bound) of Y is missing"
UNIT = "durations or dates.*does not guess a unit.*timedelta64"
DAYS = TIMES.astype(int).astype("m8[D]")
BAD_TIMES = {
    "NaN": (spoilt(np.nan, float), MISSING),
    "None": (spoilt(None).tolist(), MISSING),
    "pandas.NA": (frame(spoilt(pd.NA)), MISSING),
    "nullable NA": (frame(spoilt(None)).astype("Int64"), MISSING),
    "polars null": (polars(spoilt(None).tolist()), MISSING),
    "masked": (np.ma.masked_array(TIMES, HOLE), MISSING),
    "masked integers": (np.ma.masked_array(TIMES.astype(int), HOLE), MISSING),
    "masked rows": (list(np.ma.masked_array(TIMES, HOLE)), MISSING),
    "masked items": ([list(row) for row in np.ma.masked_array(TIMES, HOLE)], MISSING),
    "masked columns": (dict(enumerate(np.ma.masked_array(TIMES, HOLE).T)), MISSING),
    "negative": (spoilt(-1, float), "row 2: the time of Y is negative"),
    "stray text": (spoilt("n/a").tolist(), "holds 'n/a'.*row 2"),
    "stray boolean": (spoilt(True).tolist(), "holds True.*row 2"),
    "text": (TIMES.astype(str), r"real numbers.*astype\(float\)"),
    "flags": (FLAGS, "real numbers.*bool"),
    "complex": (TIMES + 0j, "real numbers.*complex"),
    "empty list": ([], "empty"),
    "empty array": (np.empty((0, 2)), "empty"),
    "empty frame": (frame([]), "empty"),
    "ragged": ([[1, 2], [3]], "differ in length"),
    "transposed": (TIMES.T, "Transpose"),
    "transposed frame": (frame(TIMES).T, "Transpose"),
    "tuple of columns": (tuple(TIMES.T), "Transpose"),
    "one column": (TIMES[:, 0], r"column_stack|\(B, n, 2\)"),
    "three columns": (frame(TIMES).assign(z=1), "exactly two.*from_frame"),
    "columns of two lengths": ({"x": [1, 2], "y": [1]}, "have 2 and 1 values"),
    "iterator": (iter(TIMES), r"list\(\.\.\.\)"),
    "lazy frame": (polars(TIMES).lazy(), r"\.collect\(\)"),
    "CensoredData": ([stats.CensoredData(t) for t in TIMES.T], "which X goes with which Y"),
    "timedelta64": (DAYS, UNIT),
    "nanosecond durations": (DAYS.astype("m8[ns]"), UNIT),
    "datetime64": (np.datetime64("2020-01-01") + DAYS, UNIT),
    "timedelta": (DAYS.tolist(), UNIT),
    "one duration": (spoilt(np.timedelta64(1, "ns")), UNIT),
    "one date": (spoilt(datetime.date(2020, 1, 1)).tolist(), UNIT),
    "pandas durations": (frame(TIMES).assign(y=DAYS[:, 1].astype("m8[s]")), UNIT),
    "pandas dates": (frame(TIMES).assign(y=pd.Timestamp("2020-01-01", tz="UTC")), UNIT),
    "polars durations": (polars(DAYS.astype("m8[ms]")), UNIT),
}


@at_every_entry_point
def test_bad_times_are_refused_with_cause_and_remedy(call):
    for times, message in BAD_TIMES.values():
        with pytest.raises(ValueError, match=message):
            call(times)


@pytest.mark.parametrize(
    ("flags", "found"),
    [
        (FLAGS + 1, "1, 2 .*row 0"),
        (-FLAGS.astype(int), "-1, 0 .*row 0"),
        (FLAGS / 2, "0, 0.5 "),
        (np.where(FLAGS, "lost", "failed"), "'failed', 'lost'"),
        (frame(FLAGS).astype(str), "'False', 'True'"),
        (np.where(HOLE, np.nan, FLAGS), None),
        (np.ma.masked_array(FLAGS, HOLE), None),
        (list(np.ma.masked_array(FLAGS, HOLE)), None),
        (frame(FLAGS).astype("boolean").mask(HOLE), None),
    ],
)
def test_no_other_coding_of_flags_is_guessed(flags, found):
    message = f"holds {found}.*status == 2" if found else "missing flag.*row 2.*1.*for a survivor"
    for call in (
        lambda: CensoredPairs.right_censored(TIMES, flags),
        lambda: CensoredPairs.rounded(TIMES, 1, flags),
        lambda: marshall_olkin.fit_many([TIMES], censored=batch(flags)),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    "call",
    [
        marshall_olkin.fit,
        marshall_olkin.regress,
        CensoredPairs.right_censored,
        CensoredPairs.interval_censored,
        CensoredPairs.rounded,
        bivexp.TypeI(5).apply,
        bivexp.compare,
    ],
)
def test_the_two_parts_as_two_arguments(call):
    with pytest.raises(ValueError, match=r"np.column_stack\(\[x, y\]\)"):
        call(*TIMES.T)
    with pytest.raises(ValueError, match="which X goes with which Y"):
        call(*map(stats.CensoredData, TIMES.T))


@pytest.mark.parametrize("second", [FLAGS, frame(FLAGS), bivexp.TypeI(5)])
def test_flags_or_a_pattern_in_the_place_of_a_guess(second):
    with pytest.raises(ValueError, match=r"right_censored.*censoring="):
        marshall_olkin.fit(TIMES, second)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([TIMES, spoilt(-1)], {}, "sample 1, row 2: the time of Y is negative"),
        ([TIMES, spoilt("?")], {}, "sample 1, row 2"),
        ([TIMES, np.ma.masked_array(TIMES, HOLE)], {}, "sample 1, row 2.*missing"),
        ([TIMES, TIMES], {"censored": [FLAGS, 2 * HOLE]}, "sample 1, row 2"),
        ([TIMES, TIMES], {"censored": [FLAGS] * 3}, "3 samples of 6 rows"),
        ([TIMES], {"censored": [FLAGS], "censoring": bivexp.TypeI(2)}, "row 1.*contradicts"),
        ([TIMES, TIMES[1:]], {}, "differ in length"),
        (TIMES, {}, "For one sample, use fit"),
    ],
)
def test_fit_many_names_the_sample(samples, options, message):
    with pytest.raises(ValueError, match=message):
        marshall_olkin.fit_many(samples, **options)


def test_weights_entry_and_limits_are_taken_by_position():
    values = [1, 1, 0, 2, 5, 100]
    for column in (
        tuple(values),
        np.array(values, "u1"),
        pd.Series(values, index=[5, 5, 3, 2, 1, 0], dtype="Int64"),
        pl.Series(values),
    ):
        data = CensoredPairs.right_censored(TIMES, FLAGS, weights=column, entry=column)
        assert_allclose([data.weights, data.entry, bivexp.TypeI(column).tx], [values] * 3)
