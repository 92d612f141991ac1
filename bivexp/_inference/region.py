"""Profile-likelihood limits of any function of one fit.

Such a limit is the function's extreme over the region in which the log-likelihood is
within a given drop of its maximum.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np
from scipy import optimize

from bivexp._base.types import Array
from bivexp._fitting.fits import Fits
from bivexp._fitting.guarantee import first_failure
from bivexp._fitting.newton import Problem
from bivexp._fitting.objective import Objective
from bivexp._inference.request import Request

#: A limit further than this from the estimate, as a log, is taken not to exist.
REACH = 40.0

#: The same for loc, in multiples of the oldest age.
_LOC_REACH = 10.0

Function = Callable[[Array], Array]


class Surface(Problem, Protocol):
    """A log-likelihood whose coordinates translate to estimates and back."""

    def external(self, x: Array) -> tuple[Array, Array]:
        """The estimates, and their Jacobian."""

    def internal(self, estimates: Array, /) -> Array:
        """The coordinates."""


class Region:
    """The region around `estimates`. A point in it is in standard errors from them."""

    def __init__(self, objective: Surface, estimates: Array, cov: Array) -> None:
        self.objective = objective
        with np.errstate(all="ignore"):
            x = objective.internal(estimates[:, None])
            self.top = float(objective(x)[0][0])
            jacobian = objective.external(x)[1][..., 0]
        size = np.abs(np.diag(jacobian))[:, None]
        to_x = np.linalg.inv(jacobian / size)
        errors = np.sqrt(np.diag(to_x @ (cov / size / size.T) @ to_x.T))
        self.origin, self.errors = x[:, 0], np.minimum(errors, 1.0)
        lower = -np.inf if objective.lower is None else objective.lower[:, 0]
        self.low = np.maximum(lower - self.origin, -REACH) / self.errors
        self.high = REACH / self.errors
        self.constraints: list[Any] = []

    def _at(self, point: Array) -> tuple[Surface, Array]:
        x = (self.origin + self.errors * point[: len(self.origin)])[:, None]
        lower = self.objective.lower
        return self.objective, x if lower is None else np.maximum(x, lower)

    def estimates(self, point: Array) -> Array:
        """The estimated parameters at a point."""
        objective, x = self._at(point)
        return objective.external(x)[0][:, 0]

    def _fall(self, point: Array) -> float:
        return self._fall_and_slope(point)[0]

    def _fall_and_slope(self, point: Array) -> tuple[float, Array]:
        objective, x = self._at(point)
        value, gradient, _ = objective(x)
        if not np.isfinite(value[0] + gradient.sum()):
            return 1e10, np.zeros(len(x))
        return self.top - float(value[0]), -gradient[:, 0] * self.errors

    def _fall_slope(self, point: Array) -> Array:
        return self._fall_and_slope(point)[1]

    def _slope(self, function: Function, point: Array, axes: Any = slice(None)) -> Array:
        """Differences along some axes, within the bounds, of a function of many points."""
        steps = 1e-5 * np.eye(len(point))[axes]
        ahead = np.minimum(point + steps, self.high)
        behind = np.maximum(point - steps, self.low)
        values = np.reshape(function(np.vstack([ahead, behind])), (2, -1))
        slopes: Array = (values[0] - values[1]) / (ahead - behind).sum(1)
        return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def limits(self, function: Function, size: int, drop: float, request: Request) -> Array:
        """The two ends, (2, size), for each of the values of a function of the estimates."""
        ends = np.empty((2, size))
        for end, j in np.ndindex(2, size):
            component = partial(_component, function, j)
            ends[end, j] = self.extreme(component, drop * request.wanted[end], request.sides[end])
        return ends

    def extreme(self, function: Function, drop: float, side: int) -> float:
        """The largest (`side` 1) or smallest (−1) value of a function of the estimates."""
        with np.errstate(all="ignore"):
            return float(function(self.estimates(self._farthest(function, drop, side))[:, None])[0])

    def parameter_limit(self, index: int, drop: float, side: int) -> float:
        """The extreme of one estimate; the end of its range if the region does not close."""
        with np.errstate(all="ignore"):
            point = self._farthest(lambda estimates: estimates[index], drop, side)
            if not self._escapes(point)[index]:
                return float(self.estimates(point)[index])
        return 0.0 if side < 0 and index < len(self.origin) else side * np.inf

    def _escapes(self, point: Array) -> Any:
        """Which estimates are held only by the limits of the search."""
        return np.abs(point[: len(self.origin)] * self.errors) > 0.9 * REACH

    def _farthest(self, function: Function, drop: float, side: int) -> Array:
        def gains(points: Array) -> Array:
            return side * function(np.transpose([self.estimates(point) for point in points]))

        if not drop > 0:
            return np.zeros(len(self.low))
        footholds = self._footholds(drop)
        heights = np.fmax(gains(footholds), -np.inf)
        best: Array = footholds[heights.argmax()]
        height, slope = heights.max(), self._slope(gains, best)
        size = float(np.hypot.reduce(np.abs(slope)))
        if not (np.isfinite(height) and size > 0):
            return best
        # arcsinh keeps the solver's steps sane where the function explodes.
        return self._climb(
            lambda points: np.arcsinh((gains(points) - height) / size), best, slope / size, drop
        )

    def _footholds(self, drop: float) -> Array:
        """Points of the region to start from."""
        return np.zeros((1, len(self.low)))

    def _climb(self, gains: Function, best: Array, direction: Array, drop: float) -> Array:
        def cost(point: Array) -> float:
            return -float(np.nan_to_num(gains(point[None])[0], nan=-1e3, posinf=1e3, neginf=-1e3))

        inside = {
            "type": "ineq",
            "fun": lambda point: 1 - self._fall(point) / drop,
            "jac": lambda point: -self._fall_slope(point) / drop,
        }
        for length in (1.0, 0.3, 0.05):  # a restart also drops a stale curvature estimate
            result = optimize.minimize(
                cost,
                self._pulled_in(best + length * direction, drop),
                jac=lambda point: -self._slope(gains, point),
                method="SLSQP",
                bounds=optimize.Bounds(self.low, self.high),
                constraints=[inside, *self.constraints],
                options={"ftol": 1e-10, "maxiter": 100},
            )
            point = self._pulled_in(np.nan_to_num(result.x), drop)
            if cost(point) <= cost(best):
                best = point
                if result.success:
                    break
        return best

    def _pulled_in(self, point: Array, drop: float) -> Array:
        """The point, moved towards the estimate if it lies outside the region."""
        point = np.clip(point, self.low, self.high)

        def room(share: float) -> float:
            others = [other["fun"](share * point) + 1e-9 for other in self.constraints]
            return float(min([1 + 1e-8 - self._fall(share * point) / drop, *others]))

        return point if room(1.0) >= 0 else point * optimize.brentq(room, 0.0, 1.0)


def _component(function: Function, index: int, estimates: Array) -> Array:
    return function(estimates)[..., index]


class _GuaranteeRegion(Region):
    """A region with loc as one more axis."""

    objective: Objective

    def __init__(self, objective: Objective, fits: Fits) -> None:
        super().__init__(objective, fits.estimates[:-1, 0], fits.cov[:-1, :-1, 0])
        self.fits = fits
        self._recent = lru_cache(maxsize=4)(self._objective_at)
        self._ends: dict[float, Array] = {}
        self.loc, self.loc_error = fits.estimates[-1, 0], fits.errors()[-1, 0]
        (self.first,), (timed,) = first_failure(fits.rows)
        reach = _LOC_REACH * (fits.rows.low.max() - self.loc)
        self.low = np.append(self.low, -reach / self.loc_error)
        self.high = np.append(self.high, (self.first - self.loc) * (1 - 1e-9) / self.loc_error)
        if timed and fits.model.structure.c_is_free:
            # Below c = 1 the likelihood is unbounded, so the region stops there.
            self.constraints = [
                {"type": "ineq", "fun": lambda point: fits.law(self.estimates(point)).c - 1}
            ]

    def _loc(self, point: Array) -> float:
        return float(min(self.loc + self.loc_error * point[-1], self.first))

    def _objective_at(self, loc: float) -> Objective:
        unit = self.objective.unit
        if self.fits.model.traits.clocked is not None:
            unit = unit + self.loc - loc  # so that the rates do not drift with loc
        objective = Objective(self.fits.model, self.fits.rows, loc, unit)
        objective.coordinates = self.objective.coordinates
        return objective

    def _at(self, point: Array) -> tuple[Surface, Array]:
        return self._recent(self._loc(point)), super()._at(point)[1]

    def estimates(self, point: Array) -> Array:
        return np.append(super().estimates(point), self._loc(point))

    def _escapes(self, point: Array) -> Any:
        # As loc goes to minus infinity, a free c and the rates go with it.
        runs = point[-1] < 0.9 * self.low[-1]
        follows = runs and self.fits.model.structure.c_is_free
        return np.append(super()._escapes(point) | follows, runs)

    def _fall_slope(self, point: Array) -> Array:
        along = self._slope(lambda points: np.array([*map(self._fall, points)]), point, [-1])
        return np.append(super()._fall_slope(point), along)

    def _footholds(self, drop: float) -> Array:
        # Reliability is 1 while t is before loc, so the ends of loc's range are needed to
        # see whether it can be anything else, and whether it can be 1.
        if drop not in self._ends:
            origin, axis = np.zeros(len(self.low)), np.eye(len(self.low))[-1]
            earliest = self._climb(lambda points: -points[:, -1], origin, -axis, drop)
            latest = self._climb(lambda points: points[:, -1], origin, axis, drop)
            self._ends[drop] = np.array([origin, earliest, latest])
        return self._ends[drop]


def region_of(fits: Fits) -> Region:
    """The region of a single fit."""
    model, size = fits.model, len(fits.model.free)
    shapes = fits.estimates[:size]
    with np.errstate(all="ignore"):
        loc = fits.estimates[-1, 0] if model.loc is None else model.loc
        objective = Objective(model, fits.rows, loc)
        rates = objective.chain_at(np.exp(objective.internal(shapes)))[:5]
        objective.allow_zeros(rates.min(0, where=rates > 0, initial=np.inf))
    if model.loc is None:
        return _GuaranteeRegion(objective, fits)
    return Region(objective, shapes[:, 0], fits.cov[..., 0])
