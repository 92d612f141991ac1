"""Laws that every family's fit obeys, under every design."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp._fitting.model import Model
from bivexp._fitting.plain_surface import ShapeLikelihood
from bivexp._fitting.units import WorkingUnit
from bivexp._laws.chain import closed_form
from support.designs import DESIGNS, rebuilt, record
from support.families import BUILT_IN, equal_shocks
from support.marks import every_family, spread

designs, seeds = st.sampled_from(DESIGNS), st.integers(0, 2**32)
few = settings(max_examples=5)
POINTS = np.array([[0.2, 0.5], [0.9, 0.3], [1.0, 1.1]])


def fitted(family, data, **options):
    try:
        return family.fit(data, **options)
    except stats.FitError:
        return assume(False)


def numerical(function, x, step):
    """Derivatives of the fourth order, on the last axis."""
    moves = [[function(x + k * h) for k in (-2, -1, 1, 2)] for h in np.diag(step)]
    return np.tensordot(moves, [1, -8, 8, -1], (1, 0)).T / (12 * step)


@spread("design", DESIGNS, each=5)
@pytest.mark.sweep
def test_exact_derivatives_match_numerical_ones(dist, design):
    data, shapes = record(design, dist, 40, 1), np.array(dist.params[:-2])
    unit = WorkingUnit(Model(dist.family, {}, {}, 0.0, 1.0), np.ones((1, 1)))
    with np.errstate(all="ignore"):
        objective = ShapeLikelihood(unit, data._rows, 0.0)

    def exact(x):
        with np.errstate(all="ignore"):
            return [derivative[..., 0] for derivative in objective.in_shapes(x[:, None])]

    with np.errstate(all="ignore"):
        value, gradient, hessian = exact(shapes)
    assert value == pytest.approx(dist.loglik(data), rel=1e-12)
    step = 1e-3 * shapes
    assert_allclose(
        gradient, numerical(lambda x: dist.family(*x).loglik(data), shapes, step), atol=1e-7
    )
    assert_allclose(hessian, numerical(lambda x: exact(x)[1], shapes, step), atol=1e-7)


@few
@given(designs, seeds)
@pytest.mark.sweep
def test_score_is_zero_or_points_out_of_bounds(dist, design, seed):
    data = record(design, dist, 40, seed)
    fit = fitted(dist.family, data)
    shapes, errors = np.array(fit[:-2]), np.array(fit.standard_error[:-2])
    assert fit.loglik == pytest.approx(fit.dist.loglik(data), rel=1e-11, abs=1e-11)
    for name, step in zip(fit.free, np.diag(1e-5 * np.where(shapes, shapes, errors)), strict=True):
        ahead = dist.family(*(shapes + step)).loglik(data)
        if name in fit.at_boundary:
            assert ahead < fit.loglik
        else:
            assert abs(ahead - dist.family(*(shapes - step)).loglik(data)) / 2e-5 < 1e-6


@few
@given(designs, seeds)
@pytest.mark.sweep
def test_swapping_the_parts_mirrors_the_fit(dist, design, seed):
    data = record(design, dist, 60, seed)
    fit = fitted(dist.family, data)
    mirror = dist.family.fit(rebuilt(data, parts=slice(None, None, -1)))
    assert_allclose(mirror.dist.sf(POINTS[:, ::-1]), fit.dist.sf(POINTS), rtol=1e-9)
    assert_allclose(mirror.mttf("y").standard_error, fit.mttf("x").standard_error, rtol=1e-6)


@few
@given(designs, seeds, st.sampled_from([1e-12, 1e-5, 3.0, 1e7, 1e12]))
@pytest.mark.sweep
def test_the_unit_of_time_does_not_matter(dist, design, seed, unit):
    data = record(design, dist, 60, seed)
    fit = fitted(dist.family, data)
    scaled = dist.family.fit(rebuilt(data, unit))
    assert_allclose(scaled.dist.sf(POINTS * unit), fit.dist.sf(POINTS), rtol=1e-9)
    assert_allclose(dist.family.fit(rebuilt(data, unit), fscale=unit)[:-2], fit[:-2], rtol=1e-9)
    if not fit.at_boundary:
        one, other = fit.reliability(0.5, "parallel"), scaled.reliability(0.5 * unit, "parallel")
        ends = [estimate.confidence_interval(method="log-wald") for estimate in (other, one)]
        assert_allclose(*ends, rtol=1e-6)


@few
@given(designs, seeds)
def test_a_weight_of_k_is_k_copies_in_any_order(dist, design, seed):
    data, rng = record(design, dist, 50, seed), np.random.default_rng(seed)
    weights = rng.integers(0, 4, len(data))
    copies = fitted(dist.family, data[rng.permutation(np.repeat(np.arange(len(data)), weights))])
    weighted = dist.family.fit(data.with_weights(weights))
    assert_allclose(weighted, copies, rtol=1e-9)
    assert_allclose(weighted.standard_error, copies.standard_error, rtol=1e-6)
    assert (weighted.loglik, weighted.bic) == pytest.approx((copies.loglik, copies.bic))


@spread("design", DESIGNS, each=1)
@pytest.mark.sweep
def test_large_samples_recover_the_truth(dist, design):
    fit = dist.family.fit(record(design, dist, 20_000, 2))
    error = np.subtract(fit[:-2], dist.params[:-2])
    assert stats.chi2.sf(error @ np.linalg.solve(fit.cov, error), len(error)) > 1e-5
    assert_allclose(fit[:-2], dist.params[:-2], rtol=0.25)


@every_family
def test_shrinking_intervals_approach_the_timed_fit(dist):
    times = dist.rvs(80, rng=3)
    timed = np.array(dist.family.fit(times))
    gaps = [
        np.abs(
            dist.family.fit(
                bivexp.CensoredPairs.interval_censored(times * (1 - w), times * (1 + w))
            )
            - timed
        ).max()
        for w in (1e-2, 1e-5, 1e-9)
    ]
    assert gaps[0] > gaps[1]
    assert gaps[2] < 1e-7


CLOSED = [
    (bivexp.freund, {}),
    (bivexp.freund, {"fix_alpha": 0.8}),
    (bivexp.freund_symmetric, {}),
    (bivexp.freund_symmetric, {"load_factor": 3}),
    (bivexp.proschan_sullo, {}),
    (bivexp.freund_weibull, {"fc": 2}),
    (bivexp.proschan_sullo_weibull, {"f5": 0.7, "fscale": 4}),
    (bivexp.marshall_olkin, {"fix_lambda3": 0}),
    (bivexp.block_basu, {"fix_lambda3": 0}),
]


@pytest.mark.parametrize("design", ["complete", "type II", "hybrid", "random common"])
@pytest.mark.parametrize(("family", "options"), CLOSED)
def test_newton_finds_the_closed_form(family, options, design, monkeypatch):
    data = record(design, bivexp.freund(1, 1.2, 2, 2.5), 50, 4)
    closed = family.fit(data, **options)
    monkeypatch.setattr(closed_form, "exists", lambda *_: False)
    for guesses in ((), [30.0] * len(family.parameters)):
        monkeypatch.setattr(closed_form, "estimate", lambda *_: np.ones((len(closed.free), 1)))
        newton = family.fit(data, *guesses, **options)
        assert (closed.solver, closed.nit, newton.solver) == ("closed-form", 0, "newton")
        assert newton.nit > 1
        assert_allclose(newton, closed, rtol=1e-10)
        assert_allclose(newton.cov, closed.cov, rtol=1e-6, atol=1e-12)


def test_which_solver_is_chosen():
    data = record("type I", bivexp.block_basu(1, 1.2, 0.5), 200, 4)
    assert {family.fit(data).solver for family in BUILT_IN} == {"newton"}
    assert bivexp.marshall_olkin.fit(data, fix_lambda3=0).solver == "closed-form"
    assert equal_shocks.fit(data, fix_shock=0).solver == "closed-form"


def test_closed_form_by_hand():
    # First failures at 1, 2 and 3, and a pair that lasts to 5: 11 units with both working.
    # X works alone for 2, and Y for 3 + 2.
    fit = bivexp.freund.fit([[1, 4], [4, 2], [3, 9], [7, 8]], censoring=bivexp.TypeI(5))
    assert_allclose(fit, [2 / 11, 1 / 11, 1 / 2, 1 / 5, 0, 1])
    assert_allclose(fit.standard_error, [2**0.5 / 11, 1 / 11, 1 / 2, 1 / 5, 0, 0])
    assert fit.loglik == pytest.approx(np.log((2 / 11) ** 2 / 11 / 2 / 5) - 5)
    assert (fit.aic, fit.bic) == pytest.approx((8 - 2 * fit.loglik, 4 * np.log(4) - 2 * fit.loglik))


@pytest.mark.parametrize("unit", [1.0, 1e6])
def test_fixing_a_shape_at_its_estimate_changes_nothing(dist, unit):
    data = rebuilt(record("random", dist, 80, 5), unit)
    fit = dist.family.fit(data)
    for name in fit.free:
        held = dist.family.fit(data, **{f"fix_{name}": getattr(fit.params, name)})
        assert_allclose(held, fit, rtol=1e-7)
        assert name not in held.free
        assert getattr(held.standard_error, name) == 0


@every_family
def test_a_frozen_distribution_holds_its_loc_and_scale(dist):
    moved = dist.family(*dist.params[:-2], loc=3, scale=2)
    times = moved.rvs(60, rng=6)
    assert_allclose(moved.fit(times), [*dist.family.fit((times - 3) / 2)[:-2], 3, 2], rtol=1e-8)


def test_a_family_with_a_constant_rate_is_fitted_in_its_own_unit():
    class background_gen(bivexp.rv_bivariate):
        parameters = {"own": "rate"}

        def chain(self, own):
            return own, own, 0.25, own + 0.25, own + 0.25, 1

    times = bivexp.marshall_olkin(2, 2, 0.25).rvs(60, rng=7)
    expected = equal_shocks.fit(times, fix_shock=0.25)
    assert background_gen().fit(times)[0] == pytest.approx(expected[0], rel=1e-10)


@pytest.mark.parametrize("family", [bivexp.freund_weibull, bivexp.marshall_olkin_weibull])
@pytest.mark.parametrize("sorted_rows", [False, True])
def test_a_large_sample_has_the_fit_of_its_weighted_rows(family, sorted_rows):
    small = record("random", family(*BUILT_IN[family]), 48, 8)
    rows = np.tile(np.arange(48), 1500)  # thinned, these are only three distinct rows
    rows = np.sort(rows) if sorted_rows else rows
    weighted, z = small.with_weights(1500), np.sin(np.arange(48))
    assert_allclose(family.fit(small[rows]), family.fit(weighted), rtol=1e-9)
    assert family.regress(small[rows], z[rows]).coef == pytest.approx(
        family.regress(weighted, z).coef
    )
