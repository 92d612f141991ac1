"""The Aalen–Johansen estimate against the fit to the same pairs."""

import bivexp
from benchmarks.measure import censored_sample, fitting, slower


def empirical():
    for dist in (bivexp.freund(1, 1, 2, 2), bivexp.freund_weibull(1, 1, 2, 2, 1.5)):
        sample = censored_sample(dist, 100_000, separate=True)
        slower(
            f"Aalen–Johansen, n = 100,000; time over that of {dist.family.name}.fit",
            lambda sample=sample: bivexp.empirical_reliability(
                bivexp.CensoredPairs.right_censored(*sample), [0.5, 1, 10], "parallel"
            ),
            fitting(dist.family, *sample),
            "<= 1",
        )
