"""A posterior, against a Markov chain sampler on the same log-posterior."""

import time

import numpy as np
from scipy import stats

import bivexp
from benchmarks.measure import censored_sample, peak_bytes, report, seconds
from bivexp import CensoredPairs, PFDavg, Repair, RepairLog
from bivexp._bayes.likelihood import log_likelihood
from bivexp._data.sample import sample_of
from bivexp._families.without_fit import model_for

PRIOR = {
    "rate": stats.lognorm(1, scale=2e-4),
    "beta": stats.beta(1, 19),
    "load": stats.lognorm(1, loc=1),
}


def _emcee(log):
    """Effective draws a second, with every walker evaluated at once and a start at the fit."""
    import emcee

    loglik = log_likelihood(model_for(bivexp.twins, {}), sample_of(log).rows, lambda _: None)

    def log_posterior(points):
        logs = sum(dist.logpdf(own) for dist, own in zip(PRIOR.values(), points.T, strict=True))
        return logs + loglik(points.T)

    start = bivexp.twins.fit(log)[:3] * np.random.default_rng(0).uniform(1, 1.01, (256, 3))
    sampler = emcee.EnsembleSampler(256, 3, log_posterior, vectorize=True)
    begun = time.perf_counter()
    sampler.run_mcmc(start, 2500)
    return 256 * 2500 / sampler.get_autocorr_time(discard=200).max() / (time.perf_counter() - begun)


def posteriors():
    log = RepairLog.simulate(bivexp.twins(1e-4, 0.05, 2), Repair(72), 50, 1e5, rng=0)
    pfd = PFDavg(np.inf, "parallel", Repair(8, test_interval=8760))

    def draw(seed=0):
        return bivexp.twins.posterior(log, PRIOR, rng=seed)

    alone, with_pfd = seconds(draw, lambda: draw().estimate(pfd))
    report("posterior of twins on a log of 1,000 rows, with PFDavg; seconds", with_pfd, "<= 1.5")
    # The draws count for no more than their distinct values, though their means vary far less.
    worth = 20_000**2 / np.sum(np.unique(draw().draws.rate, return_counts=True)[1] ** 2)
    ours, theirs = worth / alone, _emcee(log)
    detail = f"{ours:.0f} against {theirs:.0f}"
    report("its effective draws a second; times those of emcee", ours / theirs, ">= 10", detail)
    many = CensoredPairs.right_censored(*censored_sample(bivexp.twins(1e-4, 0.05, 2), 5_000_000))
    peak = peak_bytes(lambda: bivexp.twins.posterior(many, PRIOR, rng=0).estimate(pfd))
    report("the same for 5e6 pairs; GB", peak / 1e9, "<= 1")
