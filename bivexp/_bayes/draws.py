"""Quantities at each draw of a posterior."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from bivexp._base.progress import progress_bar
from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._laws.law import Law
from bivexp._laws.repair.policy import Repair, at_quantiles

#: A policy from a log is drawn this many times, each for an equal share of the draws.
_POLICIES = 128
#: Values worked out at a time. Under repair each needs some matrices at each of many ages.
_AT_ONCE = 1024


class Draws(NamedTuple):
    """The `estimates`, (k, n), of a `model`, in random order."""

    model: Model
    estimates: Array

    @property
    def size(self) -> int:
        """The number of draws."""
        return int(self.estimates.shape[1])

    def law(self, which: Any) -> Law:
        """The laws of some draws. The tolerance of a search is far below their own error."""
        *shapes, loc, scale = self.model.params(self.estimates[:, which])
        return self.model.spec.law(self.model.spec.outputs(shapes), loc, scale)

    def _policies(self, repair: Repair | None, draws: Array) -> Iterator[tuple[Any, Array]]:
        """Each policy, with the places among some `draws` that it serves."""
        if repair is None or repair.restorations is None:
            yield repair, np.arange(len(draws))
            return
        shares = qmc.Sobol(4, scramble=False).random(_POLICIES) + 0.5 / _POLICIES
        for i in np.unique(draws % _POLICIES):
            yield at_quantiles(repair, shares[i]), np.flatnonzero(draws % _POLICIES == i)

    def table(
        self,
        function: Callable[[Array, Array, Any], Any],
        items: int,
        repair: Repair | None,
        draws: Array | None = None,
    ) -> Iterator[tuple[Array, Array, Any]]:
        """The items, the places among the `draws` and the values of a table, a part at a time.

        `function` takes equally many items and draws, and a policy.
        """
        draws = np.arange(self.size) if draws is None else draws
        with progress_bar(items * len(draws), None, "value") as advance:
            for policy, places in self._policies(repair, draws):
                for start in range(0, cells := items * len(places), _AT_ONCE):
                    item, i = np.divmod(np.arange(start, min(start + _AT_ONCE, cells)), len(places))
                    with np.errstate(all="ignore"):
                        values = function(item, draws[places[i]], policy)
                    yield item, places[i], values
                    advance(len(item))
