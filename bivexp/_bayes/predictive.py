"""What a posterior expects of a fleet."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bivexp._base.thinning import systematic_sample
from bivexp._base.types import Array
from bivexp._bayes.draws import Draws
from bivexp._forecasts.counts import Pools, Recurrences
from bivexp._forecasts.expected import AtRisk
from bivexp._forecasts.prediction import SCORES
from bivexp._laws.law import Law

#: Each pair's own figures are means over as many draws as make this many values in all, but never
#: over fewer than that. They are spread over the fleet's expected number, so few serve well.
_VALUES, _FEWEST = 2**15, 32


class PosteriorOutlook:
    """The `Outlook` of some `draws`: the law of each count is mixed over them."""

    def __init__(self, draws: Draws, pairs: AtRisk) -> None:
        self.draws, self.model, self.pairs = draws, draws.model, pairs

    def _table(self, method: Callable[[AtRisk, Law], Any], pairs: AtRisk, draws: Any = None) -> Any:
        def function(rows: Array, which: Array, policy: Any) -> Any:
            return method(pairs.take(rows)._replace(repair=policy), self.draws.law(which))

        return self.draws.table(function, len(pairs.end), pairs.repair, draws)

    @cached_property
    def _few(self) -> tuple[AtRisk, Law]:
        """A few rows that stand for all, and the law with the median of each shape."""
        law = self.model.law(np.median(self.draws.estimates, axis=1))
        pairs = self.pairs.take(np.flatnonzero(self.pairs.weights))
        return pairs.thinned(pairs.means(law)), law

    @cached_property
    def _totals(self) -> Array:
        """The fleet's expected number at each draw."""
        totals = np.zeros(self.draws.size)
        if self.pairs.weights.any():
            few, _ = self._few
            for rows, draws, means in self._table(AtRisk.means, few):
                np.add.at(totals, draws, few.weights[rows] * means)
        return totals

    def _mean_of(self, method: Callable[[AtRisk, Law], Any]) -> Array:
        totals, sums = self._totals, np.zeros(len(self.pairs.end))
        # Half the picks follow the expected number, which a few draws may dominate.
        appeal = totals + (totals.mean() or 1.0)
        size = max(_VALUES // len(sums), _FEWEST)
        draws, masses = systematic_sample(np.zeros(len(totals), dtype=int), appeal, totals, size)
        weights = masses / appeal[draws]
        for rows, places, values in self._table(method, self.pairs, draws):
            np.add.at(sums, rows, weights[places] * values)
        means: Array = sums / weights.sum()
        return means

    @cached_property
    def means(self) -> Array:
        """See `Outlook`."""
        return self._mean_of(AtRisk.means)

    def probabilities(self) -> Array:
        """See `Outlook`."""
        return self._mean_of(AtRisk.probabilities)

    def count(self, z: float) -> tuple[Pools | Recurrences, Array, Array]:
        """See `Outlook`."""
        (few, law), means = self._few, np.quantile(self._totals, special.ndtr(SCORES))
        if self.pairs.repair is None:
            return Pools.of(self.pairs.weights, self.means), means, means
        return Recurrences(few.dispersion(law)), means, means
