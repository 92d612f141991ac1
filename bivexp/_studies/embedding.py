"""Finding a given distribution among those of a model."""

import numpy as np
from scipy import optimize

from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._laws.law import Law

#: Two laws whose numbers agree to this relative difference are the same.
_SAME = 1e-6
#: A rate that the search leaves below this share of a typical one is tried at 0.
_NEARLY_ZERO = 1e-5


def embed(model: Model, law: Law) -> Array | None:
    """The free shapes at which `model` has `law`, but for its loc; None if it never does."""
    form, model = model.form, model.with_loc(0.0)
    # Shapes of about the right size, from the age at which the first failure is due.
    due = np.exp(law.life("series").log_age_at(1.0)) / model.scale
    powers = dict(zip(model.names, model.powers(law.c), strict=True))
    if form.rescalable:
        unit = form.probe / due ** np.array([powers[name] for name in model.free], dtype=float)
    else:
        unit = form.probe / due ** (law.c * form.dimensions)

    def misfit(relative: Array) -> Array:
        errors = model.law(relative * unit).differences(law)
        return np.nan_to_num(errors, nan=1e3, posinf=1e3, neginf=-1e3)

    relative = np.ones(len(unit))
    if len(unit):
        tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
        relative = optimize.least_squares(misfit, relative, bounds=(0, np.inf), **tight).x
        for i in np.flatnonzero((form.dimensions > 0) & (relative < _NEARLY_ZERO)):
            trial = np.where(np.arange(len(unit)) == i, 0.0, relative)
            if np.abs(misfit(trial)).max() < _SAME:
                relative = trial
    return relative * unit if np.abs(misfit(relative)).max() < _SAME else None


def zeros_under(null: Model, alternative: Model) -> list[str] | None:
    """The alternative's free shapes that are 0 throughout `null`; None if it is not nested."""
    kinds, form = null.family.parameters, null.form
    sizes = [
        v ** (1 if kinds[k] == "rate" else -1)
        for k, v in null.fixed.items()
        if v and kinds[k] != "factor"
    ]
    center = form.probe * (np.mean(sizes) if sizes else 1.0) ** form.dimensions
    # Points far apart, since one family may hold only a part of another's range.
    spread = np.where(form.dimensions == 0, 0.5, 2.5)
    moves = np.random.default_rng(0).uniform(-1, 1, (3, len(center))) * spread
    moves[0] = spread * (-1.0) ** np.arange(len(center))
    zero = np.ones(len(alternative.free), dtype=bool)
    for move in (*moves, *-moves):
        law = null.with_loc(0.0).law(center * np.exp(move))
        if not law.is_valid():
            continue
        shapes = embed(alternative, law)
        if shapes is None:
            return None
        zero &= shapes == 0
    return [name for name, hit in zip(alternative.free, zero, strict=True) if hit]
