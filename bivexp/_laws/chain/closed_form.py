"""Estimates that are a count over an exposure."""

import numpy as np

from bivexp._base.types import Array
from bivexp._laws.chain.likelihood import SplitLikelihood
from bivexp._laws.chain.probing import Findings
from bivexp._laws.chain.rates import RATES
from bivexp._laws.chain.sums import Sums
from bivexp._laws.specification import OutputsAt, Start


def exists(spec: Findings, likelihood: SplitLikelihood) -> bool:
    """Whether the likelihood is a product of one Poisson factor for each free shape."""
    return spec.exponents is not None and not likelihood.hidden


def estimate(spec: Findings, counts: Array, exposure: Array, outputs_at: OutputsAt) -> Array:
    """The free shapes that maximise Σ count·log(rate) − Σ rate·exposure."""
    assert spec.exponents is not None
    governed = spec.governs.T.astype(float)
    if spec.linear is not None:
        time = spec.linear[RATES].T @ exposure
    else:
        factors = outputs_at(np.ones((len(governed), counts.shape[1])))[RATES]
        time = governed @ (factors * exposure)
    power = spec.exponents.sum(0) / (spec.exponents != 0).sum(0)
    shapes: Array = (governed @ counts / time) ** (1 / power[:, None])
    return shapes


def solution(spec: Findings, sums: Sums, outputs_at: OutputsAt) -> Start:
    """The maximum."""
    shapes = estimate(spec, sums.counts, sums.exposure, outputs_at)
    return Start(shapes, sums.typical_rate(sums.exposure), exact=True)
