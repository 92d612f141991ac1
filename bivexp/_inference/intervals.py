"""The one place that picks how an interval is found, for a batch of fits.

Results have the two ends on their first axis.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from bivexp._base.types import Array
from bivexp._fitting import unbiased
from bivexp._fitting.fits import Fits
from bivexp._fitting.newton import isolated
from bivexp._fitting.solve import maximum_likelihood
from bivexp._inference import delta, pivots, profile
from bivexp._inference.quantities import BuiltIn, Reliability, Target
from bivexp._inference.region import REACH, region_of
from bivexp._inference.request import Request

#: Gives a statistic of each bootstrap fit, as `resampling.refitted` does.
Bootstrap = Callable[[Callable[[Fits], Array], Request], Array]


def _percentiles(
    fits: Fits, statistic: Callable[[Fits], Array], request: Request, bootstrap: Any
) -> Array:
    if fits.model.loc is None:
        raise ValueError(
            "The percentile bootstrap never covers an estimated guarantee time, since "
            "every resample starts after the estimate. Use the default method."
        )
    values = bootstrap(statistic, request)
    with np.errstate(invalid="ignore"):
        ends = np.quantile(values, request.shares, axis=0)
    constant = (values == values[0]).all(0)  # infinite values interpolate to NaN
    return np.where(constant, values[0], ends)


def _estimates_of(fits: Fits) -> Array:
    return fits.estimates.T


def parameter_limits(fits: Fits, request: Request, bootstrap: Bootstrap | None = None) -> Array:
    """The limits, (2, k, B), of the estimated parameters."""
    model, method, size = fits.model, request.method, len(fits.model.free)
    estimates, errors = fits.estimates, fits.errors()
    if method == "wald":
        ends = request.around(estimates, errors)
        ends[0, :size][estimates[:size] == 0] = 0.0
    elif method == "bootstrap":
        ends = _percentiles(fits, _estimates_of, request, bootstrap)[..., None]
    elif model.loc is None:
        ends = _with_guarantee_time(fits, request)
    elif method == "profile":
        ends = _profiled_shapes(maximum_likelihood(fits), request)
    elif pivots.has_exact(fits):
        ends = pivots.exact_shapes(fits, request.shares)
    else:
        with np.errstate(all="ignore"):
            ends = estimates * np.exp(request.around(0.0, errors / estimates))
    for i in np.flatnonzero((estimates[:size] == 0).any(1)).tolist() if method != "wald" else ():
        samples = np.flatnonzero(estimates[i] == 0)
        drop = profile.zero_drop(model, fits.rows, i, request)[samples]
        ends[0, i, samples] = 0.0
        ends[1, i, samples] = profile.shape_limit(fits, i, samples, drop, 1)
    smallest = np.where(np.arange(len(estimates)) < size, 0.0, -np.inf)[:, None]
    return request.opened(ends, smallest, np.inf)


def _profiled_shapes(fits: Fits, request: Request) -> Array:
    ends = np.full((2, *fits.estimates.shape), np.nan)
    for i, estimate in enumerate(fits.estimates):
        samples = np.flatnonzero(estimate > 0)
        for end, side in enumerate(request.sides):
            ends[end, i, samples] = profile.shape_limit(
                fits, i, samples, profile.chi_square_drop(request), side
            )
    return ends


def _with_guarantee_time(fits: Fits, request: Request) -> Array:
    ends = np.full((2, *fits.estimates.shape), np.nan)
    pivotal = pivots.at_first_failure(fits) & (request.method is None)
    if pivotal.any():
        with np.errstate(all="ignore"):
            law = pivots.Fiducial(fits.take(pivotal))
            ends[:, :-1, pivotal] = law.shapes(request.shares)
            ends[:, -1, pivotal] = law.loc(request.shares)
    for b in np.flatnonzero(~pivotal & fits.success):
        fit = maximum_likelihood(fits.take([b]))
        region = region_of(fit)
        for end, i in np.ndindex(2, len(fits.estimates)):
            drop = profile.parameter_drop(fit, i, request) * request.wanted[end]
            ends[end, i, b] = region.parameter_limit(i, drop, request.sides[end])
    return ends


class Estimates:
    """A target's estimates from a batch of fits, each of shape (B, m)."""

    def __init__(self, fits: Fits, target: Target) -> None:
        self.fits, self.target = fits, target

    @cached_property
    def _linked(self) -> Array:
        return self.target.linked(self.fits.estimates)

    @cached_property
    def _linked_errors(self) -> Array:
        fits = self.fits
        signed = np.array([name == "loc" for name in fits.model.estimated])
        return delta.combined(
            delta.effects(self.target.linked, self._linked, fits.estimates, fits.cov, signed)
        )

    @cached_property
    def values(self) -> Array:
        """The estimates; from unbiased fits, those of reliability are unbiased too."""
        quantity = self.target.quantity
        if self.fits.unbiased and isinstance(quantity, Reliability):
            return unbiased.reliability(self.fits, np.ravel(quantity.t), quantity.system)
        return np.asarray(self.target.unlinked(self._linked))

    @property
    def errors(self) -> Array:
        """The standard errors."""
        return np.asarray(self.target.error(self._linked, self._linked_errors))

    def limits(self, request: Request, bootstrap: Bootstrap | None = None) -> Array:
        """The limits, (2, B, m)."""
        fits, target = self.fits, self.target
        if request.method == "wald":
            ends = request.around(self.values, self.errors)
        elif request.method == "bootstrap":
            ends = _percentiles(fits, partial(_values_of, target), request, bootstrap)[:, None]
        elif request.method == "profile":
            ends = self._profiled(fits, request)
        elif fits.model.loc is None:
            ends = self._with_guarantee_time(request)
        elif self._has_exact():
            shapes = pivots.exact_shapes(fits, request.shares)
            ends = target.values(shapes.swapaxes(0, 1))
        else:
            ends = target.unlinked(self._linked_limits(request))
        return request.opened(ends, *target.range())

    def _linked_limits(self, request: Request) -> Array:
        """Wald's limits on the link's scale."""
        fits, errors = self.fits, self._linked_errors
        ends = request.around(self._linked, errors)
        on_edge = np.flatnonzero((fits.estimates == 0).any(0))
        if on_edge.size and isinstance(self.target.quantity, Reliability) and request.z > 0:
            edge = fits.take(on_edge)
            edge.cov = isolated(edge.cov, edge.estimates == 0, 0.0)
            inner = Estimates(edge, self.target)._linked_errors
            ends[0, on_edge] = delta.lower_at_zero(
                self._linked[on_edge], errors[on_edge], inner, request.z
            )
        return ends

    def _has_exact(self) -> bool:
        """Whether the target rises with the one shape that has any effect on it."""
        quantity = self.target.quantity
        if not (isinstance(quantity, BuiltIn) and pivots.has_exact(self.fits)):
            return False
        return quantity.system == "series" or len(self.fits.model.free) == 1

    def _profiled(self, fits: Fits, request: Request) -> Array:
        target, drop, fits = self.target, profile.chi_square_drop(request), maximum_likelihood(fits)
        ends = np.full((2, fits.rows.samples, target.size), np.nan)
        for b in np.flatnonzero(fits.success):
            ends[:, b] = region_of(fits.take([b])).limits(target.linked, target.size, drop, request)
        if target.has_link and not isinstance(target.quantity, Reliability):
            # A life this far out is held only by the limits of the search.
            with np.errstate(invalid="ignore"):
                ends[1][ends[1] - target.linked(fits.estimates) > REACH / 2] = np.inf
        return np.asarray(target.unlinked(ends))

    def _with_guarantee_time(self, request: Request) -> Array:
        fits = self.fits
        ends = np.full((2, fits.rows.samples, self.target.size), np.nan)
        late = pivots.at_first_failure(fits)
        if late.any():
            with np.errstate(all="ignore"):
                law = pivots.Fiducial(fits.take(late))
            ends[:, late] = law.quantiles(self.target, request.shares)
        if not late.all():
            ends[:, ~late] = self._profiled(fits.take(~late), request)
        return ends


def _values_of(target: Target, fits: Fits) -> Array:
    return Estimates(fits, target).values
