"""The functions behind a family's `confidence_interval`, which needs no estimate."""

from collections.abc import Mapping
from typing import Any

from bivexp._base.progress import showing_steps
from bivexp._base.types import Floats
from bivexp._data.sample import Sample
from bivexp._fitting.explanations import check_sample, require_success
from bivexp._fitting.options import FitOptions, read_model, require_something_free
from bivexp._fitting.solution import Solution
from bivexp._fitting.theory import Family
from bivexp._intervals import methods
from bivexp._intervals.estimands import estimand_of
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import ConfidenceInterval, Request


def supremum(family: Family, sample: Sample, keywords: Mapping[str, Any]) -> Solution:
    """The solution, with a fit or not, under the model of a user's `keywords`."""
    model = read_model(family, keywords, ["confidence_level", "alternative", "censoring"])
    require_something_free(model)
    check_sample(model, sample)
    solution = FitOptions(model).fit(sample.rows, sample.design)
    if solution.impossible[0]:
        require_success(solution)
    return solution


def bound(solution: Solution, quantity: Any, request: Request) -> ConfidenceInterval[Floats]:
    """The default limits of a user's `quantity`."""
    model = solution.model
    known = model.with_loc(model.loc or 0.0)
    example = solution.params()[:, 0] if solution.success[0] else known.params(model.spec.probe)
    estimand = estimand_of(model, quantity, lambda: model.family(*example))
    with showing_steps():
        ends = methods.limits(InferenceProblem(solution, estimand), request)
    low, high = ends.reshape(2, *estimand.shape)
    return ConfidenceInterval(low, high)
