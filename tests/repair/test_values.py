"""Repaired systems, against mpmath, published figures and an event simulation."""

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose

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
from support import repair_oracle as oracle
from support.oracle import error, mp
from support.repair_oracle import DOWN, ENDED, OUTAGES, Exact, works_in

STEADY, AGEING, YEAR = 1e-9, 1e-6, 8760
UNLIKE = (0.7, 1.0, 0.4, 1.8, 2.5)
#: The five rates, a policy, a system and an age.
CASES = {
    "unlike parts": (UNLIKE, Repair((0.1, 0.3), outage=0.5, together=0.4), "parallel", 3),
    "one part": (UNLIKE, Repair((0.1, 0.3)), "y", 3),
    "tests": (UNLIKE, Repair((0.1, 0.3), together=0.2, test_interval=0.7), "parallel", 3),
    "tests in series": (UNLIKE, Repair(0.05, test_interval=1), "series", 3),
    "no time": (UNLIKE, Repair(0), "x", 3),
    "no time for X": (UNLIKE, Repair((0, 0.2), outage=0.3, test_interval=0.7), "parallel", 3),
    "repair 1e10 times as fast": ((1, 1, 0, 2, 2), Repair(1e-10), "parallel", 50),
    "unavailability 1e-15": ((1e-8, 1e-8, 1e-16, 2e-8, 2e-8), Repair(1.5), "parallel", 1e7),
    "100,000 tests": (
        (1e-3, 2e-3, 1e-7, 3e-3, 4e-3),
        Repair(0.01, test_interval=1),
        "parallel",
        1e5 + 0.5,
    ),
    "an instant": (UNLIKE, Repair(0.1), "parallel", 1e-12),
    "far in the tail": (UNLIKE, Repair(0.1, test_interval=0.3), "parallel", 3000.1),
}


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(60):
        yield


@pytest.mark.parametrize(("rates", "repair", "system", "t"), CASES.values(), ids=CASES)
def test_constant_rates(rates, repair, system, t):
    dist = bivexp.proschan_sullo(*rates)
    life, counted = (Exact(rates, repair, system, mortal=mortal) for mortal in (True, False))
    row, tallies = life.at(t), counted.at(t)
    own = {"x": dist.marginal(0, repair), "y": dist.marginal(1, repair)}.get(system) or getattr(
        dist, system
    )(repair)
    for found, exact in [
        (own.cdf(t), row[ENDED]),
        (own.logsf(t), mp.log(works_in(row))),
        (FailureRate(t, system, repair)(dist), (row * life.failing)[ENDED] / works_in(row)),
        (MTTF(system, repair=repair)(dist), life.mean()),
        (Availability(t, system, repair)(dist), 1 - tallies[DOWN] / t),
        (Outages(t, system, repair)(dist), tallies[OUTAGES]),
    ]:
        assert error(found, exact) < STEADY
    assert_allclose(PFDavg(t, system, repair)(dist), float(tallies[DOWN] / t), STEADY, 1e-24)


@pytest.mark.parametrize("case", ["unlike parts", "tests", "unavailability 1e-15"])
def test_the_long_run(case):
    rates, repair, system, t = CASES[case]
    exact = Exact(rates, repair, system, mortal=False).at(far := t * mp.mpf(10) ** 14)[DOWN] / far
    assert error(PFDavg(inf, system, repair)(bivexp.proschan_sullo(*rates)), exact) < STEADY


@pytest.mark.parametrize("case", ["unlike parts", "tests"])
def test_a_part_that_is_down_is_in_repair(case):
    rates, repair, _, _ = CASES[case]
    dist, given = bivexp.proschan_sullo(*rates), CensoredPairs.at_age(1, y=0.4)
    exact = Exact(rates, repair, "parallel", mortal=True)
    assert (
        error(Reliability(2.5, "parallel", given, repair)(dist), works_in(exact.at(2.5, "ur", 1)))
        < STEADY
    )
    assert (
        error(MTTF("parallel", given, repair)(dist) - 1, exact.at(99, "ur", 1)[oracle.ALIVE])
        < STEADY
    )
    assert error(0.1, exact.at(Life(0.1, "parallel", given, repair)(dist), "ur", 1)[ENDED]) < STEADY


def test_higher_moments():
    rates, repair, system, _ = CASES["unlike parts"]
    exact = Exact(rates, repair, system, mortal=True)
    means = -((exact.failing + exact.mending)[:9, :9] ** -1)
    for order in (2, 4):
        moment = mp.factorial(order) * mp.fsum((means**order)[0, :])
        assert error(bivexp.proschan_sullo(*rates).parallel(repair).moment(order), moment) < AGEING


class TestAgeing:
    @pytest.mark.parametrize("interval", [None, 0.5])
    def test_against_taylor_series(self, interval):
        repair, dist = (
            Repair((0.2, 0.4), together=0.3, test_interval=interval),
            bivexp.proschan_sullo_weibull(*UNLIKE, 2),
        )
        with mp.workdps(20):
            life = Exact(UNLIKE, repair, "parallel", mortal=True)
            row, tallies = (
                life.worn(1.25, 0.25),
                Exact(UNLIKE, repair, "parallel", mortal=False).worn(1.25, 0.25),
            )
        for quantity, exact in [
            (Reliability(1.25, "parallel", repair=repair), works_in(row)),
            (
                FailureRate(1.25, "parallel", repair),
                2.5 * (row * life.failing)[ENDED] / works_in(row),
            ),
            (PFDavg(1.25, "parallel", repair), tallies[DOWN] / 1.25),
            (Outages(1.25, "parallel", repair), tallies[OUTAGES]),
        ]:
            assert error(quantity(dist), exact) < AGEING

    def test_mean_life_against_taylor_series(self):
        repair = Repair(0.5)
        with mp.workdps(20):
            exact = Exact(UNLIKE, repair, "parallel", mortal=True).worn(3.5, 0.125)[oracle.ALIVE]
        assert (
            error(MTTF("parallel", repair=repair)(bivexp.proschan_sullo_weibull(*UNLIKE, 2)), exact)
            < AGEING
        )

    @pytest.mark.parametrize(
        ("c", "rate", "time"), [(3, 1, 1e-10), (0.6, 1e-4, 3e-4), (0.3, 1e-6, 1e-7)]
    )
    def test_independent_parts_with_fast_repair(self, c, rate, time):
        """With two crews, the chance that both are down is the square of one part's.

        That is a confluent hypergeometric function to first order in the rate, which is enough.
        """
        dist, repair = bivexp.twins_weibull(rate * 1e-5, 0, 1, c), Repair(time, outage=time / 2)

        def both_down(log_age):
            age = mp.exp(log_age)
            return age * (rate * 1e-5 * age**c * mp.hyp1f1(1, c + 1, -age / time)) ** 2

        with mp.workdps(15):
            size = both_down(mp.mpf(0))
            exact = size * mp.quad(
                lambda u: both_down(u) / size, mp.linspace(mp.log(time) - 20, 0, 12)
            )
        assert error(PFDavg(1, "parallel", repair)(dist), exact) < AGEING

    def test_100_000_tests(self):
        """Each test makes independent parts as good as they can be, so the intervals add up."""
        rate, count = mp.mpf("1e-13"), 100_000
        dist, repair = bivexp.twins_weibull(float(rate), 0, 1, 2), Repair(0, test_interval=1)

        def both_down(test, time):
            return mp.expm1(-rate * time * (2 * test + time)) ** 2

        nodes, weights = np.polynomial.legendre.leggauss(4)
        with mp.workdps(30):
            failed = mp.sumem(lambda j: -mp.log1p(-both_down(j, 1)), [0, count - 1])
            means = [
                mp.sumem(lambda j, u=u: both_down(j, (u + 1) / 2), [0, count - 1])
                for u in nodes.tolist()
            ]
        assert error(-dist.parallel(repair).logsf(count), failed) < AGEING
        assert (
            error(
                PFDavg(count, "parallel", repair)(dist),
                mp.fdot(means, weights.tolist()) / 2 / count,
            )
            < AGEING
        )

    def test_a_family_of_hazards_that_equals_a_chain(self):
        chain, repair = (
            bivexp.marshall_olkin_weibull(0.7, 1, 0.5, 1.6),
            Repair(0.1, test_interval=0.4),
        )
        twin = bivexp.marshall_olkin_shapes(0.7, 1, 0.5, 1.6, 1.6, 1.6)
        for quantity in (
            MTTF("parallel", repair=repair),
            FailureRate(1, "x", repair),
            PFDavg(2, "y", repair),
        ):
            assert_allclose(quantity(twin), quantity(chain), 1e-9)


class TestPublished:
    YEARLY = Repair(8, test_interval=YEAR)

    def test_the_textbook_mean_life(self):
        first, alone, mending = 1e-4, 3e-4, 1 / 72
        found = MTTF("parallel", repair=Repair(72))(bivexp.twins(first, 0, 3))
        assert_allclose(found, (2 * first + alone + mending) / (2 * first * alone), 1e-12)

    @pytest.mark.parametrize(
        ("system", "rate", "beta", "pfd", "pfh"),
        [
            ("x", 5e-7, 0, 2.2e-3, 5e-7),
            ("series", 5e-7, 0, 4.4e-3, 1e-6),
            ("parallel", 5e-7, 0.02, 5.0e-5, 1.2e-8),
            ("parallel", 5e-6, 0.1, 2.7e-3, 6.8e-7),
        ],
    )
    def test_iec_61508(self, system, rate, beta, pfd, pfh):
        dist = bivexp.twins(rate, beta, 1)
        assert_allclose(PFDavg(inf, system, self.YEARLY)(dist), pfd, 0.05)
        assert_allclose(Outages(YEAR, system, self.YEARLY)(dist) / YEAR, pfh, 0.05)

    def test_repyability(self):
        found = PFDavg(inf, "parallel", self.YEARLY)(bivexp.twins([5e-7, 5e-6], [0.02, 0.1], 1))
        assert_allclose(found, [5.0016e-5, 2.6931e-3], 3e-5)


@pytest.mark.parametrize(
    ("c", "repair"),
    [
        (1, Repair((0.1, 0.3), outage=0.5, together=0.4)),
        (0.7, Repair((0.1, 0.3), test_interval=0.4)),
        (2, Repair(0.1)),
    ],
)
def test_against_an_event_simulation(c, repair):
    dist, rng = bivexp.proschan_sullo_weibull(*UNLIKE, c), np.random.default_rng(0)
    histories = [oracle.history(UNLIKE, c, repair, 1.1, rng) for _ in range(4000)]
    for system in ("x", "parallel"):
        found = np.array([oracle.summary(changes, system, 1.1) for changes in histories])
        quantities = (
            Reliability(1.1, system, repair=repair),
            PFDavg(1.1, system, repair),
            Outages(1.1, system, repair),
        )
        scores = (found.mean(0) - [quantity(dist) for quantity in quantities]) / found.std(0)
        assert np.abs(scores).max() * np.sqrt(len(found)) < 4
