"""Hong (2014): equal parts that share a load, with a guarantee time."""

import bivexp

family = bivexp.freund_symmetric
truths = family(10, [2.5, 5, 7.5], loc=5)
print("true R(6):", *(f"{value:.4f}" for value in truths.parallel().sf(6)))

# The paper prints no sample, so draw one from its design.
pairs = family(10, 5, loc=5).rvs(20, rng=1)
for load_factor in (None, 2):
    for method in ("mle", "umvue"):
        fit = family.fit(pairs, floc=None, method=method, load_factor=load_factor)
        theta, theta_prime, loc, _ = fit
        print(
            f"{method:5} load_factor={load_factor}: theta {theta:.2f}, "
            f"theta_prime {theta_prime:.2f}, loc {loc:.2f}, "
            f"MTTF {fit.mttf('parallel').value:.2f}, "
            f"R(6) {fit.reliability(6, 'parallel').value:.4f}"
        )
