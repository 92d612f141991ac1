"""From a probability of failure to its cumulative hazard, in logs that do not underflow."""

from typing import Any

import numpy as np

#: Below this log, a probability, its odds and its cumulative hazard agree to every digit.
SMALL = -40.0


def hazard_from_probability(log: Any) -> Any:
    """The log of the cumulative hazard, from that of a probability that is not near 1."""
    return np.where(log < SMALL, log, np.log(-np.log1p(-np.exp(log))))


def hazard_from_odds(log: Any) -> Any:
    """The log of the cumulative hazard, from that of any odds."""
    return np.where(log < SMALL, log, np.log(np.logaddexp(0.0, log)))
