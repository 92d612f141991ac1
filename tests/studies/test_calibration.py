"""A slice of the calibration study. Each check fails for too little caution, and for too much."""

import numpy as np
import pytest
from scipy import stats

from support import bounds, calibration

#: No design's two-sided coverage is above 98%, and a uselessly wide interval has 100%.
MOST = 0.99
#: A check that rests on a p-value fails below this.
UNLIKELY = 1e-3


@pytest.mark.parametrize(
    ("design", "n", "count"),
    [("Cho & Kim, type I", 30, 800), ("Cho 2004, c known", 30, 800), ("Hong, loc known", 30, 2000)],
)
def test_two_sided_coverage(design, n, count):
    for result in calibration.coverage(design, n, count).values():
        assert bounds.LEAST <= result.coverage <= MOST


@pytest.mark.parametrize(
    ("cell", "widest"),
    [(bounds.TABLE[i], widest) for i, widest in {1: 4, 7: 1.3, 9: 1.5}.items()],
    ids=["ten worn pairs", "no second failure", "few shocks"],
)
def test_one_sided_coverage_with_few_failures(cell, widest):
    (ends,) = bounds.limits(cell, 1, 600, [None])
    assert not np.isnan(ends).any()
    assert bounds.coverage(cell, ends).min() >= bounds.LEAST
    assert 1 < bounds.width(*bounds.limits(cell, 0, 60, [None, "profile"])) < widest


def pvalues(name, count):
    return np.array([calibration.pvalue(name, repetition) for repetition in range(count)])


@pytest.mark.parametrize("name", ["independence", "symmetry"])
def test_a_true_null_is_rejected_one_time_in_twenty(name):
    rejected = np.count_nonzero(pvalues(f"{name}, freund, system test", 400) <= 0.05)
    assert stats.binomtest(rejected, 400, 0.05).pvalue > UNLIKELY


def test_the_goodness_of_a_true_family_is_uniform():
    assert stats.kstest(pvalues("goodness, freund, system test", 40), "uniform").pvalue > UNLIKELY


@pytest.mark.parametrize("name", ["exponential fit to shape 2", "independent fit to load factor 5"])
def test_a_wrong_family_is_rejected(name):
    assert np.mean(pvalues(f"goodness, {name}", 10) <= 0.05) >= 0.8


def test_the_intervals_of_a_regression_are_as_wide_as_its_errors():
    """Coverage would take thousands of samples; the widths need only the spread of the errors."""
    errors, below, above = np.array([calibration.regression("right", r) for r in range(25)]).T
    scores = errors / ((below + above) / 2 / stats.norm.isf(0.025))
    assert np.abs(scores.mean(1)).max() < 4 / np.sqrt(25)
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.2
