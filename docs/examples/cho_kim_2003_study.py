"""Cho and Kim's (2003) study: the cost of not knowing when a part failed."""

import bivexp

estimators = {
    "timed": {"censoring": bivexp.SystemTest(1)},
    "exact": {"censoring": bivexp.SystemTest(1, partial="untimed")},
    "p = 0.5": {"censoring": bivexp.SystemTest(1, partial="untimed", impute=0.5)},
}
truth = bivexp.freund(1, 1.2, 1.4, 1.6)
quick = {"method": "log-wald"}  # coverage is not at issue here
for n in (20, 500):
    study = bivexp.simulate(
        truth, n, repetitions=1000, rng=1, estimators=estimators, interval=quick
    )
    for name in estimators:
        rates = [study[name, rate] for rate in bivexp.freund.parameters]
        print(
            f"n = {n:3} {name:8} total absolute bias {sum(abs(r.bias) for r in rates):.2f}, "
            f"total MSE {sum(r.mse for r in rates):.2f}, failed fits {rates[0].failed}"
        )
