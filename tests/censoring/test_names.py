"""Whatever has names is matched by name: the fields of records, and the units of rows."""

import collections
import contextlib
import copy
import dataclasses
import pickle
import sqlite3

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bivexp
from bivexp import CensoredPairs, freund

N = 60
RNG = np.random.default_rng(0)
LOAD, HEAT = RNG.normal(size=(2, N))
SITE = np.resize(["north", "east", "west"], N)
TIMES = freund(1, 1.2, 1.9, 2.6).rvs(N, rng=1) * np.exp(-LOAD)[:, None]
FLAGS = RNG.random((N, 2)) < 0.2
WEIGHTS, ENTRY = RNG.integers(1, 4, N), TIMES.min(1) / 10
PAIRS = CensoredPairs.right_censored(TIMES, FLAGS)
IDS = RNG.permutation(N) + 100
COLUMNS = {"load": LOAD, "heat": HEAT, "site": SITE}


def as_dataclasses(frame):
    row = dataclasses.make_dataclass("Row", frame.columns)
    return [row(**fields) for fields in frame.to_dict("records")]


def as_database_rows(frame):
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("pairs", database, index=False)
        database.row_factory = sqlite3.Row
        return database.execute("select * from pairs").fetchall()


RECORDS = {
    "database rows": as_database_rows,
    "polars structs": lambda frame: pl.from_pandas(frame).to_struct(),
    "arrays of no axis": lambda frame: list(map(np.array, frame.to_records(index=False))),
    "named tuples": lambda frame: list(frame.itertuples(index=False)),
    "dicts": lambda frame: frame.to_dict("records"),
    "dicts in two orders": lambda frame: [
        dict(reversed(row.items())) if i % 2 else row
        for i, row in enumerate(frame.to_dict("records"))
    ],
    "numpy records": lambda frame: list(frame.to_records(index=False)),
    "series": lambda frame: [row for _, row in frame.iterrows()],
    "dataclasses": as_dataclasses,
    "Arrow structs": lambda frame: list(pa.Table.from_pandas(frame).to_struct_array()),
}
each_record = pytest.mark.parametrize("records", RECORDS.values(), ids=RECORDS)


def coefficients(data, covariates):
    return [*freund.regress(data, covariates).coef.values()]


@pytest.fixture(scope="module")
def fit():
    return freund.regress(PAIRS, COLUMNS)


@each_record
def test_records_of_covariates(records, fit):
    frame = pd.DataFrame(COLUMNS)
    assert freund.regress(PAIRS, records(frame)).coef == fit.coef
    assert freund.regress(PAIRS, {"beta": records(frame)}) == freund.regress(PAIRS, {"beta": frame})
    coef = fit.coef
    by_site = [coef.get(f"site[{site}]", 0) for site in SITE]
    alpha = np.exp(coef["alpha:intercept"] + coef["load"] * LOAD + coef["heat"] * HEAT + by_site)
    rows = records(frame.assign(note="spare")[["heat", "note", "load", "site"]])
    assert_allclose(fit.predict(rows).params.alpha, alpha)
    assert_allclose(fit.predict(rows[2]).params.alpha, alpha[2], strict=True)
    rate = alpha[2] * (1 + np.exp(coef["beta:intercept"] - coef["alpha:intercept"]))
    assert_allclose(fit.reliability(0.5, "series", rows[2]).value, np.exp(-0.5 * rate))
    with pytest.raises(ValueError, match="no column 'load'"):
        fit.predict(records(frame.rename(columns={"load": "volts"}))[0])


def test_a_row_of_one_field_must_bear_the_fitted_name():
    fit = freund.regress(PAIRS, {"load": LOAD})
    assert fit.predict(pd.Series({"load": 2.0})) == fit.predict(2.0)
    with pytest.raises(ValueError, match="no column 'load'"):
        fit.predict(pd.Series({"heat": 2.0}))


def test_a_field_that_only_some_records_have_is_not_lost():
    rows = [{"load": load} for load in LOAD]
    rows[5]["heat"] = 1.0
    with pytest.raises(ValueError, match="row 0: column 'heat' has a missing"):
        freund.regress(PAIRS, rows)


@pytest.mark.parametrize("names", [["load kg", "heat"], [0, 1], ["class", "heat"]], ids=str)
def test_names_that_a_named_tuple_cannot_hold(names):
    frame = pd.DataFrame(np.column_stack([LOAD, HEAT]), columns=names)
    fit = freund.regress(PAIRS, frame)
    expected = fit.predict([LOAD[0], HEAT[0]])
    assert fit.predict(next(frame.itertuples(index=False))) == expected
    assert fit.predict(frame.iloc[0, ::-1]) == expected


@each_record
def test_records_of_times_and_flags(records):
    times, flags = (pd.DataFrame(v, columns=["a", "b"]) for v in (TIMES, FLAGS))
    swapped = flags[["b", "a"]]
    many = freund.fit_many([TIMES], censored=[FLAGS])
    for t, f in [(records(times), records(swapped)), (times, records(swapped))]:
        assert CensoredPairs.right_censored(t, f) == PAIRS
        assert CensoredPairs.rounded(t, 0.1, f) == CensoredPairs.rounded(TIMES, 0.1, FLAGS)
        assert freund.fit_many([t], censored=[f]) == many
    assert CensoredPairs.right_censored(records(times), swapped) == PAIRS
    high = records(times[["b", "a"]] + 1)
    assert CensoredPairs.interval_censored(times, high) == CensoredPairs(TIMES, TIMES + 1)
    table = records(times.join(flags.add_suffix("_lost")))
    assert CensoredPairs.from_frame(table, ("a", "b"), censored=("a_lost", "b_lost")) == PAIRS


def test_a_named_tuple_of_columns_is_a_table():
    square = collections.namedtuple("Parts", "x y")([1, 2], [3, 4])
    assert_array_equal(bivexp.Complete().apply(square).low, [[1, 3], [2, 4]])


@pytest.mark.parametrize("steps", [dict, pd.Series, lambda steps: pd.DataFrame([steps])])
def test_a_resolution_for_each_part(steps):
    data = CensoredPairs.rounded({"a": [10], "b": [20]}, steps({"b": 4, "a": 2}))
    assert_array_equal([data.low, data.high], [[[9, 18]], [[11, 22]]])


def long_frame(ids=IDS):
    """Two rows for each pair, in the order of the pairs."""
    per_pair = {"id": ids, **COLUMNS, "n": WEIGHTS, "age": ENTRY}
    frame = pd.DataFrame(per_pair).iloc[np.arange(2 * N) // 2].reset_index(drop=True)
    return frame.assign(side=["L", "R"] * N, t=TIMES.ravel(), lost=FLAGS.ravel())


def from_long(frame):
    return CensoredPairs.from_long(frame, "id", "side", ("L", "R"), "t", censored="lost")


LABELS = {
    "integers": IDS,
    "text": [f"u{i}" for i in IDS],
    "categories": pd.Categorical(IDS),
    "dates": pd.to_datetime(IDS, unit="D").as_unit("ns"),
    "zoned dates": pd.to_datetime(IDS, unit="D", utc=True),
    "periods": pd.to_datetime(IDS, unit="D").to_period("D"),
}


@pytest.mark.parametrize("ids", LABELS.values(), ids=LABELS)
@pytest.mark.sweep
def test_covariates_are_matched_by_unit(ids, fit):
    frame = long_frame(ids)
    data, grouped = from_long(frame), frame.groupby("id").first()
    table = grouped[[*COLUMNS]]
    mixed = {"load": grouped["load"], "heat": HEAT, "site": grouped["site"][::-1]}
    two_levels = frame.groupby(["n", "id"]).first()[[*COLUMNS]]
    for covariates in (table, mixed, two_levels, frame.drop_duplicates("id")[[*COLUMNS]]):
        assert freund.regress(data, covariates).coef == fit.coef
    for stored in (copy.deepcopy(data), pickle.loads(pickle.dumps(data)), data.with_weights(None)):
        assert freund.regress(stored, table).coef == fit.coef
    assert b"pandas" not in pickle.dumps(data)
    assert coefficients(data, {"beta": grouped["load"]}) == coefficients(PAIRS, {"beta": LOAD})


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_column_of_units_orders_the_rows_and_stays_a_covariate(library):
    data = from_long(library(long_frame().to_dict("list")))
    order = np.argsort(IDS)
    table = library({"id": IDS[order], "load": LOAD[order]})
    assert coefficients(data, table) == coefficients(PAIRS, np.column_stack([IDS, LOAD]))


@pytest.mark.parametrize("rows", [slice(None, 9, -1), LOAD > -1, np.arange(50) * 7 % 45])
def test_a_selection_keeps_its_units(rows):
    frame = long_frame()
    table = frame.groupby("id").first()[[*COLUMNS]]
    table.loc[999] = [np.nan, np.nan, "elsewhere"]
    selected = pickle.loads(pickle.dumps(from_long(frame)[rows]))
    expected = coefficients(PAIRS[rows], {name: v[rows] for name, v in COLUMNS.items()})
    assert coefficients(selected, table) == expected


def test_weights_and_masks_are_matched_by_unit():
    frame = long_frame()
    data, grouped = from_long(frame), frame.groupby("id").first()
    assert_array_equal(data.with_weights(grouped["n"]).weights, WEIGHTS)
    assert data[grouped["load"] > 0] == PAIRS[LOAD > 0]
    assert len(pickle.loads(pickle.dumps(data[[]]))) == 0


@pytest.mark.parametrize(
    "index",
    [pd.Index(IDS, name="id"), pd.MultiIndex.from_arrays([IDS % 7, IDS // 7], names=["a", "b"])],
    ids=["one level", "two levels"],
)
def test_a_named_index_names_the_pairs_at_every_entry_point(index):
    def other_order(values):
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, index).sort_index()

    times, flags, load = pd.DataFrame(TIMES, index), other_order(FLAGS), other_order(LOAD)
    extras = {"weights": other_order(WEIGHTS), "entry": other_order(ENTRY)}
    plain = {"weights": WEIGHTS, "entry": ENTRY}
    flagged = CensoredPairs.right_censored(TIMES, FLAGS, **plain)
    complete = CensoredPairs(TIMES, TIMES)
    columns = {"x": times[0], "y": other_order(TIMES[:, 1])}
    table = columns | {"p": flags[0], "q": flags[1]} | extras
    names = {"censored": ("p", "q"), "weights": "weights", "entry": "entry"}
    steps = ENTRY[:, None] * [1, 2]
    for data, expected in [
        (CensoredPairs.right_censored(times, flags, **extras), flagged),
        (CensoredPairs.right_censored(columns, flags, **extras), flagged),
        (CensoredPairs.from_frame(table, ("x", "y"), **names), flagged),
        (CensoredPairs.from_frame(times, (0, 1), None), complete),
        (
            CensoredPairs.interval_censored(times, other_order(2 * TIMES), **extras),
            CensoredPairs(TIMES, 2 * TIMES, **plain),
        ),
        (
            CensoredPairs.rounded(times, other_order(steps), flags, **extras),
            CensoredPairs.rounded(TIMES, steps, FLAGS, **plain),
        ),
        (bivexp.TypeI(2).apply(times), bivexp.TypeI(2).apply(TIMES)),
        (bivexp.TypeI(2).apply(CensoredPairs(times, times)), bivexp.TypeI(2).apply(TIMES)),
        (freund.fit(times).data, complete),
        (freund.fit(CensoredPairs(times, times), censoring=bivexp.Complete()).data, complete),
    ]:
        assert data == expected
        assert coefficients(data, load) == coefficients(expected, LOAD)
    assert freund.fit_many([times], censored=[flags]) == freund.fit_many([TIMES], censored=[FLAGS])


def test_limits_are_matched_by_unit():
    times = pd.DataFrame(TIMES, pd.Index(IDS, name="id"))
    limits = pd.DataFrame({"x": WEIGHTS / 2, "y": 1 + LOAD**2}, times.index)
    expected = bivexp.TypeI(WEIGHTS / 2, 1 + LOAD**2).apply(TIMES)
    pattern = bivexp.TypeI(limits["x"].sort_index(), limits["y"][::-1])
    low = pd.DataFrame(expected.low, times.index)
    for design in (pattern, pickle.loads(pickle.dumps(pattern))):
        assert design.apply(times) == freund.fit(times, censoring=design).data == expected
        assert design.apply(CensoredPairs(times, times)[5:]) == expected[5:]
        assert CensoredPairs(low, expected.high, censoring=design) == expected
        fit = freund.fit(CensoredPairs(low, expected.high), censoring=design)
        assert pickle.loads(pickle.dumps(fit)).data == expected


def test_new_covariates_are_matched_to_each_other(fit):
    frame = pd.DataFrame(COLUMNS, pd.Index(IDS, name="id"))
    columns = {"load": frame["load"], "heat": frame["heat"][::-1], "site": frame["site"][::-1]}
    assert fit.predict(columns) == fit.predict(COLUMNS)


def test_an_index_of_another_name_or_none_is_not_used(fit):
    for index in (pd.Index(IDS[::-1]), pd.Index(IDS[::-1], name="row")):
        assert freund.regress(from_long(long_frame()), pd.DataFrame(COLUMNS, index)) == fit


def test_no_row_is_dropped_to_make_indexes_agree():
    x = pd.Series(TIMES[:, 0], pd.Index(IDS, name="id"))
    with pytest.raises(ValueError, match=f"row for {IDS[0]} belongs to none"):
        freund.fit({"x": x[1:], "y": x})


@pytest.mark.parametrize("dtype", ["float64", "Int64", "int64[pyarrow]"])
@pytest.mark.parametrize("failures", [{"b": 4}, {"c": 2, "b": 4}], ids=len)
def test_a_failure_stays_with_its_unit(failures, dtype):
    age = pd.Series({"a": 5, "b": 6, "c": 7}).rename_axis("id")
    y = pd.Series(failures, dtype=dtype).rename_axis("id")
    with pytest.raises(ValueError, match=r"no row for 'a'.*astype\(object\)\.reindex"):
        CensoredPairs.at_age(age, y=y)
    data = CensoredPairs.at_age(age, y=y.astype(object).reindex(age.index, fill_value=np.inf))
    assert_array_equal(data.high[:, 1], [np.inf, 4, failures.get("c", np.inf)])


@pytest.mark.parametrize("name", ["id", "row", None])
def test_a_series_of_one_row_is_never_broadcast(name):
    age = pd.Series([5, 6, 7]).rename_axis("id")
    times, one = pd.DataFrame({"x": age, "y": age}), pd.Series({1: 4}).rename_axis(name)
    for call in (
        lambda: CensoredPairs.at_age(age, y=one),
        lambda: CensoredPairs.at_age(age.to_numpy(), y=one),
        lambda: CensoredPairs.at_age(one, y=[1, 2, 3]),
        lambda: CensoredPairs.at_age(age, y=pl.Series([4])),
        lambda: CensoredPairs.at_age(age, weights=one),
        lambda: CensoredPairs.at_age(age, entry=one),
        lambda: CensoredPairs.at_age(age).with_weights(one),
        lambda: CensoredPairs.rounded(times, one),
        lambda: bivexp.TypeI(age, one).apply(times),
        lambda: freund.regress(times, one),
    ):
        with pytest.raises(ValueError, match=r"no row for|shape|limits"):
            call()


def test_a_resolution_for_each_unit():
    times = pd.DataFrame([[10, 20], [30, 40]], pd.Index(["a", "b"], name="id"))
    steps = pd.Series({"b": 4, "a": 2}).rename_axis("id")
    assert_array_equal(CensoredPairs.rounded(times, steps).low, [[9, 19], [28, 38]])
    with pytest.raises(ValueError, match="no row for 'b'"):
        CensoredPairs.rounded(times, times[:1])


def test_flags_name_the_pairs_if_the_times_do_not():
    flags = pd.DataFrame(FLAGS, pd.Index(IDS, name="id"))
    weights = pd.Series(WEIGHTS, flags.index).sort_index()
    for data in (
        CensoredPairs.right_censored(TIMES, flags, weights=weights),
        CensoredPairs.rounded(TIMES, 0.1, flags, weights=weights),
        CensoredPairs.interval_censored(TIMES, TIMES + flags, weights=weights),
        CensoredPairs.first_failures(TIMES[:, 0], flags[0], x=True, y=False, weights=weights),
    ):
        assert_array_equal(data.weights, WEIGHTS)


def test_units_given_to_the_constructor():
    data = CensoredPairs(TIMES, TIMES, units={"id": IDS})
    weights = pd.Series(WEIGHTS, pd.Index(IDS, name="id")).sort_index()
    assert_array_equal(data.with_weights(weights).weights, WEIGHTS)
    for units in (IDS, {"id": IDS[1:]}, {}):
        with pytest.raises(ValueError, match="a label for each of the 60 pairs"):
            CensoredPairs(TIMES, TIMES, units=units)
