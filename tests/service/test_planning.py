"""`plan_test`."""

import numpy as np
import pytest
from scipy import stats

import bivexp
from bivexp import MTTF, Reliability, TypeI, plan_test
from bivexp._studies import planning
from bivexp._studies.sample_size import Search, Tally

MISSION = Reliability(1, "parallel")
TWINS = bivexp.freund_symmetric(10, 5)


@pytest.mark.parametrize(
    ("dist", "at_least", "level", "n"),
    [
        (bivexp.freund(1e-9, 1e-9, 2e-9, 2e-9), 0.95, 0.95, 59),
        (bivexp.marshall_olkin(1e-9, 1e-9, 1e-9), 0.9, 0.9, 22),
        (bivexp.marshall_olkin(1e-12, 1e-12, 1e-12), 0.999, 0.95, 2995),
    ],
)
def test_with_no_failure_to_expect_it_is_the_success_run_formula(dist, at_least, level, n):
    plan = plan_test(dist, TypeI(1), MISSION, at_least=at_least, confidence_level=level, rng=0)
    assert (plan.n, plan.power) == (n, 1)


def test_the_power_is_that_of_the_exact_pivot():
    """The lower limit of the series mean, 5, is total/Gamma(n) for a total of 5·Gamma(n)."""
    plan = plan_test(TWINS, None, MTTF("series"), at_least=3.5, power=0.9, rng=0)

    def power(n):
        return stats.gamma.sf(0.7 * stats.gamma.ppf(0.95, n), n)

    assert plan.power >= 0.9
    assert abs(plan.power - power(plan.n)) < 3 * plan.power_se
    assert power(plan.n - 1) < 0.9 + 4 * plan.power_se


def test_a_fresh_simulation_confirms_an_upper_requirement():
    truth, test = bivexp.marshall_olkin(0.08, 0.08, 0.01), bivexp.TypeII(20)
    options = {"symmetric": True}
    plan = plan_test(truth, test, bivexp.BetaFactor(), at_most=0.3, power=0.7, rng=0, **options)
    highs = [
        bivexp.marshall_olkin.confidence_interval(
            test.apply(lives), bivexp.BetaFactor(), alternative="less", **options
        ).high
        for lives in truth.rvs((100, plan.n), rng=1)
    ]
    assert abs(np.mean(np.less_equal(highs, 0.3)) - plan.power) < 3 * np.sqrt(0.7 * 0.3 / 100)


@pytest.mark.parametrize("p", [0.0035, 0.006, 0.0095, 0.0165])
def test_the_search_finds_the_first_tooth_that_reaches_the_goal(p):
    """A pass-or-fail test of 95% reliability, whose power is known exactly."""
    sizes = np.arange(1, 1000)
    allowed = stats.binom.ppf(0.05, sizes, 0.05) - 1
    powers = stats.binom.cdf(allowed, sizes, p)
    search = Search(lambda n, tests: Tally(10**6, round(10**6 * powers[n - 1])), 0.8)
    assert search.first(0, 512) == sizes[powers >= 0.8][0]


def test_the_result_does_not_depend_on_workers_and_a_bar_shows(capsys):
    def plan(**options):
        return plan_test(TWINS, None, MTTF("series"), at_least=2, rng=3, **options)

    assert plan() == plan(workers=map, progress=True)
    assert "sample" in capsys.readouterr().err


def test_loc_and_scale_are_those_of_the_distribution():
    moved = bivexp.freund_symmetric(10, 5, loc=3, scale=2)
    plans = [
        plan_test(dist, None, MTTF("series"), at_least=least, rng=3)
        for dist, least in ((TWINS, 2), (moved, 7))
    ]
    assert plans[0].to_dict() == plans[1].to_dict()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"at_least": 0.999}, "No test can prove.*at least 0.999"),
        ({"at_least": None, "at_most": 0.9}, "No test can prove.*at most 0.9"),
        ({"at_least": None}, "one of at_least and at_most"),
        ({"at_most": 1}, "one of at_least and at_most"),
        ({"power": 80}, "between 0 and 1"),
        ({"confidence_level": 95}, "between 0 and 1"),
        ({"quantity": Reliability([1, 2], "x")}, "one number"),
        ({"censoring": TypeI([1, 2, 3])}, "setting for each pair"),
        ({"censoring": bivexp.RandomCensoring()}, "law"),
        ({"dist": bivexp.freund}, "frozen distribution"),
    ],
)
def test_bad_input_is_refused(changes, words):
    arguments = {"dist": TWINS, "censoring": TypeI(1), "quantity": MISSION, "at_least": 0.9}
    with pytest.raises(ValueError, match=words):
        plan_test(**arguments | changes)


def test_a_design_that_no_size_makes_good_is_refused(monkeypatch):
    """One system failure gives a mean to no better than a factor of three, however many run."""
    monkeypatch.setattr(planning, "_MOST_PAIRS", 5000)  # the full search takes ten seconds
    with pytest.raises(ValueError, match=r"No test of up to .* TypeII\(r=1\).*more failures"):
        plan_test(
            bivexp.freund(1, 1, 2, 2), bivexp.TypeII(1), MTTF("parallel"), at_least=0.9, rng=0
        )


@pytest.mark.parametrize(
    ("dist", "quantity", "requirement", "options"),
    [
        (TWINS, bivexp.BetaFactor(), {"at_most": 0.02}, {}),
        (
            bivexp.marshall_olkin(1, 1, 0),
            bivexp.BetaFactor(),
            {"at_most": 0.02},
            {"fix_lambda3": 0},
        ),
        (TWINS, bivexp.Incidence(1, "both"), {"at_most": 1e-9}, {}),
        (TWINS, bivexp.Incidence(np.inf, "x"), {"at_most": 0.6}, {}),
        (bivexp.freund(1, 1, 2, 2, loc=5), MISSION, {"at_least": 0.99}, {}),
        (bivexp.marshall_olkin(1, 1, 1), lambda dist: dist.corr(), {"at_least": -0.1}, {}),
    ],
)
def test_an_assumption_is_not_proved(dist, quantity, requirement, options):
    with pytest.raises(ValueError, match="assumes that"):
        plan_test(dist, None, quantity, **requirement, **options)


@pytest.mark.parametrize(
    ("quantity", "requirement"),
    [
        (MISSION, {"at_most": 95}),
        (MISSION, {"at_least": 95}),
        (MISSION, {"at_least": 0}),
        (MTTF("x"), {"at_least": -1}),
        (bivexp.PFDavg(1, "parallel"), {"at_most": 1}),
    ],
)
def test_a_requirement_outside_the_range_is_refused(quantity, requirement):
    with pytest.raises(ValueError, match="inside that range"):
        plan_test(TWINS, None, quantity, **requirement)


def test_a_plan_says_when_it_assumes_no_common_cause():
    sturdy = bivexp.freund(1e-9, 1e-9, 2e-9, 2e-9)
    assert "no common cause" in str(plan_test(sturdy, TypeI(1), MISSION, at_least=0.5, rng=0))
