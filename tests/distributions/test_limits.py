"""NaN gives NaN; infinities and points below loc give their limits. Warnings are errors."""

import functools

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

import bivexp
from support.families import HAZARDS
from support.hazard_oracle import History
from support.marks import both_laws
from support.oracle import Chain

JOINT = ("pdf", "logpdf", "sf", "logsf", "cdf", "logcdf")
BELOW = [-inf, -1e308, 0.0, 1.999]
EXTREMES = [-inf, -1e308, 0.0, 5e-324, 1e-200, 1.0, 1e200, 1.7e308, inf]


@pytest.fixture(scope="module")
def model(dist):
    return dist.family(*dist.params[:-2], loc=2)


@functools.cache
def reliabilities(model):
    """Of X and of Y at 3, which is 1 beyond loc."""
    if model.family in HAZARDS:
        return [History.of(model.family(*model.params[:-2])).life_sf(part, 1) for part in "xy"]
    return [Chain.of(model).life_sf(part, 3) for part in "xy"]


def assert_values(model, name, points, expected):
    """The method gives the expected values, and its log their logs."""
    assert_allclose(getattr(model, name)(points), expected, rtol=1e-13)
    assert_allclose(np.exp(getattr(model, "log" + name)(points)), expected, rtol=1e-13)


@both_laws
def test_nan_spoils_only_its_own_point(model):
    points = [[nan, 3], [3, nan], [nan, inf], [-inf, nan], [nan, 0], [nan, nan], [2.5, 3]]
    results = [getattr(model, name)(points) for name in JOINT]
    results += [model.conditional_sf(points, given) for given in (0, 1)]
    results += [model.cdf([4, 4], lower_limit=points), model.logcdf([4, 4], lower_limit=points)]
    for result in results:
        assert_array_equal(np.isnan(result), [True] * 6 + [False])


@pytest.mark.parametrize("early", BELOW)
@both_laws
def test_a_time_below_loc_is_certain_to_be_outlasted(model, early):
    x, y = map(float, reliabilities(model))
    points = [[early, early], [3, early], [early, 3], [early, inf]]
    assert_values(model, "sf", points, [1, x, y, 0])
    assert_values(model, "cdf", points, 0)
    assert_values(model, "pdf", points, 0)
    assert_allclose(model.cdf([3, inf], lower_limit=[early, early]), 1 - x, rtol=1e-13)
    assert_allclose(model.conditional_sf([early, 3], given=1), 1, rtol=1e-13)


@pytest.mark.parametrize("late", [1e200, 1.7e308, inf])
@both_laws
def test_an_endless_time_is_never_outlasted(model, late):
    x, y = (float(1 - p) for p in reliabilities(model))
    points = [[late, late], [3, late], [late, 3], [2, late]]
    assert_values(model, "sf", points, 0)
    assert_values(model, "cdf", points, [1, x, y, 0])
    assert_values(model, "pdf", points[:3], 0)
    assert model.conditional_sf([late, 3], given=1) == 0


@both_laws
def test_probabilities_stay_in_range_and_in_order(dist):
    grid = np.stack(np.meshgrid(EXTREMES, EXTREMES, indexing="ij"), axis=-1)
    for falling in (dist.sf(grid), 1 - dist.cdf(grid), dist.conditional_sf(grid, given=1)):
        assert np.all((falling >= 0) & (falling <= 1))
        assert np.all(np.diff(falling, axis=0) <= 1e-13)
    assert np.all(dist.pdf(grid) >= 0)
    assert np.all(dist.logsf(grid) <= 0)
    assert np.all(dist.logcdf(grid) <= 0)


@both_laws
def test_limits_of_the_univariate_views(model, lives):
    times = [*BELOW, 1e200, 1.7e308, inf, nan]
    for life in lives(model).values():
        assert_values(life, "sf", times, [1, 1, 1, 1, 0, 0, 0, nan])
        assert_values(life, "cdf", times, [0, 0, 0, 0, 1, 1, 1, nan])
        assert_values(life, "pdf", times, [0, 0, 0, 0, 0, 0, 0, nan])
        assert_array_equal(life.ppf([0, 1, -0.1, 1.1, nan]), [2, inf, nan, nan, nan])
        assert_array_equal(life.isf([0, 1, nan]), [inf, 2, nan])
        assert life.support() == (2, inf)


@pytest.mark.parametrize(
    ("c", "series", "parallel"),
    [(0.3, inf, inf), (0.5, inf, 5), (0.8, inf, 0), (1, 3, 0), (2, 0, 0)],
)
def test_density_at_loc_is_its_limit_from_above(c, series, parallel):
    # Near 0 the densities are 3c·t^(c − 1) and (a·b′ + b·a′)c·t^(2c − 1) = 10c·t^(2c − 1).
    model = bivexp.freund_weibull(1, 2, 3, 4, c)
    assert_values(model.series(), "pdf", 0, series)
    assert_values(model.parallel(), "pdf", 0, parallel)
    assert_values(model, "pdf", [0, 1], inf if c < 1 else 4 * np.exp(-4) * (c == 1))


def test_conditional_sf_at_the_ends_of_the_given_life():
    model = bivexp.proschan_sullo(1, 2, 1, 3, 0.5)
    # Y fails at once: alone with chance b/(b + g), and X then runs at a′ = 3.
    assert_allclose(model.conditional_sf([1, 0], given=1), 2 / 3 * np.exp(-3), rtol=1e-13)
    # Y lasts for ever, so X failed first, at the tilted rate s − b′ = 3.5.
    assert_allclose(model.conditional_sf([[1, 1e9], [1, inf]], 1), np.exp(-3.5), rtol=1e-13)
