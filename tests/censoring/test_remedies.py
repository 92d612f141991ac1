"""Each remedy that a message about input gives is carried out, and gives the clean result."""

import contextlib
import io
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs, freund

N = 60
TIMES = freund(1, 1.2, 1.9, 2.6).rvs(N, rng=1)
X, Y = TIMES.T
FLAGS = np.random.default_rng(0).random((N, 2)) < 0.2
COMPLETE, PAIRS = CensoredPairs(TIMES, TIMES), CensoredPairs.right_censored(TIMES, FLAGS)
WIDE = pd.DataFrame({"x": X, "y": Y})
LOAD, SITE = np.sin(np.arange(N)), np.resize([*"abc"], N)
LONG = pd.DataFrame({"id": np.arange(2 * N) // 2, "side": [*"LR"] * N, "t": TIMES.ravel()})
LONG["event"] = ~FLAGS.ravel()


@contextlib.contextmanager
def advised(*phrases, error=ValueError):
    """Expect an error with all these phrases; the list that it yields gets the message."""
    message = []
    with pytest.raises(error) as caught:
        yield message
    message.append(str(caught.value))
    assert [phrase for phrase in phrases if phrase not in message[0]] == [], message[0]


def wide(frame, times=("x", "y"), events=None, **options):
    return CensoredPairs.from_frame(frame, times, events, **options)


def long(frame, **options):
    return CensoredPairs.from_long(frame, "id", "side", ("L", "R"), "t", "event", **options)


def read(text, **options):
    return pd.read_csv(io.StringIO(text), sep=";", **options)


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [("1,5", "decimal", 1.5), ("1,500", "thousands", 1500), ("1,500.5", "thousands", 1500.5)],
)
def test_a_comma_in_a_number(text, option, value):
    file = f"x;y\n2;3\n{text};4"
    with advised(repr(text), "row 1", f"{option}=','") as message:
        wide(read(file))
    assert "astype" not in message[0]
    assert_array_equal(wide(read(file, **{option: ","})).low, [[2, 3], [value, 4]])


@pytest.mark.parametrize("stray", ["?", ">3", "3 h", "1.2.3"])
def test_text_that_is_no_number(stray):
    file = f"x;y\n1e-3;3\n{stray};4"
    with advised(repr(stray), "Replace it with the number", "read the data again") as message:
        wide(read(file))
    assert "astype" not in message[0]
    assert_array_equal(wide(read(file.replace(stray, "3"))).low, [[1e-3, 3], [3, 4]])


def test_numbers_as_text():
    text = {"x": ["1e-3", "+2"], "y": ["3", ".5"]}
    for table, convert in [
        (pd.DataFrame(text), lambda t: t.astype(float)),
        (pl.DataFrame(text), lambda t: t.cast(pl.Float64)),
        (pa.table(text), lambda t: t.cast(pa.schema({"x": "f8", "y": "f8"}))),
    ]:
        with advised("astype(float)", "cast"):
            wide(table)
        assert_array_equal(wide(convert(table)).low, [[1e-3, 3], [2, 0.5]])


@pytest.mark.parametrize("library", [np.array, pd.Series, pl.Series, pa.array, np.ndarray.tolist])
def test_durations(library):
    durations = library(np.array([36, 48], "m8[h]").astype("m8[us]"))
    with advised("np.asarray(durations, 'm8[us]') / np.timedelta64(1, 'D')"):
        wide({"x": durations, "y": [1, 1]})
    days = np.asarray(durations, "m8[us]") / np.timedelta64(1, "D")
    assert_array_equal(wide({"x": days, "y": [1, 1]}).low, [[1.5, 1], [2, 1]])


@pytest.mark.parametrize(
    ("given", "meant"),
    [("time_a", "TIME_A"), ("TIME_A", " time_a "), ("tme_a", "TIME_A"), ("7", 7)],
)
def test_the_suggested_column_is_the_one_meant(given, meant):
    table = {"time_id": np.arange(N), "TIME_ID": np.arange(N), meant: X, "y": Y}
    with advised(f"Did you mean {meant!r}?"):
        wide(table, (given, "y"))
    assert wide(table, (meant, "y")) == COMPLETE


def test_tables_that_are_not_ready():
    with advised("list(...)"):
        wide(WIDE.itertuples())
    assert wide(list(WIDE.itertuples())) == COMPLETE
    with advised(".collect()"):
        wide(pl.from_pandas(WIDE).lazy())
    assert wide(pl.from_pandas(WIDE).lazy().collect()) == COMPLETE
    with advised("reset_index()"):
        wide(WIDE.set_index("x"))
    assert wide(WIDE.set_index("x").reset_index()) == COMPLETE
    with advised("Add the values to the frame as a column"):
        wide(WIDE, weights=pa.array(np.full(N, 2)))
    assert wide(WIDE.assign(n=2), weights="n") == COMPLETE.with_weights(2)
    twice = pa.table([X, Y, Y], names=["x", "y", "y"])
    with advised("rename one"):
        wide(twice)
    assert wide(twice.rename_columns(["x", "y", "z"])) == COMPLETE


@pytest.mark.parametrize(
    ("given", "remedy", "mended"),
    [
        (X, "np.column_stack([x, y])", np.column_stack([X, Y])),
        (TIMES.T, "Transpose it", TIMES.T.T),
        (WIDE.T, "Transpose a table", WIDE.T.T),
        (WIDE.assign(z=1), "Select them", WIDE.assign(z=1)[["x", "y"]]),
        (np.tile(TIMES, 2), "Select the two columns", np.tile(TIMES, 2)[:, :2]),
        ([stats.CensoredData(X), stats.CensoredData(Y)], "original arrays", TIMES),
    ],
    ids=range(6),
)
def test_shapes(given, remedy, mended):
    with advised(remedy):
        freund.fit(given)
    assert freund.fit(mended).data == COMPLETE


def test_many_samples():
    with advised("use fit_many"):
        freund.fit([TIMES])
    with advised("Transpose each sample"):
        freund.fit_many([TIMES.T])
    with advised("flags in censored=", error=TypeError):
        np.asarray(PAIRS)
    with advised("Sample 1", "columns of every sample in the same order"):
        freund.fit_many([WIDE, WIDE[["y", "x"]]], censored=[FLAGS, FLAGS[:, ::-1]])
    many = freund.fit_many([WIDE, WIDE], censored=[FLAGS, FLAGS])
    assert_allclose(many.loglik, freund.fit(PAIRS).loglik)


def test_flags_in_another_coding():
    status = 1 + FLAGS
    with advised("true for a survivor", "status == 2"):
        CensoredPairs.right_censored(TIMES, status)
    assert CensoredPairs.right_censored(TIMES, status == 2) == PAIRS
    frame = LONG.assign(event=LONG["event"] + 1)
    with advised("failed=", "true for a failure", "status == 2"):
        long(frame)
    assert long(frame, failed=2) == long(frame.assign(event=frame["event"] == 2)) == PAIRS


def test_labels_of_failure():
    frame = LONG.assign(event=np.where(LONG["event"], "Fail", "Censor"))
    with advised("Did you mean 'Fail'?"):
        long(frame, failed="Failed")
    with advised("Name those columns in events (or event)"):
        CensoredPairs.from_long(
            frame, "id", "side", ("L", "R"), "t", censored="event", failed="Fail"
        )
    frame.loc[frame.index[frame["event"] == "Censor"][-1], "event"] = "Lost"
    with advised("third label", "'Lost'", "Recode them"):
        long(frame, failed="Fail")
    assert long(frame.replace("Lost", "Censor"), failed="Fail") == PAIRS
    with advised("flags that are all 0, without failed="):
        long(frame.assign(event="Censor"), failed="Fail")
    assert np.isinf(long(frame.assign(event=0)).high).all()


@pytest.mark.parametrize("entry", [0, 1])
def test_a_part_of_which_nothing_is_known(entry):
    with advised("censored", "at 0 or at the pair's entry"):
        CensoredPairs.right_censored([[2, np.nan]], [[0, 0]], entry=entry)
    expected = CensoredPairs.right_censored([[2, entry]], [[0, 1]], entry=entry)
    rows = [{"id": 1, "side": "L", "t": 2, "event": 1, "age": entry}]
    with advised("Add the row", "at 0 or at the unit's entry"):
        long(rows, entry="age")
    assert long([*rows, rows[0] | {"side": "R", "t": entry, "event": 0}], entry="age") == expected
    assert_array_equal(expected.high, [[2, np.inf]])


def test_survivors_and_bounds():
    times = np.where(TIMES < 1, TIMES, np.inf)
    with advised("flag it as censored", "give fit the plain array, with the design in censoring="):
        CensoredPairs.right_censored(times, TIMES >= 1)
    flagged = CensoredPairs.right_censored(np.minimum(times, 1), TIMES >= 1)
    assert_allclose(freund.fit(times, censoring=bivexp.TypeI(1)), freund.fit(flagged))
    with advised("low=0", "high=inf"):
        CensoredPairs.interval_censored([[np.nan, 2]], [[1, np.nan]])
    with advised("Swap them"):
        CensoredPairs.interval_censored([[1, 2]], [[0, np.inf]])
    assert_array_equal(CensoredPairs.interval_censored([[0, 2]], [[1, np.inf]]).low, [[0, 2]])
    with advised("from age 0 too"):
        CensoredPairs.right_censored([[1, 2]], [[0, 0]], entry=5)
    assert CensoredPairs.right_censored([[6, 7]], [[0, 0]], entry=5).entry == 5


def test_spare_rows_in_a_long_table():
    third = pd.concat([LONG, LONG[:1].assign(side="M")])
    with advised("remove the rows of any other part"):
        long(third)
    assert long(third[third["side"] != "M"]) == PAIRS
    repeated = pd.concat([LONG, LONG[:1]])
    with advised("Keep one row for each part"):
        long(repeated)
    assert long(repeated.drop_duplicates(["id", "side"])) == PAIRS


def test_units_that_do_not_match():
    data, expected = long(LONG), freund.regress(PAIRS, {"load": LOAD})
    table = LONG.assign(load=LOAD.repeat(2)).set_index("id")[["load"]]
    with advised("2 rows for 0", "groupby('id').first()"):
        freund.regress(data, table)
    table = table.groupby("id").first()
    assert freund.regress(data, table) == expected
    text = table.rename(index=str)
    with advised("no row for 0", "the same type", "reset_index(drop=True)"):
        freund.regress(data, text)
    assert freund.regress(data, text.rename(index=int)[::-1]) == expected
    assert freund.regress(data, text.reset_index(drop=True)) == expected


@pytest.mark.parametrize(
    "columns",
    [
        {"load": LOAD, "volts": np.ones(N)},
        {"site": SITE, "heavy": SITE == "c"},
        {"heavy": SITE == "c", "site": SITE},
        {"region": np.where(SITE == "a", "N", "S"), "load": LOAD, "site": SITE},
        {"load": LOAD, "spare": np.where(np.arange(N) == 0, "yes", "no")},
        {"load": LOAD, "spare": np.arange(N) == 0},
    ],
    ids=" ".join,
)
def test_the_column_to_drop_is_one_that_the_table_has(columns):
    data, table = PAIRS.with_weights(np.arange(N) % 4), pd.DataFrame(columns)
    with advised("Drop") as message:
        freund.regress(data, table)
    _, _, listed = message[0].partition("Drop one of the columns")
    names = re.findall("'(.*?)'", listed or message[0])
    assert names
    for name in names:
        assert freund.regress(data, table.drop(columns=name)).loglik > freund.fit(data).loglik


def test_too_many_levels():
    pairs, serial = np.resize(TIMES, (1200, 2)), [f"S{i}" for i in range(1200)]
    table = pd.DataFrame({"load": np.resize(LOAD, 1200), "serial": serial})
    with advised("'serial'", "Drop it", "merge its levels"):
        freund.regress(pairs, table)
    assert freund.regress(pairs, table.drop(columns="serial")).free[4:] == ("load",)
    assert len(freund.regress(pairs, table.assign(serial=table["serial"].str[-1])).free) == 14


def test_text_among_measurements():
    values = ["?", *(np.arange(1, N) % 5).tolist()]
    with advised("row 0 holds '?'", "Replace it with the number", "make them all text"):
        freund.regress(TIMES, {"z": values})
    text = [str(value) for value in values]
    with pytest.warns(UserWarning, match="declare the column categorical, or put a letter before"):
        expected = freund.regress(TIMES, {"z": text})
    for groups in (pd.Categorical(text), [f"g{label}" for label in text]):
        assert freund.regress(TIMES, {"z": groups}).loglik == expected.loglik
    assert freund.regress(TIMES, {"z": [0, *values[1:]]}).free[4:] == ("z",)


def test_a_column_named_like_a_parameter():
    columns = {"alpha": LOAD, "site": SITE}
    with advised("rename any that has a parameter's name, or pass a frame"):
        freund.regress(TIMES, columns)
    renamed = freund.regress(TIMES, {"a": LOAD, "site": SITE})
    assert freund.regress(TIMES, pd.DataFrame(columns)).loglik == renamed.loglik


def test_new_covariates_under_other_names():
    frame = pd.DataFrame({"load kg": LOAD, "site code": SITE})
    fit = freund.regress(TIMES, frame)
    with advised("to_dict('records')"):
        fit.predict(next(frame.itertuples(index=False)))
    with advised("If 'LOAD KG' is that column, rename it"):
        fit.predict({"LOAD KG": 0, "site code": "a"})
    with advised("Did you mean 'a'?"):
        fit.predict({"load kg": 0, "site code": "A"})
    alpha = fit.predict(frame.to_dict("records")[0]).params.alpha
    assert_allclose(np.log(alpha), fit.coef["alpha:intercept"])  # load 0, at the first site


#: Ways to hold a column with gaps, from a list with None.
GAPPED = {
    "numpy": pd.Series,
    "nullable": lambda values: pd.Series(values).convert_dtypes(),
    "Arrow in pandas": lambda values: pa.array(values).to_pandas(types_mapper=pd.ArrowDtype),
    "categorical": lambda values: pd.Series(values, dtype="category"),
    "polars": pl.Series,
}
each_column = pytest.mark.parametrize("column", GAPPED.values(), ids=GAPPED)
BIAS = "Leaving the pair out can bias the fit"


def filled(column, value):
    if isinstance(column, pl.Series):
        return column.fill_null(value)
    return column.astype(object).fillna(value)


@each_column
@pytest.mark.parametrize(
    "causes", [["a", None, "b", None], [1, None, 2, None], ["a", "", "b", " "]]
)
def test_survivors_with_a_blank_cause(column, causes):
    times, labels = [100, 9000, 300, 9000], {"x": causes[0], "y": causes[2]}
    with advised("row 1", "censored=''", BIAS):
        CensoredPairs.first_failures(times, column(causes), **labels)
    for censored in ("", ["ok", ""]):
        data = CensoredPairs.first_failures(times, column(causes), **labels, censored=censored)
        assert_allclose(bivexp.marshall_olkin.fit(data).mttf("series").value, 18400 / 2)


@each_column
@pytest.mark.parametrize("failures", [[None, 4], [None, 4.5], [np.nan, 4.5]], ids=str)
def test_parts_in_service_with_no_failure_time(column, failures):
    y = column(failures)
    with advised("astype(float).fillna(np.inf)", "fill_nan(None).fill_null(np.inf)"):
        CensoredPairs.at_age([5, 6], y=y)
    polars = isinstance(y, pl.Series)
    y = y.fill_nan(None).fill_null(np.inf) if polars else y.astype(float).fillna(np.inf)
    assert_array_equal(CensoredPairs.at_age([5, 6], y=y).high[:, 1], [np.inf, failures[1]])


@each_column
@pytest.mark.parametrize(
    ("failure", "survivor", "failed"), [(1, 0, None), (True, False, None), ("F", "S", "F")]
)
def test_survivors_with_no_flag(column, failure, survivor, failed):
    table = {"x": [1, 2], "y": [3, 4], "p": column([failure, None]), "q": [failure] * 2}
    with advised("row 1", "missing", "Fill in", BIAS) as message:
        wide(table, events=("p", "q"), failed=failed)
    assert "status == 2" not in message[0]
    data = wide(table | {"p": filled(table["p"], survivor)}, events=("p", "q"), failed=failed)
    assert_array_equal(data.high, [[1, 3], [np.inf, 4]])


@each_column
def test_survivors_with_no_time(column):
    table = {"id": [7, 7], "side": ["L", "R"], "t": column([2, None]), "event": [1, 0]}
    with advised("censored at the last time it was known to work", BIAS):
        long(table)
    assert_array_equal(long(table | {"t": filled(table["t"], 9)}).low, [[2, 9]])


@pytest.mark.parametrize("bound", [">3", "3+"])
def test_a_time_that_is_only_a_bound(bound):
    with advised("only a bound, by a flag", BIAS):
        wide({"x": ["2", bound], "y": [1, 1]})
    data = wide({"x": [2, 3], "y": [1, 1], "p": [1, 0], "q": [1, 1]}, events=("p", "q"))
    assert_array_equal(data.high, [[2, 1], [np.inf, 1]])


def test_numbers_with_spaces_around_them():
    table = pl.DataFrame({"x": [" 2"], "y": [" 3"]})
    with advised("Strip the spaces", "cast"):
        wide(table)
    assert_array_equal(wide(table.select(pl.all().str.strip_chars().cast(float))).low, [[2, 3]])


def test_cells_that_hold_only_a_space():
    file = "x;y\n2;3\n ; \n1;4"
    with advised("row 1", "skipinitialspace=True"):
        wide(read(file))
    assert_array_equal(wide(read(file, skipinitialspace=True)).low, [[2, 3], [1, 4]])


def test_tables_for_tied_parameters():
    table = pd.DataFrame({"load": LOAD, "site": SITE})
    expected = freund.regress(PAIRS, {"alpha": table, "alpha_prime": table}, symmetric=True)
    tables = dict.fromkeys(freund.parameters, table)
    for given in (tables, tables | {"beta": pl.from_pandas(table[["site", "load"]])}):
        assert freund.regress(PAIRS, given, symmetric=True) == expected
    for given in (tables | {"beta": table.assign(load=-LOAD)}, {"beta": table}):
        with advised("beta is tied to alpha", "the same table", "to alpha alone"):
            freund.regress(PAIRS, given, symmetric=True)


def test_tables_for_parameters_that_cannot_have_one():
    for family, name, fixed in [
        (bivexp.freund_weibull, "c", {}),
        (bivexp.proschan_sullo, "gamma", {"fix_gamma": 0}),
    ]:
        tables = dict.fromkeys(family.parameters, LOAD)
        with advised(name, "Leave it out"):
            family.regress(PAIRS, tables, **fixed)
        del tables[name]
        assert "alpha:x0" in family.regress(PAIRS, tables, **fixed).coef
