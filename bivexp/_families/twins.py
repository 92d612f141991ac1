"""Two like parts, in the terms of reliability handbooks."""

from collections.abc import Mapping

from bivexp._base.jet import Numeric
from bivexp._families.built_in import BuiltInFamily, Chain
from bivexp._fitting.theory import Theory


def _hint(trend: Mapping[str, float]) -> str:
    if not (trend.get("load") or ("load" in trend and trend.get("beta"))):
        return ""
    return (
        "Where two failures are found together, a common cause and a load look alike; fix_load=1 "
        "gives the beta-factor model. "
    )


THEORY = Theory({"beta": 0.0, "load": 1.0}, {}, convex=True, hint=_hint)


class twins_gen(BuiltInFamily, theory=THEORY):
    r"""Two like parts, with common causes and load sharing.

    ``rate`` is one part's failure rate while both work, from all causes: the handbook's
    :math:`\lambda`. ``beta``, from 0 to 1, is the share of it that takes both parts. ``load``, 1 or
    more, multiplies a survivor's own rate. So this is `proschan_sullo` with

    .. math:: a = b = (1 - \beta) \lambda, \qquad g = \beta \lambda, \qquad
              a' = b' = \mathrm{load} \cdot a + g.

    With ``load`` at 1 it is the beta-factor model of IEC 61508. For its series and parallel lives,
    a cold standby is ``twins(running rate / 2, 0, 2)``.

    Examples
    --------
    >>> import bivexp
    >>> pumps = bivexp.twins(rate=1e-4, beta=0.03, load=2)
    >>> print(f"{pumps.parallel().sf(5 * 8760):.3f}")
    0.002
    """

    parameters = {"rate": "rate", "beta": "share", "load": "load"}

    def chain(self, rate: Numeric, beta: Numeric, load: Numeric, c: Numeric = 1) -> Chain:
        """The rates a, b, g, a′ and b′, and the Weibull shape."""
        own, shock = (1 - beta) * rate, beta * rate
        alone = load * own + shock
        return own, own, shock, alone, alone, c


class twins_weibull_gen(twins_gen):
    r"""`twins` on the Weibull clock, with the further shape ``c``.

    :math:`(X^c, Y^c)` follows `twins`, so the first failure has

    .. math:: P(\min(X, Y) > t) = e^{-(2 - \beta) \lambda t^c}.

    Examples
    --------
    >>> import bivexp
    >>> print(f"{bivexp.twins_weibull(1, 0.1, 2, c=2).series().sf(0.5):.4f}")
    0.6219
    """

    parameters = {**twins_gen.parameters, "c": "factor"}


twins = twins_gen("twins")
twins_weibull = twins_weibull_gen("twins_weibull")
