"""A frozen distribution checks its parameters, and is then an immutable value."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bivexp
from support.families import BUILT_IN, BUILT_IN_HAZARDS, TYPICAL
from support.marks import both_laws

NAMES = {
    "freund": "alpha beta alpha_prime beta_prime",
    "freund_symmetric": "theta theta_prime",
    "marshall_olkin": "lambda1 lambda2 lambda3",
    "block_basu": "lambda1 lambda2 lambda3",
    "proschan_sullo": "alpha beta gamma alpha_prime beta_prime",
}


@pytest.mark.parametrize("built_in", BUILT_IN, ids=lambda family: family.name)
def test_params_are_the_shapes_then_loc_and_scale(built_in):
    base, weibull, _ = built_in.name.partition("_weibull")
    names = NAMES[base].split() + ["c"] * bool(weibull)
    params = built_in(*BUILT_IN[built_in], scale=2).params
    assert isinstance(built_in, bivexp.rv_bivariate)
    assert params._fields == (*names, "loc", "scale")
    assert params == (*BUILT_IN[built_in], 0, 2)
    assert params == tuple(getattr(params, name) for name in params._fields)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, [1, -1], "one", None, 1j], ids=str)
@both_laws
def test_a_bad_parameter_is_named(dist, bad):
    good = dist.params._asdict()
    for name in good:
        if name != "loc" or bad not in (-1, [1, -1]):
            with pytest.raises(ValueError, match=rf"\b{name}\b"):
                dist.family(**good | {name: bad})


@both_laws
def test_only_a_rate_may_be_zero(dist):
    for name, kind in {**dist.family.parameters, "scale": "time"}.items():
        if kind != "rate":
            with pytest.raises(ValueError, match=rf"\b{name}\b"):
                dist.family(**dist.params._asdict() | {name: 0})


@pytest.mark.parametrize(
    ("name", "shapes", "culprit"),
    [
        ("freund", (0, 0, 1, 1), "alpha and beta"),
        ("freund", (1, 1, 0, 1), "alpha_prime"),
        ("freund", (1, 0, 1, [1, 0]), "beta_prime"),
        ("marshall_olkin", (0, 1, 0), "lambda1"),
        ("block_basu", (0, 0, 1), "lambda1 and lambda2"),
        ("proschan_sullo", (1, 1, 1, 1, 0), "beta_prime"),
    ],
)
def test_a_zero_rate_is_refused_where_a_part_might_never_fail(name, shapes, culprit):
    with pytest.raises(ValueError, match=culprit):
        getattr(bivexp, name)(*shapes)


@pytest.mark.parametrize(
    ("name", "shapes", "means"),
    [
        ("freund", (0, 2, 4, 0), [1 / 2 + 1 / 4, 1 / 2]),
        ("marshall_olkin", (0, 1, 1), [1, 1 / 2]),
        ("block_basu", (0, 1, 1), [1 / 2 + 1, 1 / 2]),
        ("proschan_sullo", (0, 0, 4, 0, 0), [1 / 4, 1 / 4]),
    ],
)
def test_a_zero_rate_is_accepted_where_the_law_stays_proper(name, shapes, means):
    assert getattr(bivexp, name)(*shapes).mean() == pytest.approx(means, rel=1e-14)


def test_parameters_that_do_not_broadcast_are_named():
    with pytest.raises(ValueError, match=r"lambda1=\(2,\).*lambda2=\(3,\)"):
        bivexp.marshall_olkin([1, 2], [1, 2, 3], 1)


@pytest.mark.parametrize(
    ("args", "keywords", "message"),
    [
        ((1, 2), {}, "Missing lambda3"),
        ((1, 2, 3, 0, 1, 1), {}, "too many"),
        ((1, 2, 3), {"lambda1": 1}, "lambda1 is given twice"),
        ((1, 2, 3), {"scael": 1}, "scael.*scale"),
    ],
)
def test_a_wrong_call_is_a_type_error(args, keywords, message):
    with pytest.raises(TypeError, match=message):
        bivexp.marshall_olkin(*args, **keywords)


def test_attributes_cannot_be_changed(dist):
    for owner, name in [(dist, "params"), (dist, "family"), (dist, "new"), (dist.params, "loc")]:
        with pytest.raises(AttributeError):
            setattr(owner, name, 1)
    with pytest.raises(AttributeError):
        del dist.params


def test_array_parameters_are_private_and_read_only():
    rates = np.array([1.0, 2.0])
    model = bivexp.marshall_olkin(rates, 1, 1)
    rates[0] = 9
    assert model.logsf([1, 1]) == pytest.approx([-3, -4], rel=1e-15)
    for held in (model, pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        with pytest.raises(ValueError, match="read-only"):
            held.params.lambda1[0] = 9


@both_laws
def test_pickle(family):
    model = family(*TYPICAL[family], loc=0.1, scale=2)
    restored = pickle.loads(pickle.dumps(model))
    assert restored.params == model.params
    assert restored.family is family or family not in BUILT_IN | BUILT_IN_HAZARDS
    assert_array_equal(restored.logpdf([0.5, 1]), model.logpdf([0.5, 1]))


@both_laws
def test_repr_is_the_call(family):
    model = family(*TYPICAL[family], loc=0.1)
    assert eval(repr(model), {family.name: family}).params == model.params
    assert "loc=0.1)" in repr(model)
    assert all(f"{name}=" in repr(model) for name in family.parameters)


@pytest.mark.parametrize(
    ("parameters", "outputs", "error", "message"),
    [
        ({}, 6, TypeError, "parameters"),
        ({"own": "speed"}, 6, ValueError, "rate.*time.*factor"),
        ({"scale": "time"}, 6, ValueError, "scale"),
        ({"own": "rate"}, 5, ValueError, "chain must return"),
    ],
)
def test_a_malformed_family_is_refused(parameters, outputs, error, message):
    body = {"parameters": parameters, "chain": lambda self, own: (own,) * outputs}
    with pytest.raises(error, match=message):
        type("malformed_gen", (bivexp.rv_bivariate,), body)(name="malformed")
