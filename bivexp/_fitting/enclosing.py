"""The model with a free rate for each kind of failure, which holds every chain."""

from typing import Any, ClassVar

import numpy as np

from bivexp._fitting.model import Model
from bivexp._fitting.theory import Theory
from bivexp._laws.rows import Transition

_RATES = [kind.name.lower() for kind in Transition]


class _FreeChain:
    """A `Family` whose shapes are the chain's own numbers. It is only ever fitted."""

    name, parameters = "free chain", dict.fromkeys(_RATES, "rate") | {"c": "factor"}
    _theory: ClassVar[Theory] = Theory()

    def chain(self, *shapes: Any) -> tuple[Any, ...]:
        return shapes


def enclosing(model: Model) -> Model:
    """That model, with the rates that are 0 or equal throughout a chain `model` held so."""
    rates = model.spec.outputs(model.shapes(model.spec.probe))[: len(_RATES)]
    first = {rate: name for name, rate in reversed([*zip(_RATES, rates, strict=True)])}
    fixed = {name: np.float64(0) for name, rate in zip(_RATES, rates, strict=True) if rate == 0}
    ties = {
        name: (first[rate], 1.0)
        for name, rate in zip(_RATES, rates, strict=True)
        if rate and first[rate] != name
    }
    family: Any = _FreeChain()
    return Model(family, fixed, ties, model.loc, model.scale)
