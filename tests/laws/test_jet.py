"""The gradients and Hessians of jets are those that mpmath finds numerically."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bivexp._base import jet
from support.oracle import derivatives, mp

#: Each takes the module that supplies exp and log, and three variables.
FORMULAS = {
    "sums": lambda m, x, y, z: (x + y - z + 2) * (3 + x) * (1 - y) * (z - 4),
    "signs": lambda m, x, y, z: -x * +y * (2 * z) * 3,
    "quotients": lambda m, x, y, z: x / y + 2 / (z + x) + y / 4,
    "fixed powers": lambda m, x, y, z: x**2 * y**-1.5 + z**0.5 * x**1 * y**0,
    "free powers": lambda m, x, y, z: x**y + 2**z + (x / z) ** -y,
    "exp and log": lambda m, x, y, z: m.log(m.exp(x * y) + z) * m.exp(-z) + m.log(x),
    "a step used twice": lambda m, x, y, z: (w := x * y + z) * w / (w + m.exp(-w)),
    "one variable": lambda m, x, y, z: y,
}


def exact(function, point):
    gradient, hessian = derivatives(function, point)
    return np.array(gradient), np.array(hessian)


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
@given(point=st.tuples(*[st.floats(0.25, 4)] * 3))
def test_formula(formula, point):
    result = formula(jet, *jet.variables(np.c_[list(point)]))
    assert_allclose(result.value, formula(jet, *point), rtol=1e-13, atol=1e-13)
    with mp.workdps(100):
        expected = exact(lambda *x: formula(mp, *x), point)
    for got, wanted in zip(jet.differentiate([(result, 1.0)], 3, 1), expected, strict=True):
        assert_allclose(got[..., 0], wanted, rtol=1e-12, atol=1e-12)


def test_weighted_terms_are_summed_over_rows_within_each_sample():
    rng = np.random.default_rng(0)
    values, times, weights = rng.uniform(0.5, 2, (2, 3)), *rng.uniform(0.5, 2, (2, 3, 4))
    x, y = jet.variables(values)
    shared = x * jet.log(y)
    rows = jet.where(times > 1, jet.exp(shared * times), y**times) * x
    terms = [(rows, weights), (shared, 5.0), (x * y, weights), (times, 1.0)]
    gradient, hessian = jet.differentiate(terms, 2, 3)
    for k in range(3):

        def total(x, y, k=k):
            return 5 * x * mp.log(y) + sum(
                w * x * ((y ** (x * t) if t > 1 else y**t) + y)
                for t, w in zip(times[k].tolist(), weights[k].tolist(), strict=True)
            )

        expected = exact(total, values[:, k])
        assert_allclose(gradient[..., k], expected[0], rtol=1e-13)
        assert_allclose(hessian[..., k], expected[1], rtol=1e-13)


@pytest.mark.parametrize(("power", "derivative", "curvature"), [(0, 0, 0), (1, 1, 0), (2, 0, 2)])
def test_whole_powers_at_zero(power, derivative, curvature):
    (x,) = jet.variables(np.zeros((1, 1)))
    gradient, hessian = jet.differentiate([(x**power, 1.0)], 1, 1)
    assert_array_equal([gradient.item(), hessian.item()], [derivative, curvature])
