"""Every method broadcasts, squeezes nothing, and is the same frozen or not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bivexp
from support.families import TYPICAL, is_weibull_shape
from support.marks import both_laws, chains_and, hazards_only

POINT = [0.4, 0.9]
DATA = [[0.4, 0.9], [2.0, 0.5], [0.7, 0.6]]
LIMIT = bivexp.TypeI(1.5)

#: Each method's required arguments, its keywords, and the shape of its result.
METHODS = {
    **dict.fromkeys(("pdf", "logpdf", "sf", "logsf"), ((POINT,), {}, ())),
    **dict.fromkeys(("cdf", "logcdf"), ((POINT,), {"lower_limit": [0.3, 0.1]}, ())),
    **dict.fromkeys(("mean", "var", "std"), ((), {}, (2,))),
    **dict.fromkeys(("corr", "series", "parallel"), ((), {}, ())),
    "conditional_sf": ((POINT, 0), {}, ()),
    "cov": ((), {}, (2, 2)),
    "moment": (((1, 2),), {}, ()),
    "mgf": (([0.1, -0.2],), {}, ()),
    "order_probabilities": ((), {}, (3,)),
    "marginal": ((1,), {}, ()),
    "loglik": ((DATA,), {"censoring": LIMIT}, ()),
    "rvs": ((), {"rng": 1}, (2,)),
    "expected_counts": ((), {"censoring": LIMIT, "n": 7}, (5,)),
    "fisher_information": ((), {"censoring": LIMIT, "n": 7}, None),
}


def methods_of(family):
    weibull = any(map(is_weibull_shape, family.parameters))
    return [name for name in METHODS if name != "mgf" or not weibull]


def call(owner, name, *params, **named):
    """A method's result as one array; a univariate view is told by two of its values."""
    required, keywords, _ = METHODS[name]
    result = getattr(owner, name)(*required, *params, **keywords, **named)
    if hasattr(result, "ppf"):
        return result.ppf(0.3) + result.mean()
    return np.stack(result, axis=-1) if isinstance(result, tuple) else result


def test_the_table_holds_every_method():
    frozen = bivexp.freund(1, 2, 3, 4)
    public = {name for name in dir(frozen) if not name.startswith("_")}
    assert public - {"family", "params", "fit"} == set(METHODS)


@chains_and(bivexp.freund_shapes)
def test_frozen_and_unfrozen_agree(family):
    params = (*TYPICAL[family], 0.2, 1.5)
    named = dict(zip([*family.parameters, "loc", "scale"], params, strict=True))
    for name in methods_of(family):
        frozen = call(family(*params), name)
        assert np.shape(frozen) == METHODS[name][2] or name == "fisher_information"
        assert_array_equal(call(family, name, *params), frozen, name)
        assert_array_equal(call(family, name, **named), frozen, name)


@pytest.mark.sweep
def test_each_parameter_may_be_an_array(family):
    params = [*TYPICAL[family], 0.2, 1.5]
    names = set(methods_of(family)) - {"rvs", "expected_counts", "fisher_information"}
    base = {name: call(family(*params), name) for name in names}
    for k, value in enumerate(params):
        other, both = (
            family(*params[:k], changed, *params[k + 1 :])
            for changed in (value * 1.25, [[value], [value * 1.25]])
        )
        assert both.rvs(rng=0).shape == (2, 1, 2)
        for name in names:
            expected = np.array([[base[name]], [call(other, name)]])
            assert_allclose(call(both, name), expected, rtol=1e-12, err_msg=name, strict=True)


@hazards_only
def test_arrays_of_hazards_give_what_each_gives_alone(family):
    params = np.array([*TYPICAL[family], 0.2, 1.5])
    table = params * np.random.default_rng(0).uniform(0.7, 1.3, (2, len(params)))
    table[0, 2] *= family is not bivexp.marshall_olkin_shapes  # a rate of 0 among others
    both = family(*table.T[..., None])
    assert both.rvs(rng=0).shape == (2, 1, 2)
    slow = {"var", "std", "corr", "cov", "rvs", "expected_counts", "fisher_information"}
    for name in set(methods_of(family)) - slow:
        expected = np.array([[call(family(*row), name)] for row in table])
        assert_allclose(call(both, name), expected, rtol=1e-12, err_msg=name, strict=True)


@pytest.mark.parametrize("name", [name for name in METHODS if name not in ("rvs", "mgf")])
def test_parameters_broadcast_with_each_other(name):
    shocks, shapes = [0.0, 0.5], [0.7, 1.0, 2.0]
    family = bivexp.marshall_olkin_weibull
    expected = np.array([[call(family(1, 2, g, c), name) for c in shapes] for g in shocks])
    model = family(1, 2, np.c_[shocks], shapes)
    assert_allclose(call(model, name), expected, rtol=1e-12, strict=True)


@pytest.mark.parametrize("shape", [(), (1,), (2,), (0,), (1, 1), (3, 1, 2)])
@both_laws
def test_a_pair_lies_on_the_last_axis(dist, shape):
    points = np.random.default_rng(0).exponential(size=(*shape, 2)) / 4
    for name in {"pdf", "logpdf", "sf", "logsf", "cdf", "logcdf", "mgf"} & {
        *methods_of(dist.family)
    }:
        method = getattr(dist, name)
        expected = np.reshape([method(point) for point in points.reshape(-1, 2)], shape)
        assert_allclose(method(points), expected, rtol=1e-13, err_msg=name, strict=True)
    assert dist.conditional_sf(points, 1).shape == shape
    assert dist.cdf([9, 9], lower_limit=points).shape == shape


@pytest.mark.parametrize("name", ["sf", "logsf", "logpdf", "cdf"])
def test_many_points_broadcast_with_the_parameters(name):
    shocks = [0.0, 0.5, 2.0]
    points = np.random.default_rng(0).integers(1, 300, size=(12_000, 1, 2)) / 100
    method = getattr(bivexp.marshall_olkin, name)
    expected = np.hstack([method(points, 1, 2, g) for g in shocks])
    assert_allclose(method(points, 1, 2, shocks), expected, rtol=1e-13, strict=True)


@chains_and(bivexp.freund_restart)
def test_one_point_gives_a_scalar(dist):
    for name in methods_of(dist.family):
        if METHODS[name][2] == ():
            assert isinstance(call(dist, name), float), name


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float16, np.float32, object])
@both_laws
def test_points_of_any_dtype_are_worked_in_double_and_left_alone(dist, dtype):
    points = np.array([[1, 2], [2, 1], [1, 1]], dtype=dtype, order="F")
    points.flags.writeable = False
    for method in (dist.logpdf, dist.sf, dist.cdf):
        assert_array_equal(method(points), method(points.astype(float)), strict=True)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("sf", [1.0], "last axis"),
        ("pdf", [np.ones((2, 3))], "last axis"),
        ("mgf", [[0.1]], "last axis"),
        ("conditional_sf", [POINT, 2], "given"),
        ("conditional_sf", [POINT, "y"], "given"),
        ("marginal", [2], "index"),
        ("moment", [1], "order"),
        ("moment", [(1, -1)], "order"),
        ("moment", [(0.5, 1)], "order"),
    ],
)
def test_a_bad_argument_is_named(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(bivexp.freund(1, 2, 3, 4), name)(*arguments)
