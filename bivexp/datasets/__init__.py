"""The simulated samples printed in three of the papers that bivexp implements."""

from importlib import resources as _resources
from typing import Any as _Any

import numpy as _np

import bivexp._censoring.type_one as _type_one
import bivexp._data.pairs as _pairs

__all__ = ["parallel_type1", "series_random", "system_test"]


def _load(name: str, events: _Any = ("x_event", "y_event")) -> _pairs.CensoredPairs:
    lines = _resources.files(__name__).joinpath(f"{name}.csv").read_text().splitlines()
    table = _np.genfromtxt(lines, delimiter=",", names=True)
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
