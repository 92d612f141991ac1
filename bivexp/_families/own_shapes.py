"""Families in which each cause of failure has a Weibull shape of its own."""

from bivexp._base.jet import Numeric
from bivexp._families.built_in import BuiltInFamily, Hazards
from bivexp._families.freund import INDEPENDENCE, SYMMETRY
from bivexp._fitting.theory import Theory
from bivexp._laws.definition import Hazard

_FREUND_RATES = dict.fromkeys(("alpha", "beta", "alpha_prime", "beta_prime"), "rate")
_SHAPES = dict.fromkeys(("c1", "c2"), "factor")
_SAME_SHAPE = {"c2": "c1"}


class marshall_olkin_shapes_gen(
    BuiltInFamily, theory=Theory({"lambda3": 0.0}, {"lambda2": "lambda1"} | _SAME_SHAPE)
):
    r"""`marshall_olkin` with a Weibull shape for each of the three shocks.

    .. math:: P(X > x, Y > y) =
              e^{-\lambda_1 x^{c_1} - \lambda_2 y^{c_2} - \lambda_3 \max(x, y)^{c_3}}

    With ``lambda3=0`` these are two independent Weibull lives: competing failure modes.

    Examples
    --------
    >>> import bivexp
    >>> modes = bivexp.marshall_olkin_shapes(0.2, 1, 0.1, c1=0.7, c2=4, c3=1)
    >>> print(f"{modes.series().sf(0.5):.4f}")
    0.7901
    """

    parameters = dict.fromkeys(("lambda1", "lambda2", "lambda3"), "rate")
    parameters |= dict.fromkeys(("c1", "c2", "c3"), "factor")

    def hazards(
        self,
        lambda1: Numeric,
        lambda2: Numeric,
        lambda3: Numeric,
        c1: Numeric,
        c2: Numeric,
        c3: Numeric,
    ) -> Hazards:
        """The hazards of X first, Y first, both at once, X alone and Y alone."""
        x, y, shock = Hazard(lambda1, c1), Hazard(lambda2, c2), Hazard(lambda3, c3)
        return x, y, shock, x + shock, y + shock


class freund_shapes_gen(BuiltInFamily, theory=Theory(INDEPENDENCE, SYMMETRY | _SAME_SHAPE)):
    r"""`freund` with a Weibull shape for each part, which it keeps when it is left alone.

    For :math:`0 < x < y` the density is

    .. math:: f(x, y) = \alpha c_1 x^{c_1 - 1} \beta' c_2 y^{c_2 - 1}
              e^{-\alpha x^{c_1} - \beta x^{c_2} - \beta' (y^{c_2} - x^{c_2})}.

    Examples
    --------
    >>> import bivexp
    >>> print(f"{bivexp.freund_shapes(1, 1, 3, 3, c1=1, c2=3).series().sf(0.5):.4f}")
    0.5353
    """

    parameters = _FREUND_RATES | _SHAPES

    def hazards(
        self,
        alpha: Numeric,
        beta: Numeric,
        alpha_prime: Numeric,
        beta_prime: Numeric,
        c1: Numeric,
        c2: Numeric,
    ) -> Hazards:
        """The hazards of X first, Y first, both at once, X alone and Y alone."""
        x_alone, y_alone = Hazard(alpha_prime, c1), Hazard(beta_prime, c2)
        return Hazard(alpha, c1), Hazard(beta, c2), 0, x_alone, y_alone


class freund_restart_gen(
    BuiltInFamily, theory=Theory(None, SYMMETRY | _SAME_SHAPE | {"c2_prime": "c1_prime"})
):
    r"""Load sharing in which the survivor's clock starts again at its partner's failure.

    Left alone, X lasts a further Weibull time with the rate ``alpha_prime`` and the shape
    ``c1_prime``, however old it is; Y likewise. For :math:`0 < x < y` the density is

    .. math:: f(x, y) = \alpha c_1 x^{c_1 - 1} \beta' c_2' (y - x)^{c_2' - 1}
              e^{-\alpha x^{c_1} - \beta x^{c_2} - \beta' (y - x)^{c_2'}}.

    Examples
    --------
    >>> import bivexp
    >>> couple = bivexp.freund_restart(1, 1, 2, 2, c1=2, c2=2, c1_prime=0.5, c2_prime=0.5)
    >>> print(f"{couple.parallel().mean() - couple.series().mean():.4f}")
    0.5000
    """

    parameters = _FREUND_RATES | _SHAPES | dict.fromkeys(("c1_prime", "c2_prime"), "factor")

    def hazards(
        self,
        alpha: Numeric,
        beta: Numeric,
        alpha_prime: Numeric,
        beta_prime: Numeric,
        c1: Numeric,
        c2: Numeric,
        c1_prime: Numeric,
        c2_prime: Numeric,
    ) -> Hazards:
        """The hazards of X first, Y first, both at once, X alone and Y alone."""
        x_alone, y_alone = Hazard(alpha_prime, c1_prime), Hazard(beta_prime, c2_prime)
        return Hazard(alpha, c1), Hazard(beta, c2), 0, x_alone.restarted(), y_alone.restarted()


class freund_accelerated_gen(
    BuiltInFamily,
    theory=Theory({"k1": 1.0, "k2": 1.0}, {"beta": "alpha", "k2": "k1"} | _SAME_SHAPE),
):
    r"""Load sharing by cumulative exposure: a lone part ages ``k1`` or ``k2`` times as fast.

    If X fails first, at x, then Y has the effective age :math:`v = x + k_2 (y - x)`, and

    .. math:: f(x, y) = \alpha c_1 x^{c_1 - 1} \beta c_2 k_2 v^{c_2 - 1}
              e^{-\alpha x^{c_1} - \beta v^{c_2}}.

    Examples
    --------
    >>> import bivexp
    >>> pumps = bivexp.freund_accelerated(1, 1, k1=2, k2=2, c1=3, c2=3)
    >>> print(f"{pumps.parallel().mean():.4f} {pumps.marginal(0).mean():.4f}")
    0.8930 0.8009
    """

    parameters = {"alpha": "rate", "beta": "rate", "k1": "factor", "k2": "factor"} | _SHAPES

    def hazards(
        self, alpha: Numeric, beta: Numeric, k1: Numeric, k2: Numeric, c1: Numeric, c2: Numeric
    ) -> Hazards:
        """The hazards of X first, Y first, both at once, X alone and Y alone."""
        x, y = Hazard(alpha, c1), Hazard(beta, c2)
        return x, y, 0, x.accelerated(k1), y.accelerated(k2)


marshall_olkin_shapes = marshall_olkin_shapes_gen("marshall_olkin_shapes")
freund_shapes = freund_shapes_gen("freund_shapes")
freund_restart = freund_restart_gen("freund_restart")
freund_accelerated = freund_accelerated_gen("freund_accelerated")
