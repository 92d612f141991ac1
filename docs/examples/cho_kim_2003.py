"""Cho and Kim (2003): Freund parallel systems, on a test that stops at t = 1."""

import numpy as np

import bivexp

lifetimes, truth = bivexp.datasets.system_test(), [1, 1.2, 1.4, 1.6]
designs = {
    "timed": bivexp.SystemTest(1),
    **{f"p = {p}": bivexp.SystemTest(1, partial="untimed", impute=p) for p in (0, 0.5, 1)},
    "untimed": bivexp.SystemTest(1, partial="untimed"),
    "unseen": bivexp.SystemTest(1, partial="unseen"),
}
print("estimate minus truth: alpha, alpha_prime, beta, beta_prime")
for name, design in designs.items():
    errors = np.subtract(bivexp.freund.fit(design.apply(lifetimes))[:4], truth)
    print(f"{name:8}", *(f"{error:7.3f}" for error in errors[[0, 2, 1, 3]]))
