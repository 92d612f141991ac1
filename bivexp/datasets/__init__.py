"""Simulated data: the samples printed in three papers, and a maintenance log."""

from importlib import resources as _resources
from typing import Any as _Any

import numpy as _np

import bivexp._censoring.type_one as _type_one
import bivexp._data.pairs as _pairs

__all__ = ["parallel_type1", "pump_stations", "series_random", "system_test"]


def _lines(name: str) -> list[str]:
    return _resources.files(__name__).joinpath(f"{name}.csv").read_text().splitlines()


def _columns(name: str) -> dict[str, list[str]]:
    rows = (line.split(",") for line in _lines(name))
    return {header: cells for header, *cells in zip(*rows, strict=True)}


def _load(name: str, events: _Any = ("x_event", "y_event")) -> _pairs.CensoredPairs:
    table = _np.genfromtxt(_lines(name), delimiter=",", names=True)
    return _pairs.CensoredPairs.from_frame(table, ("x", "y"), events)


def parallel_type1() -> _pairs.CensoredPairs:
    """30 pairs from ``marshall_olkin(0.08, 0.2, 0.03)``, under ``TypeI(16.5, 9.5)``.

    Table 1 of Jang Sik Cho and Hee Jae Kim, *The Reliability Estimation of Parallel
    System in Bivariate Exponential Model: Using Bivariate Type 1 Censored Data*.
    """
    return _pairs.as_data(_load("parallel_type1"), _type_one.TypeI(16.5, 9.5))


def series_random() -> _pairs.CensoredPairs:
    """30 pairs from ``marshall_olkin_weibull(1.8, 1.8, 1.3, 2)``, censored at random.

    Table 1 of Jang Sik Cho (2004), *Reliability for Series System in Bivariate Weibull
    Model under Bivariate Random Censorship*.
    """
    return _load("series_random")


def system_test() -> _pairs.CensoredPairs:
    """The full lifetimes of 20 pairs from ``freund(1, 1.2, 1.4, 1.6)``.

    Section 3 of Kil-Ho Cho and Young-Il Kim (2003), *Estimation of Bivariate Exponential
    Model under Censored Data*. The paper's test is ``SystemTest(1).apply(system_test())``.
    """
    return _load("system_test", None)


def pump_stations() -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The work orders of eight made-up stations up to 2026-01-01, and the list of the stations.

    Both are dicts of columns of text. An order has a "station", a "pump" ("A" or "B"), and the
    times when it "stopped" and "restarted". A "station" has the date when it went "in service".
    They are drawn from ``twins(1e-4, 0.1, 3)`` under ``Repair(72)``, in hours.
    """
    return _columns("pump_orders"), _columns("pump_stations")
