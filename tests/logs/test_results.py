"""What follows from a fit to a log."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from bivexp import CensoredPairs, Outages, PFDavg, Repair, RepairLog
from support import logs

TRUTH, POLICY = bivexp.twins(1, 0.2, 3), Repair((0.05, 0.1), outage=0.2, together=0.4)
LOG = RepairLog.simulate(TRUTH, POLICY, 12, 6, rng=0)
FIT = bivexp.twins.fit(LOG)


def test_a_large_simulated_log_gives_back_its_truth():
    dist = bivexp.twins_weibull(1, 0.2, 3, 1.4)
    log = RepairLog.simulate(dist, POLICY, 4000, 4, rng=1)
    fit, policy = dist.family.fit(log), log.repair()
    assert_allclose(fit[:4], dist.params[:4], rtol=0.04)
    found = [*policy.mean_time, policy.outage, policy.together]
    assert_allclose(found, [0.05, 0.1, 0.2, 0.4], rtol=0.04)
    share = log.time_with["neither"] / 16_000
    assert_allclose(share, PFDavg(4, "parallel", POLICY)(dist), rtol=0.04)


def test_limits_add_the_error_of_the_repair_times_in_squares():
    # Repairs of X alone are so short that its time down is their number times their length.
    log = RepairLog.simulate(bivexp.twins(1, 0, 1), Repair(1e-6), 1, 12, rng=2)
    fit, policy = bivexp.twins.fit(log, fix_beta=0, fix_load=1), log.repair()
    estimated, exact = (
        fit.estimate(PFDavg(np.inf, "x", p)) for p in (policy, Repair(policy.mean_time))
    )
    count = policy.restorations[0]
    of_mean = np.log(count / stats.gamma(count).ppf([0.95, 0.05]))
    of_rate, both = (
        np.log(np.divide(e.confidence_interval(0.9), e.value)) for e in (exact, estimated)
    )
    assert_allclose(np.abs(both), np.hypot(of_rate, of_mean), rtol=1e-3)
    assert estimated.standard_error > 1.2 * exact.standard_error


def test_limits_cover_and_are_not_uselessly_wide():
    found = np.array([logs.ratios(6, seed)[0] for seed in range(12)])
    assert np.mean(found[..., 0] <= 1) >= 0.8
    assert np.mean(found[..., 1] >= 1) >= 0.8
    assert np.median(found[..., 1] / found[..., 0], axis=0).max() < 1.8


def test_a_forecast_starts_from_the_end_of_the_log_under_its_policy():
    table = {
        "id": [0, 1, 1, 2],
        "part": list("ABAB"),
        "down": [1, 2, 8, 9],
        "up": [2, 4, None, None],
    }
    watch = {"start": 0, "end": [10, 10, 12, 7], "units": range(4)}
    log = RepairLog(table, "id", "part", ("A", "B"), "down", "up", **watch)
    fleet = CensoredPairs.at_age(
        watch["end"], [np.inf, 8, np.inf, np.inf], [np.inf, np.inf, 9, np.inf]
    )
    fit = bivexp.twins_weibull.fit(log, fix_c=1.5)
    expected = fit.forecast(3, "parallel", fleet, repair=log.repair())
    assert_allclose(fit.forecast(3, "parallel").probability, expected.probability)
    assert expected.probability[1] > 2 * expected.probability[0]


def test_an_estimate_from_a_log_says_if_it_has_no_repair():
    assert "no part is ever repaired" in repr(FIT.availability(1, "parallel"))
    assert "repaired" not in repr(FIT.availability(1, "parallel", POLICY))
    from_pairs = bivexp.twins.fit(TRUTH.rvs(30, rng=0))
    expected = from_pairs.forecast(1, "x", LOG, repair=LOG.repair()).value
    assert from_pairs.forecast(1, "x", LOG).value == expected


def test_the_bootstrap_draws_whole_systems():
    log = logs.unlike(np.random.default_rng(0))
    rate = bivexp.twins.fit(log).outages(1, "series", Repair(0))
    low, high = rate.confidence_interval(method="bootstrap", n_resamples=199, rng=0)
    assert high - low > 1.3 * np.ptp(rate.confidence_interval(method="log-wald"))
    single = bivexp.twins.fit(RepairLog.simulate(TRUTH, POLICY, 1, 20, rng=0))
    with pytest.raises(ValueError, match="resamples whole systems"):
        single.confidence_interval(method="bootstrap")


def test_comparisons_and_tests_take_a_log():
    comparison = bivexp.compare(LOG, [bivexp.twins, bivexp.proschan_sullo, bivexp.freund])
    outages = Outages(1, "parallel", LOG.repair())
    low, high = comparison.confidence_interval(outages)
    own = FIT.estimate(outages).confidence_interval()
    assert low <= own.low < own.high <= high < 3 * own.high
    assert bivexp.independence_test(FIT).pvalue < 1e-6
    wider = bivexp.twins_weibull.fit(LOG)
    assert_allclose(
        bivexp.likelihood_ratio_test(FIT, wider).statistic, 2 * (wider.loglik - FIT.loglik)
    )
    assert bivexp.symmetry_test(bivexp.proschan_sullo.fit(LOG)).df == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bivexp.freund_restart.fit(LOG), "restarted"),
        (lambda: bivexp.twins.fit(LOG, floc=None), "cannot take a RepairLog"),
        (lambda: bivexp.twins.fit(LOG, information="expected"), "cannot take a RepairLog"),
        (lambda: bivexp.twins.fit(LOG, censoring=bivexp.TypeI(6)), "leave censoring= out"),
        (lambda: bivexp.twins.fit_many(LOG), "RepairLog"),
        (lambda: bivexp.freund_symmetric.fit(LOG, method="umvue"), "complete"),
        (lambda: bivexp.empirical_reliability(LOG, 1, "x"), "RepairLog"),
        (lambda: bivexp.TypeI(1).apply(LOG), "RepairLog"),
        (lambda: bivexp.RandomCensoring.fit(LOG), "needs right-censored CensoredPairs"),
        (lambda: FIT.reliability(7, "x", given=LOG), "RepairLog"),
        (lambda: FIT.plot(Figure().gca(), plot_type="pairs"), "RepairLog"),
    ],
)
def test_what_cannot_take_a_log_says_so(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("name", list(logs.TESTS)[-3:])
def test_the_test_of_fit_sees_a_trend_bursts_and_unlike_systems(name):
    assert np.median([logs.pvalue(name, seed) for seed in range(5)]) <= 0.05


def test_the_test_of_fit_passes_logs_that_fit():
    pvalues = [logs.pvalue(name, seed) for name in list(logs.TESTS)[:6] for seed in range(4)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_timeline_marks_each_failure_and_outage():
    table = {"id": ["$a$", "$a$", "_b"], "p": ["_A", "$B$", "_A"], "d": [1, 2, 5], "u": [3, 4, 6]}
    log = RepairLog(table, "id", "p", ("_A", "$B$"), "d", "u", start=0, end=9, units=["$a$", "_b"])
    ax = log.plot(Figure().gca())
    assert {line.get_label(): list(line.get_xdata()) for line in ax.lines} == {
        " _A failed (2)": [1, 5],
        r"\$B\$ failed (1)": [2],
        "both down (1)": [2],
    }
    assert ax.get_yticklabels()[0].get_text() == r"\$a\$"


def test_the_fitted_failures_add_up_to_the_observed():
    fitted, observed = FIT.plot(Figure().gca()).lines
    assert observed.get_ydata()[-1] == sum(LOG.counts)
    assert_allclose(fitted.get_ydata()[[0, -1]], [0, sum(LOG.counts)], atol=1e-6)
