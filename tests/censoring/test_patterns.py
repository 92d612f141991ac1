"""What each design records of full lifetimes, and how it reads a plain array."""

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivexp
from bivexp import (
    CensoredPairs,
    Complete,
    IntervalCensoring,
    RandomCensoring,
    SystemTest,
    TypeI,
    TypeII,
)

# As parallel systems these fail at 2, 3, 4, 7 and 9.
LIVES = [[1, 2], [3, 3], [4, 1.5], [2.5, 7], [9, 6]]
FAILED = LIVES[:3]
UNSEEN = [[nan, nan], [nan, nan]]
AT_3 = (
    [[1, 2], [3, 3], [3, 1.5], [2.5, 3], [3, 3]],
    [[1, 2], [3, 3], [inf, 1.5], [2.5, inf], [inf] * 2],
)
AT_4 = [*FAILED, [2.5, 4], [4, 4]], [*FAILED, [2.5, inf], [inf, inf]]
AT_5 = [*FAILED, [2.5, 5], [5, 5]], [*FAILED, [2.5, inf], [inf, inf]]
UNTIMED = [*FAILED, [0, 5], [5, 5]], [*FAILED, [5, inf], [inf, inf]]

#: Each pattern with the low and high that it records of LIVES.
RECORDS = [
    (Complete(), LIVES, LIVES),
    (TypeI(inf), LIVES, LIVES),
    (TypeI(5), *AT_5),
    (
        TypeI(4, 6.5),
        [*FAILED, [2.5, 6.5], [4, 6]],
        [[1, 2], [3, 3], [inf, 1.5], [2.5, inf], [inf, 6]],
    ),
    (
        TypeI([0, 4, 2, 8, 7], inf),
        [[0, 2], [3, 3], [2, 1.5], [2.5, 7], [7, 6]],
        [[inf, 2], [3, 3], [inf, 1.5], [2.5, 7], [inf, 6]],
    ),
    (TypeII(2), *AT_3),
    (TypeII(3), *AT_4),
    (TypeII(5), LIVES, LIVES),
    (SystemTest(5), *AT_5),
    (SystemTest(failures=3), *AT_4),
    (SystemTest(5, failures=3), *AT_4),
    (SystemTest(5, failures=4), *AT_5),
    (SystemTest(5, partial="untimed"), *UNTIMED),
    (SystemTest(5, partial="untimed", impute=0.5), *UNTIMED),
    (
        SystemTest(failures=3, partial="untimed"),
        [*FAILED, [0, 4], [4, 4]],
        [*FAILED, [4, inf], [inf, inf]],
    ),
    (SystemTest(5, partial="unseen"), FAILED + UNSEEN, FAILED + UNSEEN),
    (SystemTest(failures=3, partial="unseen"), FAILED + UNSEEN, FAILED + UNSEEN),
    (
        IntervalCensoring([6, 2, 4]),
        [[0, 0], [2, 2], [2, 0], [2, 6], [6, 4]],
        [[2, 2], [4, 4], [4, 2], [4, inf], [inf, 6]],
    ),
]


def read(array, pattern):
    """The pairs that a fit takes `array` to be."""
    return bivexp.marshall_olkin.fit(array, censoring=pattern, f0=0.1, f2=0.1).data


@pytest.mark.parametrize(("pattern", "low", "high"), RECORDS, ids=[repr(r[0]) for r in RECORDS])
class TestEachDesign:
    def test_apply(self, pattern, low, high):
        data = pattern.apply(LIVES)
        assert_array_equal(data.low, low)
        assert_array_equal(data.high, high)
        assert data.censoring == pattern

    def test_fit_reads_full_lifetimes_as_apply_does(self, pattern, low, high):
        assert read(LIVES, pattern) == CensoredPairs(low, high, censoring=pattern)

    def test_inf_stands_for_a_survivor(self, pattern, low, high):
        table = np.where(np.isfinite(high), LIVES, inf)
        assert read(table, pattern) == CensoredPairs(low, high, censoring=pattern)

    def test_declaring_it_changes_no_row(self, pattern, low, high):
        data = pattern.apply(LIVES)
        assert read(data, pattern) == data

    def test_apply_keeps_weights_and_entry(self, pattern, low, high):
        weights, entry = [1, 1, 1, 1, 3], [0, 0.5, 0.5, 0, 0]
        if pattern == TypeII(5):
            weights[-1] = 1
        data = pattern.apply(CensoredPairs(LIVES, LIVES, weights=weights, entry=entry))
        assert_array_equal(data.high, high)
        assert_array_equal([data.weights, data.entry], [weights, entry])


@pytest.mark.parametrize(
    ("pattern", "table"),
    [
        (TypeI(5), AT_5[0]),
        (TypeI(4, 6.5), [*FAILED, [2.5, 6.5], [4, 6]]),
        (TypeI([0, 4, 2, 8, 7], inf), [[0, 2], [3, 3], [2, 1.5], [2.5, 7], [7, 6]]),
        (SystemTest(5), AT_5[0]),
        (SystemTest(5, failures=4), AT_5[0]),
        (SystemTest(5, partial="untimed"), [*FAILED, [nan, 5], [5, 5]]),
        (SystemTest(failures=3, partial="untimed"), [*FAILED, [nan, inf], [inf, inf]]),
        (SystemTest(5, partial="unseen"), [*FAILED, [5, 5], [5, 5]]),
    ],
)
def test_a_table_as_the_lab_writes_it_equals_the_full_lifetimes(pattern, table):
    assert read(table, pattern) == pattern.apply(LIVES)


@pytest.mark.parametrize(
    ("pattern", "table", "message"),
    [
        (TypeII(3), AT_4[0], "row 2.*stop time written in.*Write inf"),
        (SystemTest(5, failures=3), AT_4[0], "stop time written in"),
        (TypeII(4), AT_4[1], "fewer systems have two timed failures"),
        (TypeII(6), LIVES, "r = 6.*n = 5"),
        (SystemTest(5, failures=6), LIVES, "r = 6.*n = 5"),
        (RandomCensoring(), LIVES, "cannot tell failures from survivors.*right_censored"),
        (RandomCensoring(stats.expon()), LIVES, "cannot tell failures from survivors"),
        (IntervalCensoring(), LIVES, "inspection times are unknown.*interval_censored"),
        (None, AT_5[1], "row 3: the time of Y is infinite.*censoring="),
        (TypeI(inf, 5), AT_5[1], "row 4: X has no limit"),
        (TypeI([4, 6.5]), LIVES, r"2 limits for 5 pairs.*TypeI\(tx, ty\)"),
        (SystemTest(5), [[1, 2], [nan, 5]], "row 1: the time of X is missing"),
        (SystemTest(5, partial="untimed"), [[1, 2], [3, nan]], "row 1: Y is NaN.*partner"),
        (SystemTest(5, partial="untimed"), [[1, 2], [nan, nan]], "row 1: X is NaN"),
        ("TypeI", LIVES, "censoring must be a pattern"),
        (TypeI, LIVES, "censoring must be a pattern"),
        (np.zeros((5, 2), bool), LIVES, "For flags, use CensoredPairs.right_censored"),
    ],
)
def test_an_array_that_the_design_cannot_read_is_refused(pattern, table, message):
    with pytest.raises(ValueError, match=message):
        read(table, pattern)


def flagged(low, high):
    return CensoredPairs.right_censored(low, np.isinf(high))


@pytest.mark.parametrize(
    ("data", "pattern"),
    [
        (flagged(*AT_5), TypeI(5)),
        (flagged(*AT_5), SystemTest(5)),
        (flagged(*AT_5), RandomCensoring(common=stats.expon())),
        (flagged(*AT_5), IntervalCensoring()),
        (flagged(*AT_4), TypeII(3)),
        (flagged(*AT_4), TypeI(4)),  # row 2 is flagged as a failure at the limit
        (CensoredPairs.interval_censored(*UNTIMED), SystemTest(5, partial="untimed")),
    ],
)
def test_a_design_is_declared_on_pairs(data, pattern):
    declared = read(data, pattern)
    assert_array_equal([declared.low, declared.high], [data.low, data.high])
    assert declared.censoring == pattern != data.censoring


@pytest.mark.parametrize(
    ("data", "pattern", "row"),
    [
        (flagged(*AT_5), Complete(), 3),
        (flagged(*AT_5), TypeI(6), 3),
        (flagged(*AT_5), TypeI(3.5, 5), 2),
        (flagged(LIVES, LIVES), TypeI(8), 4),
        (flagged(*AT_5), TypeII(3), 3),
        (flagged(*AT_4), TypeII(2), 2),
        (flagged(*AT_5), SystemTest(5, partial="untimed"), 3),
        (flagged(*AT_5), SystemTest(5, partial="unseen"), 3),
        (flagged(*AT_5), IntervalCensoring([5]), 0),
        (flagged(*AT_5), RandomCensoring(x=stats.expon()), 3),
        (TypeI(4, 6.5).apply(LIVES), RandomCensoring(common=stats.expon()), 4),
        (CensoredPairs.interval_censored(*UNTIMED), SystemTest(5), 3),
        (CensoredPairs.interval_censored(*UNTIMED), RandomCensoring(), 3),
        (IntervalCensoring([2, 4]).apply(LIVES), IntervalCensoring([2, 5]), 1),
        (SystemTest(5, partial="unseen").apply(LIVES), TypeI(5), 3),
        (SystemTest(5, partial="unseen").apply(LIVES), IntervalCensoring(), 3),
        (SystemTest(5, partial="unseen").apply(LIVES), SystemTest(6, partial="unseen"), 3),
    ],
)
def test_rows_that_contradict_a_declared_design_are_named(data, pattern, row):
    with pytest.raises(ValueError, match=f"In row {row}: .*contradicts {type(pattern).__name__}"):
        read(data, pattern)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TypeI(0), "tx must be a positive time"),
        (lambda: TypeI(1, nan), "ty must be a positive time"),
        (lambda: TypeI([1, -2, 3]), "row 1: tx is negative"),
        (lambda: TypeI(np.ones((3, 2))), r"TypeI\(tx, ty\)"),
        (lambda: TypeI(np.timedelta64(3, "D")), "does not guess a unit"),
        (lambda: TypeII(0), "r must be a whole number"),
        (lambda: TypeII(2.5), "r must be a whole number"),
        (lambda: SystemTest(), "give t, failures or both"),
        (lambda: SystemTest(-1), "t must be one positive number"),
        (lambda: SystemTest([1, 2]), "t must be one positive number"),
        (lambda: SystemTest(1, impute=0.5), "impute needs partial='untimed'"),
        (lambda: SystemTest(1, partial="untimed", impute=1.5), r"impute.*\[0, 1\]"),
        (lambda: SystemTest(1, partial="untimed", impute=(0.5, -0.1)), r"impute.*\[0, 1\]"),
        (lambda: SystemTest(1, partial="untimed", impute=nan), r"impute.*\[0, 1\]"),
        (lambda: IntervalCensoring([]), "inspection ages"),
        (lambda: IntervalCensoring([1, -1]), "inspection ages"),
        (lambda: RandomCensoring(5.0), "frozen continuous.*TypeI"),
        (lambda: RandomCensoring(stats.expon), "frozen continuous"),
        (lambda: RandomCensoring(stats.norm()), "positive times"),
        (lambda: RandomCensoring(stats.expon(scale=[1, 2])), "scalar"),
        (lambda: RandomCensoring(stats.expon(), common=stats.expon()), "not both"),
        (lambda: TypeI(3).apply(flagged(*AT_5)), "row 3: Y is already censored"),
        (lambda: TypeI(3).apply(LIVES, rng="seed"), "rng must be"),
    ],
)
def test_a_bad_design_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_weighted_row_counts_as_that_many_system_failures():
    data = TypeII(3).apply(CensoredPairs(LIVES, LIVES, weights=[2, 1, 1, 1, 1]))
    assert_array_equal([data.low, data.high], AT_3)


def test_impute_fits_as_if_the_failure_came_at_that_share_of_the_stop_time():
    lives, dist = [[1, 2], [2.5, 7], [8, 4]], bivexp.freund(0.1, 0.2, 0.3, 0.4)
    loglik = dist.loglik(lives, censoring=SystemTest(5, partial="untimed", impute=(0.2, 0.6)))
    # First failures at 1, 1 and 3; the survivor then runs for 1, 4 and 2.
    assert_allclose(loglik, np.log(0.1 * 0.4 * 0.1 * 0.2) - 0.3 * 5 - 0.4 * (1 + 4) - 0.3 * 2)


def test_the_remedies_for_a_written_stop_time_work():
    written = np.array([[1, 2], [3, 2], [3, 3.0]])
    censored = np.array([[0, 0], [0, 0], [1, 1]], bool)
    with pytest.raises(ValueError, match=r"Write inf.*right_censored"):
        bivexp.freund.loglik(written, 1, 1, 1, 1, censoring=TypeII(2))
    for data in (
        np.where(censored, np.inf, written),
        CensoredPairs.right_censored(written, censored),
    ):
        # At rates of 1, the log-likelihood is minus the total time on test.
        assert bivexp.freund.loglik(data, 1, 1, 1, 1, censoring=TypeII(2)) == pytest.approx(-14)


def test_intervals_are_the_remedy_for_an_array_that_no_design_can_read():
    for pattern in (SystemTest(2, partial="untimed"), IntervalCensoring()):
        with pytest.raises(ValueError, match="interval_censored"):
            bivexp.freund.loglik([[np.nan, 1]], 1, 1, 1, 1, censoring=pattern)
    data = CensoredPairs.interval_censored([[0, 1]], [[2, 1]])
    assert bivexp.freund.loglik(data, 1, 1, 1, 1) == pytest.approx(np.log(1 - np.exp(-2)) - 1)
