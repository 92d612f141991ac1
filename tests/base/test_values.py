"""Named tuples of parameters, and objects that compare by value."""

import numpy as np
import pytest
from scipy import stats

import bivexp

PARAMS = bivexp.freund_symmetric(3, 4, loc=1).params


def test_parameters_behave_as_a_named_tuple():
    assert PARAMS == (3, 4, 1, 1)
    assert PARAMS._asdict() == {"theta": 3, "theta_prime": 4, "loc": 1, "scale": 1}
    assert PARAMS._replace(loc=2).loc == 2
    assert "theta_prime" in dir(PARAMS)
    assert repr(PARAMS) == "Parameters(theta=3.0, theta_prime=4.0, loc=1.0, scale=1.0)"


@pytest.mark.parametrize("call", [lambda: PARAMS.alpha, lambda: PARAMS._replace(alpha=1)])
def test_an_unknown_parameter_gets_the_list_of_names(call):
    with pytest.raises(AttributeError, match="theta, theta_prime, loc, scale"):
        call()


@pytest.mark.parametrize(
    "change", [lambda: setattr(PARAMS, "loc", 2), lambda: delattr(PARAMS, "loc")]
)
def test_parameters_are_immutable(change):
    with pytest.raises(AttributeError, match="immutable"):
        change()


def distinct_values():
    return [
        bivexp.Complete(),
        bivexp.TypeI(2),
        bivexp.TypeI(2, 3),
        bivexp.TypeI([2, 2]),
        bivexp.TypeII(2),
        bivexp.SystemTest(2),
        bivexp.SystemTest(2, partial="unseen").apply([[1, 3]]),
        bivexp.SystemTest(2).apply([[1, 3]]),
        bivexp.RandomCensoring(),
        bivexp.RandomCensoring(stats.expon(scale=2)),
        bivexp.RandomCensoring(stats.expon(scale=3)),
        bivexp.marshall_olkin(1, 2, 3),
        bivexp.block_basu(1, 2, 3),
        2,
    ]


def test_values_are_equal_if_their_arguments_are():
    these, those = distinct_values(), distinct_values()
    equal = [[this == that for that in those] for this in these]
    assert equal == np.eye(len(these), dtype=bool).tolist()
    assert len({*these, *those}) == len(these)


@pytest.mark.parametrize(
    "text",
    [
        "Complete()",
        "TypeI(tx=2.0, ty=3.0)",
        "TypeII(r=2)",
        "SystemTest(t=1.0, partial='untimed', impute=(0.5, 0.25))",
    ],
)
def test_a_repr_is_the_call_that_makes_the_value(text):
    assert repr(eval(text, vars(bivexp).copy())) == text
