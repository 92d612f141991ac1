"""A statistic of the fits to many new samples."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.stats import FitError

from bivexp._base.parallel import Chunk, chunk_size, run_chunks
from bivexp._base.stack import caller
from bivexp._base.types import Array, Seed, Workers
from bivexp._fitting.options import FitOptions
from bivexp._fitting.search import Guess
from bivexp._fitting.solution import Solution
from bivexp._resampling.samples import FromLaw, FromRows

#: Samples are chunked as if they had at least this many pairs, so that a few workers can
#: share a usual bootstrap.
_LEAST_PAIRS = 512
#: If fewer of the resamples than this have a fit, those that do are a biased choice.
_ENOUGH = 0.8

Statistic = Callable[[Solution], Array]


class Refits(NamedTuple):
    """How new samples are drawn and fitted.

    Attributes
    ----------
    start : (k, 1) array, optional
        Estimates from which each fit starts.
    percentiles : str
        numpy's rule for the quantiles of a statistic.
    """

    resampler: FromRows | FromLaw
    options: FitOptions
    start: Array | None = None
    percentiles: Literal["linear", "inverted_cdf"] = "linear"

    def run(self, statistic: Statistic, count: int, rng: Seed, workers: Workers) -> Array:
        """`statistic` of the fit to each of `count` new samples that has one, on axis 0."""
        task = partial(_refit, self, statistic)
        return collected(task, count, self.resampler.size, rng, workers)


def _refit(refits: Refits, statistic: Statistic, chunk: Chunk) -> Array:
    rows, design = refits.resampler.draw(chunk.size, np.random.default_rng(chunk.seed))
    options, size = refits.options._replace(information="observed"), chunk_size(rows.size)
    results = []
    for first in range(0, chunk.size, size):
        part, guess = rows.take(slice(first, first + size)), None
        if refits.start is not None:
            guess = Guess(np.repeat(refits.start, part.samples, axis=1), first=True)
        solution = options.fit(part, design, guess)
        results.append(statistic(solution.take(np.flatnonzero(solution.success))))
    return np.concatenate(results)


def collected(
    task: Callable[[Chunk], Array], count: int, pairs: int, rng: Seed, workers: Workers
) -> Array:
    """The results of `count` resamples of `pairs` pairs; `task` leaves out failed fits."""
    results: list[Array] = []
    run_chunks(task, results.append, count, max(pairs, _LEAST_PAIRS), rng, workers)
    values = np.concatenate(results)
    message = (
        f"{count - len(values)} of the {count} resamples have no maximum-likelihood "
        "estimate{}. The data are too few for this family: fix a parameter, or use "
        "the default method for intervals."
    )
    if not len(values):
        raise FitError(message.format(""))
    if len(values) < _ENOUGH * count:
        warnings.warn(message.format(" and were left out"), RuntimeWarning, stacklevel=caller())
    return values
