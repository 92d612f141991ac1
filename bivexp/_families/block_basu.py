"""Block and Basu's model: Marshall–Olkin without its ties."""

from collections.abc import Mapping

from bivexp._base.jet import Numeric
from bivexp._families.built_in import BuiltInFamily, Chain
from bivexp._families.marshall_olkin import THEORY, marshall_olkin_gen


def _hint(trend: Mapping[str, float]) -> str:
    """The family's own reason for a failed fit, from how each shape runs off."""
    if trend.get("lambda1", 0) < 0 and trend.get("lambda2", 0) < 0:
        return (
            "The dependence is too strong for this family, in which a lone part "
            "cannot fail faster than the first failure comes; freund has no such limit. "
        )
    return ""


class block_basu_gen(BuiltInFamily, theory=THEORY._replace(hint=_hint)):
    r"""Block and Basu's (1974) model: `marshall_olkin`, given that X and Y differ.

    With :math:`\lambda` the sum of ``lambda1``, ``lambda2`` and ``lambda3``, the density
    for :math:`0 < x < y` is

    .. math:: f(x, y) = \frac{\lambda \lambda_1 (\lambda_2 + \lambda_3)}
              {\lambda_1 + \lambda_2} e^{-\lambda_1 x - (\lambda_2 + \lambda_3) y}.

    A part left alone never fails faster than the first failure comes, which limits how
    strong the dependence can be.

    Examples
    --------
    >>> import bivexp
    >>> print(f"{bivexp.block_basu(1, 1, 2).corr():.4f}")
    0.2381
    """

    parameters = marshall_olkin_gen.parameters

    def chain(self, lambda1: Numeric, lambda2: Numeric, lambda3: Numeric, c: Numeric = 1) -> Chain:
        """The rates a, b, g, a′ and b′, and the Weibull shape."""
        k = 1 + lambda3 / (lambda1 + lambda2)
        return k * lambda1, k * lambda2, 0, lambda1 + lambda3, lambda2 + lambda3, c


class block_basu_weibull_gen(block_basu_gen):
    r"""`block_basu` on the Weibull clock, with the further shape ``c``.

    :math:`(X^c, Y^c)` follows `block_basu`, so the first failure has

    .. math:: P(\min(X, Y) > t) = e^{-(\lambda_1 + \lambda_2 + \lambda_3) t^c}.

    Examples
    --------
    >>> import bivexp
    >>> print(f"{bivexp.block_basu_weibull(1, 1, 2, c=2).series().sf(0.5):.4f}")
    0.3679
    """

    parameters = {**block_basu_gen.parameters, "c": "factor"}


block_basu = block_basu_gen("block_basu")
block_basu_weibull = block_basu_weibull_gen("block_basu_weibull")
