"""Moments of the two lifetimes."""

from typing import Any

import numpy as np
from scipy import special

from bivexp._base.types import Real
from bivexp._laws.chain import lives
from bivexp._laws.chain.integrals import Path, log_sum
from bivexp._laws.chain.rates import Chain

# The trapezoid rule in logit(y) for ∫ dy over 0 < y < 1. The integrands below are
# analytic in a strip, so its error is below rounding whatever the ratio of the rates.
_LOGITS = np.arange(-48, 48.1, 0.2)
_LOG_Y, _LOG_REST = special.log_expit(_LOGITS), special.log_expit(-_LOGITS)
_LOG_WEIGHTS = _LOG_Y + _LOG_REST - special.logsumexp(_LOG_Y + _LOG_REST)


def _log_two_stages(first: Real, second: Any, p: Real, q: Real) -> Any:
    """Log E[U^p (U + W)^q] for independent exponentials with the two rates.

    first·U and second·W are a Gamma(2) variable split at a uniform share y.
    """
    early = _LOG_Y - np.log(first)[..., None]
    late = np.logaddexp(early, _LOG_REST - np.log(second)[..., None])
    terms = np.asarray(p)[..., None] * early + np.asarray(q)[..., None] * late
    return special.gammaln(p + q + 2) + special.logsumexp(terms + _LOG_WEIGHTS, axis=-1)


def log_moment(chain: Chain, i: int, j: int) -> Any:
    """Log E[(X − loc)^i (Y − loc)^j]."""
    if i == 0 or j == 0:
        return lives.ChainLife("x" if i else "y", chain).log_moment(i + j)
    a, b, g, a_prime, b_prime, total = chain.rates
    p, q = i / chain.c, j / chain.c
    with np.errstate(all="ignore"):
        paths = [
            Path(g, exponent=special.gammaln(p + q + 1) - (p + q) * np.log(total)),
            Path(a, exponent=_log_two_stages(total, np.where(a > 0, b_prime, total), p, q)),
            Path(b, exponent=_log_two_stages(total, np.where(b > 0, a_prime, total), q, p)),
        ]
        return log_sum(paths) - np.log(total) + (i + j) * np.log(chain.scale)


def mgf(chain: Chain, t_x: Real, t_y: Real) -> Real:
    """E[exp(t_x·X + t_y·Y)] on the linear clock; infinite where it diverges."""
    a, b, g, a_prime, b_prime, total = chain.rates

    def stage(weight: Real, rate: Real, t: Real) -> Real:
        t = t * chain.scale
        return np.where(weight == 0, 0, np.where(t < rate, weight / (1 - t / rate), np.inf))

    with np.errstate(all="ignore"):
        t = t_x + t_y
        after = (g + stage(a, b_prime, t_y) + stage(b, a_prime, t_x)) / total
        value = stage(after, total, t)
        shifted = np.exp(np.log(value) + chain.loc * t)
        result = np.where((chain.loc == 0) | np.isinf(value), value, shifted)
    result = np.where(np.isnan(result), np.where(np.isinf(after), np.inf, 0), result)
    return np.where(np.isnan(t_x) | np.isnan(t_y), np.nan, result)[()]
