"""Ages that are indexed by unit are matched by unit, and results say which row is which."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bivexp
from bivexp import CensoredPairs

STATIONS = pd.Index(["north", "east", "south"], name="station")
AGES, DUE = pd.Series([0.1, 0.5, 0.9], STATIONS), pd.Series([0.2, 0.7, 0.95], STATIONS)
FLEET = CensoredPairs.at_age(AGES)
SITES = pd.DataFrame({"load": [0.0, 0.5, 1.0], "make": list("aba")}, STATIONS)
LIVES = bivexp.freund(1, 1.2, 1.9, 2.6).rvs(40, rng=0)
FIT = bivexp.freund.fit(LIVES)
REGRESSION = bivexp.freund.regress(LIVES, {"load": np.linspace(0, 1, 40), "make": ["a", "b"] * 20})
CALLS = {
    "reliability": lambda t: FIT.reliability(t, "parallel", given=FLEET),
    "life": lambda q: FIT.life(q, "parallel", given=FLEET),
    "incidence": lambda t: FIT.estimate(bivexp.Incidence(t, "x", FLEET)),
    "regression": lambda t: REGRESSION.reliability(t, "parallel", SITES),
    "regression in service": lambda t: REGRESSION.reliability(t, "x", SITES[::-1], given=FLEET),
    "safety": lambda t: REGRESSION.estimate(bivexp.PFDavg(t, "parallel"), SITES),
    "a column of units": lambda t: REGRESSION.life(t, "x", SITES.reset_index()),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_order_of_a_series_does_not_matter(name):
    found = CALLS[name](DUE.iloc[[2, 0, 1]])
    assert_allclose(found.value, CALLS[name](DUE.to_numpy()).value, 1e-12)
    for estimate in (found, pickle.loads(pickle.dumps(found))):
        assert estimate.to_dict()["station"] == list(STATIONS)
        assert "south" in str(estimate)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("rows", [[0], [0, 2]])
def test_a_unit_with_no_age_is_named(name, rows):
    with pytest.raises(ValueError, match="east"):
        CALLS[name](DUE.iloc[rows])


def test_a_table_has_the_covariates_of_each_row():
    table = REGRESSION.reliability([[1], [2]], "x", SITES).to_dict()
    assert (table["load"], table["make"]) == ([0, 0.5, 1] * 2, list("aba") * 2)
    assert table["t"] == [1, 1, 1, 2, 2, 2]


def test_the_values_of_a_function_follow_their_row():
    table = REGRESSION.estimate(lambda dist: dist.mean(), SITES).to_dict()
    assert table["station"] == list(STATIONS.repeat(2))
    assert_allclose(table["estimate"], REGRESSION.predict(SITES).mean().ravel())


def test_ages_alone_name_the_rows():
    for estimate in (FIT.reliability(DUE, "x"), bivexp.empirical_reliability(LIVES, DUE, "x")):
        assert estimate.to_dict()["station"] == list(STATIONS)
