"""Wide and long tables, from every library that has them."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import bivexp
from bivexp import CensoredPairs
from support import real

WIDE = {
    "x": [1.0, 3.0, 5.0],
    "y": [2, 3, 4],
    "x_event": [1, 1, 0],
    "y_event": [False, True, True],
    "x_lost": [0.0, 0.0, 1.0],
    "y_lost": [1, 0, 0],
    "n": [1, 2, 3],
    "age": [0.0, 1.0, 0.5],
}
LONG = {
    "id": ["b", "a", "a", "c", "b", "c"],
    "side": ["R", "L", "R", "R", "L", "L"],
    "t": [2.0, 3.0, 3.0, 4.0, 1.0, 5.0],
    "event": [0, 1, 1, 1, 1, 0],
    "lost": [True, False, False, False, False, True],
    "n": [1, 2, 2, 3, 1, 3],
    "age": [0.0, 1.0, 1.0, 0.5, 0.0, 0.5],
}
TIMES = [[1, 2], [3, 3], [5, 4]]
PLAIN = CensoredPairs.right_censored(TIMES, [[0, 1], [0, 0], [1, 0]])
FULL = CensoredPairs(PLAIN.low, PLAIN.high, weights=[1, 2, 3], entry=[0, 1, 0.5])


def indexed(columns, index):
    frame = pd.DataFrame(columns)
    return frame.set_axis(index(np.arange(len(frame))))


LIBRARIES = {
    "dict": dict,
    "dict of series": lambda columns: {k: pd.Series(v) for k, v in columns.items()},
    "structured": lambda columns: pd.DataFrame(columns).to_records(index=False),
    "pandas": pd.DataFrame,
    "reversed index": lambda columns: indexed(columns, lambda rows: rows[::-1]),
    "repeated index": lambda columns: indexed(columns, lambda rows: rows // 2),
    "nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "object": lambda columns: pd.DataFrame(columns).astype(object),
    "categorical": lambda columns: pd.DataFrame(columns).astype("category"),
    "polars": lambda columns: pl.DataFrame(columns, strict=False),
    "Arrow": pa.table,
    "Arrow dictionaries": lambda columns: pa.table(
        {k: pa.array(v).dictionary_encode() for k, v in columns.items()}
    ),
    "Arrow in pandas": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "records": lambda columns: pa.table(columns).to_pylist(),
}


@pytest.fixture(params=LIBRARIES.values(), ids=LIBRARIES)
def frame_of(request):
    return request.param


def wide(frame, **changes):
    names = {"times": ("x", "y"), "events": ("x_event", "y_event")}
    return CensoredPairs.from_frame(frame, **names | changes)


def long(frame, **changes):
    names = {"unit": "id", "component": "side", "order": ("L", "R"), "time": "t", "event": "event"}
    return CensoredPairs.from_long(frame, **names | changes)


def test_wide(frame_of):
    frame = frame_of(WIDE)
    assert wide(frame) == PLAIN
    assert wide(frame, weights="n", entry="age") == FULL
    assert wide(frame, events=None) == bivexp.Complete().apply(TIMES)
    assert CensoredPairs.from_frame(frame, ["x", "y"], censored=["x_lost", "y_lost"]) == PLAIN


def test_long_keeps_units_in_order_of_first_appearance(frame_of):
    frame = frame_of(LONG)
    assert long(frame) == PLAIN
    assert long(frame, weights="n", entry="age") == FULL
    assert long(frame, event=None) == bivexp.Complete().apply(TIMES)
    assert long(frame, order=("R", "L")) == CensoredPairs(PLAIN.low[:, ::-1], PLAIN.high[:, ::-1])
    assert CensoredPairs.from_long(frame, "id", "side", ("L", "R"), "t", censored="lost") == PLAIN


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": [1.0, None, 5.0]}, "row 1: the time of X is missing"),
        ({"y": [2, 3, -4]}, "row 2: the time of Y is negative"),
        ({"y": ["2", ">3", "4"]}, "column 'y'.*'>3'.*row 1"),
        ({"x_event": [2, 2, 1]}, "column 'x_event'.*holds 1, 2.*status == 2"),
        ({"x_event": [1, -1, 0]}, "holds -1, 0, 1.*row 1"),
        ({"x_event": ["dead", "dead", "alive"]}, "holds 'alive', 'dead'"),
        ({"x_event": ["1", "1", "0"]}, "holds '0', '1'"),
        ({"y_event": [False, None, True]}, "column 'y_event'.*missing.*row 1"),
        ({"n": [1, None, 3]}, "row 1: weights"),
    ],
)
def test_bad_values_in_a_wide_table(frame_of, changes, message):
    with pytest.raises(ValueError, match=message):
        wide(frame_of(WIDE | changes), weights="n")


@pytest.mark.parametrize(
    ("column", "row", "value", "message"),
    [
        ("side", 4, "R", "Unit 'b' has a repeated part.*rows 0 and 4"),
        ("id", 5, "d", "Unit 'c' is missing its part with side = 'L'"),
        ("side", 2, "M", "Unit 'a' has side = 'M'"),
        ("id", 3, None, "row 3: column 'id' has a missing value"),
        ("side", 3, None, "row 3: column 'side' has a missing value"),
        ("t", 3, None, "Unit 'c' has a missing, negative or infinite time"),
        ("t", 4, -1.0, "Unit 'b' has a missing, negative or infinite time"),
        ("t", 3, 0.25, "Unit 'c' has its entry after a time"),
        ("event", 4, 2, "column 'event'.*holds 0, 1, 2.*row 4"),
        ("n", 2, 5, "Unit 'a' must have one value.*'n'"),
        ("age", 0, None, "Unit 'b' must have one value.*'age'"),
    ],
)
def test_bad_values_in_a_long_table(frame_of, column, row, value, message):
    values = [value if i == row else old for i, old in enumerate(LONG[column])]
    with pytest.raises(ValueError, match=message):
        long(frame_of(LONG | {column: values}), weights="n", entry="age")


@pytest.mark.parametrize(
    ("labels", "failed"),
    [(("Censor", "censor ", "Fail", " FAIL"), "fail "), ((1, 1, 2, 2), 2), ((1, 1, 0, 0), 0)],
)
def test_the_label_of_a_failure(frame_of, labels, failed):
    def labelled(table, *names):
        recoded = {k: [labels[2 * v + i % 2] for i, v in enumerate(table[k])] for k in names}
        return frame_of(table | recoded)

    assert wide(labelled(WIDE, "x_event", "y_event"), failed=failed) == PLAIN
    assert long(labelled(LONG, "event"), failed=failed) == PLAIN


@pytest.mark.parametrize(
    ("y_event", "failed", "message"),
    [
        (["F", "S", "C"], "F", "row 1: column 'y_event' brings a third label.*'F', 'C', 'S'"),
        (["S", "S", "F"], "F", "row 0: column 'y_event' brings a third label"),
        (["F", None, "C"], "F", "row 1: column 'y_event' is blank or missing"),
        (["F", " ", "C"], "F", "row 1: column 'y_event' is blank"),
        (["F", "F", "C"], "dead", "'dead'; valid are 'F', 'C'"),
        (["F", "F", "C"], ["F", "C"], "one label"),
    ],
)
def test_bad_labels(frame_of, y_event, failed, message):
    with pytest.raises(ValueError, match=message):
        wide(frame_of(WIDE | {"x_event": ["F", "F", "C"], "y_event": y_event}), failed=failed)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_the_motorettes(read):
    frame = read(real.path("real/motorettes.csv"))
    times, events = ("turn_hours", "ground_hours"), ("turn_event", "ground_event")
    data = wide(frame, times=times, events=events, failed="Fail")
    assert np.isinf(data.high).T.tolist() == [[v == "Censor" for v in frame[k]] for k in events]


def test_a_misspelt_column_gets_the_list_of_columns(frame_of):
    with pytest.raises(ValueError, match=r"column 'ages'.*'x', 'y'.*Did you mean 'age'"):
        wide(frame_of(WIDE), entry="ages")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CensoredPairs.from_frame(WIDE, ("x", "y")), "exactly one.*events=None"),
        (lambda: wide(WIDE, censored=("x_lost", "y_lost")), "exactly one"),
        (lambda: long(LONG, censored="lost"), "exactly one"),
        (lambda: wide(WIDE, times="xy"), "times must list two"),
        (lambda: wide(WIDE, times={"x", "y"}), "times must list two"),
        (lambda: wide(WIDE, events="x_event"), "events must list two"),
        (lambda: wide(WIDE, weights=[1, 2, 3]), "name of a column"),
        (lambda: wide(pl.DataFrame(WIDE), weights=pl.col("n")), "name of a column"),
        (lambda: wide(WIDE | {"y": [2, 3]}), "have 3 and 2 values"),
        (lambda: wide(pd.DataFrame(WIDE)[:0]), "empty"),
        (lambda: wide(pd.DataFrame(WIDE).rename(columns={"n": "x"})), "share the name"),
        (lambda: wide(pl.LazyFrame(WIDE)), r"\.collect\(\)"),
        (lambda: wide("pairs.csv"), "Pass a data frame"),
        (lambda: wide(np.array(TIMES), times=(0, 1), events=None), "Pass a data frame"),
        (lambda: wide(TIMES, times=(0, 1), events=None), "Pass a data frame"),
        (lambda: long(LONG, order=("L", "L")), "two different parts"),
        (lambda: long(LONG | {"t": [1, 2]}), "'t' has 2 values"),
        (lambda: long(pl.DataFrame(LONG)[:0]), "empty"),
        (lambda: long(pd.DataFrame(LONG).set_index("id")), "reset_index"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_columns_of_the_same_names_are_matched_by_name():
    times = pd.DataFrame(TIMES, columns=["x", "y"])
    flags = pd.DataFrame({"y": WIDE["y_lost"], "x": WIDE["x_lost"]})
    assert CensoredPairs.right_censored(times, flags) == PLAIN
    assert CensoredPairs.interval_censored(times, times[["y", "x"]]).censoring == bivexp.Complete()
    rounded = CensoredPairs.rounded(times, 1, flags)
    assert rounded == CensoredPairs.rounded(TIMES, 1, np.isinf(PLAIN.high))
    fit_many = bivexp.marshall_olkin.fit_many
    assert fit_many([times, times[["y", "x"]]]) == fit_many([TIMES, TIMES])
    assert fit_many([times], censored=[flags]) == fit_many([TIMES], censored=[np.isinf(PLAIN.high)])


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_the_diabetic_data_in_long_form_equal_those_in_wide_form(read):
    frame = read(real.path("real/diabetic_long.csv"))
    names = ("id", "trt", (1, 0), "time", "status")
    assert CensoredPairs.from_long(frame, *names) == real.pairs("real/diabetic.csv")
    order = np.random.default_rng(0).permutation(len(frame))
    shuffled = frame.iloc[order] if read is pd.read_csv else frame[order]
    fit = bivexp.marshall_olkin_weibull.fit(CensoredPairs.from_long(shuffled, *names))
    assert (fit.nobs, fit.data.counts.together) == (197, 6)
    assert_allclose(fit.loglik, -827.135059, atol=1e-6, rtol=0)


def two_labels(failed, other):
    table = {"x": [1], "y": [2], "x_event": [failed], "y_event": [other]}
    return wide(table, failed=failed).high.tolist()


@pytest.mark.parametrize(
    ("failed", "others", "doubt"),
    [
        ("Yes", ["Y", "yes.", "TRUE", "1", "Failed"], "a failure"),
        ("Failed", ["F", "fail", "Faild", "Failure", "dead", "Y", "failed (seal)"], "a failure"),
        ("No", ["N", "false"], "a failure"),
        ("Ausgefallen", ["ausgef.", "Ausgefalen"], "a failure"),
        ("Yes", ["Unknown", "?", "n/a", "N.A.", "-", "not known", "no?"], "an unknown state"),
        (1, ["unknown"], "an unknown state"),
    ],
)
def test_a_second_label_that_may_be_no_survivor(failed, others, doubt):
    for other in others:
        with pytest.warns(UserWarning, match=f"read as a survivor.*{doubt}.*Recode") as caught:
            assert two_labels(failed, other) == [[1, np.inf]]
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("failed", "others"),
    [
        ("Yes", ["No", "N", "working"]),
        ("No", ["Yes"]),
        ("F", ["S", "C", "T"]),
        ("T", ["F"]),
        ("Failed", ["Not failed", "unfailed", "Functional", "OK", "None", "No"]),
        ("event", ["event-free", "no event"]),
        ("uncensored", ["censored"]),
        ("status 1", ["status 0"]),
        ("+", ["-"]),
        (1, [0, 2, -1, 10]),
        (2, [1]),
        (False, [True]),
    ],
)
def test_usual_labels_of_survivors_get_no_warning(failed, others):
    for other in others:
        assert two_labels(failed, other) == [[1, np.inf]]


def test_units_and_parts_as_people_type_them(frame_of):
    typed = {"id": ["b ", " a", "a", "c\xa0", "b", "c"], "side": ["r", "L ", " R", "R", "l", "L"]}
    data = long(frame_of(LONG | typed))
    assert data == PLAIN
    weights = pd.Series({"c": 3, "a ": 2, "b": 1}).rename_axis("id")
    assert data.with_weights(weights).weights.tolist() == [1, 2, 3]
    cased = {"side": ["a" if side == "R" else "A" for side in LONG["side"]]}
    assert long(frame_of(LONG | cased), order=("A", "a")) == PLAIN
