"""Real data sets and reference fits, which are not ours to ship."""

import os
from pathlib import Path

import numpy as np
import pytest

import bivexp

FOLDER = Path(os.environ.get("BIVEXP_DATA", Path(__file__).parents[3] / "shared" / "data"))

#: The tables of first failures, whose last two columns are the time and the cause.
CAUSES = {
    "real/device_g.csv": {"x": "Surge", "y": "Wearout", "censored": "Suspended"},
    "real/armature_bars.csv": {"x": "ProcessDefect", "y": "Degradation", "censored": "Censored"},
    "real/shock_absorber.csv": {"x": "Mode1", "y": "Mode2", "censored": "Censored"},
    "real/drs_first_failure.csv": {"x": 1, "y": 2, "both": 0},
}


def path(name):
    """The path of a file in the data folder; the test is skipped if it is absent."""
    if not (FOLDER / name).exists():
        pytest.skip(f"{name} has its own licence and is not in {FOLDER}; set BIVEXP_DATA")
    return FOLDER / name


def table(name):
    return np.genfromtxt(path(name), delimiter=",", names=True, dtype=None, encoding="utf-8")


def columns(rows, *names):
    return np.column_stack([rows[name] for name in names])


def pairs(name):
    """A table of right-censored pairs, interval-censored ones or first failures, as pairs."""
    rows = table(name)
    if name in CAUSES:
        time, cause = rows.dtype.names[-2:]
        return bivexp.CensoredPairs.first_failures(rows[time], rows[cause], **CAUSES[name])
    if "x_low" in rows.dtype.names:
        low, high = columns(rows, "x_low", "y_low"), columns(rows, "x_high", "y_high")
        return bivexp.CensoredPairs.interval_censored(low, high)
    return bivexp.CensoredPairs.from_frame(rows, ("x", "y"), ("x_event", "y_event"))
