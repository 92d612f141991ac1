"""The distribution of one life: a part's, or the series or parallel system's. Arrays are flat."""

from typing import Any

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.hazards.density import log_sum
from bivexp._laws.hazards.joint import log_box, plain_log_record
from bivexp._laws.hazards.terms import CumulativeHazard, HazardRate, Hazards, Terms
from bivexp._laws.probabilities import hazard_from_probability
from bivexp._laws.roots import log_ages_at
from bivexp._laws.rows import Transition

#: Quantiles are sought among the ages whose log, over the scale, is within this of 0.
_LOG_RANGE = 700.0


def as_first_failure(system: str, law: Hazards) -> Terms | None:
    """The terms of which the life is the first to strike, if it is that simple."""
    if system == "series":
        return law.layout.first
    if system == "parallel" or not law.layout.memoryless:
        return None
    return law.layout.terms[Transition.X_SECOND if system == "x" else Transition.Y_SECOND]


def _lives(system: str, value: Any, otherwise: float) -> tuple[Any, Any]:
    """`value` for the parts whose failure the life needs, and `otherwise` for the other."""
    return otherwise if system == "y" else value, otherwise if system == "x" else value


def log_cumulative_hazard(system: str, law: Hazards, start: Array, t: Array) -> Any:
    """The log of the cumulative hazard by `t`, given that both parts work at `start`."""
    if (terms := as_first_failure(system, law)) is not None:
        begin = np.maximum(start, law.loc)
        entry, length = law.at(begin - law.loc), np.maximum(t - begin, 0.0)
        logs = log_sum(
            [CumulativeHazard.after(law, term, entry, 0.0, length).log for term in terms]
        )
        return np.where(length > 0, logs, -np.inf)
    failed = log_box(law, (-np.inf, -np.inf), _lives(system, t, np.inf), start)
    logs = hazard_from_probability(failed)
    # Each of the two probabilities is accurate, but only the smaller tells the other.
    if (late := ~(failed < -np.log(2))).any():
        low, unseen = _lives(system, t[late], -np.inf), system == "parallel"
        works = plain_log_record(law.take(late), low, (np.inf, np.inf), start[late], unseen)
        logs[late] = np.log(-works)
    return logs


def logpdf(system: str, law: Hazards, t: Array) -> Array:
    """The log of the density of the life at `t`."""
    age, law = t - law.loc, law._replace(loc=0.0)
    logs = np.where(age < 0, -np.inf, _logpdf(system, law, age))
    if (birth := age == 0).any():
        # The density starts as a power of the age, whose limit two tiny ages show.
        law, ones = law.take(birth), np.ones(np.count_nonzero(birth))
        near, nearer = (_logpdf(system, law, law.scale * tiny * ones) for tiny in (1e-100, 1e-200))
        logs[birth] = np.where(np.abs(nearer - near) < 1e-6, nearer, (nearer - near) * np.inf)
    return logs


def _logpdf(system: str, law: Hazards, age: Array) -> Any:
    if (terms := as_first_failure(system, law)) is not None:
        end = law.at(age)
        hazard = sum(CumulativeHazard.since_entry(law, term, None, end).value for term in terms)
        return log_sum([HazardRate(law, term, end).log for term in terms]) - hazard
    if system != "parallel":
        return plain_log_record(
            law, _lives(system, age, -np.inf), _lives(system, age, np.inf), None
        )
    x_last, y_last, together = (
        plain_log_record(law, low, (age, age), None)
        for low in ((age, -np.inf), (-np.inf, age), (age, age))
    )
    either = np.logaddexp(x_last, y_last)  # which counts a tie twice
    return either + np.log1p(-np.exp(np.fmin(together - either, -np.log(2))))


def log_age_at(system: str, law: Hazards, hazard: Array) -> Array:
    """log(t − loc) for the time t at which the cumulative hazard is `hazard`."""
    target, log_scale = np.log(hazard), np.log(law.scale)
    law = law._replace(loc=0.0, scale=1.0)

    def at(rows: Array, log_age: Array) -> Any:
        ages = np.exp(np.minimum(log_age, _LOG_RANGE))
        return log_cumulative_hazard(system, law.take(rows), np.full(ages.shape, -np.inf), ages)

    # No life ends before the first failure, whose hazard is at most that of its terms together.
    terms = law.layout.first
    low, high = (
        np.clip(
            law.log_due(terms, log_cumulative_hazard=target + shift), -_LOG_RANGE, _LOG_RANGE - 1
        )
        for shift in (-np.log(len(terms)) - 0.1, 1.0)
    )
    guess = low, np.maximum(high, low + 1e-3)
    result: Array = log_ages_at(at, target, guess, 1e-4 * law.tolerance, least=low) + log_scale
    return result
