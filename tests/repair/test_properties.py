"""What holds under repair in every family that can have it, and what is refused."""

import pickle

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import (
    MTTF,
    Availability,
    CensoredPairs,
    FailureRate,
    Life,
    Outages,
    PFDavg,
    Reliability,
    Repair,
)
from support.families import NOT_MARKOV, TYPICAL
from support.marks import on

markov = on(family for family in TYPICAL if family not in NOT_MARKOV)
PUMPS, CREW = bivexp.twins(1e-4, 0.03, 2), Repair(72)
POLICY = Repair((0.1, 0.3), outage=0.4, together=0.3, test_interval=0.45)


def quantities(t, system, repair):
    at_age = [
        kind(t, system, repair=repair) for kind in (Reliability, PFDavg, Availability, Outages)
    ]
    return [
        *at_age,
        FailureRate(t, system, repair),
        MTTF(system, repair=repair),
        Life(0.2, system, repair=repair),
    ]


def values(dist, *arguments):
    return np.array([quantity(dist) for quantity in quantities(*arguments)])


@markov
class TestEveryFamily:
    def test_very_slow_repair_is_no_repair(self, dist):
        assert_allclose(
            values(dist, 0.8, "parallel", Repair(1e12)), values(dist, 0.8, "parallel", None), 1e-6
        )
        given = CensoredPairs.at_age([0.3, 0.5], y=[inf, 0.2])
        found, expected = (
            Reliability(0.8, "x", given, r)(dist) for r in (Repair(1, test_interval=1e9), None)
        )
        assert found[0] == pytest.approx(expected[0], 1e-6)

    def test_quicker_repair_never_lowers_the_reliability(self, dist):
        """At these shapes, no part is safer alone."""
        policies = [
            None,
            Repair(3),
            Repair(0.3, test_interval=0.5),
            Repair(0.3),
            Repair(0.01),
            Repair(0),
        ]
        for system in ("parallel", "x"):
            found = [Reliability([0.3, 1.2], system, repair=repair)(dist) for repair in policies]
            for slower, quicker in [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (4, 5)]:
                assert np.all(found[slower] <= found[quicker] * (1 + 1e-6))

    @pytest.mark.sweep
    def test_the_unit_of_time_does_not_matter(self, dist):
        unit, repair = 8760, Repair((876, 2628), outage=3504, together=0.3, test_interval=3942)
        found = values(dist.family(*dist.params[:-2], scale=unit), unit, "parallel", repair)
        assert_allclose(
            found * [1, 1, 1, 1, unit, 1 / unit, 1 / unit],
            values(dist, 1, "parallel", POLICY),
            1e-6,
        )


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (
            bivexp.proschan_sullo(0.7, 1, 0.4, 1.8, 2.5),
            bivexp.proschan_sullo(1, 0.7, 0.4, 2.5, 1.8),
        ),
        (
            bivexp.marshall_olkin_shapes(0.7, 1, 0.5, 0.8, 2, 1),
            bivexp.marshall_olkin_shapes(1, 0.7, 0.5, 2, 0.8, 1),
        ),
        (
            bivexp.freund_shapes(1, 1.2, 2, 3, 0.9, 1.8),
            bivexp.freund_shapes(1.2, 1, 3, 2, 1.8, 0.9),
        ),
    ],
)
def test_which_part_is_x_does_not_matter(one, other):
    mirrored = Repair((0.3, 0.1), outage=0.4, together=0.3, test_interval=0.45)
    for system, twin in (("parallel", "parallel"), ("x", "y")):
        assert_allclose(values(one, 1, system, POLICY), values(other, 1, twin, mirrored), 1e-9)


@pytest.mark.parametrize("loc", [0.3, -0.3])
def test_a_guarantee_time(loc):
    dist = bivexp.twins(1, 0.1, 2, loc=loc)
    assert_allclose(
        values(dist, 0.8, "parallel", Repair(1e12)), values(dist, 0.8, "parallel", None), 1e-8
    )
    # Tests go by the age, not by the time since loc.
    tested = Repair(0, test_interval=0.5)
    first, second = (bivexp.twins(1, 0.1, 2).parallel().sf(t) for t in (0.5 - loc, 0.3))
    assert_allclose(
        [Reliability(0.8, "parallel", repair=tested)(dist), dist.parallel(tested).sf(0.8)],
        first * second,
    )


def test_arrays_of_laws_ages_and_records_broadcast():
    dists, given = (
        bivexp.twins_weibull([1, 2], 0.1, 2, 1.5),
        CensoredPairs.at_age([0, 0.3, 0.6], x=[inf, 0.1, inf]),
    )
    table = Reliability([[0.5], [nan], [inf]], "parallel", given, POLICY)(dists)
    assert table.shape == (2, 3, 3)
    assert_allclose(
        table[1, 0, 1],
        Reliability(0.5, "parallel", given[1], POLICY)(bivexp.twins_weibull(2, 0.1, 2, 1.5)),
    )
    assert_array_equal(table[0, :, 2], [1, nan, 0])
    assert_array_equal(PFDavg([0, nan], "x", POLICY)(dists), [[0, nan]] * 2)
    assert Outages([], "x", POLICY)(dists).shape == (2, 0)


@pytest.mark.parametrize("c", [1, 2])
def test_a_life_that_has_ended_stays_so(c):
    dist, given = bivexp.twins_weibull(1, 0.1, 2, c), CensoredPairs.at_age(1, y=0.4)
    assert_array_equal(Reliability([0.39, 0.4, 2], "series", given, POLICY)(dist), [1, 0, 0])
    assert MTTF("y", given, POLICY)(dist) == Life(0.3, "y", given, POLICY)(dist) == 0.4


@pytest.mark.parametrize("c", [1, 2])
def test_instant_repair_and_no_common_cause_make_an_endless_life(c):
    dist = bivexp.twins_weibull(1, 0, 2, c)
    assert_array_equal(values(dist, 5, "parallel", Repair(0)), [1, 0, 1, 0, 0, inf, inf])


def test_a_repaired_life_is_a_scipy_distribution():
    life = bivexp.twins(1, 0.03, 2, loc=100, scale=1e4).parallel(
        repair=Repair(72, test_interval=730)
    )
    assert stats.kstest(life.rvs(500, random_state=0), life.cdf).pvalue > 1e-3
    assert_allclose(life.sf(life.isf([0.999, 1e-30])), [0.999, 1e-30], 1e-9)
    assert_allclose(life.pdf(2000), np.diff(life.cdf([1999.99, 2000.01])) / 0.02, 1e-6)
    assert_array_equal([*life.support(), life.pdf(50), life.sf(50)], [100, inf, 0, 1])
    assert pickle.loads(pickle.dumps(life)).mean() == life.mean()
    untested = bivexp.twins.parallel(1e-4, 0.03, 2, repair=CREW)
    share = untested.expect(lambda t: 1.0, lb=1e3, ub=2e3)
    assert_allclose(share, np.diff(untested.cdf([1e3, 2e3])), 1e-6)
    assert_allclose(untested.std() ** 2, untested.var())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Repair(-1), "mean_time must be a finite time, 0 or more"),
        (lambda: Repair(nan), "mean_time must be a finite time"),
        (lambda: Repair(inf), "leave repair= out"),
        (lambda: Repair([1, 2, 3]), "one for X and one for Y"),
        (lambda: Repair(np.timedelta64(3, "D")), "does not guess a unit"),
        (lambda: Repair(1, outage=-2), "outage must be a finite time"),
        (lambda: Repair(1, together=1.5), "share between 0 and 1"),
        (lambda: Repair(1, test_interval=0), "positive.*leave it out"),
        (lambda: Repair(1, test_interval=nan), "positive.*leave it out"),
        (lambda: Reliability(1, "x", repair=72), r"such as Repair\(72\)"),
        (lambda: PUMPS.parallel(repair=72), r"such as Repair\(72\)"),
        (lambda: PFDavg(inf, "x"), "only with repair="),
        (lambda: Outages(inf, "x", CREW), "Only Availability and PFDavg"),
        (
            lambda: PFDavg(inf, "x", CREW)(bivexp.twins_weibull(1, 0, 1, 2)),
            "no long run. Give a finite t",
        ),
        (
            lambda: MTTF("x", CensoredPairs.right_censored([[1, 1], [1, 2]], [[1, 1]] * 2), CREW),
            "Row 1 of given.*at_age",
        ),
        (lambda: MTTF("x", CensoredPairs([[1, 3]], [[2, inf]]), CREW), "time of any failure"),
    ],
)
def test_bad_policies_and_questions_are_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@on(NOT_MARKOV)
def test_a_hazard_that_remembers_the_partners_failure_is_refused(dist):
    for call in (lambda: dist.parallel(CREW), lambda: Outages(1, "x", CREW)(dist)):
        with pytest.raises(ValueError, match=r"restarted or accelerated.*Use a family"):
            call()
    assert Availability(1, "x")(dist) + PFDavg(1, "x")(dist) == pytest.approx(1)
