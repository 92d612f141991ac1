"""Reliability, mean life and quantiles given a record of the pair."""

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

import bivexp
from bivexp import MTTF, CensoredPairs, Life, Reliability
from bivexp._distributions.frozen import law_behind
from bivexp._laws.conditional import ConditionalLife
from bivexp._quantities.given import history_of
from support.families import HAZARDS, TYPICAL
from support.marks import every_family
from support.oracle import error, mp
from support.states import STATES, SYSTEMS, WORKS, State, exact_law, exact_mean, exact_shares

TOLERANCE = 1e-9
WORN = bivexp.proschan_sullo_weibull(0.7, 1.0, 0.4, 1.8, 2.5, 1.4)
each_state = pytest.mark.parametrize("state", STATES.values(), ids=STATES)
#: Each state with a family of hazards, in turn.
in_turn = pytest.mark.parametrize(
    ("name", "model"),
    [(name, f(*TYPICAL[f])) for name, f in zip(STATES, [*HAZARDS] * 3, strict=False)],
    ids=lambda v: v if isinstance(v, str) else v.family.name,
)


def assert_shares(model, state, system, t):
    """Both probabilities are right, however small either is."""
    life = ConditionalLife(law_behind(model), system, history_of(state.pairs()))
    failed, works = exact_shares(exact_law(model), state, system, t)
    with np.errstate(over="ignore"):
        assert error(-np.expm1(-np.exp(life.log_cumulative_hazard(t))), failed) < TOLERANCE, (
            system,
            t,
        )
    assert error(Reliability(t, system, state.pairs())(model), works) < TOLERANCE, (system, t)


class TestAgainstMpmath:
    @each_state
    @pytest.mark.parametrize(
        "model",
        [WORN, bivexp.freund(1e-6, 2e-6, 3e-6, 1), bivexp.block_basu_weibull(90, 0.1, 5, 0.4)],
        ids=["worn", "sturdy", "frail"],
    )
    @pytest.mark.sweep
    def test_reliability(self, model, state):
        for system in SYSTEMS:
            for t in (0.1 + 1e-12, 0.3, 0.4, 0.4 + 1e-11, 0.45 + 1e-9, 12.0):
                assert_shares(model, state, system, t)

    @in_turn
    @pytest.mark.sweep
    def test_reliability_under_hazards(self, name, model):
        questions = [("parallel", 0.45 + 1e-9), ("series", 0.37), ("x", 3.0)]
        assert_shares(model, STATES[name], *questions[list(STATES).index(name) % 3])

    @each_state
    @pytest.mark.sweep
    def test_quantiles(self, state):
        for system in SYSTEMS:
            for q, t in zip(
                qs := (1e-4, 0.3, 0.999), Life(qs, system, state.pairs())(WORN), strict=True
            ):
                before, after = (
                    exact_shares(exact_law(WORN), state, system, t * (1 + side * TOLERANCE))[0]
                    for side in (-1, 1)
                )
                assert before < q < after

    @pytest.mark.parametrize(("name", "system"), list(zip(STATES, SYSTEMS[1:] * 5, strict=False)))
    @pytest.mark.sweep
    def test_mean(self, name, system):
        """A family of hazards that equals a chain has to give the same."""
        chain = bivexp.marshall_olkin_weibull(0.7, 1.0, 0.5, 1.6)
        exact = exact_mean(exact_law(chain), STATES[name], system, last=12)
        for model in (chain, bivexp.marshall_olkin_shapes(0.7, 1.0, 0.5, 1.6, 1.6, 1.6)):
            assert error(MTTF(system, STATES[name].pairs())(model), exact) < TOLERANCE

    @pytest.mark.parametrize("family", HAZARDS, ids=lambda family: family.name)
    def test_mean_of_a_survivor_under_hazards(self, family):
        model, state = family(*TYPICAL[family]), STATES["Y is down"]
        exact = exact_mean(exact_law(model), state, "parallel", last=120)
        assert error(MTTF("parallel", state.pairs())(model), exact) < TOLERANCE

    @pytest.mark.parametrize(
        "shapes",
        [
            (1e3, 1e-3, 1e3, 1e-3, 0.3),
            (1, 1e-6, 1e-6, 1, 0.3),
            (1, 1e6, 1, 1e6, 8),
            (1, 1, 2, 2, 300),
        ],
    )
    def test_mean_of_lives_far_apart_or_very_steep(self, shapes):
        """So young a pair is as good as new."""
        model = bivexp.freund_weibull(*shapes)
        exact = exact_law(model).moment(1, 0)
        assert error(MTTF("x", CensoredPairs.at_age(1e-100))(model), exact) < TOLERANCE

    @pytest.mark.parametrize("c", [0.3, 1, 8])
    @pytest.mark.parametrize("age", [1e-9, 1, 3])
    def test_remaining_life_is_an_incomplete_gamma_function(self, c, age):
        with mp.workdps(30):
            worn = 3 * mp.mpf(age) ** c
            exact = mp.exp(worn) * mp.gammainc(1 / mp.mpf(c), worn) / c / 3 ** (1 / mp.mpf(c))
        mean = MTTF("x", CensoredPairs.at_age(age, y=age / 2))(bivexp.freund_weibull(1, 1, 3, 2, c))
        assert error(mean - age, exact) < TOLERANCE


@pytest.mark.parametrize("model", [WORN, bivexp.freund_restart(*TYPICAL[bivexp.freund_restart])])
def test_every_kind_of_record_agrees_with_simulation(model):
    x, y = model.rvs(1_000_000, rng=1).T

    def within(times, span, partner):
        """A timed failure is one in a narrow range; a partner seen then has survived it."""
        low, high = span
        if low == high:
            return np.abs(times - low) < 0.01
        return (times > (partner if partner is not None else low)) & (times <= high)

    for name, state in STATES.items():
        just = x if state.x[1] == state.y[0] == state.x[0] else None
        chosen = within(x, state.x, None) & within(y, state.y, just)
        chosen &= np.maximum(x, y) > (state.stop or 0)
        size = np.count_nonzero(chosen)
        assert size > 100
        for system in SYSTEMS:
            works = WORKS[system](x[chosen] > 0.55, y[chosen] > 0.55).mean()
            expected = Reliability(0.55, system, state.pairs())(model)
            assert abs(works - expected) <= 4 * np.sqrt(0.25 / size), (name, system)
        lives = np.maximum(x, y)[chosen]
        expected = MTTF("parallel", state.pairs())(model)
        assert abs(lives.mean() - expected) < 4 * lives.std() / np.sqrt(size), name


@every_family
class TestEveryFamily:
    def test_a_new_pair_changes_nothing(self, dist):
        new, among_others = CensoredPairs.at_age(0), CensoredPairs.at_age([0, 0.3])
        for make in (
            lambda given: Reliability(0.6, "parallel", given),
            lambda given: MTTF("y", given),
            lambda given: Life(0.1, "parallel", given),
        ):
            assert make(new)(dist) == make(None)(dist)
            assert_allclose(make(among_others)(dist)[0], make(None)(dist), TOLERANCE)

    def test_what_is_known_is_certain(self, dist):
        given = CensoredPairs.at_age(1, y=0.4)
        assert_array_equal(Reliability([-1, 0, 0.4, 1], "parallel", given)(dist), 1)
        assert_array_equal(Reliability([0.39, 0.4, 2, inf], "series", given)(dist), [1, 0, 0, 0])
        assert Reliability(inf, "x", given)(dist) == 0
        assert MTTF("series", given)(dist) == 0.4
        assert_array_equal(Life([0, 0.5, 1], "y", given)(dist), 0.4)
        assert_array_equal(Life([0, 1], "x", given)(dist), [1, inf])

    @pytest.mark.parametrize(("loc", "scale"), [(0, 1e-7), (5e8, 1e9), (-0.1, 1)])
    @pytest.mark.sweep
    def test_the_unit_and_the_origin_of_time_do_not_matter(self, dist, loc, scale):
        ages, y = np.array([0.5, 0.8]), np.array([inf, 0.3])
        moved = dist.family(*dist.params[:-2], loc, scale)
        given, there = (
            CensoredPairs.at_age(a + b * ages, y=a + b * y) for a, b in [(0, 1), (loc, scale)]
        )
        for make in (MTTF, lambda *rest: Life(0.2, *rest)):
            expected = loc + scale * make("parallel", given)(dist)
            assert_allclose(make("parallel", there)(moved), expected, TOLERANCE)


def test_a_memoryless_survivor_starts_afresh():
    dist, given = bivexp.freund(1e-4, 2e-4, 5e-4, 8e-4), CensoredPairs.at_age(1000, y=420)
    assert_allclose(Reliability(1500, "parallel", given)(dist), np.exp(-0.25), 1e-13)
    assert_allclose(MTTF("parallel", given)(dist), 3000, 1e-12)
    assert_allclose(Life(0.5, "parallel", given)(dist), 1000 + 2000 * np.log(2), 1e-12)


def test_rows_broadcast_like_an_array_and_one_row_like_a_scalar():
    given = CensoredPairs.at_age([0.2, 0.3, 0.4], x=[inf, 0.1, inf], weights=[0, 2, 5])
    t, dists = np.array([[0.5], [0.7]]), bivexp.freund([1, 2, 3, 4], 1, 2, 2)
    table = Reliability(t, "parallel", given)(dists)
    assert table.shape == (4, 2, 3)
    one = Reliability(0.7, "parallel", given[1])(bivexp.freund(3, 1, 2, 2))
    assert np.ndim(one) == 0
    assert_allclose(table[2, 1, 1], one, 1e-14)
    assert MTTF("x", given)(dists).shape == (4, 3)
    assert Life(t, "x", CensoredPairs.at_age([0, 0, 0]))(dists).shape == (4, 2, 3)
    assert np.isnan(Reliability(nan, "x", given)(WORN)).all()
    assert MTTF("x", given[:0])(WORN).shape == (0,)
    with pytest.raises(ValueError, match=r"3 rows of given.*t\[:, None\]"):
        Reliability([0.5, 0.7], "x", given)


@pytest.mark.parametrize(
    ("model", "state", "words"),
    [
        (bivexp.freund(1, 1, 2, 2), State((1, 1), (1, 1)), "common shock"),
        (bivexp.freund_shapes(1, 1, 2, 2, 1, 2), State((1, 1), (1, 1)), "common shock"),
        (bivexp.freund(1, 1, 2, 2, loc=3), State((1, 1), (5, inf)), "lower loc"),
        (bivexp.freund_weibull(1, 1, 2, 2, 0.5), State((0, 0), (5, inf)), "life starts"),
        (bivexp.marshall_olkin(0, 1, 1), State((0, 1), (5, inf)), "rate is 0"),
    ],
)
def test_a_record_that_the_distribution_cannot_produce_is_refused(model, state, words):
    with pytest.raises(ValueError, match=f"cannot produce row 0 of given.*{words}"):
        Reliability(6, "parallel", state.pairs())(model)


class TestAtAge:
    def test_it_makes_right_censored_rows(self):
        got = CensoredPairs.at_age([5, 6, 7], x=[inf, 2, 7], y=[inf, inf, 3], weights=2, entry=1)
        times, censored = [[5, 5], [2, 6], [7, 3]], [[1, 1], [0, 1], [0, 0]]
        assert got == CensoredPairs.right_censored(times, censored, weights=2, entry=1)

    def test_a_failure_within_rounding_of_the_age_is_at_it(self):
        for age, x in ((0.3, 0.1 + 0.2), (0.1, np.float32(0.1)), (np.float32(0.7), 0.7)):
            assert CensoredPairs.at_age(age, x=x).counts.x_first == 1

    def test_named_columns_are_matched_by_name(self):
        import pandas as pd

        frame = pd.DataFrame({"age": [5, 6], "x": [1, inf]}, pd.Index(["a", "b"], name="id"))
        assert CensoredPairs.at_age(frame.age, frame.x[::-1]) == CensoredPairs.at_age(
            [5, 6], [1, inf]
        )

    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            (([5, 6], inf, [1, 7]), "row 1: Y fails at 7, after the pair's age of 6"),
            ((5, [nan, 1]), r"row 0: the failure time of X is missing.*fillna"),
            ((-1,), "age is -1"),
            ((inf,), "age is inf"),
            ((5, -1), "negative"),
            (([5, 6], [1, 2, 3]), "one for each pair"),
            (([[5, 6]],), "one for each pair"),
            (([],), "at least one"),
        ],
    )
    def test_bad_input_is_refused(self, arguments, words):
        with pytest.raises(ValueError, match=words):
            CensoredPairs.at_age(*arguments)

    def test_an_age_in_place_of_pairs_is_refused(self):
        with pytest.raises(ValueError, match=r"given must be CensoredPairs.*at_age"):
            MTTF("x", given=5)
