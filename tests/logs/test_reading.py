"""Tables as people keep them give the clean log, or a message that says what to do."""

import datetime
import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import bivexp
from bivexp import CensoredPairs, RepairLog

ORDERS = pd.DataFrame(
    [
        ("North", "A", "2024-01-15 08:30", "2024-01-16 10:00"),
        ("North", "B", "2024-01-16 02:00", "2024-01-18 14:00"),
        ("South", "B", "2024-03-30 23:00", "2024-04-01 06:00"),
        ("South", "A", "2024-03-30 23:00", "2024-04-01 06:00"),
        ("North", "B", "2024-12-28 05:00", None),
    ],
    columns=["station", "pump", "stopped", "restarted"],
)
TIMES = ["stopped", "restarted"]
DATED = ORDERS.astype(dict.fromkeys(TIMES, "datetime64[ns]"))
STATIONS = ["North", "South", "East"]
WATCH = {"units": STATIONS, "start": "2024-01-01", "end": "2025-01-01", "time_unit": "hours"}
HOURS = {"x": 52 + 91, "y": 17.5, "neither": 8 + 31}


def read(table, **changes):
    return RepairLog(table, "station", "pump", ("A", "B"), *TIMES, **(WATCH | changes))


def one(rows, **options):
    """The log of one system, from rows of a part, two times and a flag."""
    table = [dict(zip("pduf", (*row, False), strict=False)) for row in rows]
    watch = {"start": 0, "end": 100, "planned": "f"} | options
    return RepairLog(table, None, "p", ("A", "B"), "d", "u", **watch)


def with_times(function):
    return DATED.assign(**{name: function(DATED[name]) for name in TIMES})


def test_the_clean_table_by_hand():
    log = read(ORDERS)
    assert log.counts == (1, 1, 1, 0, 1)
    assert log.time_with == {"both": 3 * 8784 - sum(HOURS.values()), **HOURS}
    table = log.to_dict()
    assert (table["station"], table["both down"]) == (STATIONS, [1, 1, 0])
    policy = log.repair()  # A never comes back while B works, so it borrows B's mean
    assert (policy.mean_time, policy.outage, policy.together) == ((143, 143), 19.5, 0.5)


SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%y %H:%M:%S",
    "%d-%b-%Y %H:%M",
    "%A, %B %d, %Y at %I:%M%p",
    "%Y%m%dT%H%M",
    " %Y/%m/%d %H:%M:%S.000 ",
]
UNTIDY = {spelling: with_times(lambda c, s=spelling: c.dt.strftime(s)) for spelling in SPELLINGS}
UNTIDY |= {
    "any order": ORDERS[::-1],
    "empty rows": ORDERS.reindex([9, 0, 1, 8, 2, 3, 4, 7]),
    "case and spaces": ORDERS.assign(
        station=["north ", "NORTH", " South", "South\xa0", "North"], pump=list("abBAb")
    ),
    "repeated rows": ORDERS.iloc[[0, 0, 1, 2, 3, 2, 4, 4]],
    "a word for no time": ORDERS.fillna("n/a"),
}
READERS = {
    "pandas": lambda text: pd.read_csv(io.StringIO(text)),
    "Arrow in pandas": lambda text: pd.read_csv(io.StringIO(text), dtype_backend="pyarrow"),
    "polars": lambda text: pl.read_csv(text.encode()),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("name", UNTIDY)
def test_a_saved_table_gives_the_clean_log(name, reader):
    assert read(READERS[reader](UNTIDY[name].to_csv(index=False))) == read(ORDERS)


@pytest.mark.parametrize(
    "table",
    [
        DATED,
        pl.from_pandas(DATED),
        pa.table(DATED),
        DATED.to_dict("records"),
        DATED.to_records(index=False),
        DATED.astype({"station": "category", "pump": "string"}),
        with_times(lambda c: c.dt.to_period("min")),
        with_times(lambda c: c.dt.tz_localize("UTC")),
    ],
)
@pytest.mark.parametrize("start", [datetime.date(2024, 1, 1), np.datetime64("2024"), "1 Jan 2024"])
def test_dates_of_any_type(table, start):
    assert read(table, start=start) == read(ORDERS)


@pytest.mark.parametrize(
    "container",
    [
        lambda table: table,
        pl.from_pandas,
        pa.table,
        lambda table: table.astype(object),
        lambda table: pd.read_csv(io.StringIO(table.to_csv())),
    ],
)
def test_a_clock_change_adds_no_hour(container):
    zoned = with_times(lambda c: c.dt.tz_localize("Europe/Paris"))
    assert read(container(zoned)).time_with["neither"] == HOURS["neither"] - 1


def test_the_unit_of_time_and_durations():
    days = read(ORDERS, time_unit="days")
    assert_allclose(days.time_with["neither"], HOURS["neither"] / 24)
    assert read(ORDERS, time_unit=pd.Timedelta(days=1)) == days
    since = with_times(lambda c: c - pd.Timestamp("2024"))
    log = read(since, start=0, end=datetime.timedelta(days=366), time_unit="days")
    assert_allclose(list(log.time_with.values()), list(days.time_with.values()))
    lives = pd.DataFrame({"x": pd.to_timedelta([1, 2], "D"), "y": pd.to_timedelta([6, 3], "h")})
    pairs = CensoredPairs.from_frame(lives, ("x", "y"), None, time_unit="hours")
    assert pairs.low.tolist() == [[24, 6], [48, 3]]


def test_whole_numbers_that_spell_dates_are_dates():
    table = {"p": ["A", "B"], "d": [20240113, 20240301], "u": [20240201, None]}
    watch = {"start": 20240101, "end": "2024-03-11", "time_unit": "days"}
    log = RepairLog(table, None, "p", ("A", "B"), "d", "u", **watch)
    assert log.time_with == {"both": 41, "x": 10, "y": 19, "neither": 0}


def test_a_system_may_have_had_no_test_yet():
    tests = {"id": ["L"] * 2, "t": [1, 2], "a failed": [0, 1], "b failed": [0, 0]}
    log = RepairLog.from_tests(tests, "id", "t", start=0, units=["L", "M"])
    assert "1 system had no test" in repr(log)
    assert bivexp.twins.fit(log, fix_load=1).forecast(1, "x").probability.shape == (2,)


def test_each_system_has_its_own_watch_by_unit():
    units = pd.DataFrame({"from": ["2024-06-01", "2024-01-01", "2023-01-01"]}, index=STATIONS[::-1])
    log = read(ORDERS, units=units, start="from")
    assert log.to_dict()["watched"] == [214 * 24, 366 * 24, 731 * 24]
    assert (
        read(ORDERS, units=pl.from_pandas(units.reset_index(names="station")), start="from") == log
    )


def test_the_printed_log_accounts_for_every_row():
    rows = [("A", -9, -5), ("A", -1, 2), ("B", 10, 12), ("B", 12, 15), ("A", 10.5, 11)]
    log = one([*rows, ("A", 20, 30, True), ("A", 25, 31), ("B", 22, 22), ("B", 101, 102)], window=1)
    assert log.counts == (0, 0, 1, 0, 1)
    assert log.time_with == {"both": 82, "x": 4, "y": 13, "neither": 1}
    assert " ".join(repr(log).split()).endswith(
        "9 rows: 2 merged into others, 1 planned, 1 joined by the window, 2 outside the watch, "
        "1 down from the start"
    )
    assert "3 empty" in repr(read(UNTIDY["empty rows"]))


def test_a_window_of_dates_is_a_duration_or_a_number():
    for window in (17.5, datetime.timedelta(days=1)):
        assert read(ORDERS, window=window).counts == (0, 1, 2, 0, 0)
    assert read(ORDERS, window=17) == read(ORDERS)


def test_a_failure_comes_before_the_partners_return():
    assert one([("A", 1, 5), ("B", 5, 6)]).counts == (1, 0, 0, 0, 1)


def test_repairs_may_take_no_time_and_a_log_may_be_empty():
    table = {"p": ["A", "B"], "d": [3, 4]}
    log = RepairLog(table, None, "p", ("A", "B"), "d", None, start=0, end=9)
    assert (log.time_with["both"], log.repair().mean_time) == (9, (0, 0))
    empty = read(ORDERS[:0])
    ends = bivexp.twins.confidence_interval(empty, bivexp.MTTF("series"), alternative="greater")
    assert_allclose(ends.low, 3 * 8784 / -np.log(0.05), rtol=1e-3)
    with pytest.raises(ValueError, match=r"no repair time.*Repair\(mean_time\)"):
        empty.repair()


def test_the_policy_leaves_out_planned_time_and_says_what_it_borrows():
    policy = one([("A", 1, 5), ("A", 10, 50, True), ("A", 60, 62)]).repair()
    assert (policy.mean_time, policy.restorations) == ((3, 3), (2, 0, 0))
    assert "mean time of Y and of an outage borrowed" in repr(policy)


def edited(row, **cells):
    table = ORDERS.copy()
    table.loc[row, list(cells)] = list(cells.values())
    return table


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (edited(2, station="Suoth"), {}, "row 2: column 'station' holds 'Suoth'.*mean 'South'"),
        (edited(1, pump="C"), {}, "row 1: column 'pump' holds 'C'.*Correct it"),
        (edited(1, pump=None), {}, "row 1: column 'pump' is blank. Fill it in"),
        (edited(3, stopped=None), {}, "row 3: column 'stopped' has no time"),
        (edited(3, stopped="soon"), {}, "row 3: column 'stopped' holds 'soon', which is no date"),
        (edited(3, stopped="2024-02-30"), {}, "row 3: column 'stopped'.*no date"),
        (edited(0, restarted="2024-01-15"), {}, "row 0: column 'restarted' is before.*midnight"),
        (edited(1, restarted=None), {}, "row 1: column 'restarted' is missing.*again later"),
        (
            ORDERS[:1].assign(stopped="03/04/2024", restarted="05/04/2024"),
            {},
            "whether the day or the month comes first.*dayfirst",
        ),
        (
            ORDERS[:2].assign(stopped=["13/01/2024", "01/14/2024"]),
            {},
            "row 1.*month first.*row 0.*day first",
        ),
        (ORDERS.assign(stopped=45306.5), {}, "holds numbers.*origin='1899-12-30'"),
        (ORDERS.assign(f=list("ynnn?")), {"planned": "f"}, r"row 4: column 'f' holds '\?'"),
        (ORDERS, {"units": None}, "units=.*overstates every rate"),
        (ORDERS, {"units": [*STATIONS, "East"]}, "Rows 2 and 3 of units"),
        (ORDERS, {"time_unit": None}, "time_unit='hours'"),
        (ORDERS, {"time_unit": "hour"}, "'hours'"),
        (ORDERS, {"end": "2023-01-01"}, "start is after end for the system 'North'"),
        (ORDERS[:0].assign(**{"cost\rNorth": []}), {}, "read as the header.*eol_char"),
        (ORDERS, {"window": "30min"}, "timedelta"),
        (ORDERS, {"window": -1}, "cannot be negative"),
    ],
)
def test_a_fault_is_named_with_its_row(table, changes, message):
    with pytest.raises(ValueError, match=message):
        read(table, **changes)


def test_tests_that_disagree_are_refused_and_repeats_are_counted():
    tests = {"t": [1, 2, 2], "a failed": ["no", "Yes", "yes "], "b failed": [0, 0, 0]}
    log = RepairLog.from_tests(tests, None, "t", start=0)
    assert log.counts == (1, 0, 0, 0, 0)
    assert "1 merged" in repr(log)
    with pytest.raises(ValueError, match=r"row 2: another row.*Keep one row"):
        RepairLog.from_tests(tests | {"b failed": [0, 0, 1]}, None, "t", start=0)


def test_the_callers_table_is_left_alone():
    table = UNTIDY["case and spaces"]
    before = table.copy()
    read(table, window=24)
    assert table.equals(before)


def test_logs_and_their_fits_load_without_pandas():
    zoned = with_times(lambda c: c.dt.tz_localize("Europe/Paris")).reindex(range(6))
    log = read(zoned, units=pd.Series(STATIONS), window=pd.Timedelta(hours=1))
    tests = RepairLog.from_tests(
        DATED.assign(a=[1, 0, 0, 0, 1], b=False),
        "station",
        "stopped",
        ("a", "b"),
        start=pd.Timestamp("2024"),
        time_unit=pd.Timedelta(days=7),
    )
    fit = bivexp.twins.fit(log)
    stored = [log, tests, fit, log.repair(), fit.outages(9, "x", log.repair())]
    script = (
        "import pickle, sys; sys.modules['pandas'] = None; print(pickle.load(sys.stdin.buffer))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(stored), capture_output=True, check=True
    )
    assert run.stdout.decode().strip() == repr(stored)
