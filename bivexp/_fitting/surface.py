"""A likelihood surface: all that the solver and the interval methods see of a fit."""

from typing import Protocol

from bivexp._base.types import Array
from bivexp._fitting.model import Model
from bivexp._fitting.newton import Problem
from bivexp._laws.law import Law


class Surface(Problem, Protocol):
    """The log-likelihood of B samples over coordinates x, (k, B), with a law at each point.

    The coordinates are in the order of the model's estimates. They are logs or like them,
    and do not depend on the unit of time. loc is not among them: it is held, at a value that
    may differ from sample to sample, and only `estimates` lists it if the model estimates it.
    """

    @property
    def model(self) -> Model:
        """What is fitted."""

    @property
    def width(self) -> int:
        """The number of rows that an evaluation passes over, which sets its cost."""

    @property
    def single_peak(self) -> bool:
        """Whether other starts are of no use, since there is only one maximum to find."""

    @property
    def counts(self) -> Array:
        """The timed failures of each `Transition`, (5, B), in rows whose history is known."""

    def closed_form(self) -> Array | None:
        """The x of the maximum if a formula gives it, infinite or NaN where there is none."""

    def rough(self) -> Array:
        """A point of the right size that favours no one explanation of the data."""

    def start(self) -> Array:
        """The best point to climb from that comes cheaply."""

    def estimates(self, x: Array) -> Array:
        """The estimates at x of shape (k, B, points)."""

    def external(self, x: Array) -> tuple[Array, Array]:
        """The estimates at x, and their Jacobian (k, k, B)."""

    def internal(self, estimates: Array) -> Array:
        """The x of some estimates."""

    def law(self, x: Array, covariates: Array | None = None) -> Law:
        """The laws at x of shape (k, B, points), for covariates that broadcast with it."""
