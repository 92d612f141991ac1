"""Every result shows as a table, in which users' labels are only ever text."""

from xml.etree import ElementTree

import numpy as np
import pytest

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
