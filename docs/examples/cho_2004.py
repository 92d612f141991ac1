"""Cho (2004): a Marshall–Olkin Weibull series system under random censoring."""

import bivexp

data = bivexp.datasets.series_random()
pattern = bivexp.RandomCensoring.fit(data, c=2)
family = bivexp.marshall_olkin_weibull
observed = family.fit(data, fix_c=2)
expected = family.fit(data, fix_c=2, censoring=pattern, information="expected")
print("counts:", *data.counts)
print("rates:", *(f"{rate:.4f}" for rate in observed[:3]))
print("censoring rates:", *(f"{rate:.4f}" for rate in pattern.rates))

estimates = {
    "observed information": observed.reliability(0.3, "series"),
    "expected information": expected.reliability(0.3, "series"),
    "relative frequency": bivexp.empirical_reliability(data, 0.3, "series", method="frequency"),
    "Kaplan-Meier": bivexp.empirical_reliability(data, 0.3, "series"),
}
for name, estimate in estimates.items():
    low, high = estimate.confidence_interval(method="wald")
    print(f"R(0.3), {name}: {estimate.value:.4f}, Wald interval {low:.4f} to {high:.4f}")
