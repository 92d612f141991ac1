"""Five hazards as a `Clock`, whose methods are described there."""

from typing import Any

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.clock import graded
from bivexp._laws.hazards.terms import Hazards

#: The panels of an expectation are coarse up to this cumulative hazard, and start at this
#: share of the time to it, or at that one if a restarted hazard has a power at every age.
_ONSET, _SMOOTH, _SINGULAR = 0.05, 1e-3, 1e-12
#: Beyond the onset, panels grow by this factor at least.
_FINEST = 1.25


class HazardsClock:
    """A power of the age, in which no hazard of a first failure is infinite at 0."""

    def __init__(self, law: Hazards) -> None:
        terms = [term for terms in law.layout.terms for term in terms]
        self.law, self.terms = law, [term for term in terms if law.numbers[term.rate] > 0]
        shapes = [law.numbers[term.c] for term in self.terms if term in law.layout.first]
        self.power = min(1.0, *shapes)
        with np.errstate(all="ignore"):
            self.log_due = law.log_due(law.layout.first)
        self.first_rate = float(np.exp(-self.power * self.log_due))

    def offsets(self, last_hazard: float) -> Array:
        def lengths(hazard: float, log_start: float) -> list[float]:
            logs = [self.law.log_wait(term, log_start, np.log(hazard)) for term in self.terms]
            start = np.exp(self.power * log_start)
            return [np.exp(self.power * np.logaddexp(log_start, log)) - start for log in logs]

        with np.errstate(all="ignore"):
            young = self.log_due + np.log(_ONSET) / self.power
            onset = min(lengths(_ONSET, young) + lengths(_ONSET, self.log_due))
            last = max(lengths(last_hazard, young) + lengths(last_hazard, self.log_due))
        steepest = max(self.law.numbers[term.c] for term in self.terms)
        ratio = np.clip(4 ** (self.power / steepest), _FINEST, 4)
        onset = max(onset, _SINGULAR / self.first_rate)
        share = _SINGULAR if any(term.restarted for term in self.terms) else _SMOOTH
        return np.append(graded(share * onset, onset, 8)[:-1], graded(onset, last, ratio))

    def reading(self, t: Any) -> Any:
        return (np.maximum(t - self.law.loc, 0.0) / self.law.scale) ** self.power

    def time(self, reading: Any) -> Any:
        return self.law.loc + self.law.scale * reading ** (1 / self.power)

    def slowness(self, reading: Any) -> Any:
        return (self.time(reading) - self.law.loc) / (self.power * reading)
