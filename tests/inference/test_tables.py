"""Every result shows as a table, in which users' labels are only ever text."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_equal

import bivexp
from support.families import equal_shocks_gen

LABEL = "<b>5 & 'up'</b>"
FAMILY = equal_shocks_gen(name=LABEL)
PAIRS = FAMILY(0.8, 0.5).rvs(40, rng=0)


def labelled(dist):
    return dist.corr()


labelled.__name__ = LABEL

RESULTS = {
    "family": lambda: FAMILY.fit(PAIRS),
    "quantity": lambda: bivexp.marshall_olkin.fit(PAIRS).estimate(labelled),
    "compared family": lambda: bivexp.compare(PAIRS, [FAMILY]),
    "failed family": lambda: bivexp.compare(PAIRS, [FAMILY], censoring=bivexp.TypeI(1e-9)),
    "column": lambda: bivexp.marshall_olkin.regress(PAIRS, {LABEL: np.arange(40)}),
    "level": lambda: bivexp.marshall_olkin.regress(PAIRS, {"site": ["0", LABEL] * 20}),
    "estimator": lambda: bivexp.simulate(
        bivexp.freund_symmetric(1, 1), 5, repetitions=5, rng=0, estimators={LABEL: {}}
    ),
    "target": lambda: bivexp.simulate(
        bivexp.freund_symmetric(1, 1), 5, repetitions=5, rng=0, targets={LABEL: labelled}
    ),
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
@pytest.mark.sweep
def test_labels_are_escaped(make):
    result = make()
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    assert page.find("table") is not None
    assert page.find(".//b") is None
    assert LABEL in "".join(page.itertext())
    assert LABEL in repr(result)


def test_printed_fit_has_the_estimates_and_how_they_were_found():
    text = str(bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1()))
    for piece in ("30 pairs", "TypeI(tx=16.5, ty=9.5)", "0.0762266", "0.0225972", "newton"):
        assert piece in text


def test_to_dict_holds_the_printed_columns_unrounded():
    fit = bivexp.marshall_olkin_weibull.fit(bivexp.datasets.series_random(), fix_c=2)
    columns = fit.to_dict()
    assert list(columns) == ["parameter", "estimate", "std. error", "95% low", "95% high"]
    assert columns["parameter"] == ["lambda1", "lambda2", "lambda3", "c"]
    assert columns["estimate"] == list(fit[:4])
    assert_equal(columns["std. error"], [*fit.standard_error[:3], np.nan])
    assert_equal(columns["95% low"], [*fit.confidence_interval().low[:3], np.nan])
    ranking = bivexp.compare(fit.data, [bivexp.marshall_olkin, fit.dist.family])
    assert ranking.to_dict()["AIC"] == [each.aic for each in ranking]
    long = fit.reliability(np.linspace(0.1, 1, 40), "series")
    assert long.to_dict()["estimate"] == long.value.tolist()
    assert "and 20 more" in repr(long)


def test_every_table_makes_a_frame_of_names_and_numbers():
    truth = bivexp.freund_symmetric(10, 5)
    lives = truth.rvs(40, rng=0)
    fit, study = bivexp.freund.fit(lives, fix_alpha=0.1), bivexp.simulate(truth, 9, None, 20, 0)
    assert study.to_dict()["bias"] == [result.bias for result in study.values()]
    for result in (
        fit,
        study,
        fit.mttf("x", given=bivexp.CensoredPairs.at_age([1, 2])),
        fit.forecast(1, "x", bivexp.CensoredPairs.at_age(1)),
        bivexp.freund.regress(lives, {"load": np.arange(40)}),
        bivexp.freund.fit_many(lives.reshape(2, 20, 2)),
        bivexp.compare(lives, [bivexp.freund]),
        bivexp.empirical_reliability(lives, [1, 2], "x"),
        bivexp.plan_test(truth, None, bivexp.MTTF("series"), at_least=1, rng=0),
    ):
        columns = result.to_dict()
        assert repr(result).splitlines()[1].split() == " ".join(columns).split()
        assert pd.DataFrame(columns).shape == pl.DataFrame(columns).shape
        texts = set(columns) - set(pd.DataFrame(columns).select_dtypes("number"))
        assert texts <= {"parameter", "term", "family", "estimator", "target"}


@pytest.mark.parametrize(
    ("truth", "shapes"),
    [
        (bivexp.marshall_olkin_weibull(1, 2, 3, 2, scale=50), ["c"] * 3),
        (bivexp.freund_shapes(1, 2, 3, 4, 1, 3, scale=50), ["c1", "c2"] * 2),
        (bivexp.freund_restart(1, 2, 3, 4, 1, 3, 2, 0.5), ["c1", "c2", "c1_prime", "c2_prime"]),
    ],
)
def test_a_weibull_fit_shows_each_rate_as_a_characteristic_life(truth, shapes):
    fit = truth.family.fit(truth.rvs(200, rng=0), fscale=truth.params.scale)
    printed, values = " ".join(repr(fit).split()), fit.params._asdict()
    for rate, c in zip(values, shapes, strict=False):
        assert f"{rate} {values['scale'] * values[rate] ** (-1 / values[c]):.6g}" in printed
    assert "characteristic" not in repr(bivexp.marshall_olkin.fit(fit.data))
