"""The examples of the four papers, with their misprints corrected."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import bivexp
from bivexp._data.sample import as_batch
from bivexp._fitting import unbiased
from bivexp._fitting.options import FitOptions


def assert_printed(values, printed):
    """The values round to the figures in the string."""
    for value, figure in zip(np.ravel(values), printed.split(), strict=True):
        assert f"{value:.{len(figure.partition('.')[2])}f}" == figure


def marshall_olkin_counts(lambda1, lambda2, lambda3, tx, ty):
    """The expected counts of one pair under type I limits with ty ≤ tx."""
    total, x_rate, y_rate = lambda1 + lambda2 + lambda3, lambda1 + lambda3, lambda2 + lambda3
    first = np.array([lambda1, lambda2, lambda3]) / total * (1 - np.exp(-total * ty))
    # Every failure that is seen comes first, together or second.
    x_second = 1 - np.exp(-x_rate * tx) - first[0] - first[2]
    y_second = 1 - np.exp(-y_rate * ty) - first[1] - first[2]
    return np.array([*first, x_second, y_second])


def marshall_olkin_information(rates, counts):
    """Minus the Hessian of Σ count·log(rate), for λ1, λ2, λ3, λ1 + λ3 and λ2 + λ3."""
    sums = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]])
    return sums.T * (np.asarray(counts) / (sums @ rates) ** 2) @ sums


class TestChoAndKimParallel:
    data = bivexp.datasets.parallel_type1()
    truth = bivexp.marshall_olkin(0.08, 0.2, 0.03)

    def test_fit(self):
        fit = bivexp.marshall_olkin.fit(self.data)
        assert self.data.counts == (6, 20, 2, 17, 6)
        assert_printed(fit[:3], "0.07622664 0.20197366 0.02960443")
        assert_printed(fit.standard_error[:3], "0.02259724 0.04089317 0.01829517")

    def test_reliability(self):
        estimate = bivexp.marshall_olkin.fit(self.data).reliability(0.5, "parallel")
        assert_printed(self.truth.parallel().sf(0.5), "0.981436")
        assert_printed([estimate.value, estimate.standard_error], "0.9817675 0.0085035")
        wald = 0.9817675 + 1.959964 * 0.0085035 * np.array([-1, 1])
        assert_allclose(estimate.confidence_interval(method="wald"), wald, atol=2e-7)

    def test_expected_counts(self):
        counts = self.truth.expected_counts(self.data.censoring)
        assert_allclose(counts, marshall_olkin_counts(0.08, 0.2, 0.03, 16.5, 9.5), rtol=1e-8)
        assert_printed(counts, "0.24449 0.61122 0.09168 0.50099 0.184614")

    def test_expected_standard_errors(self):
        fit = bivexp.marshall_olkin.fit(self.data, information="expected")
        rates = np.array([0.07622664, 0.20197366, 0.02960443])
        counts = 30 * marshall_olkin_counts(*rates, 16.5, 9.5)
        cov = np.linalg.inv(marshall_olkin_information(rates, counts))
        assert_allclose(fit.cov, cov, rtol=1e-6)
        assert_printed(fit.standard_error[:3], "0.021546 0.042515 0.016153")
        assert_printed(fit.reliability(0.5, "parallel").standard_error, "0.0075816")


class TestCho2004:
    data = bivexp.datasets.series_random()

    def test_fit(self):
        fit = bivexp.marshall_olkin_weibull.fit(self.data, fix_c=2)
        assert self.data.counts == (7, 8, 7, 9, 6)
        assert_printed(fit[:3], "1.5792103 1.4006079 1.2723390")
        assert_printed(fit.standard_error[:3], "0.51891 0.45646 0.41472")

    def test_censoring_rates(self):
        assert_printed(bivexp.RandomCensoring.fit(self.data, c=2).rates, "0.9224151 1.1311479")

    @pytest.mark.parametrize(
        ("information", "interval"),
        [("observed", "0.59609 0.76795"), ("expected", "0.5968 0.7673")],
    )
    def test_reliability(self, information, interval):
        censoring = bivexp.RandomCensoring.fit(self.data, c=2)
        estimate = bivexp.marshall_olkin_weibull.fit(
            self.data, fix_c=2, censoring=censoring, information=information
        ).reliability(0.3, "series")
        assert_printed(estimate.value, "0.6820215")
        assert_printed(estimate.confidence_interval(method="wald"), interval)

    def test_relative_frequency(self):
        estimate = bivexp.empirical_reliability(self.data, 0.3, "series", method="frequency")
        assert_printed(estimate.value, "0.5667")
        # The paper cuts its figures short instead of rounding them.
        assert_allclose(estimate.confidence_interval(method="wald"), [0.3893, 0.7439], atol=1e-4)

    def test_probability_of_a_tie(self):
        dist = bivexp.marshall_olkin_weibull(1.8, 1.8, 1.3, 2)
        assert_allclose(dist.order_probabilities()[1], 1.3 / 4.9)


class TestChoAndKim2003:
    truth = np.array([1.0, 1.2, 1.4, 1.6])

    @staticmethod
    def design(p):
        return bivexp.SystemTest(1, partial="timed" if p is None else "untimed", impute=p)

    def estimates(self, p):
        return bivexp.freund.fit(self.design(p).apply(bivexp.datasets.system_test()))[:4]

    @pytest.mark.parametrize(
        ("p", "printed"),
        [
            (None, "1.0294288 1.1581074 1.0503540 0.9126378"),
            (0, "1.5658948 1.7616317 0.7976263 0.7224129"),
            (0.5, "0.8782619 0.9880447 1.1713442 1.1309019"),
            (1, "0.6102724 0.6865565 2.2040025 2.6024723"),
        ],
    )
    def test_estimates(self, p, printed):
        assert_printed(self.estimates(p), printed)

    @pytest.mark.parametrize(
        ("p", "errors", "total_squared"),
        [
            (None, "0.029 -0.042 -0.350 -0.687", "0.597"),
            (0.1, "0.354 0.323 -0.548 -0.821", "1.205"),
            (0.3, "0.065 -0.001 -0.414 -0.678", "0.635"),
            (0.7, "-0.253 -0.360 0.042 -0.139", "0.214"),
            (0.9, "-0.350 -0.469 0.474 0.465", "0.783"),
        ],
    )
    def test_tables_hold_one_samples_errors(self, p, errors, total_squared):
        found = self.estimates(p) - self.truth
        assert_printed(found, errors)
        assert_printed(found @ found, total_squared)

    def test_bias_of_imputing_stays_in_large_samples(self):
        estimators = {"timed": {}, "imputed": {"censoring": self.design(0.5)}}
        study = bivexp.simulate(
            bivexp.freund(*self.truth),
            2000,
            self.design(None),
            1000,
            0,
            estimators=estimators,
            interval={"method": "log-wald"},
        )
        for name, bias, mse in [("timed", 0.006, 0.011), ("imputed", 0.29, 0.033)]:
            results = [study[name, parameter] for parameter in bivexp.freund.parameters]
            # The references are simulated too, and have two figures.
            noise = (
                4 * np.sqrt(2) * np.linalg.norm([(r.bias_se, r.mse_se) for r in results], axis=0)
            )
            assert abs(sum(abs(r.bias) for r in results) - bias) < noise[0] + 0.005
            assert abs(sum(r.mse for r in results) - mse) < noise[1] + 0.0005


class TestHong2014:
    pairs = bivexp.freund_symmetric(10, 5, loc=5).rvs(10, rng=0)
    n, z1 = 10, pairs.min()
    s1, t2 = pairs.min(1).sum() - n * z1, np.ptp(pairs, axis=1).sum()

    def test_mgf(self):
        a, b, a_prime, b_prime, mu, s, t = 1.0, 1.2, 1.4, 1.6, 0.5, 0.3, -0.4
        paths = a / (1 - t / b_prime) + b / (1 - s / a_prime)
        expected = np.exp(mu * (s + t)) / (a + b) / (1 - (s + t) / (a + b)) * paths
        assert_allclose(bivexp.freund(a, b, a_prime, b_prime, mu).mgf([s, t]), expected)

    def test_unbiased_parameters(self):
        n, z1, s1, t2 = self.n, self.z1, self.s1, self.t2
        fit = bivexp.freund_symmetric.fit(self.pairs, floc=None, method="umvue")
        assert_allclose(fit, [2 * s1 / (n - 1), t2 / n, z1 - s1 / (n * (n - 1)), 1])
        assert_allclose(fit.mttf("parallel").value, self.pairs.max(1).mean())
        fit = bivexp.freund_symmetric.fit(self.pairs, floc=None, method="umvue", load_factor=2)
        theta = 2 * (s1 + t2) / (2 * n - 1)
        assert_allclose(fit, [theta, theta / 2, z1 - theta / (2 * n), 1])

    @pytest.mark.parametrize("age", [0.1, 1.0, 10.0, 40.0])
    def test_unbiased_reliability(self, age):
        n, s1, t2 = self.n, self.s1, self.t2

        def gap_exceeds(w):
            return np.clip(1 - w / t2, 0, 1) ** (n - 1)

        def given_share(u):
            return (n - 2) * (1 - u) ** (n - 3) * gap_exceeds(age - s1 * u)

        kinks = np.clip([(age - t2) / s1, age / s1], 0, 1)
        later = integrate.quad(given_share, 0, 1, points=kinks, epsabs=0, epsrel=1e-12)[0]
        fit = bivexp.freund_symmetric.fit(self.pairs, floc=None, method="umvue")
        expected = gap_exceeds(age) / n + (n - 1) / n * later
        assert_allclose(fit.reliability(self.z1 + age, "parallel").value, expected, rtol=1e-10)

    def test_unbiased_reliability_for_a_load_factor_of_two(self):
        n, v = self.n, np.array([0, 0.01, 0.1, 0.5, 0.9])
        expected = (1 - v) ** (2 * n - 2) + 2 * (n - 1) ** 2 / n * v * (1 - v) ** (2 * n - 3)
        fit = bivexp.freund_symmetric.fit(self.pairs, floc=None, method="umvue", load_factor=2)
        t = self.z1 + v * (self.s1 + self.t2)
        assert_allclose(fit.reliability(t, "parallel").value, expected, rtol=1e-10)

    @pytest.mark.parametrize(
        ("theta_prime", "reliability", "n", "bias_percent", "mle_mse", "umvue_mse"),
        [
            (2.5, "0.9671", 10, 1.37, 514e-6, 599e-6),
            (2.5, "0.9671", 20, 0.91, 249e-6, 225e-6),
            (2.5, "0.9671", 30, 0.66, 150e-6, 127e-6),
            (5.0, "0.9825", 10, 0.72, 150e-6, 180e-6),
            (5.0, "0.9825", 20, 0.48, 73e-6, 68e-6),
            (5.0, "0.9825", 30, 0.35, 44e-6, 38e-6),
            (7.5, "0.9881", 10, 0.49, 71e-6, 86e-6),
            (7.5, "0.9881", 20, 0.32, 34e-6, 32e-6),
            (7.5, "0.9881", 30, 0.24, 21e-6, 18e-6),
        ],
    )
    def test_tables(self, theta_prime, reliability, n, bias_percent, mle_mse, umvue_mse):
        dist, family = bivexp.freund_symmetric(10, theta_prime, loc=5), bivexp.freund_symmetric
        truth, samples = dist.parallel().sf(6), dist.rvs((20_000, n), rng=n)
        assert_printed(truth, reliability)
        # The batch function, since `simulate` would also find 20,000 intervals.
        rows, pattern = as_batch(samples, None, None)
        fits = FitOptions.read(family, {"floc": None, "method": "umvue"}).fit(rows, pattern)
        umvue = unbiased.reliability(fits, np.array([6.0]), "parallel")[:, 0] - truth
        fitted = family(*family.fit_many(samples, floc=None).params)
        mle = bivexp.Reliability(6, "parallel")(fitted) - truth
        for draws, expected, rounding in [
            (100 * mle / truth, bias_percent, 0.005),
            (mle**2, mle_mse, 5e-7),
            (umvue, 0, 0),
            (umvue**2, umvue_mse, 5e-7),
        ]:
            assert abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(len(draws)) + rounding
