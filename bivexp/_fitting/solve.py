"""Maximum likelihood for any model."""

from dataclasses import replace

from bivexp._fitting.guarantee import solve_with_loc
from bivexp._fitting.known_loc import solve_at
from bivexp._fitting.model import Model
from bivexp._fitting.search import Guess
from bivexp._fitting.solution import Solution
from bivexp._laws.rows import Rows


def solve(model: Model, rows: Rows, guess: Guess | None = None) -> Solution:
    """Fit `model` to each sample. A sample with no maximum is marked, not raised."""
    rows = rows.without_weightless()
    if model.loc is None:
        return solve_with_loc(model, rows)
    return solve_at(model, rows, model.loc, guess)


def maximum_likelihood(solution: Solution) -> Solution:
    """The maximum-likelihood solution for the same samples: this one, unless it is unbiased."""
    if not solution.unbiased:
        return solution
    return replace(solve(solution.model, solution.rows), complete=solution.complete)
