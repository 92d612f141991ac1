"""Between a probability of failure and its cumulative hazard, in logs that do not underflow."""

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


def probability_from_hazard(log: Any) -> Any:
    """The log of the probability of failure, from that of any cumulative hazard."""
    hazard = np.exp(log)
    ended = np.where(hazard < 1, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-hazard)))
    return np.where(log < SMALL, log, ended)
