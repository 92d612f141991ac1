"""Data and patterns share no memory with the caller, and cannot be changed."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs

CALLS = {
    "right_censored": lambda t, c, w: CensoredPairs.right_censored(t, c, weights=w, entry=w),
    "interval_censored": lambda t, c, w: CensoredPairs.interval_censored(t, t, weights=w),
    "rounded": lambda t, c, w: CensoredPairs.rounded(t, w[:, None], c),
    "from_frame": lambda t, c, w: CensoredPairs.from_frame(
        dict(zip("xyabw", [*t.T, *c.T, w], strict=True)), ["x", "y"], ["a", "b"], weights="w"
    ),
    "with_weights": lambda t, c, w: bivexp.Complete().apply(t).with_weights(w),
    "TypeI": lambda t, c, w: bivexp.TypeI(w, t[:, 1]).apply(t),
    "TypeII": lambda t, c, w: bivexp.TypeII(2).apply(t),
    "SystemTest": lambda t, c, w: bivexp.SystemTest(3, partial="untimed", impute=w[:2]).apply(t),
    "IntervalCensoring": lambda t, c, w: bivexp.IntervalCensoring(w).apply(t),
    "RandomCensoring": lambda t, c, w: bivexp.RandomCensoring(stats.expon()).apply(t, 0),
    "fit": lambda t, c, w: bivexp.marshall_olkin.fit(t).data,
    "fit_many": lambda t, c, w: bivexp.marshall_olkin.fit_many(t[None], censored=c[None]),
    "compare": lambda t, c, w: bivexp.compare(t, [bivexp.marshall_olkin])[0].data,
}


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_the_callers_arrays_are_neither_changed_nor_kept(call, order):
    arrays = (
        np.array([[0.1 + 0.2, 0.3], [1, 2], [4, 2.5], [5, 6]], order=order),
        np.array([[0, 0], [0, 0], [0, 0], [1, 0]], dtype=bool, order=order),
        np.array([0.2, 0.9, 0.5, 0.1]),
    )
    originals = copy.deepcopy(arrays)
    result = call(*arrays)
    assert_equal(arrays, originals)
    for array in arrays:
        array[:] = 1
    assert result == call(*originals)


def test_apply_leaves_the_pairs_it_is_given_as_they_are():
    data = bivexp.datasets.system_test()
    bivexp.SystemTest(1, partial="unseen").apply(data)
    assert data == bivexp.datasets.system_test()


@pytest.mark.parametrize("name", ["low", "high", "weights", "entry"])
def test_pairs_are_immutable(name):
    data = CensoredPairs.right_censored([[1, 2]], [[0, 1]], weights=[2], entry=[0.5])
    with pytest.raises(ValueError, match="read-only"):
        getattr(data, name)[0] = 3
    with pytest.raises(AttributeError, match="immutable"):
        setattr(data, name, 3)


def test_patterns_are_immutable():
    pattern = bivexp.TypeI([1, 2])
    with pytest.raises(ValueError, match="read-only"):
        pattern.tx[0] = 3
    with pytest.raises(AttributeError, match="immutable"):
        pattern.tx = 3
