"""Two ways to record the same fact give the same likelihood."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bivexp
from bivexp import CensoredPairs
from support.marks import both_laws

SIZE, STEP, END = 60, 0.25, 1.5


def test_a_range_starts_no_sooner_than_entry():
    # With no memory, both fail within 3: 1 − 2·exp(−0.45) + exp(−0.75).
    for low in (-np.inf, 0, 1, 2):
        data = CensoredPairs.interval_censored([[low, low]], [[5, 5]], entry=2)
        loglik = bivexp.marshall_olkin(0.1, 0.1, 0.05).loglik(data)
        assert np.exp(loglik) == pytest.approx(1 - 2 * np.exp(-0.45) + np.exp(-0.75), rel=1e-13)


def entered(dist, seed, late, weighted):
    """Lifetimes that outlast their entry, and the keywords that go with them."""
    rng = np.random.default_rng(seed)
    lifetimes = dist.rvs(10 * SIZE, rng=rng)
    entry = rng.uniform(0, 0.4, len(lifetimes)) * rng.integers(0, 2, len(lifetimes)) * late
    kept = np.flatnonzero(lifetimes.min(1) > entry)[:SIZE]
    weights = rng.integers(0, 4, SIZE) if weighted else np.ones(SIZE, dtype=int)
    return lifetimes[kept], {"entry": entry[kept], "weights": weights}, rng


def general_recodings(low, high, extras, rng):
    """The records with other open ends, in another order, and with weights as rows."""
    entry, weights = extras["entry"], extras["weights"]
    unbounded = (low <= entry[:, None]) & (low < high) & (high < np.inf)
    for start in (-np.inf, 0.0, entry[:, None] / 2, entry[:, None]):
        yield CensoredPairs.interval_censored(np.where(unbounded, start, low), high, **extras)
    rows = rng.permutation(np.repeat(np.arange(SIZE), weights))
    yield CensoredPairs(low[rows], high[rows], entry=entry[rows])
    yield CensoredPairs(low, high, entry=entry)[rows]
    yield CensoredPairs(low, high, entry=entry).with_weights(weights)
    twice = np.tile(np.arange(SIZE), 2)
    yield CensoredPairs(low[twice], high[twice], entry=entry[twice], weights=weights[twice] / 2)


def timed(lifetimes, extras):
    times, censored = np.minimum(lifetimes, END), lifetimes > END
    wide = {"x": times[:, 0], "y": times[:, 1], "cx": censored[:, 0], "cy": censored[:, 1]}
    long = {name: np.repeat(values, 2) for name, values in extras.items()}
    long |= {"id": np.repeat(np.arange(SIZE), 2), "part": ["x", "y"] * SIZE}
    long |= {"t": times.ravel(), "failed": ~censored.ravel()}
    names = {name: name for name in extras}
    complete = CensoredPairs(lifetimes, lifetimes, **extras)
    ways = [
        CensoredPairs.right_censored(times, censored, **extras),
        CensoredPairs.from_frame(wide | extras, ("x", "y"), censored=("cx", "cy"), **names),
        CensoredPairs.from_long(long, "id", "part", ("x", "y"), "t", "failed", **names),
        bivexp.TypeI(END).apply(complete),
        bivexp.SystemTest(END).apply(complete),
    ]
    return times, np.where(censored, np.inf, times), ways


def inspected(lifetimes, extras):
    low, censored = np.minimum(lifetimes // STEP * STEP, END), lifetimes > END
    schedule = bivexp.IntervalCensoring(np.arange(STEP, END + STEP / 2, STEP))
    ways = [schedule.apply(CensoredPairs(lifetimes, lifetimes, **extras))]
    for rounding, shift in (("down", 0), ("nearest", STEP / 2), ("up", STEP)):
        times = np.where(censored, END, low + shift)
        ways.append(CensoredPairs.rounded(times, STEP, censored, rounding, **extras))
    return low, np.where(censored, np.inf, low + STEP), ways


def untimed(lifetimes, extras):
    censored = lifetimes > END
    hidden = ~censored & censored[:, ::-1]
    low = np.where(hidden, 0.0, np.minimum(lifetimes, END))
    high = np.select([censored, hidden], [np.inf, END], lifetimes)
    test = bivexp.SystemTest(END, partial="untimed")
    return low, high, [test.apply(CensoredPairs(lifetimes, lifetimes, **extras))]


def by_the_survival_function(dist, low, high, extras):
    """The log-likelihood of ranges, as boxes given that both parts worked at entry."""
    entry = np.repeat(extras["entry"][:, None], 2, axis=1)
    boxes = dist.cdf(high, lower_limit=np.maximum(low, entry)) / dist.sf(entry)
    return extras["weights"] @ np.log(boxes)


@pytest.mark.parametrize("design", [timed, inspected, untimed])
@settings(max_examples=4)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
@both_laws
@pytest.mark.sweep
def test_every_recoding_has_the_same_likelihood(dist, design, seed, late, weighted):
    lifetimes, extras, rng = entered(dist, seed, late, weighted)
    low, high, ways = design(lifetimes, extras)
    logliks = [dist.loglik(data) for data in (*ways, *general_recodings(low, high, extras, rng))]
    assert_allclose(logliks, logliks[-1], rtol=1e-11)
    if design is inspected:
        assert logliks[0] == pytest.approx(by_the_survival_function(dist, low, high, extras))


@pytest.mark.parametrize("design", [timed, inspected, untimed])
def test_every_recoding_has_the_same_fit(design):
    dist = bivexp.marshall_olkin_weibull(0.7, 1, 0.5, 1.3)
    lifetimes, extras, rng = entered(dist, 1, late=True, weighted=True)
    low, high, ways = design(lifetimes, extras)
    fits = [dist.family.fit(data) for data in (*ways, *general_recodings(low, high, extras, rng))]
    assert_allclose(fits, [fits[-1]] * len(fits), rtol=1e-8)


def test_resamples_of_late_entrants_keep_the_shock_rate():
    truth = bivexp.marshall_olkin(0.3, 0.3, 0.3)
    lifetimes = 2 + truth.rvs(20_000, rng=2)
    test = bivexp.SystemTest(3, partial="untimed")
    fit = truth.family.fit(test.apply(CensoredPairs(lifetimes, lifetimes, entry=2)))
    assert_allclose(fit[:3], 0.3, rtol=0.06)
    assert (
        bivexp.goodness_of_fit(fit.dist.fit(fit.data[:300]), n_mc_samples=49, rng=1).pvalue > 0.02
    )
