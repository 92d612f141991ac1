"""The functions behind a family's `confidence_interval` and `posterior`, which need no fit."""

import warnings
from collections.abc import Mapping
from typing import Any

from bivexp._base.arguments import as_count, as_generator
from bivexp._base.progress import showing_steps
from bivexp._base.stack import caller
from bivexp._base.types import Floats, Seed
from bivexp._bayes.posterior import Posterior
from bivexp._bayes.priors import Priors
from bivexp._bayes.updating import updated
from bivexp._data.sample import Records, Sample, sample_of
from bivexp._fitting.explanations import check_sample, require_success
from bivexp._fitting.model import Model
from bivexp._fitting.options import FitOptions, read_model, require_something_free
from bivexp._fitting.solution import Solution
from bivexp._fitting.theory import Family
from bivexp._intervals import methods
from bivexp._intervals.estimands import estimand_of
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import ConfidenceInterval, Request


def model_for(family: Family, keywords: Mapping[str, Any], *others: str) -> Model:
    """The model of a user's `keywords`; `others` are the calling method's own."""
    model = read_model(family, keywords, [*others, "censoring"])
    require_something_free(model)
    return model


def supremum(model: Model, sample: Sample) -> Solution:
    """The solution, with a fit or not."""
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


def posterior(
    model: Model, data: Records | None, prior: Any, size: Any, rng: Seed, progress: bool | None
) -> Posterior:
    """The posterior for a user's arguments."""
    priors, size, rng = Priors.read(model, prior), as_count(size, "size"), as_generator(rng)
    solution = None if data is None else supremum(model, sample_of(data))
    estimates, notes = updated(model, priors, solution, size, rng, progress)
    for note in notes:
        warnings.warn(note, stacklevel=caller())
    held = (model.given, model.ties, model.loc, model.scale)
    return Posterior(model.family, priors.dists, data, estimates, *held, notes)
