"""No limit of a quantity depends on how covariates are coded."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp


def three_sites(size):
    """Site 0 has a single failure, at 0.5."""
    lives = bivexp.marshall_olkin(0.3, 0.3, 0.1).rvs(3 * size, rng=0)
    lives[:size], lives[0, 0] = 2, 0.5
    return bivexp.TypeI(1).apply(lives), np.repeat([0, 1, 2], size)


def hazards(data, table, row, system="series"):
    """The limits of the cumulative hazard at 1, highest first."""
    fit = bivexp.marshall_olkin.regress(data, table)
    at = table.iloc[[row]]
    return -np.log(fit.reliability(1, system, at).confidence_interval(0.9)).ravel()


@pytest.mark.parametrize("size", [60, 1500])
def test_a_site_with_one_failure_has_the_poisson_limit_under_any_labels(size):
    data, site = three_sites(size)
    tables = [
        pd.DataFrame({"site": np.array(list(names))[site]}) for names in ("abc", "bac", "cba")
    ]
    tables += [pd.get_dummies(table, drop_first=True, dtype=float) for table in tables[:2]]
    found = np.array([hazards(data, table, 0) for table in tables])
    assert_allclose(found, found[[0] * len(found)], 1e-3)
    assert_allclose(found[0, 0], stats.gamma.ppf(0.95, 2) / (size - 0.5), 0.01)


def test_origin_unit_sign_and_order_do_not_matter():
    data, site = three_sites(30)
    load, make = np.random.default_rng(1).exponential(size=90), np.arange(90) % 2
    tables = [
        {"site": site.astype(str), "load": load, "make": make},
        {"make": 1 - make, "load": 5000 - 1e3 * load, "site": (2 - site).astype(str)},
        {
            "load": 1e-6 * load,
            "make": np.array(["y", "x"])[make],
            "site": ((site + 1) % 3).astype(str),
        },
    ]
    tables = [pd.DataFrame(table).astype({"site": "category"}) for table in tables]
    for row, system in itertools.product((3, 70), ("series", "parallel")):
        first, *others = (hazards(data, table, row, system) for table in tables)
        assert_allclose(others, [first] * 2, 1e-3)
