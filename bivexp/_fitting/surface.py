"""A likelihood surface: all that the solver and the interval methods see of a fit."""

from typing import Protocol, Self

from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._fitting.newton import Maximand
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


class Objective(Maximand, Protocol):
    """A function to climb, over a parametrisation."""

    @property
    def parametrisation(self) -> Parametrisation:
        """What the coordinates stand for."""

    @property
    def width(self) -> int:
        """The number of rows that an evaluation passes over, which sets its cost."""


class Surface(Objective, Protocol):
    """The log-likelihood of B samples."""

    @property
    def model(self) -> Model:
        """What is fitted."""

    @property
    def single_peak(self) -> bool:
        """Whether other starts are of no use, since there is only one maximum to find."""

    @property
    def counts(self) -> Array:
        """The timed failures of each `Transition`, (5, B), in rows whose history is known."""

    def required(self) -> Array:
        """Which transitions, (5, B), some row shows to have happened."""

    def closed_form(self) -> Array | None:
        """The x of the maximum if a formula gives it, infinite or NaN where there is none."""

    def rough(self) -> Array:
        """A point of the right size that favours no one explanation of the data."""

    def start(self) -> Array:
        """The best point to climb from that comes cheaply."""

    def on_rows(self, rows: Rows) -> Objective:
        """The log-likelihood of other rows over the same parametrisation."""
