"""A column keeps its meaning, whichever library holds it, and in a pickle."""

import datetime
import decimal
import io
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from numpy.testing import assert_allclose

import bivexp
from bivexp import freund

N = 60
PAIRS = freund(1, 1.2, 1.9, 2.6).rvs(N, rng=1)
GROUP = np.resize([2, 0, 1], N)
INDICATORS = np.column_stack([GROUP == 1, GROUP == 2])


def by_group(*values):
    return [values[i] for i in GROUP]


def containers(array):
    """An Arrow array as the column z of each kind of table."""
    table = pa.table({"z": array})
    yield table
    yield table.to_batches()[0]
    yield pa.table({"z": pa.chunked_array([array[:7], array[7:]])})
    yield {"z": array}
    yield table.to_pandas(types_mapper=pd.ArrowDtype)
    yield table.to_pandas()
    yield pl.from_arrow(table)


def check(table, names, matrix):
    fit, expected = freund.regress(PAIRS, table), freund.regress(PAIRS, matrix)
    assert fit.free[4:] == names, type(table)
    assert_allclose([*fit.coef.values()], [*expected.coef.values()])
    assert_allclose(fit.predict(table).params.alpha, expected.predict(matrix).params.alpha)


NUMBERS = [pa.array(GROUP).cast(kind) for kind in ("int8", "uint64", "float32", "float64")]
NUMBERS += [pa.array(by_group(*map(decimal.Decimal, "012"))), pa.array(GROUP.astype("f2"))]
TEXTS = [pa.array(by_group(*"abc"), kind) for kind in ("string", "large_string", "string_view")]


@pytest.mark.parametrize("array", [*NUMBERS, pa.array(GROUP > 0)], ids=lambda a: str(a.type))
def test_numbers_get_one_slope(array):
    for table in containers(array):
        check(table, ("z",), np.array(array.to_pylist(), dtype=float))


@pytest.mark.parametrize("array", TEXTS[:2], ids=lambda a: str(a.type))
def test_text_gets_levels(array):
    for table in containers(array):
        check(table, ("z[b]", "z[c]"), INDICATORS)


@pytest.mark.parametrize(
    "levels", [(5, 6, 70), (0.5, 1.5, 2.0), ("a", "b", "c"), ("1", "2", "?")], ids=str
)
def test_a_categorical_with_no_order_of_its_own_is_sorted(levels):
    values = by_group(*levels)
    frame = pd.DataFrame({"z": values}, dtype="category")
    array = pa.array(values).dictionary_encode()
    tables = [frame, pa.Table.from_pandas(frame), *list(containers(array))[:5]]
    if isinstance(levels[0], str):  # polars has categories of text only
        polars = pl.DataFrame({"z": values}, {"z": pl.Categorical})
        tables += [polars, polars.to_arrow()]
    for table in tables:
        check(table, tuple(f"z[{level}]" for level in levels[1:]), INDICATORS)


@pytest.mark.parametrize("ordered", [False, True])
def test_a_declared_order_is_kept(ordered):
    values, order = by_group("low", "mid", "high"), ["unused", "low", "mid", "high"]
    frame = pd.DataFrame({"z": pd.Categorical(values, order, ordered)})
    polars = pl.DataFrame({"z": values}, {"z": pl.Enum(order)})
    backed = polars.to_pandas(use_pyarrow_extension_array=True)
    for table in (frame, pa.Table.from_pandas(frame), polars, polars.to_arrow(), backed):
        check(table, ("z[mid]", "z[high]"), INDICATORS)


def test_types_that_one_library_has():
    check(pl.DataFrame({"z": GROUP}, {"z": pl.Int128}), ("z",), GROUP)
    check(pd.DataFrame({"z": pd.arrays.SparseArray(GROUP)}), ("z",), GROUP)
    check(pa.table({"z": TEXTS[2]}), ("z[b]", "z[c]"), INDICATORS)
    check(pd.Categorical(GROUP), ("x0[1]", "x0[2]"), INDICATORS)
    check(pa.array(GROUP).dictionary_encode(), ("x0[1]", "x0[2]"), INDICATORS)


DAY = datetime.timedelta(1)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (pa.array(by_group(1, None, 2)), "row 2: column 'z' has a missing"),
        (pa.array(by_group(True, None, False)), "row 2: column 'z' has a missing"),
        (pa.array(by_group("a", None, "b")), "row 2: column 'z' has a missing"),
        (pa.array(by_group(1, None, 2)).dictionary_encode(), "row 2: column 'z' has a missing"),
        (pa.array(by_group(*"ab", None)).dictionary_encode(), "row 0: column 'z' has a missing"),
        (pa.array(by_group(DAY, 2 * DAY, 3 * DAY)), "'z' holds durations or dates"),
        (pa.array(GROUP.astype("M8[D]")), "'z' holds durations or dates"),
        (pa.array(GROUP).cast(pa.timestamp("ns", "UTC")), "'z' holds durations or dates"),
        (pa.array(by_group([1], [2, 3], [])), "'z' holds several values"),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_all_libraries_refuse_alike(array, message):
    for table in containers(array):
        with pytest.raises(ValueError, match=message):
            freund.regress(PAIRS, table)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, pyarrow.csv.read_csv])
def test_a_measurement_read_as_text_gets_a_warning_and_stays_in_the_fit(read):
    loads = [f"{1 + i % 10 / 4}" for i in range(N)]
    loads[3] = loads[4] = "?"
    table = read(io.BytesIO("\n".join(["load", *loads]).encode()))
    with pytest.warns(UserWarning, match=r"'load' is text.*11 groups.*'\?' is not") as caught:
        fit = freund.regress(PAIRS, table)
    assert [warning.filename for warning in caught] == [__file__]
    assert fit == freund.regress(PAIRS, {"load": pd.Categorical(loads)})


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["1,5", "2,5", "3"], "'1,5' is not.*decimal=','"),
        (["1,5", "2,5", "3", "n/a"], "'n/a' is not"),
        (["-1e3", " 2", "nan"], "'nan' is not"),
        ([str(i) for i in range(15)], "all are numbers"),
        (["a", "b", ""], "blank"),
        *(
            ([form.format(50 + i) for i in range(20)], "all are numbers")
            for form in ("{}%", "{} C", "{}.5°C", "${}", "1,{}0 h", "{} m2", "{} km/h")
        ),
        ([f"{i} {unit}" for i in range(5) for unit in ("g", "kg", "t")], "all are numbers"),
        (["55%", "60%", "?"], r"'\?' is not"),
        (["Bolt", "bolt", "Nut"], "'Bolt' and 'bolt' differ only in case"),
        (["60 C", "60C", "80 C"], "'60 C' and '60C' differ only in case, spacing"),
        (["Bolt", "Bolt.", "Nut"], "'Bolt' and 'Bolt.' differ only"),
    ],
)
def test_other_doubtful_text(labels, message):
    with pytest.warns(UserWarning, match=message):
        freund.regress(PAIRS, {"z": np.resize(labels, N)})


@pytest.mark.parametrize(
    "labels",
    [
        ["1", "2", "3"],
        ["a", "b", "3"],
        ["100 C", "125 C", "150 C"],
        ["1a", "1b", "2a"],
        ["1st", "2nd", "other"],
        ["0-5", "5-10", "more"],
        ["1.2.3", "1.2.4", "2.0.0"],
        ["A+", "A-", "A"],
    ],
)
def test_groups_written_as_text_get_no_warning(labels):
    assert len(freund.regress(PAIRS, {"z": by_group(*labels)}).free) == 6


def typed(*spellings):
    """Three groups, each row with one of its group's spellings."""
    return [spellings[group][row % len(spellings[group])] for row, group in enumerate(GROUP)]


def test_spaces_never_make_a_level():
    values = typed(["Bolt", " Bolt"], ["Hex nut\xa0", "Hex  nut"], ["\u200bÖse", "O\u0308se\t"])
    for table in (*containers(pa.array(values)), {"z": pa.array(values).dictionary_encode()}):
        check(table, ("z[Hex nut]", "z[Öse]"), INDICATORS)
    declared = pd.Categorical(values, list(dict.fromkeys(values)))
    check({"z": declared}, ("z[Bolt]", "z[Hex nut]"), GROUP[:, None] == [0, 1])


def test_a_declared_categorical_keeps_levels_that_differ_in_case():
    check({"z": pd.Categorical(by_group("MW", "Mw", "mW"))}, ("z[Mw]", "z[mW]"), INDICATORS)


def test_a_stored_fit_keeps_levels_that_differ_in_spaces():
    fit = freund.regress(PAIRS, {"z": by_group("_Bolt", "aBolt", "zNut_")})
    stored = pickle.dumps(fit).replace(b"_Bolt", b" Bolt").replace(b"aBolt", b"Bolt ")
    old = pickle.loads(stored.replace(b"zNut_", b" Nut "))
    expected = fit.reliability(1, "x", {"z": ["_Bolt", "aBolt", "zNut_"]})
    estimate = old.reliability(1, "x", {"z": [" Bolt", "Bolt ", "Nut"]})
    assert_allclose(pickle.loads(pickle.dumps(estimate)).value, expected.value)
    with pytest.raises(ValueError, match="Unknown level"):
        old.predict({"z": "Bolt"})


@pytest.mark.parametrize(
    ("right", "names"),
    [(True, ("z[(5, 10]]", "z[(10, 15]]")), (False, ("z[[5, 10)]", "z[[10, 15)]"))],
)
def test_a_cut_column_that_has_passed_through_arrow(right, names):
    frame = pd.DataFrame({"z": pd.cut(5 * GROUP + 1, [0, 5, 10, 15], right=right)})
    table, polars = pa.Table.from_pandas(frame), pl.from_pandas(frame)
    tables = [table, table.to_pandas(types_mapper=pd.ArrowDtype), polars, polars.to_pandas()]
    if right:  # as Arrow reads it from a file, before pandas has registered its types
        array = table["z"].chunk(0)
        tables.append(
            {"z": pa.DictionaryArray.from_arrays(array.indices, array.dictionary.storage)}
        )
    for table in tables:
        check(table, names, INDICATORS)
        fit = freund.regress(PAIRS, table)
        assert fit.predict(frame) == fit.predict(table)


def test_names_that_print_alike_lose_no_column():
    with pytest.raises(ValueError, match="share the name '1'"):
        freund.regress(PAIRS, {1: GROUP, "1": np.arange(N)})


def test_a_serial_number_is_refused_before_its_matrix_is_made():
    size = 20_000
    pairs, serial = np.resize(PAIRS, (size, 2)), [f"S{i}" for i in range(size)]
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"limit is 1000.*'serial' has 20000 levels"):
            freund.regress(pairs, {"load": np.arange(size), "serial": serial})
        assert tracemalloc.get_traced_memory()[1] < size * size  # a byte for each entry
    finally:
        tracemalloc.stop()


def test_the_limit_counts_all_tables_and_names_the_value_at_fault():
    pairs, loads = np.resize(PAIRS, (600, 2)), ["?", *map(str, range(599))]
    with pytest.raises(ValueError, match=r"need 1198 coefficients.*'load'.*'\?' is not"):
        freund.regress(pairs, {"alpha": {"load": loads}, "beta": {"load": loads}})
    with pytest.raises(ValueError, match=r"need 1001 coefficients.*'x1000'"):
        freund.regress(PAIRS, np.ones((N, 1001)))


def test_a_level_with_no_weight_is_as_if_its_rows_were_absent():
    site, kept = np.array(by_group(*"abc")), GROUP > 0
    weighted = freund.regress(bivexp.CensoredPairs(PAIRS, PAIRS, weights=1 * kept), {"site": site})
    expected = freund.regress(PAIRS[kept], {"site": site[kept]})
    assert weighted.coef == pytest.approx(expected.coef, rel=1e-6)


STAMPS = pd.to_datetime(GROUP, unit="D")
LEVELS = {
    "intervals": pd.cut(GROUP, [-1, 0.0, 1, 2]),
    "timestamps": pd.Categorical(STAMPS.as_unit("ns")),
    "zoned": pd.Categorical(STAMPS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
    "nanoseconds": pd.Categorical(pd.to_datetime(GROUP, unit="ns")),
    "periods": pd.Categorical(STAMPS.to_period("D")),
    "durations": pd.Categorical(pd.to_timedelta(1.5 * GROUP, unit="D")),
    "tuples": pd.Series(by_group((0, "a"), (1, "a"), (1, "b")), dtype="category").array,
    "numpy text": pd.Series(by_group(*map(np.str_, "abc")), dtype=object).astype("category").array,
    "booleans": pd.Categorical(GROUP > 0),
}


@pytest.mark.parametrize("values", LEVELS.values(), ids=LEVELS)
def test_levels_keep_their_names_and_are_found_again(values):
    frame = pd.DataFrame({"z": values})
    names = tuple(f"z[{level}]" for level in values.categories[1:])
    check(frame, names, values.codes[:, None] == np.arange(1, len(values.categories)))
    fit = pickle.loads(pickle.dumps(freund.regress(PAIRS, frame)))
    assert fit.predict(frame.iloc[1]).params.alpha == fit.predict(frame).params.alpha[1]
    estimate = fit.reliability(1, "x", frame.iloc[1])
    assert pickle.loads(pickle.dumps(estimate)).value == estimate.value


def test_an_interval_is_found_whatever_the_type_of_its_ends():
    fit = freund.regress(PAIRS, {"z": LEVELS["intervals"]})
    expected = np.exp(fit.coef["alpha:intercept"] + fit.coef["z[(0.0, 1.0]]"])
    for level in (pd.Interval(0, 1), pd.Interval(0.0, 1.0), "(0, 1]"):
        assert_allclose(fit.predict({"z": level}).params.alpha, expected)


def test_regressions_and_their_estimates_load_without_any_library_of_frames():
    index = pd.period_range("2020", periods=N, freq="D", name=pd.Timestamp("2020"))
    names = [np.int64(3), pd.Timestamp("2021"), pd.Interval(0, 1), ("a", 1), *"vwxyz"]
    tables = [
        pd.DataFrame({name: values}, index)
        for name, values in zip(names, LEVELS.values(), strict=True)
    ]
    tables += containers(TEXTS[0].dictionary_encode())
    stored = []
    for table in tables:
        fit = freund.regress(pd.DataFrame(PAIRS, index), table)
        estimate = fit.reliability(pd.Series([0.5]), "x", table)
        stored.append((fit, fit.coef, estimate, estimate.confidence_interval().low.tolist()))
    script = """
import pickle, sys
sys.modules.update(pandas=None, polars=None, pyarrow=None, dateutil=None, pytz=None)
stored = pickle.load(sys.stdin.buffer)
print(sum(f.coef == c and e.confidence_interval().low.tolist() == low for f, c, e, low in stored))
"""
    run = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(stored), capture_output=True
    )
    assert run.stdout.strip() == str(len(tables)).encode(), run.stderr.decode()
