"""What fitting asks of a law: how a family's shapes make one, and its likelihood.

A law is set by a few *outputs* of the family's map, such as rates. Only the law knows
what each of them means; the layers above carry them as a vector.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from bivexp._base.jet import N, Numeric
from bivexp._base.types import Array, Real
from bivexp._laws.kinds import Ranges
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows

#: For each shape, the free shape it follows and its ratio to it; None if it is fixed.
Sources = tuple[tuple[int, float] | None, ...]

#: The outputs, (m, B), at free shapes, (k, B).
OutputsAt = Callable[[Array], Array]


class Start(NamedTuple):
    """Free shapes near the maximum, (k, B), and the size of a typical rate among them, (B,).

    If they are `exact`, they are the maximum, and may be 0, infinite or NaN.
    """

    shapes: Array
    rate: Array
    exact: bool


class Likelihood(Protocol):
    """The log-likelihood of B samples, as a function of the outputs.

    Every evaluation passes over `width` rows of a sample. It is `concave` if it is known to have
    a single maximum over any convex set of rates.
    """

    width: int
    concave: bool

    @property
    def counts(self) -> Array:
        """The timed failures of each `Transition`, (5, B), in rows whose history is known."""

    def evaluate(self, outputs: Array) -> tuple[Array, Array, Array]:
        """The value (B,), gradient (m, B) and Hessian (m, m, B) at `outputs`, (m, B).

        Derivatives in an output that no free shape changes may be incomplete.
        """

    def values(self, outputs: Array) -> Array:
        """The value alone."""

    def required(self) -> Array:
        """Which transitions, (5, B), some row shows to have happened."""

    def start(self, rows: Rows, outputs_at: OutputsAt) -> Start:
        """Where to look for the maximum; `rows` are those of the likelihood."""

    def take(self, samples: Array) -> Self:
        """The likelihood of some samples, which may repeat."""


class RowBatch(Protocol):
    """Like rows of the `samples` that have any, each with its own outputs.

    The `weights` are laid out as (samples, rows), and the `covariates` as (p, samples, rows).
    """

    samples: Array
    weights: Real
    covariates: Array | None

    def log_likelihood(self, outputs: Sequence[Numeric]) -> Numeric:
        """The log-likelihood of each row; the outputs may be jets."""

    def take(self, samples: Array) -> "RowBatch | None":
        """The rows of some samples, which may repeat; None if they have none."""


@dataclass(eq=False)
class Structure:
    """How the k free shapes of a family act on its law, which has S Weibull shapes.

    Attributes
    ----------
    probe : (k,) array
        Valid values of the free shapes.
    dimensions : (k,) array
        The power of a rate that each is.
    ranges : Ranges
    governs : (5, k) array of bool
        Whether a free shape changes the rate of each `Transition`.
    silences, silences_at_top : (5, k) array of bool
        Whether that rate is 0 at the lower end of the shape's range, and at a finite upper end.
    possible : (5,) array of bool
        Whether each transition can happen at all.
    sets_c : (k,) array of bool
        Whether a free shape changes any Weibull shape.
    moves_c : (S, k) array of bool
        Which it changes. Of Weibull shapes that are always equal, only the first counts.
    owns : (S, 5) array of bool
        Whether a Weibull shape is the only one in a transition's hazard.
    in_sums : (S,) array of bool
        Whether it shares some transition's hazard with another.
    unidentified_by : (k, k) array of bool
        Whether the shape of a line has no effect when that of a column is 0.
    unused : tuple of int
        The free shapes that are Weibull shapes of rates fixed at 0, and of no other.
    one_clock : bool
        Whether all rates are constant on one clock, as an estimate of loc and `mgf` need.
    clock_of : tuple of int
        For each of all shapes, the Weibull shape c that goes with it.
    powers : (2, number of all shapes) array
        Each shape is inverse to the unit of time to the power powers[0] + powers[1]·c,
        if the family is `rescalable`. It grows with a factor on all hazards to the power
        powers[0]/c + powers[1], if the family is `multipliable`.
    linear : (m, k) array, or None
        The Jacobian of the outputs, if they are affine with no negative coefficient.
    intercept : (m,) array, or None
        The outputs of such a map where every shape, free or not, is 0.
    """

    probe: Array
    dimensions: Array
    ranges: Ranges
    governs: Array
    silences: Array
    silences_at_top: Array
    possible: Array
    sets_c: Array
    moves_c: Array
    owns: Array
    in_sums: Array
    unidentified_by: Array
    unused: tuple[int, ...]
    one_clock: bool
    clock_of: tuple[int, ...]
    powers: Array
    rescalable: bool
    multipliable: bool
    linear: Array | None
    intercept: Array | None

    def __post_init__(self) -> None:
        self.any_bounded = bool(self.ranges.bounded.any())
        self.may_be_unidentified = bool(self.unidentified_by.any()) or self.any_bounded
        self.may_degenerate = bool(self.in_sums.any())

    def unidentified(self, zeros: Array) -> Array:
        """Which estimates have no effect, if the `zeros` are 0; the free shapes come first."""
        size, found = len(self.unidentified_by), np.zeros(zeros.shape, dtype=bool)
        found[:size] = self.unidentified_by @ zeros[:size]
        return found


class Specification(Structure, ABC):
    """A family's structure, with the ways to its law and its likelihood."""

    function: Callable[..., Sequence[Any]]

    def outputs(self, shapes: Sequence[N]) -> Sequence[N]:
        """The outputs for all of the family's shapes, which may be jets."""
        return self.function(*shapes)

    @abstractmethod
    def law(self, outputs: Sequence[Real], loc: Real, scale: Real) -> Law:
        """The law of some outputs, which are not checked."""

    @abstractmethod
    def cs(self, shapes: Sequence[N]) -> Sequence[N]:
        """The Weibull shapes for all of the family's shapes."""

    @abstractmethod
    def multiplied(self, outputs: Sequence[N], factor: Numeric) -> Sequence[N]:
        """The outputs with every hazard multiplied by `factor`."""

    @abstractmethod
    def likelihood(self, rows: Rows, loc: Real, unit: Array, c: Real | None) -> Likelihood:
        """The likelihood in a `unit` of time, (B, 1); `c` is `Model.c`."""

    @abstractmethod
    def row_batches(self, rows: Rows, loc: Real, unit: Array) -> Iterator[RowBatch]:
        """All the rows, for a likelihood in which each has its own outputs."""
