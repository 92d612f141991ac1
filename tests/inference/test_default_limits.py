"""The default interval: the textbook answers, the order of limits, and what cannot move them."""

import sys
from functools import cache
from itertools import cycle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import MTTF, CensoredPairs, Life, Reliability, TypeI
from bivexp._base import progress
from bivexp._data.sample import sample_of
from bivexp._families.without_fit import model_for, supremum
from bivexp._fitting.events import EventSummary
from bivexp._intervals import methods
from bivexp._intervals.default import region as default_region
from bivexp._intervals.search import extremes, region
from support.designs import DESIGNS, rebuilt, record
from support.families import BUILT_IN, SHAPES, loaded_weibull

#: The search for a limit ends within this share of it.
SEARCH = 2e-4
#: A limit that is 0 is approached, not reached; below this, it counts as 0.
NOTHING = 1e-8
SYSTEMS = ("series", "x", "y", "parallel")
LEVELS = [0.2, 0.5, 0.95, 0.9999]
FAMILIES = list(SHAPES)


def name_of(value):
    return getattr(value, "name", None)


def survivors(n, age):
    return bivexp.TypeI(age).apply(np.full((n, 2), age))


def lower(family, data, quantity, level=0.95, **options):
    return family.confidence_interval(data, quantity, level, alternative="greater", **options).low


def hazards(family, data, t, system):
    """The limits of -log R, on which a relative error means the same at every age."""
    ends = family.confidence_interval(data, Reliability(t, system))
    with np.errstate(divide="ignore"):
        return -np.log(ends)


class TestNoFailure:
    @pytest.mark.parametrize(("family", "level"), list(zip(BUILT_IN, cycle(LEVELS))), ids=name_of)
    @pytest.mark.sweep
    def test_the_bound_is_that_of_a_success_run(self, family, level):
        data, exact = survivors(25, 700.0), -np.log1p(-level) / 25
        series, parallel = (
            -np.log(lower(family, data, Reliability(700, system), level))
            for system in ("series", "parallel")
        )
        assert series == pytest.approx(exact, rel=SEARCH)
        if "block_basu" in family.name:
            assert 0 < parallel < 0.99 * exact
        else:
            assert parallel == pytest.approx(exact, rel=SEARCH)

    @pytest.mark.parametrize("system", ["series", "parallel"])
    def test_survivors_of_many_ages_leave_the_shape_open(self, system):
        ages, t = np.linspace(0.02, 1, 50), np.array([0.1, 0.37, 0.6, 0.8, 0.95, 1])
        data = CensoredPairs.right_censored(np.c_[ages, ages], np.ones((50, 2), dtype=bool))
        # For a known c, no failure bounds the hazard at t by -log(0.05) / Σ (age/t)^c.
        shapes = np.geomspace(1e-4, 300, 2000)[:, None, None]
        exact = -np.log(0.05) / ((ages / t[:, None]) ** shapes).sum(-1).min(0)
        found = -np.log(lower(bivexp.freund_weibull, data, Reliability(t, system)))
        assert_allclose(found, exact, rtol=0.03)

    @pytest.mark.parametrize("n", [1, 3, 1e7])
    def test_any_number_of_pairs(self, n):
        data = survivors(1, 2.0).with_weights([n])
        low, high = bivexp.marshall_olkin.confidence_interval(data, Reliability(2, "parallel"), 0.9)
        assert np.log(low) == pytest.approx(np.log(0.05) / n, rel=SEARCH)
        assert high == pytest.approx(1, abs=1e-6 / n)

    def test_a_known_shape_carries_the_bound_to_other_ages(self):
        # This is the Weibayes bound: the exposure is the sum of the ages to the power c.
        ages, t = np.array([1.0, 2, 2, 5]), np.array([0.5, 3, 6])
        data = CensoredPairs.right_censored(np.c_[ages, ages], np.ones((4, 2), bool))
        low = lower(bivexp.freund_weibull, data, Reliability(t, "series"), fix_c=2.5)
        assert_allclose(np.log(low), np.log(0.05) * t**2.5 / np.sum(ages**2.5), rtol=SEARCH)

    def test_a_free_shape_does_not(self):
        # All the risk may come at once, or just after the end of the test.
        quantity = Reliability([7, 1400], "series")
        early, late = lower(bivexp.freund_weibull, survivors(25, 700.0), quantity)
        assert np.log(early) == pytest.approx(np.log(0.05) / 25, rel=1e-3)
        assert late == pytest.approx(0, abs=1e-9)


class TestSeriesRate:
    """From r first failures in the exposure E, the exact limits are χ²/2E.

    The upper one allows for one failure more if a first failure was still awaited.
    """

    @staticmethod
    def check(data, awaited):
        r, exposure = data.counts.x_first + data.counts.y_first, data.low.min(1).sum()
        means = bivexp.freund.confidence_interval(data, MTTF("series"), 0.9)
        high, low = stats.chi2.ppf([0.95, 0.05], [2 * (r + awaited), 2 * r]) / (2 * exposure)
        assert 1 / means.low == pytest.approx(high, rel=0.03)
        assert 0 < 1 / means.high < 1.03 * low

    @pytest.mark.parametrize("r", [1, 2, 3, 5, 10, 40])
    def test_complete(self, r):
        lifetimes = bivexp.freund(1, 1.2, 1.9, 2.6).rvs(r, rng=r)
        self.check(bivexp.Complete().apply(lifetimes), awaited=False)

    @pytest.mark.parametrize("r", [1, 2, 3, 5, 10, 40])
    def test_type_one(self, r):
        lifetimes = bivexp.freund(1, 1.2, 1.9, 2.6).rvs(60, rng=r)
        end = np.sort(lifetimes.min(1))[r - 1 : r + 1].mean()
        self.check(bivexp.TypeI(end).apply(lifetimes), awaited=True)

    @pytest.mark.parametrize("systems", [1, 2, 5, 20, 60])
    def test_type_two(self, systems):
        data = bivexp.TypeII(systems).apply(bivexp.freund(1, 1.2, 1.9, 2.6).rvs(60, rng=systems))
        self.check(data, awaited=np.isinf(data.high).all(1).any())


class TestFortyPairs:
    """Forty pairs run for 1,000 hours, and six lose one part."""

    MISSION = Reliability(1000, "parallel")

    @staticmethod
    def data(system_failure):
        times = np.full((40, 2), 1000.0)
        times[:3, 0], times[3:6, 1] = [120, 450, 800], [260, 610, 930]
        if system_failure:
            times[0, 1] = 600
        return bivexp.TypeI(1000).apply(times)

    def test_with_no_system_failure_the_bound_is_near_that_of_counting(self):
        low = lower(bivexp.freund, self.data(False), self.MISSION)
        assert low == pytest.approx(0.05 ** (1 / 40), abs=0.015)

    def test_with_one_it_is_still_useful(self):
        # Counting gives 0.887.
        data = self.data(True)
        low = lower(bivexp.marshall_olkin, data, self.MISSION)
        assert 0.85 < low < bivexp.marshall_olkin.fit(data).estimate(self.MISSION).value
        assert lower(bivexp.marshall_olkin, data, Reliability(1000, "series")) < low


#: Each design with one family, and each family with one design.
SAMPLES = [(FAMILIES[i % len(FAMILIES)], design) for i, design in enumerate(DESIGNS)]
FEW = {
    "few ties": (bivexp.marshall_olkin, bivexp.marshall_olkin(0.2, 0.2, 0.0075), 50, 1),
    "no second failure": (bivexp.freund, bivexp.freund(0.08, 0.08, 1e-9, 1e-9), 40, 1),
    "few Weibull": (bivexp.freund_weibull, bivexp.freund_weibull(0.05, 0.05, 0.5, 0.5, 3), 50, 1),
    "five": (bivexp.freund_weibull, bivexp.freund_weibull(1, 1, 2, 2, 3), 5, np.inf),
}
CASES = {
    **{f"{f.name}, {d}": (f, record(d, f(*SHAPES[f]), 12, 0)) for f, d in SAMPLES},
    **{k: (f, bivexp.TypeI(end).apply(d.rvs(n, rng=0))) for k, (f, d, n, end) in FEW.items()},
}
#: So little is known from these that a quantity has several local extremes.
SCANT = {
    "no failure": (loaded_weibull, survivors(20, 1.2)),
    "X always first": (bivexp.freund, [[0.39, 0.49], [0.05, 0.76], [0.16, 0.34]]),
    "three failures": (
        loaded_weibull,
        CensoredPairs.right_censored([[0.94, 1.11], [0.28, 0.33]], [[0, 0], [1, 0]]),
    ),
}


@pytest.mark.parametrize("case", CASES | SCANT)
class TestOrder:
    AGES = (0.02, 0.15, 0.5, 1.2)

    @classmethod
    @cache
    def limits(cls, case):
        """The limits of -log R, as (system, end, age)."""
        return np.array([hazards(*(CASES | SCANT)[case], cls.AGES, system) for system in SYSTEMS])

    @staticmethod
    def assert_no_more(small, large):
        assert np.all(small <= large * (1 + SEARCH) + NOTHING), (small, large)

    @pytest.mark.sweep
    def test_parallel_outlasts_each_part_and_each_part_series(self, case):
        series, *parts, parallel = self.limits(case)
        for part in parts:
            self.assert_no_more(parallel, part)
            self.assert_no_more(part, series)

    def test_limits_do_not_rise_with_age_and_do_not_cross(self, case):
        limits = self.limits(case)
        self.assert_no_more(limits[..., :-1], limits[..., 1:])
        assert np.all(limits[:, 1] < limits[:, 0])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.sweep
def test_the_b10_life_and_reliability_have_one_bound(case):
    age = lower(*CASES[case], Life(0.1, "parallel"))
    assert lower(*CASES[case], Reliability(age, "parallel")) == pytest.approx(0.9, abs=0.003)


@pytest.mark.parametrize("case", FEW)
def test_a_higher_level_gives_a_lower_bound(case):
    bounds = [lower(*CASES[case], Reliability(0.5, "parallel"), level) for level in LEVELS]
    assert np.all(np.diff(bounds) < 0)


class TestTwoWeibullPairs:
    """With more parameters than failures, a search could stop at a local extreme."""

    family = bivexp.proschan_sullo_weibull

    def upper(self, data, t, system):
        quantity = Reliability(t, system)
        return self.family.confidence_interval(data, quantity, 0.975, alternative="less").high

    def test_the_unit_of_time_and_which_part_is_x(self):
        data = record("type I", self.family(*SHAPES[self.family]), 2, 3)
        limits = [
            self.upper(rebuilt(data, unit, slice(None, None, order)), unit * 1.2, "parallel")
            for unit in (1e-3, 1.0, 7.0, 3600.0, 3601.0, 1e6)
            for order in (1, -1)
        ]
        assert min(limits) == pytest.approx(max(limits), rel=SEARCH)

    def test_parallel_outlasts_a_part(self):
        data = CensoredPairs.rounded([[0.9, 0.7], [0.3, 0.3]], 0.1)
        assert self.upper(data, 1.2, "parallel") >= self.upper(data, 1.2, "y") - SEARCH


def test_limits_do_not_depend_on_what_was_asked_before():
    family, data = CASES["five"]
    used, fresh = family.fit(data), family.fit(data)
    for level in (0.5, 0.95):
        used.confidence_interval(level)
    ends = [fit.mttf("parallel").confidence_interval(0.95) for fit in (used, fresh)]
    assert ends[0] == ends[1]


class TestPivots:
    @staticmethod
    def check(result):
        assert_array_equal(*(result.confidence_interval(method=m) for m in (None, "log-wald")))

    @pytest.mark.parametrize("options", [{}, {"load_factor": 2}, {"floc": None}], ids=str)
    def test_complete_data_in_the_symmetric_model(self, options):
        fit = bivexp.freund_symmetric.fit(bivexp.datasets.system_test(), **options)
        for result in (fit, fit.mttf("series"), fit.reliability([5, 20], "series")):
            self.check(result)

    @pytest.mark.parametrize("family", [bivexp.freund, bivexp.marshall_olkin], ids=name_of)
    def test_an_estimated_guarantee_time(self, family):
        fit = family.fit(
            bivexp.TypeI(3).apply(family(*SHAPES[family], loc=2).rvs(30, 0)), floc=None
        )
        for result in (fit, fit.reliability(2.5, "parallel")):
            self.check(result)


class TestManyFailures:
    @pytest.mark.parametrize("family", BUILT_IN, ids=name_of)
    def test_limits_approach_the_profile_from_outside(self, family):
        # One failure moves a limit by about 1/√n of the interval's width.
        data, gaps = record("type I", family(*SHAPES[family]), 50, 2), []
        for copies in (1, 16, 256):
            estimate = family.fit(data.with_weights(np.full(50, copies))).mttf("parallel")
            default, profile = (estimate.confidence_interval(method=m) for m in (None, "profile"))
            gaps.append(np.subtract(default, profile) * [-1, 1] / np.ptp(profile))
        assert np.all(np.array(gaps) > 0)
        assert np.all(np.array(gaps[1:]) < np.array(gaps[:-1]) / 2)
        assert np.all(gaps[-1] < 1 / np.sqrt(50 * 256))

    @pytest.mark.parametrize(
        "dist",
        [
            bivexp.freund_weibull(1, 1.2, 1.9, 2.6, 1.7),
            bivexp.marshall_olkin_weibull(0.7, 1, 0.002, 0.8),
            bivexp.freund_weibull(0.004, 0.004, 1, 1, 3),
        ],
        ids=["many of each", "few ties", "few failures"],
    )
    @pytest.mark.parametrize("design", ["random", "inspections"])
    def test_thousands_of_rows_agree_with_their_tally(self, dist, design):
        tally = record(design, dist, 1500, 3)
        rows = tally[np.tile(np.arange(1500), 4)]
        fits = dist.family.fit(rows), dist.family.fit(tally.with_weights(np.full(1500, 4)))
        for ask in (lambda fit: fit, lambda fit: fit.reliability([0.1, 1], "parallel")):
            found, expected = (np.array(ask(fit).confidence_interval()) for fit in fits)
            assert np.all(np.abs(found - expected) <= 0.005 * np.ptp(expected, axis=0))


class TestRegression:
    LOAD = np.random.default_rng(4).normal(size=30)
    AGES = np.array([[0.05], [0.3], [1.0]])
    NEW = np.array([-1.0, 0.5])

    @pytest.fixture(
        scope="class", params=[bivexp.marshall_olkin, bivexp.freund_weibull], ids=name_of
    )
    @classmethod
    def fit(cls, request):
        family = request.param
        lifetimes = family(*SHAPES[family]).rvs(30, rng=5) * np.exp(-0.4 * cls.LOAD[:, None])
        return family.regress(bivexp.TypeI(1.2).apply(lifetimes), {"load": cls.LOAD})

    def hazards(self, fit, system, new=NEW):
        return -np.log(fit.reliability(self.AGES, system, {"load": new}).confidence_interval())

    def test_order(self, fit):
        series, *parts, parallel = limits = np.array([self.hazards(fit, s) for s in SYSTEMS])
        assert np.all((parallel < parts) & (parts < series))
        assert np.all(np.diff(limits, axis=2) > 0)

    def test_the_b10_life_and_reliability_have_one_bound(self, fit):
        new = {"load": self.NEW}
        ages = np.array(fit.life(0.1, "parallel", new).confidence_interval())
        low, high = fit.reliability(ages, "parallel", new).confidence_interval()
        assert_allclose([low[0], high[1]], 0.9, atol=0.003)

    @pytest.mark.parametrize(("offset", "unit"), [(300, 1), (0, 1e-4), (7, -20)])
    @pytest.mark.sweep
    def test_origin_and_unit_of_a_covariate(self, fit, offset, unit):
        moved = fit.predict({"load": 0}).family.regress(
            fit.data, {"load": offset + unit * self.LOAD}
        )
        found = self.hazards(moved, "parallel", offset + unit * self.NEW)
        assert_allclose(found, self.hazards(fit, "parallel"), rtol=SEARCH)
        slopes = [[end["load"] for end in each.confidence_interval()] for each in (moved, fit)]
        assert_allclose(np.sort(np.multiply(slopes[0], unit)), slopes[1], rtol=SEARCH)


@pytest.mark.parametrize("setting", [(region, "ACCURACY", -1.0), (extremes, "_MAX_ITERATIONS", 1)])
def test_a_search_that_keeps_gaining_gives_the_end_of_the_range(monkeypatch, setting):
    monkeypatch.setattr(*setting)
    assert lower(*CASES["five"], Reliability(0.5, "series")) == 0


def test_one_lone_failure_leaves_a_restarted_shape_open():
    """Its likelihood has no bound in that shape, which must not be taken for an estimate."""
    data = TypeI(1.5).apply(bivexp.freund_restart(1, 0.06, 4, 2, 1.5, 1.5, 0.7, 1).rvs(25, rng=3))
    assert data.counts.x_second == 1
    solution = supremum(model_for(bivexp.freund_restart, {}), sample_of(data))
    with np.errstate(all="ignore"):
        surface, peak = default_region._supremum(solution)
        events = EventSummary.of(solution.rows, surface)
        shapes = default_region._weibull_shapes(surface, peak, events)
    assert shapes.open.ravel().tolist() == [False, False, True, False]


def test_a_long_search_shows_a_bar_but_not_within_a_study(monkeypatch, capsys):
    monkeypatch.setattr(progress, "BAR_DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    bivexp.simulate(bivexp.freund(1, 1, 2, 2), 9, repetitions=2, rng=0, progress=False)
    assert not capsys.readouterr().err
    lower(*CASES["five"], Reliability(0.5, "series"))
    assert "step" in capsys.readouterr().err


def test_printing_finds_only_the_limits_that_it_shows(monkeypatch):
    fleet, sizes, limits = CensoredPairs.at_age(np.linspace(0, 1, 40)), [], methods.limits
    estimate = CASES["five"][0].fit(CASES["five"][1]).life(0.1, "series", given=fleet)
    monkeypatch.setattr(
        methods, "limits", lambda p, r: sizes.append(p.estimand.size) or limits(p, r)
    )
    text, table = str(estimate), estimate.to_dict()
    assert sizes == [20, 40]
    assert f"{table['95% low'][19]:.6g}" in text
    assert "and 20 more" in text
