"""Estimates that are a count over an exposure."""

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.chain.likelihood import SplitLikelihood
from bivexp._laws.chain.probing import Findings
from bivexp._laws.chain.rates import RATES
from bivexp._laws.chain.sums import Sums
from bivexp._laws.form import OutputsAt, Start


def exists(form: Findings, likelihood: SplitLikelihood) -> bool:
    """Whether the likelihood is a product of one Poisson factor for each free shape."""
    return form.exponents is not None and not likelihood.hidden


def estimate(form: Findings, counts: Array, exposure: Array, outputs_at: OutputsAt) -> Array:
    """The free shapes that maximise Σ count·log(rate) − Σ rate·exposure."""
    assert form.exponents is not None
    governed = form.governs.T.astype(float)
    if form.linear is not None:
        time = form.linear[RATES].T @ exposure
    else:
        factors = outputs_at(np.ones((len(governed), counts.shape[1])))[RATES]
        time = governed @ (factors * exposure)
    power = form.exponents.sum(0) / (form.exponents != 0).sum(0)
    shapes: Array = (governed @ counts / time) ** (1 / power[:, None])
    return shapes


def solution(form: Findings, sums: Sums, outputs_at: OutputsAt) -> Start:
    """The maximum."""
    shapes = estimate(form, sums.counts, sums.exposure, outputs_at)
    return Start(shapes, sums.typical_rate(sums.exposure), exact=True)
