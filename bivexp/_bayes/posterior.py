"""The result of `posterior`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_floats
from bivexp._base.tables import Table, Tabular
from bivexp._base.types import Cause, System
from bivexp._base.values import Immutable, Parameters, public, read_only
from bivexp._bayes.draws import Draws
from bivexp._bayes.estimate import PosteriorEstimate, estimate_from
from bivexp._bayes.predictive import PosteriorOutlook
from bivexp._bayes.priors import written
from bivexp._censoring.recipes import made_from, recipe_of
from bivexp._censoring.time_laws import ContinuousLaw
from bivexp._data.pairs import CensoredPairs
from bivexp._data.sample import Records, sample_of
from bivexp._distributions.frozen import rv_bivariate_frozen
from bivexp._fitting.model import Model
from bivexp._laws.repair.policy import Repair
from bivexp._results.assumptions import without_repair
from bivexp._results.forecast import Forecast, fleet_and_policy, forecast_of
from bivexp._results.short_forms import ShortForms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The shares below the quantiles that are printed, and their names.
_PRINTED = {"median": 0.5, "95% low": 0.025, "95% high": 0.975}


@public
class Posterior(ShortForms[PosteriorEstimate], Tabular, Immutable):
    """What a prior and some data say of a family's parameters, as equally weighted draws.

    ``posterior`` makes these; the constructor exists so that pickles can name it.

    Attributes
    ----------
    draws : Parameters
        The shapes, ``loc`` and ``scale``, each as an array with a value for each draw.
    prior : mapping
        The prior of each parameter that is not fixed.
    data : CensoredPairs, RepairLog or None
        What it was updated with.
    """

    draws: Parameters
    prior: Mapping[str, Any]
    data: Any
    _draws: Draws
    _warnings: list[str]

    def __init__(
        self,
        family: Any,
        prior: Mapping[str, Any],
        data: Records | None,
        estimates: ArrayLike,
        fixed: Mapping[str, float],
        ties: Mapping[str, tuple[str, float]],
        loc: float | None,
        scale: float,
        warnings: Sequence[str],
    ) -> None:
        held = {name: np.float64(value) for name, value in fixed.items()}
        model, values = Model(family, held, ties, loc, scale), as_floats(estimates, "estimates")
        draws = (read_only(np.broadcast_to(v, values.shape[1:])) for v in model.params(values))
        self._set(draws=Parameters(model.fields, draws), _draws=Draws(model, values), data=data)
        dists = {name: made_from(dist) for name, dist in prior.items()}
        self._set(prior=MappingProxyType(dists), _warnings=list(warnings))

    def __reduce__(self) -> tuple[Any, ...]:
        model, estimates = self._draws
        recipes = {name: recipe_of(dist) for name, dist in self.prior.items()}
        fixed = {name: float(value) for name, value in model.given.items()}
        ties = {name: (source, float(ratio)) for name, (source, ratio) in model.ties.items()}
        held = (fixed, ties, model.loc, model.scale)
        return Posterior, (model.family, recipes, self.data, estimates, *held, self._warnings)

    def estimate(self, quantity: Callable[[rv_bivariate_frozen], ArrayLike]) -> PosteriorEstimate:
        """The posterior of any function of the distribution.

        Parameters
        ----------
        quantity : callable
            Such as `PFDavg`. A function of your own is called for each draw, with a frozen
            distribution. A policy from `RepairLog.repair` is drawn too, from its own posterior.

        Returns
        -------
        PosteriorEstimate
            Its draws, mean, median and credible intervals.
        """
        self._draws.model.require_unedited()
        notes = without_repair(self.data, quantity) + self._warnings
        return estimate_from(self._draws, quantity, notes, self.estimate)

    def forecast(
        self,
        horizon: float,
        system: System,
        fleet: Records | None = None,
        *,
        cause: Cause | None = None,
        repair: Repair | None = None,
    ) -> Forecast:
        """Forecast the failures of a fleet from the predictive distribution.

        Parameters
        ----------
        horizon, system, fleet, cause, repair
            As in `FitResult.forecast`.

        Returns
        -------
        Forecast
            Each row's probability, the expected number, and prediction intervals.
        """
        model, outlook = self._draws.model, partial(PosteriorOutlook, self._draws)
        model.require_unedited()
        pairs, policy = fleet_and_policy(self.data, fleet, cause, repair)
        seen = sample_of(self.data).as_fitted() if isinstance(self.data, CensoredPairs) else None
        recipe = self.forecast, (horizon, system, fleet)
        return forecast_of(model, seen, outlook, pairs, None, *recipe, cause, policy)

    def plot(self, axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """Draw the prior and the posterior of each free parameter. Needs matplotlib.

        Parameters
        ----------
        axes : sequence of matplotlib Axes, optional
            One for each; by default, those of a new figure.

        Returns
        -------
        list of matplotlib Axes
            The axes drawn on.
        """
        from bivexp._bayes.plots import draw  # imports matplotlib

        return draw(self.prior, self._draws.estimates, axes)

    def _table(self) -> Table:
        (model, estimates), shares = self._draws, list(_PRINTED.values())
        before = [ContinuousLaw(dist).ppf(np.array(shares)) for dist in self.prior.values()]
        figures = np.hstack([before, np.quantile(estimates, shares, axis=1).T]).tolist()
        rows = [[name, *line] for name, line in zip(self.prior, figures, strict=True)]
        source = "no data" if self.data is None else sample_of(self.data).label
        notes = [] if self.data is None else [sample_of(self.data).summary()]
        held = [f"{name} = {value:g}" for name, value in model.fixed.items()]
        held += [f"{name} = {ratio:g} × {other}" for name, (other, ratio) in model.ties.items()]
        held += [f"loc = {model.loc:g}"] if model.loc else []
        held += [f"scale = {model.scale:g}"] if model.scale != 1 else []
        notes += ["; ".join([written(self.prior), *held]).replace("= 1 × ", "= "), *self._warnings]
        header = ["parameter", *(f"prior {name}" for name in _PRINTED), *_PRINTED]
        title = f"{model.family.name} posterior from {source}; {self._draws.size} draws"
        return Table(title, header, rows, notes)
