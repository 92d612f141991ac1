"""The short forms of `estimate`, for a result that has no covariates."""

from collections.abc import Callable
from typing import Generic, TypeVar

from numpy.typing import ArrayLike

from bivexp._base.types import System
from bivexp._base.values import public
from bivexp._data.pairs import CensoredPairs
from bivexp._laws.repair.policy import Repair
from bivexp._quantities.lives import MTTF, Life, Reliability
from bivexp._quantities.safety import Availability, Outages

_E = TypeVar("_E")


class ShortForms(Generic[_E]):
    """A method for each usual quantity, which passes it to `estimate`."""

    estimate: Callable[..., _E]

    @public
    def reliability(
        self,
        t: ArrayLike,
        system: System,
        given: CensoredPairs | None = None,
        repair: Repair | None = None,
    ) -> _E:
        """Estimate the probability that `system` works up to age `t`; see `Reliability`."""
        return self.estimate(Reliability(t, system, given, repair))

    @public
    def mttf(
        self, system: System, given: CensoredPairs | None = None, repair: Repair | None = None
    ) -> _E:
        """Estimate the mean time to failure of `system`; see `MTTF`."""
        return self.estimate(MTTF(system, given, repair))

    @public
    def life(
        self,
        q: ArrayLike,
        system: System,
        given: CensoredPairs | None = None,
        repair: Repair | None = None,
    ) -> _E:
        """Estimate the age by which a share `q` has failed; see `Life`."""
        return self.estimate(Life(q, system, given, repair))

    @public
    def availability(self, t: ArrayLike, system: System, repair: Repair | None = None) -> _E:
        """Estimate the mean share of (0, t) in which `system` works; see `Availability`."""
        return self.estimate(Availability(t, system, repair))

    @public
    def outages(self, t: ArrayLike, system: System, repair: Repair | None = None) -> _E:
        """Estimate how often `system` goes down by age `t`; see `Outages`."""
        return self.estimate(Outages(t, system, repair))
