"""From priors and data to draws, and to the warnings that go with them."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from bivexp._base.progress import progress_bar
from bivexp._base.types import Array
from bivexp._bayes.likelihood import log_likelihood
from bivexp._bayes.mixture import effective_size
from bivexp._bayes.priors import Priors, written
from bivexp._bayes.resampling import resample
from bivexp._bayes.sampler import importance_sample
from bivexp._fitting.model import Model
from bivexp._fitting.solution import Solution

#: There is a conflict if half the posterior lies in the tails that hold this share of the prior,
#: over all shapes. By Markov's inequality, a right prior gets that at most twice as often.
_TAILS = 0.005
#: The end of a flat prior pulls nothing, so a tail has under this share of the median's density.
_THIN = 0.5
#: A prior that ends short of the data has no such tail. It conflicts if a likelihood-ratio test
#: rejects even the best draw at this level, which is low because small samples stray from it.
_REJECTED = 1e-6
#: Draws that are worth less than this share of their number have errors over three times too large.
_LEAST_WORTH = 0.1
#: The draws must stay this far, in normal scores, from values that floats cannot reach.
_MARGIN = 0.25
_CHECK = "Check its unit of time and fscale, or widen it."


class Update(NamedTuple):
    """The `estimates`, (k, size), that are drawn, and the `warnings` about them."""

    estimates: Array
    warnings: list[str]


def _conflicts(priors: Priors, scores: Array, best: float, solution: Solution) -> list[str]:
    """The warnings for draws with these `scores`, whose `best` log-likelihood is given."""
    names, found = list(priors.each), []
    for (name, prior), score in zip(priors.each.items(), np.median(scores, axis=0), strict=True):
        tail, (there, typical) = special.ndtr(-abs(score)), prior.log_density([score, 0.0])
        if tail < _TAILS / (2 * len(names)) and there < typical + np.log(_THIN):
            found.append(
                f"The prior of {name} conflicts with the data: the posterior median is in its "
                f"{'upper' if score > 0 else 'lower'} {tail:.1g} tail, so the result is a "
                f"compromise that neither supports. {_CHECK}"
            )
    if found:
        return found
    deviance = 2 * (solution.loglik[0] - best) if solution.success[0] else 0.0
    if stats.chi2.sf(deviance, len(names)) >= _REJECTED:
        return []
    fit = ", ".join(f"{n} {v:.3g}" for n, v in zip(names, solution.estimates[:, 0], strict=True))
    return [f"The prior conflicts with the data, which point beyond it, to {fit}. {_CHECK}"]


def updated(
    model: Model,
    priors: Priors,
    solution: Solution | None,
    size: int,
    rng: np.random.Generator,
    progress: bool | None,
) -> Update:
    """Draws from the posterior, for the data of a `solution` or for none."""
    with progress_bar(None, progress, "point") as advance:
        loglik = log_likelihood(model, None if solution is None else solution.rows, advance)
        sample = importance_sample(lambda z: loglik(priors.at(z)), len(priors.dists), size, rng)
    if sample is None:
        raise ValueError(
            f"The data are impossible, or too improbable to compute with, under the prior "
            f"({written(priors.dists)}). {_CHECK}"
        )
    values = priors.at(sample.points)
    picks = resample(sample.points, values, sample.weights(), size, rng)
    scores = sample.points[picks]
    beyond = np.isnan(priors.at(np.array([scores.min(0) - _MARGIN, scores.max(0) + _MARGIN])))
    if beyond.any():
        raise ValueError(
            f"The data are as good as impossible under the prior of "
            f"{list(priors.dists)[beyond.any(1).argmax()]}: they lie further out in its tail than "
            f"can be computed. {_CHECK}"
        )
    best = sample.logliks[picks].max()
    warnings = [] if solution is None else _conflicts(priors, scores, best, solution)
    if (worth := effective_size(np.bincount(picks))) < _LEAST_WORTH * size:
        warnings.append(
            f"The {size} draws are worth only about {worth:.0f} independent ones, as where the "
            "data set a combination of shapes far more closely than each. Raise size, or fix a "
            "shape."
        )
    return Update(values[:, picks], warnings)
