"""Probabilities, densities and their logs agree with mpmath to 1e-11 in the hard regimes."""

import itertools

import numpy as np
import pytest

import bivexp
from support.families import SHAPES
from support.oracle import Chain, error, mp

TOLERANCE = 1e-11

#: (a, b, g, a′, b′). Where a′ is near s, s is exactly 2.
RATES = {
    "fast survivor": (1.0, 2.0, 0.5, 1e8, 3e7),
    "slow survivor": (1e8, 3e7, 2e7, 1.0, 2.0),
    "lopsided": (1e-4, 1e4, 1.0, 1e-4, 1e4),
    "crossed": (1e4, 1e-4, 0.0, 1e-4, 1e-4),
    "rare shock": (1.0, 2.0, 2e-8, 1.5, 0.7),
    "mostly shocks": (1e-8, 2e-8, 1.0, 0.3, 1.0),
    "a′ = b′ = s": (0.5, 1.25, 0.25, 2.0, 2.0),
    "a′ = s, no shock": (0.75, 1.25, 0.0, 2.0, 1.0),
} | {
    f"a′, b′ = s(1 ± {gap:g})": (0.5, 1.25, 0.25, 2 * (1 + gap), 2 * (1 - gap))
    for gap in (1e-15, 1e-12, 1e-9, 1e-6, 1e-3)
}
CASES = (
    {family.name: family(*shapes) for family, shapes in SHAPES.items()}
    | {name: bivexp.proschan_sullo(*rates) for name, rates in RATES.items()}
    | {
        f"{name}, c = {c}": bivexp.proschan_sullo_weibull(*rates, c)
        for (name, rates), c in zip(RATES.items(), itertools.cycle([0.3, 8.0, 1.7]))
    }
    | {
        "uneven marshall_olkin": bivexp.marshall_olkin(1e-8, 1.0, 1e-4),
        "uneven block_basu": bivexp.block_basu(1e-8, 3e-8, 1.0),
        "uneven freund_symmetric": bivexp.freund_symmetric(1e4, 1e-4),
        "tiny unit": bivexp.freund_weibull(1.0, 1.2, 1.9, 2.6, 1.7, scale=1e-12),
        "huge unit": bivexp.marshall_olkin(0.7, 1.0, 0.5, scale=1e12),
        "unit in the rates": bivexp.proschan_sullo_weibull(
            2.4e-63, 6.2e-58, 6.6e-59, 2.9e-58, 8.9e-61, 1.58
        ),
        "guaranteed": bivexp.block_basu_weibull(0.6, 0.8, 0.7, 2.2, loc=3.0, scale=40.0),
    }
)
each_case = pytest.mark.parametrize("model", CASES.values(), ids=CASES)


def times(chain, hazards):
    """The times at which the fastest and the slowest rate have built up these hazards."""
    rates = [float(rate) for rate in (chain.s, chain.a_prime, chain.b_prime)]
    extremes = [min(rates), max(rates)] if max(rates) > 10 * min(rates) else [min(rates)]
    clocks = np.divide.outer(hazards, extremes).ravel()
    found = float(chain.loc) + float(chain.scale) * clocks ** (1 / float(chain.c))
    return found[found > float(chain.loc)].tolist()


def log(value):
    """The log to 40 digits, of a value that has many more."""
    with mp.workdps(40):
        return mp.log1p(value - 1) if value > 0.5 else mp.log(value)


def misses(model, points, **exact):
    """Each method and point at which a value or its log is off by more than the tolerance."""
    found = []
    for name, values in exact.items():
        plain, logs = (getattr(model, prefix + name)(points) for prefix in ("", "log"))
        for point, value, got, got_log in zip(points, values, plain, logs, strict=True):
            errors = error(got, value), error(got_log, log(value), 1 if name == "pdf" else 1e-300)
            if max(errors) > TOLERANCE:
                found.append((name, point, errors))
    return found


@each_case
@pytest.mark.sweep
def test_joint(model):
    chain = Chain.of(model)
    axis = times(chain, [1e-30, 1e-15, 1e-4, 0.3, 4.0, 300.0, 1e5])
    points = [*itertools.product(axis, axis), *((t * (1 + 1e-9), t) for t in axis)]
    names = ("sf", "cdf", "pdf")
    exact = {name: [getattr(chain, name)(*point) for point in points] for name in names}
    assert not misses(model, points, **exact)


@each_case
def test_univariate(model, lives):
    chain = Chain.of(model)
    axis = times(chain, [1e-30, 1e-15, 1e-8, 1e-3, 0.02, 0.24, 0.7, 4.0, 40.0, 600.0, 1e3, 1e6])
    for system, life in lives(model).items():
        sf = [chain.life_sf(system, t) for t in axis]
        pdf = [chain.life_pdf(system, t) for t in axis]
        assert not misses(life, axis, sf=sf, cdf=[1 - p for p in sf], pdf=pdf), system


@each_case
def test_quantiles(model, lives):
    chain = Chain.of(model)
    shares = [1e-30, 1e-9, 0.01, 0.5, 0.9, 1 - 1e-12]
    for system, life in lives(model).items():
        beyond = [1 - mp.mpf(q) for q in shares] + shares
        for t, p in zip([*life.ppf(shares), *life.isf(shares)], beyond, strict=True):
            early, late = (chain.life_sf(system, t * (1 + e)) for e in (-TOLERANCE, TOLERANCE))
            assert early > p > late, (system, t)


@each_case
def test_moments(model):
    chain = Chain.of(model)
    ages = model.family(*model.params[:-2], scale=model.params.scale)
    exact = {order: chain.moment(*order) for order in itertools.product(range(3), repeat=2)}
    for order, value in exact.items():
        assert error(ages.moment(order), value) < TOLERANCE, order
    xx, yy = exact[2, 0] - exact[1, 0] ** 2, exact[0, 2] - exact[0, 1] ** 2
    corr = (exact[1, 1] - exact[1, 0] * exact[0, 1]) / mp.sqrt(xx * yy)
    assert max(map(error, model.var(), (xx, yy))) < TOLERANCE
    assert error(model.corr(), corr, floor=1) < TOLERANCE


@each_case
def test_conditional_sf(model):
    chain = Chain.of(model)
    axis = times(chain, [1e-9, 0.3, 4.0, 300.0])
    for x, y in itertools.product(axis, axis):
        if max(chain[:5]) * abs(chain.clock(x) - chain.clock(y)) < 1000:  # the oracle's reach
            exact = chain.conditional_sf(x, y)
            assert error(model.conditional_sf([x, y], 1), exact) < TOLERANCE, (x, y)
