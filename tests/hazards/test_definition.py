"""Families of hazards: how they are defined, what is refused, and where they are chains."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bivexp
from bivexp import Hazard
from support.designs import DESIGNS, record
from support.families import HAZARDS, equal_shocks, worn_twins
from support.marks import hazards_only

POINTS = np.array([[0.2, 0.5], [0.9, 0.3], [0.7, 0.7], [1e-6, 4.0]])
#: Pairs of equal distributions. With one shape, a Weibull life is exponential on the clock.
EQUAL = {
    "shocks": (
        bivexp.marshall_olkin_shapes(0.7, 1, 0.5, 0.8, 0.8, 0.8, loc=0.01, scale=2),
        bivexp.marshall_olkin_weibull(0.7, 1, 0.5, 0.8, loc=0.01, scale=2),
    ),
    "shapes": (
        bivexp.freund_shapes(1, 1.2, 1.9, 2.6, 1.7, 1.7),
        bivexp.freund_weibull(1, 1.2, 1.9, 2.6, 1.7),
    ),
    "restart": (
        bivexp.freund_restart(1, 1.2, 1.9, 2.6, 1, 1, 1, 1),
        bivexp.freund(1, 1.2, 1.9, 2.6),
    ),
    "accelerated": (bivexp.freund_accelerated(1, 1.2, 2, 3, 1, 1), bivexp.freund(1, 1.2, 2, 3.6)),
    "no load": (
        bivexp.freund_accelerated(1, 1.2, 1, 1, 2.5, 2.5),
        bivexp.marshall_olkin_weibull(1, 1.2, 0, 2.5),
    ),
    "twins": (worn_twins(0.8, 0.5, 1, 1), equal_shocks(0.8, 0.5)),
}


def family_of(hazards, **body):
    body |= {"parameters": {"rate": "rate", "c": "factor"}}
    body |= {"hazards": lambda self, rate, c: hazards(Hazard(rate, c))}
    return type("mine_gen", (bivexp.rv_bivariate,), body)()


@pytest.mark.parametrize("pair", EQUAL.values(), ids=EQUAL)
def test_equal_to_a_chain(pair):
    samples = [record(design, pair[1], 12, 0) for design in DESIGNS]

    def readings(dist):
        yield from (getattr(dist, name)(POINTS) for name in ("logsf", "logcdf", "logpdf"))
        yield from (dist.conditional_sf(POINTS, given) for given in (0, 1))
        yield from (dist.order_probabilities(), dist.mean(), dist.moment((1, 2)))
        for life in (dist.marginal(0), dist.marginal(1), dist.series(), dist.parallel()):
            yield from (life.logsf(POINTS), life.pdf(POINTS), life.ppf(0.1))
        yield [dist.loglik(data) for data in samples]

    for found, expected in zip(*map(readings, pair), strict=True):
        assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "merge"),
    [
        ("shocks", [0, 1, 2, 3, 3, 3]),
        ("shapes", [0, 1, 2, 3, 4, 4]),
        ("restart", [0, 1, 2, 3] + [9] * 4),
    ],
)
def test_expectations_are_those_of_the_chain(name, merge):
    (dist, chain), pattern = EQUAL[name], bivexp.TypeI(0.9)
    expected = chain.fisher_information(pattern)
    jacobian = np.equal.outer(merge, range(len(expected))) * 1.0
    found = jacobian.T @ dist.fisher_information(pattern) @ jacobian
    assert_allclose(found, expected, rtol=1e-5, atol=1e-7)
    assert_allclose(dist.expected_counts(pattern), chain.expected_counts(pattern), rtol=1e-6)


@pytest.mark.parametrize(
    ("returned", "error", "message"),
    [
        (lambda h: (h.restarted(), h, 0, h, h), ValueError, "last two"),
        (lambda h: (h, h.accelerated(2), 0, h, h), ValueError, "last two"),
        (lambda h: (h, h, h + h.restarted(), h, h), ValueError, "last two"),
        (lambda h: (h, h, h, h), ValueError, "five.*returned 4"),
        (lambda h: (h,) * 6, ValueError, "five.*returned 6"),
        (lambda h: h, ValueError, "five"),
        (lambda h: (h, h, 0.5, h, h), TypeError, r"Hazard\(rate\)"),
        (lambda h: (h, h, None, h, h), TypeError, "0 for none"),
        (lambda h: (h, h, 0, h + 1, h), TypeError, r"Hazard\(rate\)"),
        (lambda h: (h, h, 0, 0, h), ValueError, "never fail"),
        (lambda h: (0, 0, 0, h, h), ValueError, "never fail"),
        (lambda h: (h, h, Hazard(-1), h, h), ValueError, "rate"),
        (lambda h: (h, h, Hazard(np.float64(-1)), h, h), ValueError, "rate"),
        (lambda h: (h, h, Hazard(1, 0), h, h), ValueError, "shape"),
        (lambda h: (h, h, Hazard(np.nan), h, h), ValueError, "rate"),
        (lambda h: (h, h, Hazard("1"), h, h), TypeError, "rate"),
        (lambda h: (h, h, 0, h.accelerated(0), h), ValueError, r"\bk\b"),
    ],
)
def test_bad_hazards(returned, error, message):
    with pytest.raises(error, match=message):
        family_of(returned)(1, 2)


def test_shapes_that_make_a_rate_negative_are_refused():
    class difference_gen(bivexp.rv_bivariate):
        parameters = {"total": "rate", "shock": "rate"}

        def hazards(self, total, shock):
            own = Hazard(total - shock)
            return own, own, Hazard(shock), Hazard(total), Hazard(total)

    assert_allclose(difference_gen()(3, 1).logsf([1, 2]), -2 - 3 * 2)
    with pytest.raises(ValueError, match="rate"):
        difference_gen()(1, 3)


@pytest.mark.parametrize(
    ("name", "shapes", "culprit"),
    [
        ("marshall_olkin_shapes", (0, 1, 0, 1, 1, 1), "lambda1"),
        ("freund_shapes", (1, 1, 0, 1, 1, 1), "alpha_prime"),
        ("freund_restart", (0, 0, 1, 1, 1, 1, 1, 1), "alpha and beta"),
        ("freund_accelerated", (1, 0, 1, 1, 1, 1), "beta"),
    ],
)
def test_a_zero_rate_is_refused_where_a_part_might_never_fail(name, shapes, culprit):
    with pytest.raises(ValueError, match=culprit):
        getattr(bivexp, name)(*shapes)


def test_chain_wins_over_hazards():
    both = family_of(lambda h: (h, h, 0, h, h), chain=lambda self, rate, c: (rate,) * 5 + (c,))
    assert_allclose(both(1, 2).order_probabilities(), 1 / 3)


def test_a_restart_after_acceleration_runs_faster():
    # X is always first. Either way round, Y then gathers 0.5·(3·lag)².
    for change in (lambda h: h.accelerated(3).restarted(), lambda h: h.restarted().accelerated(3)):
        dist = family_of(lambda h, change=change: (h, 0, 0, 0, change(h)))(0.5, 2)
        assert_allclose(dist.conditional_sf([1, 1.5], given=0), np.exp(-0.5 * 1.5**2), rtol=1e-12)


def test_a_hazard_is_copied_and_printed_as_written():
    hazard = sum([Hazard(1, 2).accelerated(3), Hazard(4).restarted(), Hazard(5, 6)])
    for same in (hazard, copy.deepcopy(hazard), pickle.loads(pickle.dumps(hazard))):
        assert repr(same) == (
            "Hazard(1.0, 2.0).accelerated(3.0) + Hazard(4.0, 1.0).restarted() + Hazard(5.0, 6.0)"
        )


@hazards_only
def test_no_mgf_and_no_estimated_guarantee_time(dist):
    with pytest.raises(ValueError, match="exponential"):
        dist.mgf([0.1, 0.1])
    with pytest.raises(ValueError, match="floc"):
        dist.family.fit(dist.rvs(20, rng=0), floc=None)


def test_the_names_of_the_shapes():
    assert {family.name: " ".join(family.parameters) for family in HAZARDS} == {
        "marshall_olkin_shapes": "lambda1 lambda2 lambda3 c1 c2 c3",
        "freund_shapes": "alpha beta alpha_prime beta_prime c1 c2",
        "freund_restart": "alpha beta alpha_prime beta_prime c1 c2 c1_prime c2_prime",
        "freund_accelerated": "alpha beta k1 k2 c1 c2",
        "worn_twins": "own shock c k",
    }
