"""Reading and fitting a log, against parsing it and against another package."""

import io
from functools import partial

import numpy as np
import pandas as pd

import bivexp
from benchmarks.measure import faster, peak_bytes, report, slower
from bivexp import RepairLog

BEGIN, HOUR = np.datetime64("1900-01-01T00:00:00"), np.timedelta64(3600, "s")


def orders(rows, systems):
    """Work orders in random order, of which about 5% overlap the partner's, and their end."""
    rng, each = np.random.default_rng(rows), rows // systems // 2
    lengths = np.ceil(3600 * rng.exponential([[[[2.0]]], [[[0.1]]]], (2, systems, 2, each)))
    up = lengths.sum(0).cumsum(-1)
    system, part, _ = np.indices(up.shape).reshape(3, -1)
    table = pd.DataFrame({"station": system, "pump": np.array(["A", "B"])[part]})
    for name, seconds in (("stopped", up - lengths[1]), ("restarted", up)):
        table[name] = BEGIN + seconds.ravel().astype("m8[s]")
    table["station"] = "S" + table.station.astype(str)
    watch = {"units": [f"S{i}" for i in range(systems)], "end": table.restarted.max()}
    return table.sample(frac=1, random_state=0, ignore_index=True), watch


def log_of(table, watch):
    names = ("station", "pump", ("A", "B"), "stopped", "restarted")
    return RepairLog(table, *names, start=BEGIN, time_unit="hours", **watch)


def fit(table, watch):
    return bivexp.twins.fit(log_of(table, watch))


def against_parsing():
    for systems in (1, 100_000):
        table, watch = orders(1_000_000, systems)
        text, title = table.to_csv(index=False).encode(), f"1e6 rows of {systems} systems"

        def parse(text=text):
            return pd.read_csv(io.BytesIO(text), parse_dates=["stopped", "restarted"])

        work = partial(fit, parse(), watch)
        slower(f"{title}, read and fitted; time over read_csv", work, parse, "<= 5")
        tenth = partial(fit, *orders(100_000, max(systems // 10, 1)))
        slower(f"{title}; time over a tenth of the rows", work, tenth, "<= 15")
        report(f"{title}; GB", peak_bytes(work) / 1e9, "<= 1")


def _spells(table):
    """The states that a multistate fit needs coded by hand: 1 for A down, plus 2 for B."""
    step = np.where(table.pump == "A", 1, 2)
    events = pd.concat(
        pd.DataFrame({"i": table.station, "t": (table[name] - BEGIN) / HOUR, "step": sign * step})
        for name, sign in (("stopped", 1), ("restarted", -1))
    )
    events = events.groupby(["i", "t"], as_index=False).step.sum()
    each = events.groupby("i")
    after = each.step.cumsum()
    return events.t, after, after - events.step, each.t.shift(fill_value=0), events.i


def against_surpyval():
    from surpyval import Exponential
    from surpyval.multistate import ParametricMultiState

    table, watch = orders(1000, 10)
    *spells, entry, unit = (column.to_numpy() for column in _spells(table))

    log = log_of(table, watch)  # each package starts from its own form of the data

    def ours():
        availability = bivexp.twins.fit(log).availability(100, "parallel", log.repair())
        return availability.confidence_interval(alternative="greater")

    def theirs():
        model = ParametricMultiState.fit(*spells, tl=entry, i=unit, dist=Exponential)
        return model.cb([100], 3, from_state=0, bound="upper")

    faster("twins fit and bound on a log of 1,000 rows; times faster", ours, theirs, ">= 10")


def logs():
    against_parsing()
    against_surpyval()
