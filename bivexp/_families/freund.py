"""Freund's load-sharing model."""

from bivexp._base.jet import Numeric
from bivexp._families.built_in import BuiltInFamily, Chain
from bivexp._fitting.theory import Theory

INDEPENDENCE = {"alpha_prime": "alpha", "beta_prime": "beta"}
SYMMETRY = {"beta": "alpha", "beta_prime": "alpha_prime"}


class freund_gen(BuiltInFamily, theory=Theory(INDEPENDENCE, SYMMETRY)):
    r"""Freund's (1961) model: a part's rate changes when it is left with the load.

    X and Y fail at the rates ``alpha`` and ``beta`` while both work, and at
    ``alpha_prime`` and ``beta_prime`` once alone. For :math:`0 < x < y` the density is

    .. math:: f(x, y) = \alpha \beta' e^{-(\alpha + \beta) x - \beta' (y - x)},

    and its mirror image for :math:`y < x`. The parts never fail together.

    Examples
    --------
    >>> import bivexp
    >>> fit = bivexp.freund.fit(bivexp.datasets.system_test())
    >>> print(fit.solver, round(fit.params.alpha_prime, 4))
    closed-form 1.3658
    """

    parameters = dict.fromkeys(("alpha", "beta", "alpha_prime", "beta_prime"), "rate")

    def chain(
        self,
        alpha: Numeric,
        beta: Numeric,
        alpha_prime: Numeric,
        beta_prime: Numeric,
        c: Numeric = 1,
    ) -> Chain:
        """The rates a, b, g, a′ and b′, and the Weibull shape."""
        return alpha, beta, 0, alpha_prime, beta_prime, c


class freund_weibull_gen(freund_gen):
    r"""`freund` on the Weibull clock, with the further shape ``c``.

    :math:`(X^c, Y^c)` follows `freund`, so for :math:`0 < x < y` the density is

    .. math:: f(x, y) = c^2 (xy)^{c - 1} \alpha \beta'
              e^{-(\alpha + \beta) x^c - \beta' (y^c - x^c)}.

    Examples
    --------
    >>> import bivexp
    >>> print(f"{bivexp.freund_weibull(1, 1, 3, 3, c=2).series().sf(0.5):.4f}")
    0.6065
    """

    parameters = {**freund_gen.parameters, "c": "factor"}


class freund_symmetric_gen(BuiltInFamily, theory=Theory({"theta_prime": "theta"}, {}, exact=True)):
    r"""Freund's model for two equal parts, in mean lives (Hong, 2014).

    A part has the mean life ``theta`` while it shares the load, and ``theta_prime``
    alone. The density is

    .. math:: f(x, y) = \frac{1}{\theta \theta'}
              e^{-2 \min(x, y) / \theta - |x - y| / \theta'}.

    ``fit`` also takes ``load_factor``, the known ratio :math:`\theta / \theta'`, and on
    complete data ``method="umvue"``.

    Examples
    --------
    >>> import bivexp
    >>> print(f"{bivexp.freund_symmetric(10, 5, loc=5).parallel().sf(6):.4f}")
    0.9825
    """

    parameters = {"theta": "time", "theta_prime": "time"}

    def chain(self, theta: Numeric, theta_prime: Numeric) -> Chain:
        """The rates a, b, g, a′ and b′, and the Weibull shape."""
        shared, alone = 1 / theta, 1 / theta_prime
        return shared, shared, 0, alone, alone, 1


freund = freund_gen("freund")
freund_weibull = freund_weibull_gen("freund_weibull")
freund_symmetric = freund_symmetric_gen("freund_symmetric")
