"""How many pairs a test needs to prove a requirement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import as_floats, as_generator, as_scalar
from bivexp._base.parallel import Chunk, run_chunks
from bivexp._base.progress import progress_bar
from bivexp._base.tables import Table, Tabular
from bivexp._base.types import Array, Seed, Workers
from bivexp._base.values import Value, public
from bivexp._censoring.design import Design
from bivexp._censoring.pattern import Censoring, complete_rows
from bivexp._distributions.frozen import rv_bivariate_frozen, true_law
from bivexp._fitting.model import Model
from bivexp._fitting.options import FitOptions, read_model, require_something_free
from bivexp._fitting.solution import Solution
from bivexp._intervals import methods
from bivexp._intervals.estimands import Estimand, estimand_of
from bivexp._intervals.problem import InferenceProblem
from bivexp._intervals.request import Request
from bivexp._laws.law import Law
from bivexp._quantities.quantity import needs_a_shock
from bivexp._resampling.samples import FromLaw, merged
from bivexp._results.assumptions import no_common_cause
from bivexp._studies.sample_size import Search, Tally
from bivexp._studies.simulation import check_draws

#: The search gives up beyond so many pairs, or that many rows in a sample, of which a pair with
#: no failure mostly needs none.
_MOST_PAIRS, _MOST_ROWS = 10**9, 10**5
#: Beyond this many rows, drawing a sample takes longer than finding its limit.
_MANY_ROWS = 10**4
#: Samples are chunked as if they had at least this many pairs, so that workers can share them.
_LEAST_PAIRS = 256
#: A requirement is an assumption if it holds at points this far from the planned rates, as logs.
#: The farthest give any life that floats tell from 0 or infinity. Factors and Weibull shapes
#: move that many times less.
_SPREADS, _TAMER = np.repeat([2.0, 10.0, 40.0], 32), 10.0


@public
class Plan(Tabular, Value):
    """The size of a test. `plan_test` makes these.

    Attributes
    ----------
    n : int
        The number of pairs.
    power, power_se : float
        The share of simulated tests of that size that met the requirement, and its Monte Carlo
        standard error.
    """

    n: int
    power: float
    power_se: float
    _title: str
    _notes: list[str]

    def __init__(
        self, n: int, power: float, power_se: float, title: str, notes: Sequence[str] = ()
    ) -> None:
        self._set(n=n, power=power, power_se=power_se, _title=title, _notes=list(notes))

    def _arguments(self) -> dict[str, Any]:
        figures = {"n": self.n, "power": self.power, "power_se": self.power_se}
        return figures | {"title": self._title, "notes": self._notes}

    def _table(self) -> Table:
        row = [self.n, self.power, self.power_se]
        return Table(self._title, ("pairs", "power", "std. error"), [row], self._notes, labels=0)


@dataclass(frozen=True)
class _Trial:
    """A test, and the `limit` that the one-sided bound of `request` has to meet."""

    law: Law
    design: Design
    options: FitOptions
    estimand: Estimand
    request: Request
    limit: float

    def source(self, n: int) -> FromLaw:
        """What draws samples of n pairs."""
        pairs = complete_rows(np.ones((2, 1, 1)), weights=np.full((1, 1), float(n)))
        return FromLaw(self.law, pairs, self.design)

    def run(self, source: FromLaw, chunk: Chunk) -> Tally:
        """The tally of a chunk of tests."""
        rows, design = source.draw(chunk.size, np.random.default_rng(chunk.seed))
        model = self.options.model
        check_draws(model, self.law, rows)
        solution = self.options.fit(merged(rows), design)
        low, high = methods.limits(InferenceProblem(solution, self.estimand), self.request)
        passed = low >= self.limit if self.request.alternative == "greater" else high <= self.limit
        failures = rows.total(rows.transitions())[model.spec.possible].sum(1)
        costly = chunk.size * _is_costly(solution)
        return Tally(chunk.size, int(passed.sum()), float(failures.min()), costly)


def _is_costly(solution: Solution) -> bool:
    """Whether samples are large, or their limits must allow for more than one maximum."""
    single_peak = solution.surface is not None and solution.surface.single_peak
    return solution.rows.size > _MANY_ROWS or not (single_peak or solution.solver == "closed-form")


def _requirement(at_least: Any, at_most: Any) -> tuple[str, float, str]:
    """The alternative of the bound, the limit that it has to meet, and that in words."""
    if (at_least is None) == (at_most is None):
        raise ValueError("Give the requirement as one of at_least and at_most.")
    name, given = ("at_least", at_least) if at_most is None else ("at_most", at_most)
    limit = as_scalar(given, name)
    return "greater" if at_most is None else "less", limit, f"{name.replace('_', ' ')} {limit:g}"


def _far_and_wide(model: Model, law: Law) -> Array:
    """Estimates, (k, points), from near those of `law` to far beyond any that are plausible."""
    spec, shapes = model.spec, len(model.free)
    logs = _SPREADS * np.random.default_rng(0).uniform(-1, 1, (len(model.signed), len(_SPREADS)))
    log_due = law.life("series").log_age_at(1.0)
    log_rate = law.c * (np.log(model.scale) - log_due)
    tame = (spec.dimensions == 0) & ~spec.ranges.bounded
    moves = logs[:shapes].T / np.where(tame, _TAMER, 1.0) + spec.dimensions * log_rate
    locs = law.loc + np.exp(log_due) * logs[shapes:]
    return np.vstack([spec.ranges.at_odds(spec.ranges.odds(spec.probe) * np.exp(moves)).T, locs])


def _check_provable(trial: _Trial, truth: ArrayLike, words: str) -> None:
    """Refuse a requirement that no test can meet, or that every test would."""
    truth = as_floats(truth, "The quantity's value")
    model, link = trial.options.model, trial.estimand.link
    if truth.size != 1:
        raise ValueError(f"A plan is for one number, but the quantity has shape {truth.shape}.")
    smallest, largest = (float(np.ravel(end)[0]) for end in (link.smallest, link.largest))
    if not smallest < trial.limit < largest:
        raise ValueError(
            f"The quantity lies between {smallest:g} and {largest:g} whatever a test shows, so "
            f"{words} is no requirement. Give a limit inside that range, such as 0.95 for 95%."
        )
    side = 1 if trial.request.alternative == "greater" else -1
    if not side * (truth - trial.limit) > 0:
        raise ValueError(
            f"No test can prove that the quantity is {words}, since under dist it is "
            f"{truth.item():g}. Ease the requirement, or plan for better hardware."
        )
    values = trial.estimand.values_at(model, _far_and_wide(model, trial.law))
    if not (side * (values - trial.limit) < 0).any():
        raise ValueError(
            f"This {model.family.name} model assumes that the quantity is {words}, so no test is "
            "evidence for it. Plan with a family and options under which it may be false; for a "
            "common cause, that is one with shocks, such as proschan_sullo."
        )


def _smallest_size(
    trial: _Trial, power: float, rng: np.random.Generator, workers: Workers, progress: bool | None
) -> tuple[int, Tally]:
    with progress_bar(None, progress) as advance:

        def simulate(n: int, tests: int) -> Tally:
            total, source = Tally(), trial.source(n)

            def collect(tally: Tally) -> None:
                nonlocal total
                total = total.plus(tally)
                advance(tally.tests)

            task, pairs = partial(trial.run, source), max(source.size, _LEAST_PAIRS)
            run_chunks(task, collect, tests, pairs, rng, workers)
            return total

        search, high = Search(simulate, power), trial.design.fewest_pairs
        low = high - 1
        while (n := search.first(low, high)) is None:
            low, high = high, 2 * high
            if high > _MOST_PAIRS or trial.source(high).size > _MOST_ROWS:
                raise ValueError(
                    f"No test of up to {low:,} pairs under {trial.design.label} has a power of "
                    f"{power:g}; that size has {search.tallies[low].power:.2f}. Test for longer or "
                    "to more failures, fix a parameter that is known, or ease the requirement."
                )
    return n, search.tallies[n]


@public
def plan_test(
    dist: rv_bivariate_frozen,
    censoring: Censoring | None,
    quantity: Callable[[rv_bivariate_frozen], ArrayLike],
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    confidence_level: float = 0.95,
    power: float = 0.8,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool | None = None,
    **options: Any,
) -> Plan:
    """Find, by simulation, how many pairs it takes to prove a requirement.

    A test proves it if the one-sided limit from `rv_bivariate.confidence_interval` meets it.

    Parameters
    ----------
    dist : rv_bivariate_frozen
        What the hardware is believed to be like, with scalar parameters. Its family is the one
        that will analyse the test.
    censoring : pattern or None
        The design, the same for every pair; None waits for every failure.
    quantity : callable
        One number, such as ``Reliability(1000, "parallel")``.
    at_least, at_most : float
        The requirement; give one of them.
    confidence_level : float
        The level of the limit.
    power : float
        The probability with which the test is to succeed, if `dist` is true.
    rng, workers, progress
        As in `simulate`.
    **options
        Those of `rv_bivariate.confidence_interval`, such as ``fix_c=2``. ``floc`` and
        ``fscale`` default to those of `dist`.

    Returns
    -------
    Plan
        The first number of pairs that reaches `power`. A few more can have less power, since
        they add chances of a failure before they allow one more.

    Raises
    ------
    ValueError
        If `dist` does not meet the requirement, if the model assumes it, or if no size of this
        design can prove it.

    Notes
    -----
    The power is known to a standard error of 0.007, or of 0.015 where each test is slow to
    analyse. Where it grows smoothly, that leaves the number of pairs uncertain by a few percent.

    Examples
    --------
    >>> import bivexp
    >>> sturdy = bivexp.freund(1e-9, 1e-9, 2e-9, 2e-9)
    >>> mission = bivexp.Reliability(1000, "parallel")
    >>> bivexp.plan_test(sturdy, bivexp.TypeI(1000), mission, at_least=0.95, rng=1).n
    59
    """
    law, design = true_law(dist), Design.of(censoring)
    design.require_known()
    if design.per_pair():
        raise ValueError(
            f"{design.label} has a setting for each pair, which fixes their number. Give one "
            "setting for all."
        )
    if not 0 < (power := as_scalar(power, "power")) < 1:
        raise ValueError(f"power must be between 0 and 1, such as 0.8; got {power:g}.")
    keywords = {"floc": dist.params.loc, "fscale": dist.params.scale, **options}
    own = ["at_least", "at_most", "confidence_level", "power", "rng", "workers", "progress"]
    model = read_model(dist.family, keywords, own)
    require_something_free(model)
    estimand = estimand_of(model, quantity, lambda: dist)
    alternative, limit, words = _requirement(at_least, at_most)
    request = Request.read(confidence_level, None, alternative, {})
    trial = _Trial(law, design, FitOptions(model), estimand, request, limit)
    _check_provable(trial, quantity(dist), words)
    n, tally = _smallest_size(trial, power, as_generator(rng), workers, progress)
    name = getattr(quantity, "__name__", None) or repr(quantity)
    title = f"Test under {design.label} for a {request.label} of {words} on {name}"
    notes = no_common_cause(model) if needs_a_shock(quantity) else []
    return Plan(n, tally.power, tally.error, title, notes)
