"""Hong's (2014) study: the MLE and the UMVUE of a parallel reliability."""

import bivexp

estimators = {"mle": {"floc": None}, "umvue": {"floc": None, "method": "umvue"}}
targets = {"R": bivexp.Reliability(6, "parallel")}
truth = bivexp.freund_symmetric(10, 5, loc=5)
quick = {"method": "log-wald"}
for n in (10, 30):
    study = bivexp.simulate(
        truth, n, repetitions=1000, rng=1, estimators=estimators, targets=targets, interval=quick
    )
    for name in estimators:
        r = study[name, "R"]
        print(
            f"n = {n} {name:5}  relative bias {r.bias / r.truth:6.2%} "
            f"+/- {r.bias_se / r.truth:.2%}, MSE {r.mse:.1e} +/- {r.mse_se:.0e}"
        )
