"""Cho and Kim: a Marshall–Olkin parallel system, with a time limit on each part."""

import bivexp

data = bivexp.datasets.parallel_type1()
truth = bivexp.marshall_olkin(0.08, 0.2, 0.03)
print("counts:", *data.counts)
print("expected counts per pair:", *(f"{n:.6f}" for n in truth.expected_counts(data.censoring)))
print(f"true R(0.5): {truth.parallel().sf(0.5):.5f}")

for information in ("observed", "expected"):
    fit = bivexp.marshall_olkin.fit(data, information=information)
    estimate = fit.reliability(0.5, "parallel")
    low, high = estimate.confidence_interval(method="wald")
    print(f"{information} information")
    print("  rates:", *(f"{rate:.4f}" for rate in fit[:3]))
    print("  standard errors:", *(f"{error:.4f}" for error in fit.standard_error[:3]))
    print(f"  R(0.5): {estimate.value:.5f}, Wald interval {low:.5f} to {high:.5f}")
