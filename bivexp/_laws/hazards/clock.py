"""Five hazards as a `Clock`."""

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.clock import graded
from bivexp._laws.hazards.terms import Hazards
from bivexp._laws.law import Clock

#: The panels of an expectation are coarse up to this cumulative hazard, and start at this
#: share of the time to it, or at that one if a restarted hazard has a power at every age.
_ONSET, _SMOOTH, _SINGULAR = 0.05, 1e-3, 1e-12
#: Beyond the onset, panels grow by this factor at least.
_FINEST = 1.25


def clock_of(law: Hazards) -> Clock:
    """A power of the age, in which no hazard of a first failure is infinite at 0."""
    terms = [term for terms in law.layout.terms for term in terms if law.numbers[term.rate] > 0]
    power = min(1.0, *(law.numbers[term.c] for term in terms if term in law.layout.first))
    with np.errstate(all="ignore"):
        log_due = law.log_due(law.layout.first)
    first_rate = float(np.exp(-power * log_due))

    def lengths(hazard: float, log_start: float) -> list[float]:
        logs = [law.log_wait(term, log_start, np.log(hazard)) for term in terms]
        start = np.exp(power * log_start)
        return [np.exp(power * np.logaddexp(log_start, log)) - start for log in logs]

    def offsets(last_hazard: float) -> Array:
        with np.errstate(all="ignore"):
            young = log_due + np.log(_ONSET) / power
            onset = min(lengths(_ONSET, young) + lengths(_ONSET, log_due))
            last = max(lengths(last_hazard, young) + lengths(last_hazard, log_due))
        steepest = max(law.numbers[term.c] for term in terms)
        ratio = np.clip(4 ** (power / steepest), _FINEST, 4)
        onset = max(onset, _SINGULAR / first_rate)
        share = _SINGULAR if any(term.restarted for term in terms) else _SMOOTH
        return np.append(graded(share * onset, onset, 8)[:-1], graded(onset, last, ratio))

    return Clock(law.loc, law.scale, power, first_rate, offsets)
