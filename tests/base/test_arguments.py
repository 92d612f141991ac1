"""Misspelt names get the valid ones, and bad scalars a message that names them."""

import inspect

import numpy as np
import pytest

import bivexp
from bivexp import CensoredPairs, marshall_olkin
from bivexp._base.arguments import as_count, as_decimals, as_generator, as_scalar

DATA = bivexp.datasets.parallel_type1()
FIT = marshall_olkin.fit(DATA)
LIVES = [[1, 2], [3, 3], [4, 1.5]]
SYSTEMS = "'series', 'parallel', 'x', 'y'"


@pytest.mark.parametrize(
    ("call", "valid"),
    [
        (lambda: marshall_olkin.fit(DATA, censorng=None), "censoring"),
        (lambda: marshall_olkin.fit(DATA, fix_lamda3=0), "fix_lambda3"),
        (lambda: marshall_olkin.fit(DATA, loc=0), "floc"),
        (lambda: marshall_olkin.fit(DATA, fix_c=1), "fix_lambda1"),
        (lambda: FIT.dist.fit(DATA, informaton="expected"), "information"),
        (lambda: marshall_olkin.fit_many([LIVES], censord=None), "censored"),
        (lambda: marshall_olkin.regress(DATA, None, censorng=None), "censoring"),
        (lambda: marshall_olkin(1, 1, lamda3=1), "lambda3"),
        (lambda: marshall_olkin.loglik(DATA, 1, 1, 1, censorng=None), "censoring"),
        (lambda: marshall_olkin.rvs(1, 1, 1, seed=1), "rng"),
        (lambda: FIT.dist.rvs(seed=1), "rng"),
        (lambda: FIT.dist.loglik(DATA, censorng=None), "censoring"),
        (lambda: FIT.confidence_interval(alpha=0.05), "confidence_level"),
        (lambda: FIT.mttf("x").confidence_interval(level=0.9), "confidence_level"),
        (lambda: FIT.reliability(1, sytem="x"), "system"),
        (lambda: CensoredPairs.right_censored(LIVES, events=LIVES), "censored"),
        (lambda: CensoredPairs.from_frame({}, ("x", "y"), event=None), "events"),
        (lambda: bivexp.TypeI(t=1), "tx"),
        (lambda: bivexp.plan_test(FIT.dist, None, bivexp.MTTF("x"), atleast=1), "at_least"),
        (lambda: bivexp.SystemTest(failure=3), "failures"),
        (lambda: bivexp.TypeI(1).apply(LIVES, random_state=1), "rng"),
    ],
)
def test_a_misspelt_keyword_gets_the_valid_ones(call, valid):
    with pytest.raises(TypeError, match=f"Unknown keyword.*valid are.*'{valid}'"):
        call()


@pytest.mark.parametrize(
    "name",
    # plan_test also takes those of the model, and is among the calls above.
    [n for n in bivexp.__all__ if inspect.isfunction(getattr(bivexp, n)) and n != "plan_test"],
)
def test_every_public_function_lists_its_keywords(name):
    function = getattr(bivexp, name)
    valid = ", ".join(map(repr, inspect.signature(function).parameters))
    with pytest.raises(TypeError, match=f"'misspelt'; valid are {valid}"):
        function(misspelt=1)


@pytest.mark.parametrize(
    ("call", "valid"),
    [
        (lambda: FIT.reliability(1, "paralel"), f"{SYSTEMS}. Did you mean 'parallel'"),
        (lambda: FIT.mttf("Series"), SYSTEMS),
        (lambda: FIT.life(0.1, 0), SYSTEMS),
        (lambda: bivexp.Reliability(1, ["x", "y"]), SYSTEMS),
        (lambda: bivexp.empirical_reliability(DATA, 1, "both"), SYSTEMS),
        (lambda: bivexp.empirical_reliability(DATA, 1, "x", method="km"), "'product-limit'"),
        (lambda: marshall_olkin.fit(DATA, method="MM"), "'mle'"),
        (lambda: bivexp.freund_symmetric.fit(LIVES, method="umve"), "'mle', 'umvue'"),
        (lambda: marshall_olkin.fit_many([LIVES], information="fisher"), "'observed', 'expected'"),
        (lambda: FIT.confidence_interval(method="Wald"), "'wald', 'profile', 'bootstrap'"),
        (lambda: FIT.confidence_interval(alternative="lower"), "'less', 'greater'"),
        (lambda: bivexp.SystemTest(1, partial="hidden"), "'timed', 'untimed', 'unseen'"),
        (lambda: CensoredPairs.rounded(LIVES, 1, rounding="floor"), "'nearest', 'down', 'up'"),
    ],
)
def test_a_misspelt_option_gets_the_valid_ones(call, valid):
    with pytest.raises(ValueError, match=f"valid are.*{valid}"):
        call()


@pytest.mark.parametrize("value", [3, 3.0, np.uint8(3), np.float32(3)])
def test_a_count_or_scalar_is_any_kind_of_number(value):
    assert repr((as_count(value, "n"), as_scalar(value, "t"))) == "(3, 3.0)"


@pytest.mark.parametrize("check", [as_count, as_scalar])
@pytest.mark.parametrize("value", [None, True, "3", np.nan, np.inf, [3], np.timedelta64(3, "D")])
def test_anything_else_is_refused_by_name(check, value):
    with pytest.raises(ValueError, match=r"^size "):
        check(value, "size")


def test_a_narrow_float_widens_to_the_decimal_it_prints_as():
    assert as_decimals(np.float32([0.7, 0.1]), "t").tolist() == [0.7, 0.1]


@pytest.mark.parametrize(
    "seed",
    [int, np.random.default_rng, np.random.SeedSequence, np.random.PCG64, np.random.RandomState],
)
def test_every_kind_of_seed_decides_the_stream(seed):
    first, again, other = (as_generator(seed(number)).random() for number in (1, 1, 2))
    assert first == again != other
