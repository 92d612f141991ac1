"""A row with nothing in it is no record: it is skipped, or else named."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest
from numpy.testing import assert_array_equal

import bivexp
from bivexp import CensoredPairs, freund

N = 24
LIVES = freund(1, 1.2, 1.9, 2.6).rvs(N, rng=1).round(3)
TIMES, FAILED = np.minimum(LIVES, 1), LIVES < 1
COVARIATES = {"site": np.resize([*"abc"], N), "load": np.arange(N) % 5}
WEIGHTS = 1 + np.arange(N) % 2
CLEAN = CensoredPairs.right_censored(TIMES, ~FAILED, weights=WEIGHTS)
WIDE = pd.DataFrame({"id": np.arange(N), **COVARIATES, "n": WEIGHTS}).assign(
    x=TIMES[:, 0], y=TIMES[:, 1], p=1 * FAILED[:, 0], q=FAILED[:, 1]
)
LONG = WIDE.loc[np.arange(2 * N) // 2, ["id", "site", "load", "n"]].assign(
    side=[*"LR"] * N, t=TIMES.ravel(), state=np.where(FAILED, "failed", "working").ravel()
)
READERS = {
    "numpy": pd.read_csv,
    "nullable": lambda file: pd.read_csv(file, dtype_backend="numpy_nullable"),
    "Arrow in pandas": lambda file: pd.read_csv(file, dtype_backend="pyarrow"),
    "polars": pl.read_csv,
    "Arrow": pyarrow.csv.read_csv,
}
each_reader = pytest.mark.parametrize("read", READERS.values(), ids=READERS)
each_place = pytest.mark.parametrize("places", [[0], [5], [3, 3, 9, 99]], ids=str)


def file_of(frame, places):
    header, *lines = frame.to_csv(index=False).splitlines()
    for place in places:
        lines.insert(place, "," * header.count(","))
    return io.BytesIO("\n".join([header, *lines]).encode())


def wide(table):
    return CensoredPairs.from_frame(table, ("x", "y"), ("p", "q"), weights="n")


def coefficients(data, table):
    return freund.regress(data, {name: table[name] for name in COVARIATES}).coef


@each_reader
@each_place
def test_a_wide_table_and_its_other_columns(read, places):
    table = read(file_of(WIDE, places))
    data = wide(table)
    assert data == CLEAN == pickle.loads(pickle.dumps(data))
    expected = coefficients(CLEAN, COVARIATES)
    for covariates in (table, COVARIATES):
        assert coefficients(data, covariates) == expected
        assert coefficients(data.with_weights(table["n"]), covariates) == expected
    declared = freund.fit(data, censoring=bivexp.TypeI(1)).data
    assert_array_equal(declared.with_weights(table["load"]).weights, COVARIATES["load"])


@each_reader
@each_place
def test_a_long_table_and_its_covariates(read, places):
    names = ("id", "side", ("L", "R"), "t", "state")
    data = CensoredPairs.from_long(
        read(file_of(LONG, places)), *names, failed="failed", weights="n"
    )
    assert data == CLEAN
    frame = pd.read_csv(file_of(LONG, places))
    for table in (frame.drop_duplicates("id"), frame.groupby("id").first()[::-1], COVARIATES):
        assert coefficients(data, table) == coefficients(CLEAN, COVARIATES)


@each_place
def test_units_and_masks_survive_empty_rows(places):
    frame = pd.read_csv(file_of(WIDE, places), index_col="id")
    assert coefficients(wide(frame), frame[::-1]) == coefficients(CLEAN, COVARIATES)
    for table in (frame, frame.reset_index()):
        assert wide(table)[table["load"] > 1] == CLEAN[COVARIATES["load"] > 1]
    assert wide(frame.to_dict("records")) == CLEAN


def test_a_row_that_holds_anything_is_a_record():
    frame = pd.read_csv(file_of(WIDE, [5]))
    frame.loc[5, "id"] = 99
    arrays = frame.assign(id=[np.arange(2)] * len(frame))
    for table in (frame, frame.set_index("id"), dict(frame.set_index("id")), arrays):
        with pytest.raises(ValueError, match=r"row 5: the time of X is missing.*can bias"):
            wide(table)
    with pytest.raises(ValueError, match="Every row of the table is empty"):
        wide(pd.read_csv(file_of(WIDE[:0], [0])))


@pytest.mark.parametrize(("name", "value"), [("y", -1), ("p", 7), ("n", -1), ("load", np.nan)])
def test_messages_count_rows_as_the_table_does(name, value):
    frame = pd.read_csv(file_of(WIDE, [0, 4, 9]))
    frame.loc[8, name] = value
    with pytest.raises(ValueError, match="row 8"):
        coefficients(wide(frame), frame)


@pytest.mark.parametrize(
    "call",
    [
        lambda f: CensoredPairs.right_censored(f[["x", "y"]], f[["p", "q"]]),
        lambda f: CensoredPairs.rounded(f[["x", "y"]], 0.1, f[["p", "q"]]),
        lambda f: CensoredPairs.interval_censored(f[["x", "y"]], f[["x", "y"]] + 1),
        lambda f: CensoredPairs.first_failures(f["x"], f["site"], x="a", y="b", censored="c"),
        lambda f: CensoredPairs.at_age(f["x"], y=f["x"]),
        lambda f: freund.fit(f[["x", "y"]] * [1, 1.0001]),
        lambda f: bivexp.TypeI(f["x"]),
    ],
)
def test_where_only_some_columns_are_seen_the_row_is_named(call):
    frame = pd.read_csv(file_of(WIDE, [5]))
    with pytest.raises(ValueError, match=r"In row 5: .*wholly empty.*remove it from the table"):
        call(frame)
    assert call(frame.dropna(how="all")) == call(WIDE)
