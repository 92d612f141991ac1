"""A family is taken as it is now, however it has been edited since it was last used."""

import pytest

import bivexp

# 2 first failures in 1 + 2, and 2 second ones in 3 + 1.
TIMES = [[1, 4], [3, 2]]
SETTINGS = {"load": 1.0}


def by_hand(load):
    """Four failures over the exposure of one part's rate."""
    return 4 / (2 * 3 + load * 4)


@pytest.fixture
def loaded_gen():
    class loaded_gen(bivexp.rv_bivariate):
        parameters = {"rate": "rate"}
        load = 1.0

        def chain(self, rate):
            alone = self.load * SETTINGS["load"] * rate
            return rate, rate, 0, alone, alone, 1

    assert loaded_gen().fit(TIMES)[0] == pytest.approx(by_hand(1))
    return loaded_gen


def answers(family):
    (intercept,) = family.regress(TIMES, None).coef.values()
    return [family.fit(TIMES)[0], family.fit_many([TIMES]).params.rate[0], 2.718281828**intercept]


def test_a_new_chain(loaded_gen):
    loaded_gen.chain = lambda self, rate: (rate, rate, 0, 3 * rate, 3 * rate, 1)
    assert answers(loaded_gen()) == pytest.approx([by_hand(3)] * 3)


def test_a_new_attribute_of_the_class_or_the_instance(loaded_gen):
    family = loaded_gen()
    loaded_gen.load = 2.0
    assert answers(family) == pytest.approx([by_hand(2)] * 3)
    family.load = 5.0
    assert answers(family) == pytest.approx([by_hand(5)] * 3)


def test_a_new_global(loaded_gen, monkeypatch):
    monkeypatch.setitem(SETTINGS, "load", 4.0)
    assert answers(loaded_gen()) == pytest.approx([by_hand(4)] * 3)


def test_an_earlier_fit_is_not_read_through_the_new_chain(loaded_gen):
    family = loaded_gen()
    fit, regression = family.fit(TIMES), family.regress(TIMES, None)
    family.load = 2.0
    for use in (
        lambda: fit.dist,
        lambda: fit.mttf("parallel"),
        fit.confidence_interval,
        lambda: regression.predict(None),
    ):
        with pytest.raises(ValueError, match="has changed since this fit"):
            use()
    family.load = 1.0
    assert fit.mttf("parallel").value == pytest.approx(1.5 / by_hand(1))


def test_a_subclass_with_another_chain_inherits_no_exact_theory():
    class other_gen(type(bivexp.freund_symmetric)):
        def chain(self, theta, theta_prime):
            return 1 / theta, 2 / theta, 0, 1 / theta_prime, 1 / theta_prime, 1

    with pytest.raises(ValueError, match="freund_symmetric only"):
        other_gen("other").fit(TIMES, method="umvue")
