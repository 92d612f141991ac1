"""Finding a given distribution among those of a model."""

import numpy as np
from scipy import optimize

from bivexp._base.types import Array
from bivexp._chain.law import Law
from bivexp._fitting.model import Model, law_of


def embed(model: Model, law: Law) -> Array | None:
    """The free shapes at which `model` has the rates and c of `law`; None if it never does."""
    target = np.array(law[:6], dtype=float)
    target[:5] *= (model.scale / law.scale) ** law.c
    total = target[:3].sum()
    # A lone part's rate is of no account if that part is never left alone.
    matters = np.array([True, True, True, target[1] > 0, target[0] > 0, True])
    structure, clocked = model.structure, model.traits.clocked
    size = total if clocked is None or clocked.all() else total ** (1 / law.c)
    unit = structure.probe * size**structure.dimensions

    def misfit(relative: Array) -> Array:
        chain = np.array(law_of(model.family, [*model.shapes(relative * unit), 0, 1])[:6])
        with np.errstate(all="ignore"):
            errors = np.where(target > 0, np.log(chain / target), chain / total)
        finite: Array = np.nan_to_num(errors[matters], nan=1e3, posinf=1e3, neginf=-1e3)
        return finite

    relative = np.ones(len(unit))
    if len(unit):
        tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
        relative = optimize.least_squares(misfit, relative, bounds=(0, np.inf), **tight).x
        for i in np.flatnonzero(structure.dimensions > 0):
            trial = np.where(np.arange(len(unit)) == i, 0.0, relative)
            if np.abs(misfit(trial)).max() < 1e-6 and relative[i] < 1e-5:
                relative = trial
    return relative * unit if np.abs(misfit(relative)).max() < 1e-6 else None


def zeros_under(null: Model, alternative: Model) -> list[str] | None:
    """The alternative's free shapes that are 0 throughout `null`; None if it is not nested."""
    kinds, structure = null.family.parameters, null.structure
    sizes = [
        v ** (1 if kinds[k] == "rate" else -1)
        for k, v in null.fixed.items()
        if v and kinds[k] != "factor"
    ]
    center = structure.probe * (np.mean(sizes) if sizes else 1.0) ** structure.dimensions
    # Points far apart, since one family may hold only a part of another's range.
    spread = np.where(structure.dimensions == 0, 0.5, 2.5)
    moves = np.random.default_rng(0).uniform(-1, 1, (3, len(center))) * spread
    moves[0] = spread * (-1.0) ** np.arange(len(center))
    zero = np.ones(len(alternative.free), dtype=bool)
    for move in (*moves, *-moves):
        law = law_of(null.family, [*null.shapes(center * np.exp(move)), 0, null.scale])
        if not (min(law[:6]) >= 0 and law.is_proper()):
            continue
        shapes = embed(alternative, law)
        if shapes is None:
            return None
        zero &= shapes == 0
    return [name for name, hit in zip(alternative.free, zero, strict=True) if hit]
