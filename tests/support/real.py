"""Real data sets and reference fits, which are not ours to ship."""

import os
from pathlib import Path

import numpy as np
import pytest

import bivexp

FOLDER = Path(os.environ.get("BIVEXP_DATA", Path(__file__).parents[3] / "shared" / "data"))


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
    """A right- or interval-censored table as pairs."""
    rows = table(name)
    if "x_low" in rows.dtype.names:
        low, high = columns(rows, "x_low", "y_low"), columns(rows, "x_high", "y_high")
        return bivexp.CensoredPairs.interval_censored(low, high)
    return bivexp.CensoredPairs.from_frame(rows, ("x", "y"), ("x_event", "y_event"))
