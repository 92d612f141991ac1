"""The bundled samples are those printed in the papers."""

import pytest
from numpy.testing import assert_array_equal

import bivexp
from bivexp import datasets
from support import real


@pytest.mark.parametrize(
    ("load", "size", "pattern", "counts"),
    [
        (datasets.parallel_type1, 30, bivexp.TypeI(16.5, 9.5), (6, 20, 2, 17, 6)),
        (datasets.series_random, 30, bivexp.RandomCensoring(), (7, 8, 7, 9, 6)),
    ],
)
def test_the_censored_samples(load, size, pattern, counts):
    data = load()
    assert (len(data), data.censoring, data.counts) == (size, pattern, counts)
    source = real.pairs(f"papers/{load.__name__}.csv")
    assert_array_equal([data.low, data.high], [source.low, source.high])


def test_the_system_test_holds_full_lifetimes():
    data = datasets.system_test()
    assert (len(data), data.censoring) == (20, bivexp.Complete())
    source = real.table("papers/system_test_uncensored.csv")
    assert_array_equal(data.high, real.columns(source, "x", "y"))


@pytest.mark.parametrize("name", sorted({*datasets.__all__} - {"pump_stations"}))
def test_each_sample_credits_its_paper(name):
    assert "Cho" in getattr(datasets, name).__doc__
