"""A slice of the calibration study; the bands are widened by four Monte Carlo errors."""

import numpy as np
import pytest

from support import bounds, calibration


def assert_in_band(share, band, count):
    low, high = (
        edge + side * 4 * np.sqrt(edge * (1 - edge) / count)
        for edge, side in zip(band, (-1, 1), strict=True)
    )
    assert low <= share <= high


@pytest.mark.parametrize(
    ("design", "n", "count"),
    [
        ("Cho & Kim, type I", 30, 1000),
        ("Cho 2004, c known", 30, 1000),
        ("Cho & Kim 2003, timed", 30, 1000),
        ("Cho & Kim 2003, untimed", 100, 300),
        ("Hong, loc known", 30, 4000),
        ("Hong, θ′ = 5", 10, 500),
    ],
)
def test_coverage(design, n, count):
    for result in calibration.coverage(design, n, count).values():
        assert_in_band(result.coverage, calibration.COVERAGE, count)


@pytest.mark.parametrize("cell", [bounds.TABLE[i] for i in (0, 6, 7, 9)], ids=bounds.Cell.label)
def test_one_sided_coverage_with_few_failures(cell):
    (ends,) = bounds.limits(cell, 0, 300, [None])
    assert not np.isnan(ends).any()
    assert_in_band(bounds.coverage(cell, ends).min(), (bounds.LEAST, 1), 300)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("independence, freund, system test", 600),
        ("symmetry, freund, system test", 600),
        ("goodness, freund, system test", 50),
        ("goodness, exponential fit to shape 2", 20),
        ("goodness, independent fit to load factor 5", 20),
    ],
)
def test_rejection_rate(name, count):
    share = np.mean([calibration.rejects(name, repetition) for repetition in range(count)])
    assert_in_band(share, calibration.TESTS[name][-1], count)


@pytest.mark.parametrize("censoring", calibration.REGRESSIONS)
def test_regression_coverage(censoring):
    results = np.array([calibration.regression(censoring, repetition) for repetition in range(20)])
    errors, covered = results.T
    assert (np.abs(errors.mean(1)) < 4 * errors.std(1) / np.sqrt(20)).all()
    assert_in_band(covered.mean(), calibration.COVERAGE, covered.size)
