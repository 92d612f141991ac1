"""Fits to real data, against another program's."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bivexp
from support import real, stress
from support.families import BUILT_IN

PATTERNS = {
    "Complete()": bivexp.Complete(),
    "SystemTest(1)": bivexp.SystemTest(1),
    "SystemTest(1, partial='untimed')": bivexp.SystemTest(1, partial="untimed"),
    "SystemTest(1, partial='unseen')": bivexp.SystemTest(1, partial="unseen"),
    "TypeII(12)": bivexp.TypeII(12),
    "TypeI(1.5, 0.8)": bivexp.TypeI(1.5, 0.8),
}


def data_of(row):
    if row["how"].endswith("censored"):
        return real.pairs(row["data"])
    times = real.columns(real.table(row["data"]), "x", "y")
    if row["how"] == "rounded to the nearest 1":
        return bivexp.CensoredPairs.rounded(times, 1)
    return PATTERNS[row["how"]].apply(times)


def test_every_reference_fit():
    rows = json.loads(real.path("fits.json").read_text())
    assert rows
    for row in rows:
        fit = getattr(bivexp, row["family"]).fit(data_of(row))
        assert_allclose(fit[:-2], row["params"], rtol=1e-5, err_msg=str(row))
        assert fit.loglik == pytest.approx(row["loglik"], abs=1e-5), row


@pytest.mark.parametrize("family", BUILT_IN, ids=lambda family: family.name)
@pytest.mark.parametrize("name", ["areds", "actg181", "canlifins"])
@pytest.mark.sweep
def test_every_family_fits_or_says_why_not(name, family):
    data = real.pairs(f"real/{name}.csv")
    if name != "actg181" and family.name.startswith("block_basu"):
        with pytest.raises(stats.FitError, match="too strong"):
            family.fit(data)
        if name == "canlifins":  # too large for the general optimiser
            return
        start = family(*(0.05 if kind == "rate" else 1 for kind in family.parameters.values()))
        shapes, _ = stress.optimise(start, data, np.random.default_rng(0), starts=1)
        assert not stress.is_proper_maximum(family, data, shapes)
    else:
        assert stress.is_proper_maximum(family, data, np.array(family.fit(data)[:-2]))
