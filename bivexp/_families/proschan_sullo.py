"""Proschan and Sullo's model: load sharing and common shocks together."""

from collections.abc import Mapping

from bivexp._base.jet import Numeric
from bivexp._families.built_in import BuiltInFamily, Chain
from bivexp._families.freund import INDEPENDENCE, SYMMETRY
from bivexp._fitting.theory import Theory


def _hint(trend: Mapping[str, float]) -> str:
    if any(trend.get(name, 0) < 0 for name in ("alpha_prime", "beta_prime")):
        return "marshall_olkin and twins need no second failure. "
    return ""


THEORY = Theory({**INDEPENDENCE, "gamma": 0.0}, SYMMETRY, hint=_hint)


class proschan_sullo_gen(BuiltInFamily, theory=THEORY):
    r"""Proschan and Sullo's model: `freund`, with shocks at the rate ``gamma``.

    The shapes are ``alpha``, ``beta``, ``gamma``, ``alpha_prime`` and ``beta_prime``; a
    lone part's rate includes the shocks. With :math:`s = \alpha + \beta + \gamma`,

    .. math:: f(x, y) = \alpha \beta' e^{-s x - \beta' (y - x)} \quad (0 < x < y),
              \qquad f(x, x) = \gamma e^{-s x}.

    Every other exponential family is a special case of it.

    Examples
    --------
    >>> import bivexp
    >>> fit = bivexp.proschan_sullo.fit(bivexp.datasets.parallel_type1())
    >>> print(f"{fit.loglik:.4f}")
    -149.9234
    """

    parameters = dict.fromkeys(("alpha", "beta", "gamma", "alpha_prime", "beta_prime"), "rate")

    def chain(
        self,
        alpha: Numeric,
        beta: Numeric,
        gamma: Numeric,
        alpha_prime: Numeric,
        beta_prime: Numeric,
        c: Numeric = 1,
    ) -> Chain:
        """The rates a, b, g, a′ and b′, and the Weibull shape."""
        return alpha, beta, gamma, alpha_prime, beta_prime, c


class proschan_sullo_weibull_gen(proschan_sullo_gen):
    r"""`proschan_sullo` on the Weibull clock, with the further shape ``c``.

    :math:`(X^c, Y^c)` follows `proschan_sullo`, so the first failure has

    .. math:: P(\min(X, Y) > t) = e^{-(\alpha + \beta + \gamma) t^c}.

    Every other family is a special case of it.

    Examples
    --------
    >>> import bivexp
    >>> fit = bivexp.proschan_sullo_weibull.fit(bivexp.datasets.series_random())
    >>> print(f"{fit.params.c:.4f}")
    1.9290
    """

    parameters = {**proschan_sullo_gen.parameters, "c": "factor"}


proschan_sullo = proschan_sullo_gen("proschan_sullo")
proschan_sullo_weibull = proschan_sullo_weibull_gen("proschan_sullo_weibull")
