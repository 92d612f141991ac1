"""Marshall and Olkin's common-shock model."""

from bivexp._base.jet import Numeric
from bivexp._families.built_in import BuiltInFamily, Chain
from bivexp._fitting.theory import Theory

THEORY = Theory(independence={"lambda3": 0.0}, symmetry={"lambda2": "lambda1"})


class marshall_olkin_gen(BuiltInFamily, theory=THEORY):
    r"""Marshall and Olkin's (1967) model: shocks that hit one part or both.

    Shocks at the rates ``lambda1``, ``lambda2`` and ``lambda3`` destroy X, Y and both:

    .. math:: P(X > x, Y > y) = e^{-\lambda_1 x - \lambda_2 y - \lambda_3 \max(x, y)}.

    Both margins are exponential, and the parts fail together with probability
    :math:`\lambda_3 / (\lambda_1 + \lambda_2 + \lambda_3)`.

    Examples
    --------
    >>> import bivexp
    >>> fit = bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1())
    >>> [round(value, 4) for value in fit]
    [0.0762, 0.202, 0.0296, 0.0, 1.0]
    """

    parameters = dict.fromkeys(("lambda1", "lambda2", "lambda3"), "rate")

    def chain(self, lambda1: Numeric, lambda2: Numeric, lambda3: Numeric, c: Numeric = 1) -> Chain:
        """The rates a, b, g, a′ and b′, and the Weibull shape."""
        return lambda1, lambda2, lambda3, lambda1 + lambda3, lambda2 + lambda3, c


class marshall_olkin_weibull_gen(marshall_olkin_gen):
    r"""`marshall_olkin` on the Weibull clock, with the further shape ``c``.

    .. math:: P(X > x, Y > y) =
              e^{-\lambda_1 x^c - \lambda_2 y^c - \lambda_3 \max(x, y)^c}

    Examples
    --------
    >>> import bivexp
    >>> data = bivexp.datasets.series_random()
    >>> fit = bivexp.marshall_olkin_weibull.fit(data, fix_c=2)
    >>> print(f"{fit.reliability(0.3, 'series').value:.4f}")
    0.6820
    """

    parameters = {**marshall_olkin_gen.parameters, "c": "factor"}


marshall_olkin = marshall_olkin_gen("marshall_olkin")
marshall_olkin_weibull = marshall_olkin_weibull_gen("marshall_olkin_weibull")
