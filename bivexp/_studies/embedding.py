"""Finding a given distribution among those of a model."""

import numpy as np
from scipy import optimize

from bivexp._base import jet
from bivexp._base.types import Array
from bivexp._fitting.model import UNIDENTIFIED_SHAPE, Model
from bivexp._fitting.units import WorkingUnit
from bivexp._laws.law import Law
from bivexp._laws.rows import FIRST, SECOND, SINGLE

#: Two laws whose hazards agree to this relative difference are the same.
_SAME = 1e-6
#: A shape that ends within this share of a typical one from the end of its range is tried there.
_NEAR_END = 1e-5
#: Hazards are compared where the first failure's cumulative hazard is each of these, and for
#: a lone part at these multiples of that age.
_FIRST, _LATER = np.array([0.05, 0.3, 1.0, 3.0]), np.array([[1.1], [2.0]])


class _Yardstick:
    """The hazards of a single law at a few ages, by which others are measured."""

    def __init__(self, law: Law) -> None:
        self.ages = np.exp(law.life("series").log_age_at(_FIRST))
        self.logs = law.log_hazards(self.ages, self.ages * _LATER)
        self.log_total = np.logaddexp.reduce(self.logs[FIRST])
        # A lone part's hazard is of no account if that part is never left alone.
        self.matters = np.ones(self.logs.shape, dtype=bool)
        self.matters[SECOND] = self.logs[SINGLE][::-1] > -np.inf

    def differences(self, other: Law) -> Array:
        """Relative differences that are all 0 if the two agree, loc aside."""
        logs = other.log_hazards(self.ages, self.ages * _LATER)
        errors = np.where(self.logs > -np.inf, logs - self.logs, np.exp(logs - self.log_total))
        return np.nan_to_num(errors[self.matters], nan=1e3, posinf=1e3, neginf=-1e3)


def embed(model: Model, law: Law) -> Array | None:
    """The free shapes at which `model` has `law`, but for its loc; None if it never does."""
    spec, yardstick = model.spec, _Yardstick(law)
    # In units of the age at which the first failure is due, all shapes are of about one size.
    due = np.exp(law.life("series").log_age_at(1.0))
    unit = WorkingUnit(model, np.full((1, 1), due if spec.rescalable else model.scale))
    length = unit.length.item()
    size = spec.probe / (due / length) ** (law.c * spec.dimensions)

    def misfit(shapes: Array) -> Array:
        with np.errstate(all="ignore"):
            outputs = unit.outputs_at(shapes[:, None])[:, 0]
            return yardstick.differences(spec.law(list(outputs), 0.0, length))

    shapes, (low, high, bounded) = size, spec.ranges
    if len(size):
        options = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "bounds": (low / size, high / size)}
        shapes = size * optimize.least_squares(lambda x: misfit(x * size), size / size, **options).x
    for end in (low, high):
        near = np.abs(shapes - end) < _NEAR_END * size
        for i in np.flatnonzero(near & ((spec.dimensions > 0) | bounded)):
            trial = np.where(np.arange(len(size)) == i, end, shapes)
            if np.abs(misfit(trial)).max() < _SAME:
                shapes = trial
    if not np.abs(misfit(shapes)).max() < _SAME:
        return None
    shapes = np.where(spec.unidentified_by @ (shapes == 0), UNIDENTIFIED_SHAPE, shapes)
    return jet.stacked(unit.to_scale(list(shapes[:, None, None])), 0, 1)[0][:, 0]


def zeros_under(null: Model, alternative: Model) -> list[str] | None:
    """The alternative's free shapes that are at an end of their range throughout `null`.

    None if that is not nested in it.
    """
    spec = null.spec
    sizes = [v ** null.dimension(k) for k, v in null.fixed.items() if v and null.dimension(k)]
    center = spec.probe * (np.mean(sizes) if sizes else 1.0) ** spec.dimensions
    # Points far apart, since one family may hold only a part of another's range.
    spread = np.where((spec.dimensions == 0) & ~spec.ranges.bounded, 0.5, 2.5)
    moves = np.random.default_rng(0).uniform(-1, 1, (3, len(center))) * spread
    moves[0] = spread * (-1.0) ** np.arange(len(center))
    zero = np.ones(len(alternative.free), dtype=bool)
    for move in (*moves, *-moves):
        law = null.with_loc(0.0).law(spec.ranges.at_odds(spec.ranges.odds(center) * np.exp(move)))
        if not law.is_valid():
            continue
        shapes = embed(alternative, law)
        if shapes is None:
            return None
        zero &= alternative.spec.ranges.inward(shapes) != 0
    return [name for name, hit in zip(alternative.free, zero, strict=True) if hit]
