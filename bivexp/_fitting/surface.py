"""A likelihood surface: all that the solver and the interval methods see of a fit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol, Self

from bivexp._base.masks import with_samples
from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


class Parametrisation(Protocol):
    """Coordinates x, (k, B), for the parameters of B samples, with a law at each point.

    The coordinates are in the order of the model's estimates. They are logs or like them,
    and do not depend on the unit of time. loc is not among them: it is held, at a value that
    may differ from sample to sample, and only `estimates` lists it if the model estimates it.
    """

    @property
    def model(self) -> Model:
        """What is fitted."""

    @property
    def lower(self) -> Array | None:
        """The lower bounds of x; None if all are −inf."""

    def estimates(self, x: Array) -> Array:
        """The estimates at x of shape (k, B, points)."""

    def external(self, x: Array) -> tuple[Array, Array]:
        """The estimates at x, and their Jacobian (k, k, B)."""

    def internal(self, estimates: Array) -> Array:
        """The x of some estimates."""

    def law(self, x: Array, covariates: Array | None = None) -> Law:
        """The laws at x of shape (k, B, points), for covariates that broadcast with it."""

    def directions(self, covariates: Array | None) -> Array | None:
        """Orthonormal moves, (k, d, B), that alone change the law at `covariates`, (p, B, 1).

        None if those are all the axes. Else the free shapes' axes are the first among them.
        """

    def take(self, samples: Array) -> Self:
        """The parametrisation of some samples, which may repeat."""


class Objective(ABC):
    """A function to maximise over a `parametrisation`, for each of B samples.

    Its number of `pairs` sets its rounding error, and its `width` its cost: that is the number of
    rows that an evaluation passes over.
    """

    parametrisation: Parametrisation
    pairs: Array
    width: int

    @property
    def model(self) -> Model:
        """What is fitted."""
        return self.parametrisation.model

    @property
    def lower(self) -> Array | None:
        """The lower bounds of x; None if all are −inf."""
        return self.parametrisation.lower

    @abstractmethod
    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        """The value, gradient and Hessian."""

    @abstractmethod
    def take(self, samples: Array) -> Self:
        """The function of some samples, which may repeat."""


@dataclass(eq=False)
class Modified(Objective):
    """An objective that is made from `loglik`, over the same parametrisation."""

    loglik: Objective
    #: The arrays that have no axis for the samples.
    shared: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        self.parametrisation = self.loglik.parametrisation
        self.pairs, self.width = self.loglik.pairs, self.loglik.width

    def take(self, samples: Array) -> Self:
        """See `Objective`."""
        taken = with_samples(self, samples, *self.shared)
        taken.loglik = self.loglik.take(samples)
        taken.parametrisation = taken.loglik.parametrisation
        return taken


class Surface(Objective):
    """The log-likelihood of B samples.

    It has a `single_peak` if other starts are of no use. `counts` and `required` are as in
    `Likelihood`.
    """

    single_peak: bool
    counts: Array
    required: Array

    def closed_form(self) -> Array | None:
        """The x of the maximum if a formula gives it, infinite or NaN where there is none."""
        return None

    @abstractmethod
    def rough(self) -> Array:
        """A point of the right size that favours no one explanation of the data."""

    def start(self) -> Array:
        """The best point to climb from that comes cheaply."""
        return self.rough()

    @abstractmethod
    def on_rows(self, rows: Rows) -> Objective:
        """The log-likelihood of other rows over the same parametrisation."""
