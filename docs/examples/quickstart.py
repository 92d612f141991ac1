"""Fit the three bundled samples, and print system reliabilities with 95% intervals."""

import bivexp
from bivexp import datasets

cases = [
    (bivexp.marshall_olkin, datasets.parallel_type1(), 5),
    (bivexp.marshall_olkin_weibull, datasets.series_random(), 0.3),
    (bivexp.freund, datasets.system_test(), 0.5),
]
for family, data, t in cases:
    fit = family.fit(data)
    print(f"{family.name}, {fit.nobs} pairs, reliability at t = {t}")
    for system in ("series", "parallel"):
        estimate = fit.reliability(t, system)
        low, high = estimate.confidence_interval()
        print(f"  {system:8}  {estimate.value:.3f}  95% interval {low:.3f} to {high:.3f}")
