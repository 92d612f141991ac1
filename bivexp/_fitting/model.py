"""A family together with what is held fixed in a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bivexp._base.arguments import as_scalar, unknown
from bivexp._base.types import Array, Numeric
from bivexp._chain.law import Law
from bivexp._fitting.structure import Family, structure_of, traits_of

#: A shape's name, mapped to the shape it follows and its ratio to that one.
Ties = Mapping[str, tuple[str, float]]


_FLAGS = " Flags, weights and entry belong to the data: see CensoredPairs.right_censored."


def law_of(family: Family, params: Sequence[Any] | Array) -> Law:
    """The law for (*shapes, loc, scale), which are not checked."""
    *shapes, loc, scale = (np.asarray(value, dtype=float)[()] for value in params)
    with np.errstate(all="ignore"):
        outputs = family.chain(*shapes)
    return Law._make([*(np.asarray(v, dtype=float)[()] for v in outputs), loc, scale])


class Model:
    """A family with some shapes `fixed` or tied to others; `loc` is None if estimated.

    A fixed value is a float, or an array with one value for each sample.
    """

    def __init__(
        self, family: Family, fixed: Mapping[str, Any], ties: Ties, loc: float | None, scale: float
    ) -> None:
        self.family, self.fixed, self.ties = family, fixed, ties
        self.loc, self.scale = loc, scale
        self.names = names = tuple(family.parameters)
        self.free = tuple(n for n in names if n not in fixed and n not in ties)
        followed = [None if n in fixed else ties.get(n, (n, 1.0)) for n in names]
        self._sources = tuple(s and (names.index(s[0]), s[1]) for s in followed)
        zeros = tuple(n in fixed and not np.any(fixed[n]) for n in names)
        self.traits = traits_of(family)
        self.structure = structure_of(family, self._sources, zeros)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.family, self.fixed, self.ties, self.loc, self.scale)

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of all parameters."""
        return (*self.names, "loc", "scale")

    @property
    def estimated(self) -> tuple[str, ...]:
        """The names of the parameters that a fit estimates."""
        return self.free if self.loc is not None else (*self.free, "loc")

    @property
    def positions(self) -> list[int]:
        """Where the estimated parameters stand among all."""
        return [self.fields.index(name) for name in self.estimated]

    def spread(self, errors: Array) -> Array:
        """The standard errors of all parameters, from those of the estimated ones."""
        spread = np.zeros((len(self.fields), *errors.shape[1:]))
        spread[self.positions] = errors
        for name, (source, ratio) in self.ties.items():
            spread[self.names.index(name)] = ratio * spread[self.names.index(source)]
        return spread

    def shapes(
        self, free: Sequence[Numeric] | Array, fixed: Mapping[str, Any] | None = None
    ) -> list[Numeric]:
        """All shapes, from the `free` ones and the model's own or other `fixed` ones."""
        values = dict(self.fixed if fixed is None else fixed)
        values.update(zip(self.free, free, strict=True))
        for name, (source, ratio) in self.ties.items():
            values[name] = values[source] * ratio
        return [values[name] for name in self.names]

    def params(self, estimates: Sequence[Numeric] | Array) -> list[Numeric]:
        """(*shapes, loc, scale), from the values of the estimated parameters."""
        loc = estimates[-1] if self.loc is None else self.loc
        return [*self.shapes(estimates[: len(self.free)]), loc, self.scale]

    def known_c(self) -> Numeric:
        """The Weibull shape, or None if it is estimated."""
        if self.structure.c_is_free:
            return None
        if self.traits.affine is not None and not self.traits.affine[0][5].any():
            return float(self.traits.affine[1][5])
        return law_of(self.family, [*self.shapes(self.structure.probe), 0, 1]).c

    def with_loc(self, loc: float) -> "Model":
        """The model with a known guarantee time."""
        return Model(self.family, self.fixed, self.ties, loc, self.scale)

    def take(self, samples: Any) -> "Model":
        """The model of some of the samples."""
        if not any(isinstance(value, np.ndarray) for value in self.fixed.values()):
            return self
        fixed = {k: v[samples] if np.ndim(v) else v for k, v in self.fixed.items()}
        return Model(self.family, fixed, self.ties, self.loc, self.scale)

    def constrained(
        self, fixed: Mapping[str, Any] | None = None, ties: Ties | None = None
    ) -> "Model":
        """The model with more shapes fixed or tied; conflicts raise ValueError."""
        values, links = dict(self.fixed), dict(self.ties)

        def root(name: str) -> tuple[str, float]:
            return links.get(name, (name, 1.0))

        def settle(name: str, value: Any) -> None:
            if name in values and not np.allclose(values[name], value, 1e-12, 0):
                raise ValueError(
                    f"{name} cannot be both {values[name]} and {value}; drop one of the "
                    "conflicting constraints."
                )
            values[name] = np.asarray(value, dtype=float)[()]

        for name, (source, ratio) in (ties or {}).items():
            (one, p), (other, q) = root(name), root(source)
            if one == other and not np.isclose(p, ratio * q):
                raise ValueError(f"The ratio of {name} to {source} is already fixed.")
            if one != other:
                factor = ratio * q / p
                links = {
                    k: (other, r * factor) if s == one else (s, r) for k, (s, r) in links.items()
                } | {one: (other, factor)}
        for name, value in (fixed or {}).items():
            settle(name, value)
        for name, (source, ratio) in links.items():
            if name in values:
                settle(source, values[name] / ratio)
        for name, (source, ratio) in links.items():
            if source in values:
                settle(name, values[source] * ratio)
        links = {name: link for name, link in links.items() if name not in values}
        return Model(self.family, values, links, self.loc, self.scale)


def check_shape(name: str, kind: str, value: Array) -> None:
    """Refuse a value outside the range of its kind of parameter."""
    valid = ((value >= 0) if kind == "rate" else (value > 0)) & (value < np.inf)
    if not valid.all():
        bound = "0 or positive" if kind == "rate" else "positive"
        raise ValueError(f"{name} must be finite and {bound}; got {value[~valid][0]}.")


def read_model(
    family: Family, floc: Any, fscale: Any, options: Mapping[str, Any], others: Sequence[str]
) -> Model:
    """The model that a user's keywords ask for; `others` are the caller's own keywords."""
    fixed = {}
    if options:
        spellings = {
            spelling: name
            for i, name in enumerate(family.parameters)
            for spelling in (f"fix_{name}", f"f{name}", f"f{i}")
        }
        for key, value in options.items():
            if key not in spellings:
                valid = [*others, "floc", "fscale", *spellings]
                hint = _FLAGS if key in ("censored", "events", "weights", "entry") else ""
                raise TypeError(unknown("keyword", key, valid) + hint)
            name = spellings[key]
            if name in fixed and value is not None:
                raise ValueError(f"{name} is fixed twice; keep one of the keywords.")
            if value is not None:
                fixed[name] = np.float64(as_scalar(value, key))
                check_shape(name, family.parameters[name], np.array(fixed[name]))
    if fscale is None:
        raise ValueError(
            "scale cannot be estimated, since the rates already set the time scale. Give "
            "fscale a number: the unit of time to which the rates refer."
        )
    loc = None if floc is None else as_scalar(floc, "floc")
    model = Model(family, fixed, {}, loc, as_scalar(fscale, "fscale", positive=True))
    if 0 in fixed.values():
        family(*model.shapes(model.structure.probe))  # raises if the law is improper
    return model
