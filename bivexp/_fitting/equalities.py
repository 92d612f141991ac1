"""The keywords ``symmetric`` and ``equal``, which hold shapes equal to each other."""

from typing import Any

import numpy as np

from bivexp._base.arguments import unknown
from bivexp._fitting.model import Model

_EXAMPLE = "equal=[('c1', 'c2')]"


def _groups(model: Model, equal: Any) -> list[list[str]]:
    """A user's groups of names. One group may stand by itself."""
    groups = [] if equal is None else equal
    if isinstance(groups, list | tuple) and groups and all(isinstance(g, str) for g in groups):
        groups = [groups]
    if not isinstance(groups, list | tuple) or not all(isinstance(g, list | tuple) for g in groups):
        raise ValueError(f"equal is a list of tuples of names, such as {_EXAMPLE}; got {equal!r}.")
    kinds = model.family.parameters
    for group in groups:
        for name in group:
            if not isinstance(name, str) or name not in kinds:
                raise ValueError(unknown("parameter in equal:", name, kinds))
        if len(set(group)) < 2:
            raise ValueError(f"Each group of equal needs two names or more, as in {_EXAMPLE}.")
        if other := next((name for name in group if kinds[name] != kinds[group[0]]), None):
            raise ValueError(
                f"{group[0]} is a {kinds[group[0]]} and {other} a {kinds[other]}, so whether they "
                "are equal depends on the unit of time. Group parameters of one kind only."
            )
    return [list(group) for group in groups]


def _require_one_unit(model: Model, one: str, other: str) -> None:
    """Refuse to equate two rates, or two times, whose units may differ."""
    spec, (i, j) = model.spec, map(model.names.index, (one, other))
    if not model.dimension(one):
        return
    cs = spec.cs(model.shapes(spec.probe))
    if spec.rescalable:
        units = [model.powers(cs)[place] for place in (i, j)]
    else:
        units = [cs[spec.clock_of[place]] for place in (i, j)]
    if not np.allclose(units[0], units[1], rtol=1e-12, atol=0):
        raise ValueError(
            f"{one} and {other} have different Weibull shapes, so whether they are equal depends "
            "on the unit of time. Hold those shapes equal too, in a group of their own."
        )


def with_equalities(model: Model, symmetric: Any, equal: Any) -> Model:
    """The model with a user's ``symmetric`` and ``equal``."""
    if not isinstance(symmetric, bool | np.bool_):
        raise ValueError(f"symmetric is True or False; got {symmetric!r}.")
    if symmetric:
        if model.theory.symmetry is None:
            raise ValueError(
                "symmetric=True knows the built-in families only. Name the parameters to hold "
                f"equal instead, as in {_EXAMPLE}."
            )
        model = model.constrained(ties={k: (v, 1.0) for k, v in model.theory.symmetry.items()})
    groups = _groups(model, equal)
    for first, *others in groups:
        model = model.constrained(ties={name: (first, 1.0) for name in others if name != first})
    for first, *others in groups:
        for name in others:
            _require_one_unit(model, first, name)
    return model
