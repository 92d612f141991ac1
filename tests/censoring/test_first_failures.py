"""Records of one time and one cause."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bivexp
from bivexp import CensoredPairs
from bivexp._censoring import series
from bivexp._laws.rows import BLOCK
from support import real

TIMES, CAUSES = [1, 2, 3, 4], ["surge", "wear", "flood", "ok"]
LABELS = {"x": "surge", "y": "wear", "both": "flood", "censored": "ok"}
EXPECTED = CensoredPairs.right_censored(
    [[1, 1], [2, 2], [3, 3], [4, 4]], [[0, 1], [1, 0], [0, 0], [1, 1]]
)
NOTE = "No pair was watched beyond its first failure"


@pytest.mark.parametrize("column", [list, tuple, np.array, pd.Series, pl.Series, pa.array])
@pytest.mark.parametrize("causes", [CAUSES, [1, 2, 0, -1], [b"a", b"b", b"c", b"d"]])
def test_every_kind_of_column(column, causes):
    labels = dict(zip(LABELS, causes, strict=True))
    assert CensoredPairs.first_failures(column(TIMES), column(causes), **labels) == EXPECTED
    lists = {keyword: column([label]) for keyword, label in labels.items()}
    assert CensoredPairs.first_failures(TIMES, causes, **lists) == EXPECTED
    scalars = dict(zip(LABELS, column(causes), strict=True))
    assert CensoredPairs.first_failures(TIMES, causes, **scalars) == EXPECTED


@pytest.mark.parametrize(
    "causes",
    [
        pd.Series(CAUSES, dtype="category"),
        pl.Series(CAUSES, dtype=pl.Categorical),
        pa.array(CAUSES).dictionary_encode(),
        pa.chunked_array([CAUSES[:1], CAUSES[1:]]),
        [" Surge", "WEAR ", b"flood", "Ok"],
    ],
)
def test_categories_case_and_spaces(causes):
    assert CensoredPairs.first_failures(TIMES, causes, **LABELS) == EXPECTED


def test_booleans_lists_and_labels_that_do_not_occur():
    for causes, x, y in [
        ([True, False], True, False),
        (["a", 2], ["a", "A", "unused"], {2, 3}),
        ([1.0, 2.0], 1, range(2, 9)),
    ]:
        assert CensoredPairs.first_failures([1, 2], causes, x=x, y=y) == EXPECTED[:2]
    assert CensoredPairs.first_failures([1], ["a"], x="a", y=[]) == EXPECTED[:1]


def test_columns_are_matched_by_a_named_index():
    table = pd.DataFrame({"t": TIMES, "mode": CAUSES, "n": [5, 6, 7, 8], "age": [0, 1, 1, 2]})
    table = table.rename_axis("serial")
    turned = table[::-1]
    data = CensoredPairs.first_failures(
        table.t, turned["mode"], **LABELS, weights=turned.n, entry=turned.age
    )
    assert data == CensoredPairs(EXPECTED.low, EXPECTED.high, weights=table.n, entry=table.age)
    assert_array_equal(pickle.loads(pickle.dumps(data)).with_weights(turned.t).weights, TIMES)
    with pytest.raises(ValueError, match="has no row for 0"):
        CensoredPairs.first_failures(table.t, table["mode"].rename({0: 9}), **LABELS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"causes": ["surge", "ok", "waer", "ok"]}, "row 2: .*'waer'.*Did you mean 'wear'"),
        ({"censored": None}, "row 3: .*'ok'.*under censored="),
        ({"causes": ["surge", None, "ok", "ok"]}, "row 1: .*missing value. Fill"),
        ({"causes": ["surge", np.nan, "ok", "ok"]}, "row 1: .*missing value. Fill"),
        ({"causes": pd.Series(["ok", pd.NA, "ok", "ok"], dtype="string")}, "row 1: .*missing"),
        ({"causes": pl.Series(["ok", None, "ok", "ok"])}, "row 1: .*missing"),
        ({"causes": pa.array([None, 1, 1, 1])}, "row 0: .*missing"),
        ({"causes": np.ma.array(CAUSES, mask=[0, 1, 0, 0])}, "row 1: .*missing"),
        ({"causes": ["surge", " ", "ok", "ok"]}, "row 1: the cause is blank"),
        ({"causes": CAUSES[:3]}, "times has 4 values but causes has 3"),
        ({"causes": "surge"}, "causes must be one column"),
        ({"causes": pd.DataFrame({"mode": CAUSES})}, "causes must be one column"),
        ({"times": EXPECTED.low}, "times must be one column"),
        ({"times": [], "causes": []}, "empty"),
        ({"times": [1, -2, 3, 4]}, "row 1: .*negative"),
        ({"times": [1, 2, None, 4]}, "row 2: .*missing"),
        ({"times": ["1", "2", "3", "4"]}, "astype"),
        ({"y": ["wear", "Surge "]}, "'Surge ' is under both x= and y="),
        ({"x": [["surge"]]}, "x= must be a label"),
        ({"x": None}, "x= must be a label"),
        ({"censored": ["ok", np.nan]}, "censored= must be a label"),
        ({"x": ""}, "x= must be a label"),
        ({"entry": 1.5}, "row 0: entry"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        CensoredPairs.first_failures(**{"times": TIMES, "causes": CAUSES, **LABELS, **change})


def test_rates_are_counts_over_exposure():
    data = CensoredPairs.first_failures(TIMES, CAUSES, **LABELS, weights=[3, 2, 1, 5])
    assert_allclose(bivexp.marshall_olkin.fit(data)[:3], np.array([3, 2, 1]) / 30)


@pytest.mark.parametrize(
    ("name", "rows", "counts"),
    [
        ("device_g", 30, (15, 7, 0)),
        ("armature_bars", 58, (18, 27, 0)),
        ("shock_absorber", 38, (7, 4, 0)),
        ("drs_first_failure", 71, (28, 33, 10)),
    ],
)
def test_real_tables(name, rows, counts):
    data = real.pairs(f"real/{name}.csv")
    assert (len(data), data.counts) == (rows, (*counts, 0, 0))


def test_the_printed_fit_and_regression_warn():
    data = EXPECTED[[0, 1, 2, 3, 3, 2, 1, 0]]
    assert NOTE in repr(bivexp.marshall_olkin.fit(data))
    assert NOTE in repr(bivexp.marshall_olkin.regress(data, {"load": [0, 1] * 4}))


@pytest.mark.parametrize(
    ("low", "high", "weight", "warns"),
    [
        ([1, 2], [1, np.inf], 1, False),
        ([1, 2], [1, 2], 1, False),
        ([1, 2], [1, 2], 0, True),
        ([1, 1], [2, 2], 1, False),
        ([1, 2], [2, np.inf], 1, False),
        ([1, 1], [2, np.inf], 1, True),
    ],
)
def test_one_pair_that_is_watched_on_ends_the_warning(low, high, weight, warns):
    data = CensoredPairs([*EXPECTED.low, low], [*EXPECTED.high, high], weights=[1] * 4 + [weight])
    assert (NOTE in repr(bivexp.marshall_olkin.fit(data))) == warns


def test_the_search_stops_at_the_first_block_that_disproves_it(monkeypatch):
    sizes, watched_on = [], series._watched_on
    monkeypatch.setattr(series, "_watched_on", lambda r: sizes.append(r.size) or watched_on(r))
    repr(bivexp.freund.fit(bivexp.freund(1, 1, 2, 2).rvs(3 * BLOCK, rng=0)))
    assert sizes == [BLOCK]
