"""The logs of the path integrals, and their derivatives, against mpmath."""

import itertools

import numpy as np
import pytest

from bivexp._base import jet
from bivexp._laws.chain.integrals import Path, log_sum, mean_exp, triangle_exp
from support.oracle import derivatives, error, mp

SIZES = [0.0, 1e-14, 1e-7, 0.01, 0.249, 0.251, 1.0, 30.0, 800.0, 1e8]
POINTS = [
    *itertools.product(SIZES, SIZES),
    *((p, p * (1 + gap)) for p in (1e-7, 1.0, 800.0) for gap in (1e-15, -1e-9, 1e-3)),
]


def segment(p, q):
    return mp.exp(-p) if p == q else (mp.exp(-p) - mp.exp(-q)) / (q - p)


def triangle(p, q):
    """The divided difference of exp at 0, −p and −q, nudged off its removable singularity."""
    q += mp.mpf("1e-120")
    return (segment(p, 0) - segment(p, q)) / q


each_integral = pytest.mark.parametrize(
    ("function", "integral"), [(mean_exp, segment), (triangle_exp, triangle)]
)


def worst_derivative(paths, reference, point, steps):
    """The largest error in the derivatives of log Σ paths, each variable measured in its step."""
    with np.errstate(all="ignore"):  # as under the solver; a NaN still fails below
        result = log_sum(paths(*jet.variables(np.c_[list(point)])))
    gradient, hessian = jet.differentiate([(result, 1.0)], len(point), 1)
    slopes, curvatures = derivatives(lambda *x: mp.log(reference(*x)), point)
    got, exact = (
        np.vstack([first, second * np.c_[steps]]) * steps
        for first, second in [(gradient[..., 0], hessian[..., 0]), (slopes, np.array(curvatures))]
    )
    return max(error(*pair, floor=1) for pair in zip(got.flat, exact.flat, strict=True))


@each_integral
def test_values(function, integral):
    for point, got in zip(POINTS, function(*np.transpose(POINTS)).log(), strict=True):
        assert error(got, mp.log(integral(*map(mp.mpf, point))), floor=1) < 1e-13, point


def test_a_relative_value_keeps_its_digits_near_zero():
    for point in POINTS[1:]:
        exact = mp.log(segment(*map(mp.mpf, point)))
        assert error(mean_exp(*point, relative=True).log(), exact) < 1e-13, point


@each_integral
def test_derivatives(function, integral):
    # Both arguments are rates times one span, so a step in a rate moves them in proportion.
    for point in POINTS[1:]:
        steps = np.maximum(point, min(max(point), 1))
        worst = worst_derivative(lambda *x: [function(*x)], integral, point, steps)
        assert worst < 1e-11, point


@pytest.mark.parametrize("point", [(1, 2, 0.5), (0, 2, 0.5), (1, 0, 0.5), (1e-8, 1e8, 900)])
def test_a_sum_of_paths_has_derivatives_even_where_a_rate_is_zero(point):
    def paths(a, b, d):
        return [Path(a, exponent=-d), Path(a, b, exponent=-d * d), Path(b, 3.0, exponent=-d - a)]

    def reference(a, b, d):
        return a * mp.exp(-d) + a * b * mp.exp(-d * d) + 3 * b * mp.exp(-d - a)

    point = np.array(point, dtype=float)
    assert worst_derivative(paths, reference, point, np.ones(3)) < 1e-11
