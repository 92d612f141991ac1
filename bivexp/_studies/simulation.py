"""Simulation studies of estimators."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_count, as_floats, unknown
from bivexp._base.parallel import Chunk, run_chunks
from bivexp._base.types import Array, Seed, Workers
from bivexp._base.values import plain, public
from bivexp._censoring.design import Design
from bivexp._censoring.pattern import Censoring
from bivexp._distributions.frozen import law_behind, rv_bivariate_frozen, true_law
from bivexp._families.family import as_family
from bivexp._fitting.explanations import check_support
from bivexp._fitting.model import Model
from bivexp._fitting.options import FitOptions
from bivexp._fitting.solution import Solution
from bivexp._intervals import methods
from bivexp._intervals.estimands import Estimand, ParametersEstimand, estimand_of
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows
from bivexp._resampling.samples import lifetimes
from bivexp._studies.embedding import embed
from bivexp._studies.study import Performance, Study


class _Arm(NamedTuple):
    """One estimator, with the true values of its parameters and then of the targets."""

    options: FitOptions
    design: Design
    targets: list[Estimand]
    truths: dict[str, Array]
    request: Request

    def _truth(self) -> tuple[Array, Array]:
        """All true values in a row, and sizes that keep powers of errors within floats."""
        truth = np.concatenate([value.ravel() for value in self.truths.values()])
        return truth, np.where(np.abs(truth) > 0, np.abs(truth), 1.0)

    def sums(self, solution: Solution) -> Array:
        """Sums, (6, values): of the errors' powers 0, 1, 2 and 4, of intervals and of hits."""
        truth, size = self._truth()
        sums, fitted = np.zeros((6, len(truth))), solution.success
        problems = [InferenceProblem(solution, target) for target in self.targets]
        if fitted.any():
            with np.errstate(over="ignore", invalid="ignore"):
                error = (np.hstack([q.take(fitted).values for q in problems]) - truth) / size
                sums[:4] = [(error**power).sum(0) for power in (0, 1, 2, 4)]
        if self.request.method is not None:  # only the default needs no fit
            if not fitted.any():
                return sums
            problems = [problem.take(fitted) for problem in problems]
        low, high = np.dstack([methods.limits(problem, self.request) for problem in problems])
        sums[4], sums[5] = len(low), ((low <= truth) & (truth <= high)).sum(0)
        return sums

    def results(self, sums: Array, repetitions: int) -> dict[str, Performance]:
        """The performance on each target, from the sums over all repetitions."""
        truth, size = self._truth()
        count, intervals = sums[0], sums[4]
        with np.errstate(all="ignore"):
            bias, mse, fourth = sums[1:4] / count
            coverage = np.where(np.isnan(truth), np.nan, sums[5] / intervals)
            variances = [mse - bias**2, fourth - mse**2, coverage * (1 - coverage)]
            errors = np.sqrt(np.maximum(variances, 0) / (np.array([count, count, intervals]) - 1))
            units = np.array([size, size**2, np.ones(len(size))])
            table = np.vstack([truth, [bias, mse, coverage] * units, errors * units])
        results, start = {}, 0
        for name, value in self.truths.items():
            columns = table[:, start : start + value.size].reshape(7, *value.shape)
            results[name] = Performance._make([*map(plain, columns), repetitions - int(count[0])])
            start += value.size
        return results


@dataclass(frozen=True)
class _Repetitions:
    """The work on one chunk of samples."""

    law: Law
    n: int
    arms: list[_Arm]

    def __call__(self, chunk: Chunk) -> list[Array]:
        rng = np.random.default_rng(chunk.seed)
        complete = lifetimes(self.law, chunk.size, self.n, rng)
        censoring_seed, sums = rng.integers(2**63), []
        for arm in self.arms:
            rows = arm.design.record(complete, np.random.default_rng(censoring_seed))
            check_draws(arm.options.model, self.law, rows)
            sums.append(arm.sums(arm.options.fit(rows, arm.design)))
        return sums


def check_draws(model: Model, law: Law, rows: Rows) -> None:
    """Refuse rows drawn from `law` that a later guarantee time in `model` rules out."""
    if (model.loc or 0.0) > law.loc:
        check_support(model, rows)


def _true_parameters(model: Model, dist: rv_bivariate_frozen) -> dict[str, Array]:
    """The true values of the estimated parameters; NaN if the family lacks the truth."""
    values = dist.params._asdict()
    if model.family is not dist.family or model.scale != dist.params.scale:
        shapes = embed(Model(model.family, {}, {}, 0.0, model.scale), law_behind(dist))
        found = np.full(len(model.names), np.nan) if shapes is None else shapes
        values |= zip(model.names, found, strict=True)
    return {name: np.array(values[name]) for name in model.estimated}


def _read_interval(interval: Any) -> Request:
    settings = {"confidence_level": 0.95, "method": None, "alternative": "two-sided"}
    if not isinstance(interval, Mapping | None):
        raise ValueError(
            f"interval is a dict, such as {{'alternative': 'greater'}}; got {interval!r}."
        )
    for key, value in (interval or {}).items():
        if key not in settings:
            raise ValueError(unknown("key of interval", key, settings))
        settings[key] = value
    request = Request.read(**settings, options={})
    if request.method == "bootstrap":
        raise ValueError("simulate cannot bootstrap every sample; choose another method.")
    return request


def _arm(
    dist: rv_bivariate_frozen,
    censoring: Censoring | None,
    keywords: Mapping[str, Any],
    targets: Mapping[str, Callable[[Any], Any]],
    request: Request,
) -> _Arm:
    keywords = {"floc": dist.params.loc, "fscale": dist.params.scale, **keywords}
    design = Design.of(keywords.pop("censoring", censoring))
    design.require_known()
    options = FitOptions.read(as_family(keywords.pop("family", dist.family)), keywords)
    truths = _true_parameters(options.model, dist)
    asked: list[Estimand] = [ParametersEstimand(options.model)]
    for name, quantity in targets.items():
        if name in truths:
            raise ValueError(f"The target {name!r} has a parameter's name; rename it.")
        asked.append(estimand_of(options.model, quantity, lambda: dist))
        truths[name] = as_floats(quantity(dist), f"The value of target {name!r}")
    return _Arm(options, design, asked, truths, request)


@public
def simulate(
    dist: rv_bivariate_frozen,
    n: int,
    censoring: Censoring | None = None,
    repetitions: int = 10_000,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool | None = None,
    estimators: Mapping[str, Mapping[str, Any]] | None = None,
    targets: Mapping[str, Callable[[rv_bivariate_frozen], ArrayLike]] | None = None,
    interval: Mapping[str, Any] | None = None,
) -> Study:
    """Measure the bias, mean squared error and coverage of estimators.

    Parameters
    ----------
    dist : rv_bivariate_frozen
        The truth, with scalar parameters.
    n : int
        The number of pairs in a sample.
    censoring : pattern, optional
        The design.
    repetitions : int
        The number of samples. They are drawn in chunks, so memory does not grow with it.
    rng : int or numpy.random.Generator, optional
        The source of randomness. The result does not depend on `workers`.
    workers : int or map-like callable
        The number of processes (−1 for all), or a function such as an executor's ``map``.
    progress : bool, optional
        Whether to show a bar. By default one appears on a long run in a terminal or a
        notebook, if tqdm is installed.
    estimators : dict, optional
        For each name, the keywords of `rv_bivariate.fit`, which may include ``family``
        and ``censoring``. ``floc`` and ``fscale`` default to those of `dist`. Every
        estimator sees the same lifetimes. The default is ``{"mle": {}}``.
    targets : dict, optional
        For each name, a quantity to estimate beside the free parameters.
    interval : dict, optional
        The ``confidence_level``, ``method`` and ``alternative`` of the interval whose coverage
        is measured, as in `Estimate.confidence_interval`; there is no bootstrap. The default
        method counts every sample, and the others only those with a fit. ``"log-wald"`` is far
        quicker.

    Returns
    -------
    Study
        ``study[estimator, target]`` is a `Performance`. The true value of another
        family's parameter is NaN unless that family contains `dist`.

    Examples
    --------
    >>> import bivexp
    >>> study = bivexp.simulate(
    ...     bivexp.freund_symmetric(10, 5),
    ...     n=20,
    ...     rng=1,
    ...     targets={"R": bivexp.Reliability(6, "parallel")},
    ... )
    >>> print(f"{study['mle', 'theta'].coverage:.2f} {study['mle', 'R'].failed}")
    0.95 0
    """
    law = true_law(dist)
    n, repetitions = as_count(n, "n"), as_count(repetitions, "repetitions")
    estimators = {"mle": {}} if estimators is None else estimators
    named = isinstance(estimators, Mapping) and isinstance(targets, Mapping | None)
    if not (named and estimators and all(isinstance(v, Mapping) for v in estimators.values())):
        raise ValueError(
            "estimators and targets are dicts by name, such as {'mle': {}, 'known c': "
            "{'fix_c': 2}} and {'R': Reliability(5, 'parallel')}."
        )
    request = _read_interval(interval)
    arms = [
        _arm(dist, censoring, options, targets or {}, request) for options in estimators.values()
    ]
    totals: list[Any] = [0.0] * len(arms)

    def add(sums: list[Array]) -> None:
        totals[:] = map(np.add, totals, sums)

    run_chunks(_Repetitions(law, n, arms), add, repetitions, n, rng, workers, progress)
    results = {
        (name, target): result
        for name, arm, sums in zip(estimators, arms, totals, strict=True)
        for target, result in arm.results(sums, repetitions).items()
    }
    title = f"{repetitions} samples of {n} pairs from {dist!r}, {Design.of(censoring).label}"
    return Study(results, repetitions, title, request.label)
