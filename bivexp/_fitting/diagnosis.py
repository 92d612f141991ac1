"""What each coordinate does where the likelihood has no maximum.

A *trend*, (k, B), is 1 or −1 for a coordinate that runs off upwards or downwards, NaN for
one that is merely undetermined, and 0 for one that is not involved.
"""

from dataclasses import dataclass

import numpy as np

from bivexp._base.masks import some
from bivexp._base.matrices import isolated
from bivexp._base.types import Array
from bivexp._fitting.curvature import on_bound
from bivexp._fitting.newton import FARTHEST, Optimum, maximize
from bivexp._fitting.surface import Modified, Surface

#: A direction with less information than this is flat.
_FLAT = 1e-6
#: A coordinate takes part in the flat directions if it has this share of the leading one's part.
_INVOLVED = 0.3
#: Moves from the start, as logs: more than a rough start is usually off by, and more than
#: any maximum is away.
_NOTABLE, _FAR = 0.7, 15.0
#: A suspect coordinate is held this much further along, to see if the likelihood falls there.
_ONWARD = 3.0
#: Log-likelihoods closer than this, for rows of weight 1, are level.
_LEVEL = 1e-6
#: A bounded coordinate below this is as good as on its bound.
_NEARLY_ZERO = 1e-6


@dataclass(eq=False)
class _Held(Modified):
    """A problem in which the `held` coordinates do not move."""

    held: Array

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        value, gradient, hessian = self.loglik(x)
        return value, np.where(self.held, 0.0, gradient), isolated(hessian, self.held, -1.0)


def _in_flat_directions(optimum: Optimum, held: Array) -> Array:
    """Which coordinates take part in the directions in which the likelihood is flattest."""
    information = np.nan_to_num(-optimum.hessian, posinf=0.0, neginf=0.0)
    steep = np.abs(information).max((0, 1)) + 1
    values, vectors = np.linalg.eigh(isolated(information, held, steep).T)
    flat = values <= np.maximum(values[:, :1], _FLAT)
    share = np.sqrt((vectors**2 * flat[:, None]).sum(-1)).T
    involved: Array = share > _INVOLVED * share.max(0)
    return involved


def _with_each_at(surface: Surface, x: Array, index: Array, values: Array) -> tuple[Array, Array]:
    """The log-likelihood of one sample with each coordinate of `index` in turn at its value.

    First with the others as they are, and then at their best.
    """
    held = np.arange(len(x))[:, None] == index
    points = np.where(held, values, x)
    function = _Held(surface.take(np.zeros(len(index), dtype=int)), held)
    if function.lower is not None:
        points = np.maximum(points, function.lower)
    return function(points)[0], maximize(function, points).value


def trend_of(surface: Surface, optimum: Optimum, start: Array, weight: Array | float) -> Array:
    """The trend of a single sample whose climb from `start` found no strict maximum.

    A coordinate runs off if its profile is lower back at the start, and no lower further on.
    """
    held, moved = on_bound(optimum, surface.lower, weight), optimum.x - start
    far = np.abs(moved) > _FAR
    trend = np.where((_in_flat_directions(optimum, held) | far) & ~held, np.nan, 0.0)
    suspects = np.flatnonzero((np.abs(moved) > _NOTABLE) & ~held)
    if suspects.size:
        x, sign = optimum.x, np.sign(moved[suspects, 0])
        level = optimum.value - _LEVEL * weight
        alone, back = _with_each_at(surface, x, suspects, start[suspects, 0])
        _, onward = _with_each_at(surface, x, suspects, x[suspects, 0] + _ONWARD * sign)
        # One that went far may have a stand-in, such as the other part's rate.
        rises = ~(np.where(far[suspects, 0], np.minimum(alone, back), back) >= level)
        out_of_floats = np.abs(x).max() > FARTHEST  # where nothing further can be evaluated
        runs = rises & ((onward >= level) | far[suspects, 0] | out_of_floats)
        trend[suspects[runs], 0] = sign[runs]
    return trend


def improper_zeros(surface: Surface, x: Array) -> Array:
    """The coordinates, (k, B), whose 0 leaves the law undefined, or a part that never fails."""
    spec, size = surface.model.spec, len(surface.model.free)
    culprits = np.zeros(x.shape, dtype=bool)
    if surface.lower is None:
        return culprits
    tiny = (x < _NEARLY_ZERO) & (surface.lower == 0)
    if some(tiny):
        # Steps towards an undefined corner shrink with the distance, as if converging.
        corner = surface.parametrisation.law(np.where(tiny, 0.0, x)[..., None])
        if not np.all(corner.is_valid()):
            endless = surface.parametrisation.law(x[..., None]).endless()
            culprits[:size] = spec.governs.T @ endless[..., 0]
            for number in corner.numbers.values():
                culprits |= tiny & np.isnan(np.ravel(number))
    return culprits
