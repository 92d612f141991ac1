"""A family together with what is held fixed in a fit."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from bivexp._base.jet import N
from bivexp._base.masks import of_samples, some
from bivexp._base.types import Array, Real
from bivexp._fitting.theory import Family, theory_of
from bivexp._laws.clock import is_linear
from bivexp._laws.definition import behaviour_of, law_of, specification_of
from bivexp._laws.kinds import KINDS, Ranges
from bivexp._laws.law import Law

#: A shape's name, mapped to the shape it follows and its ratio to that one.
Ties = Mapping[str, tuple[str, float]]

#: The value of a Weibull shape that acts only on rates of 0.
UNIDENTIFIED_SHAPE = 1.0


class Model:
    """A family with some shapes `fixed` or tied to others; `loc` is None if estimated.

    A fixed value is a float, or an array with one value for each sample. The *estimates*
    of a model are its free shapes, then any that may have either sign: here, only loc.
    """

    #: The names of the coefficients of covariates.
    coefficients: tuple[str, ...] = ()
    #: For each, the name of the factor that it is a level of; else None.
    factors: tuple[str | None, ...] = ()

    def __init__(
        self, family: Family, fixed: Mapping[str, Any], ties: Ties, loc: float | None, scale: float
    ) -> None:
        self.family, self.ties, self.loc, self.scale = family, ties, loc, scale
        self.names = tuple(family.parameters)
        self.theory, self.behaviour = theory_of(family), behaviour_of(family)
        #: The fixed shapes that were asked for. One with no effect is fixed as well.
        self.given = fixed
        self._hold(fixed)
        if self.spec.unused:
            unused = [self.free[i] for i in self.spec.unused]
            self._hold({**fixed, **dict.fromkeys(unused, np.float64(UNIDENTIFIED_SHAPE))})
        #: The Weibull shapes, or None if any is estimated.
        self.cs = self._known_cs()

    def _hold(self, fixed: Mapping[str, Any]) -> None:
        self.fixed, names, ties = fixed, self.names, self.ties
        self.free = tuple(n for n in names if n not in fixed and n not in ties)
        followed = [None if n in fixed else ties.get(n, (n, 1.0)) for n in names]
        sources = tuple(s and (names.index(s[0]), s[1]) for s in followed)
        zeros = tuple(n in fixed and not np.any(fixed[n]) for n in names)
        #: Where the free shapes stand among all.
        self.positions = [names.index(name) for name in self.free]
        self.spec = specification_of(self.behaviour, sources, zeros)

    def _known_cs(self) -> Sequence[Real] | None:
        if some(self.spec.sets_c):
            return None
        cs = self.spec.cs(self.shapes(self.spec.probe))
        return [c if isinstance(c, np.ndarray) and c.ndim else float(c) for c in cs]

    @property
    def c(self) -> Real | None:
        """The first Weibull shape, or None if any is estimated."""
        return None if self.cs is None else self.cs[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.family, self.given, self.ties, self.loc, self.scale)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def require_unedited(self) -> None:
        """Refuse to read estimates through another map than the one that they belong to."""
        if behaviour_of(self.family) != self.behaviour:
            raise ValueError(
                f"The definition of {self.family.name}, or something that it reads, has changed "
                "since this fit. Fit again; to keep both fits, give each its own instance or "
                "subclass of the family."
            )

    @property
    def exponential(self) -> bool:
        """Whether the rates are known to be constant in time."""
        return self.cs is not None and all(map(is_linear, self.cs))

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of all parameters."""
        return (*self.names, "loc", "scale")

    @property
    def estimated(self) -> tuple[str, ...]:
        """The names of the estimates."""
        return self.free + (self.coefficients if self.loc is not None else ("loc",))

    @property
    def signed(self) -> Array:
        """Which estimates may have either sign."""
        return np.arange(len(self.estimated)) >= len(self.free)

    @property
    def ranges(self) -> Ranges:
        """The ranges of the estimates; those that are `signed` count as factors."""
        kinds = [self.family.parameters[name] for name in self.free]
        return Ranges.of(*kinds, *["factor"] * (len(self.estimated) - len(kinds)))

    def dimension(self, name: str) -> int:
        """The power of a rate that a shape is."""
        return KINDS[self.family.parameters[name]].dimension

    def powers(self, cs: Sequence[N]) -> list[N]:
        """The power to which each shape is inverse to the unit of time."""
        rules = zip(*self.spec.powers.tolist(), self.spec.clock_of, strict=True)
        return [power + per_c * cs[clock] if per_c else power for power, per_c, clock in rules]

    def spread(self, errors: Array) -> Array:
        """The standard errors of all parameters, from those of the estimated ones."""
        fields = self.fields
        spread = np.zeros((len(fields), *errors.shape[1:]))
        spread[[fields.index(name) for name in self.estimated]] = errors
        for name, (source, ratio) in self.ties.items():
            spread[fields.index(name)] = ratio * spread[fields.index(source)]
        return spread

    def shapes(self, free: Iterable[N], fixed: Mapping[str, Any] | None = None) -> list[N]:
        """All shapes, from the `free` ones and the model's own or other `fixed` ones."""
        if not (self.fixed or self.ties):
            return list(free)
        values = dict(self.fixed if fixed is None else fixed)
        values.update(zip(self.free, free, strict=True))
        for name, (source, ratio) in self.ties.items():
            values[name] = values[source] * ratio
        return [values[name] for name in self.names]

    def params(self, estimates: Array, covariates: Array | None = None) -> list[Real]:
        """(*shapes, loc, scale); both arguments have their variables on the first axis."""
        loc = estimates[-1] if self.loc is None else self.loc
        return [*self.shapes(estimates[: len(self.free)]), loc, self.scale]

    def law(self, estimates: Array, covariates: Array | None = None) -> Law:
        """The law that `params` gives."""
        return law_of(self.family, self.params(estimates, covariates))

    def with_loc(self, loc: float) -> Self:
        """The model with a known guarantee time."""
        model = copy(self)
        model.loc = loc
        return model

    def take(self, samples: Any) -> Self:
        """The model of some of the samples."""
        if not any(isinstance(value, np.ndarray) for value in self.fixed.values()):
            return self
        model = copy(self)
        model.fixed = {k: of_samples(v, samples) for k, v in self.fixed.items()}
        model.given = {name: model.fixed[name] for name in self.given}
        model.cs = self.cs and [of_samples(c, samples) for c in self.cs]
        return model

    def constrained(
        self, fixed: Mapping[str, Any] | None = None, ties: Ties | None = None
    ) -> "Model":
        """The model with more shapes fixed or tied; conflicts raise ValueError."""
        values, links = dict(self.given), dict(self.ties)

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
