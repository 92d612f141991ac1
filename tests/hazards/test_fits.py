"""Fits of the families of hazards: their laws, equal shapes, idle shapes and real data."""

import copy
import itertools
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs, freund_accelerated, freund_restart, freund_shapes
from bivexp import marshall_olkin_shapes as shocks
from support import real, stress
from support.designs import DESIGNS, rebuilt, record
from support.families import BUILT_IN, BUILT_IN_HAZARDS, HAZARDS, TYPICAL, worn_twins
from support.marks import name_of

POINTS = np.array([[0.2, 0.5], [0.9, 0.3], [1.0, 1.1]])
#: Every design, with the families in turn.
each_design = pytest.mark.parametrize(
    ("family", "design"),
    list(zip(itertools.cycle(HAZARDS), DESIGNS)),
    indirect=["family"],
    ids=lambda v: getattr(v, "name", v),
)
FILES = ["diabetic", "uefa", "actg181", "areds", "canlifins"]
FILES += ["device_g", "armature_bars", "shock_absorber", "drs_first_failure"]


def sample(family, design="hybrid", n=60, seed=0):
    return record(design, family(*TYPICAL[family]), n, seed)


@each_design
@pytest.mark.sweep
def test_a_fit_is_a_maximum_in_any_unit_and_order(dist, design):
    family, data = dist.family, record(design, dist, 80, 0)
    fit, unit = family.fit(data), [1e-12, 1e7, 1e12][DESIGNS.index(design) % 3]
    assert fit.loglik == pytest.approx(fit.dist.loglik(data), rel=1e-11)
    assert fit.loglik > dist.loglik(data)
    assert stress.is_proper_maximum(family, data, np.array(fit[:-2]))
    other = family.fit(rebuilt(data, unit, parts=slice(None, None, -1)))
    assert_allclose(other.dist.sf(POINTS[:, ::-1] * unit), fit.dist.sf(POINTS), rtol=1e-8)
    errors = other.mttf("y").standard_error / unit, fit.mttf("x").standard_error
    assert_allclose(*errors, rtol=1e-5)


@pytest.mark.parametrize("family", HAZARDS, ids=name_of)
def test_weights_scale_and_fixed_shapes(family):
    data, weights = sample(family), np.arange(60) % 3
    fit = family.fit(data.with_weights(weights))
    copies = data[np.repeat(np.arange(60), weights)]
    same = family.fit(rebuilt(copies, 1e6), fscale=1e6)
    assert_allclose(same[:-2], fit[:-2], rtol=1e-8)
    assert_allclose(same.standard_error, fit.standard_error, rtol=1e-6)
    hours = family.fit(rebuilt(copies, 1e3))
    for name in (hours.free[0], hours.free[-1]):
        held = family.fit(hours.data, **{f"fix_{name}": getattr(hours.params, name)})
        assert_allclose(held, hours, rtol=1e-6)
        assert name not in held.free


class TestReducedToAChain:
    CASES = {
        "shocks": (shocks, {"equal": [("c1", "c2", "c3")]}, bivexp.marshall_olkin_weibull),
        "steady shocks": (shocks, {"fc1": 1, "fc2": 1, "fc3": 1}, bivexp.marshall_olkin),
        "shapes": (freund_shapes, {"equal": [("c1", "c2")]}, bivexp.freund_weibull),
        "restart": (freund_restart, {f"f{i}": 1 for i in range(4, 8)}, bivexp.freund),
        "accelerated": (freund_accelerated, {"fix_c1": 1, "fix_c2": 1}, bivexp.freund),
    }

    @pytest.mark.parametrize("design", ["type I", "inspections"])
    @pytest.mark.parametrize(("family", "options", "chain"), CASES.values(), ids=CASES)
    def test_the_fit(self, family, options, chain, design):
        data = sample(chain, design)
        fits = family.fit(data, **options), chain.fit(data)
        assert_allclose(*([fit.loglik, fit.aic, fit.bic] for fit in fits), rtol=1e-10)
        assert_allclose(*(fit.dist.sf(POINTS) for fit in fits), rtol=1e-7)
        assert_allclose(*(fit.life(0.1, "parallel").standard_error for fit in fits), rtol=1e-5)

    @pytest.mark.parametrize("method", [None, "profile", "log-wald"])
    @pytest.mark.parametrize("case", ["shocks", "shapes"])
    def test_the_limits(self, case, method):
        family, options, chain = self.CASES[case]
        data = sample(chain, n=30)
        fits = family.fit(data, **options), chain.fit(data)
        estimates = [fit.reliability(0.5, "parallel") for fit in fits]
        assert_allclose(*(each.confidence_interval(method=method) for each in estimates), rtol=1e-4)


class TestEqualParts:
    @pytest.mark.parametrize("family", BUILT_IN | BUILT_IN_HAZARDS, ids=name_of)
    def test_symmetric_is_the_fit_to_the_data_with_their_mirror_image(self, family):
        data = sample(family, n=100)
        fit = family.fit(data, symmetric=True)
        both = CensoredPairs(*(np.r_[ends, ends[:, ::-1]] for ends in (data.low, data.high)))
        doubled = family.fit(both)
        assert_allclose(fit, doubled, rtol=1e-6)
        assert fit.loglik == pytest.approx(doubled.loglik / 2)
        if family is not bivexp.freund_symmetric:
            free = family.fit(data)
            test = bivexp.symmetry_test(free)
            assert test.statistic == pytest.approx(2 * (free.loglik - fit.loglik))
            assert test.df == len(free.free) - len(fit.free) > 0
            assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, test.df))

    def test_the_first_of_a_group_is_free(self):
        fit = freund_shapes.fit(sample(freund_shapes), equal=[("c2", "c1"), ("beta", "alpha")])
        assert fit.free == ("beta", "alpha_prime", "beta_prime", "c2")
        assert (fit.params.c1, fit.params.alpha) == (fit.params.c2, fit.params.beta)
        assert fit.standard_error.c1 == fit.standard_error.c2 > 0

    @pytest.mark.parametrize("name", ["c1", "c2"])
    def test_fixing_one_of_a_group_fixes_all(self, name):
        data = sample(freund_shapes)
        fit = freund_shapes.fit(data, equal=[("c1", "c2")], **{f"fix_{name}": 2})
        assert_allclose(fit[:5], bivexp.freund_weibull.fit(data, fix_c=2)[:5], rtol=1e-8)
        assert len(fit.free) == 4

    def test_groups_that_overlap_are_one(self):
        data = sample(shocks)
        fit = shocks.fit(data, equal=[("c1", "c2"), ("c3", "c2")])
        assert_allclose(fit[:4], bivexp.marshall_olkin_weibull.fit(data)[:4], rtol=1e-7)

    @pytest.mark.parametrize(
        ("family", "options", "message"),
        [
            (shocks, {"equal": [("lambda1", "c1")]}, "unit of time"),
            (shocks, {"equal": [("lambda1", "lambda2")]}, "unit of time"),
            (shocks, {"equal": [("lambda1", "lambda2")], "fc1": 1, "fc2": 2}, "unit of time"),
            (freund_restart, {"equal": [("alpha", "alpha_prime")]}, "unit of time"),
            (worn_twins, {"equal": [("own", "shock")]}, "unit of time"),
            (shocks, {"equal": [("c1", "c4")]}, "c4"),
            (shocks, {"equal": [("c1", "scale")]}, "scale"),
            (shocks, {"equal": [("c1",)]}, "two names"),
            (shocks, {"equal": "c1"}, "list of tuples"),
            (shocks, {"equal": [("c1", "c2")], "fc1": 1, "fc2": 2}, "c[12]"),
            (shocks, {"symmetric": True, "fc1": 1, "fc2": 2}, "c[12]"),
            (shocks, {"symmetric": "yes"}, "True or False"),
            (worn_twins, {"symmetric": True}, "built-in.*equal"),
        ],
    )
    def test_refusals(self, family, options, message):
        with pytest.raises(ValueError, match=message):
            family.fit(sample(family), **options)


class TestWithoutShocks:
    #: The parts avoid each other, which no shock can explain.
    TIMES = bivexp.freund_weibull(1, 1.2, 0.4, 0.5, 2).rvs(40, rng=0)

    @pytest.fixture(scope="class")
    @classmethod
    def fit(cls):
        return shocks.fit(cls.TIMES)

    def test_the_parts_are_two_weibull_lives_and_c3_is_not_counted(self, fit):
        (c1, _, s1), (c2, _, s2) = (stats.weibull_min.fit(t, floc=0) for t in self.TIMES.T)
        assert_allclose(fit, [s1**-c1, s2**-c2, 0, c1, c2, 1, 0, 1], rtol=1e-4)
        assert fit.free == ("lambda1", "lambda2", "lambda3", "c1", "c2")
        assert (fit.at_boundary, fit.cov.shape) == (("lambda3",), (5, 5))
        assert_allclose([fit.aic, fit.bic], np.array([10, 5 * np.log(40)]) - 2 * fit.loglik)
        assert bivexp.symmetry_test(fit).df == 2
        assert bivexp.independence_test(fit).pvalue == 1

    def test_the_printed_remedies_work_and_narrow_the_limits(self, fit):
        assert "fix_c3=1" in str(fit)
        assert "fix_lambda3=0" in str(fit)
        steady, none = shocks.fit(self.TIMES, fix_c3=1), shocks.fit(self.TIMES, fix_lambda3=0)
        assert (steady.free, none.free) == (fit.free, ("lambda1", "lambda2", "c1", "c2"))
        assert_allclose([steady, none], [fit, fit], rtol=1e-7)
        lows = [
            each.reliability(0.01, "parallel").confidence_interval(alternative="greater").low
            for each in (fit, steady, none)
        ]
        assert lows[0] < lows[1] < lows[2]

    def test_a_batch_and_a_regression_agree(self, fit):
        tied = shocks(*HAZARDS[shocks]).rvs(40, rng=0)
        many = shocks.fit_many([self.TIMES, tied])
        assert_allclose(np.transpose(many.params), [fit, shocks.fit(tied)], rtol=1e-6)
        regression = shocks.regress(self.TIMES, {})
        assert len(regression.free) == len(regression.cov) == 5
        assert regression.aic == pytest.approx(fit.aic)
        assert pickle.loads(pickle.dumps(regression)).coef == regression.coef

    def test_a_spike_on_the_last_failure_is_not_returned(self, fit):
        last = self.TIMES.max()
        spike = [*fit[:2], last**-300.0, *fit[3:5], 300]
        assert shocks(*spike).loglik(self.TIMES) > fit.loglik
        assert_allclose(shocks.fit(self.TIMES, *spike), fit, rtol=1e-7)

    def test_ties_may_have_a_steep_shape(self):
        times = shocks(0.3, 0.3, 1, 1, 1, 20).rvs(200, rng=0)
        fit = shocks.fit(times)
        assert abs(fit.params.c3 - 20) < 4 * fit.standard_error.c3 < 10

    @pytest.mark.parametrize("options", [{}, {"fix_lambda3": 0}, {"symmetric": True}], ids=str)
    def test_copies(self, options):
        assert_copies(shocks.fit(self.TIMES, **options))


def assert_copies(fit):
    for same in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert (tuple(same), same.free, same.aic) == (tuple(fit), fit.free, fit.aic)
        assert_array_equal(same.cov, fit.cov)
        estimates = [each.reliability(0.5, "series") for each in (same, fit)]
        assert_allclose(*(each.confidence_interval(method="log-wald") for each in estimates), 1e-9)


@pytest.mark.parametrize("family", HAZARDS, ids=name_of)
def test_copies(family):
    assert_copies(family.fit(sample(family), symmetric=family is not worn_twins))


def test_every_reference_fit_is_reached_or_bettered():
    rows = json.loads(real.path("fits_hazards.json").read_text())
    assert rows
    for row in rows:
        family, data = getattr(bivexp, row["family"]), real.pairs(row["data"])
        assert family(*row["params"]).loglik(data) == pytest.approx(row["loglik"], abs=1e-5), row
        assert family.fit(data).loglik > row["loglik"] - 1e-5, row


@pytest.mark.parametrize("family", BUILT_IN_HAZARDS, ids=name_of)
@pytest.mark.parametrize("name", FILES)
@pytest.mark.sweep
def test_every_family_fits_or_says_why_not(name, family):
    data = real.pairs(f"real/{name}.csv")
    timed = data.low == data.high
    tied = (timed.all(1) & (data.low[:, 0] == data.low[:, 1])).any()
    first_only = (data.low[:, 0] == data.low[:, 1]).all()
    if family is not shocks and (tied or first_only):
        with pytest.raises(stats.FitError, match="tie" if tied else r"_prime|k[12]"):
            family.fit(data)
    elif family is shocks or len(data) < 1000:
        assert stress.is_proper_maximum(family, data, np.array(family.fit(data)[:-2]))
    else:  # a whole Hessian of integrals would be slow, so take a step along each axis of cov
        fit = family.fit(data)
        steps = 0.01 * np.linalg.cholesky(fit.cov)
        for step in (steps, -steps):
            falls = fit.loglik - family(*(np.c_[list(fit[:-2])] + step)).loglik(data)
            assert_allclose(falls, 0.01**2 / 2, rtol=0.05)


def test_device_g_needs_a_shape_for_each_cause():
    data = real.pairs("real/device_g.csv")
    ranking = bivexp.compare(data, "all")
    assert len(ranking) + len(ranking.failed) == 13
    assert ranking[0].dist.family is shocks
    assert_allclose(ranking[0][3:5], [0.671, 4.337], atol=5e-4)  # Meeker & Escobar (1998)
    assert ranking[0].life(0.1, "y").value == pytest.approx(203, abs=0.5)
    default = bivexp.compare(data)
    assert len(default) + len(default.failed) == 9
    assert '"all"' in str(default).replace("'", '"')


def test_the_optimiser_knows_a_spike():
    apart, y_first, tied = (CensoredPairs([t], [t]) for t in ([1, 2], [2, 1], [1, 1]))
    cases = [(apart, 2, 11), (apart, 2, 9), (y_first, 12, 11), (tied, 2, 11), (apart, 12, 11)]
    found = [stress.is_spike(shocks, data, [1, 1, 1, 1, c2, c3]) for data, c2, c3 in cases]
    assert found == [True, False, False, False, True]


@pytest.mark.parametrize("seed", [0, 5, 18, 473])
def test_a_general_optimiser_does_no_better(seed):
    assert stress.verdict(seed, "hazards") not in stress.FAULTS
