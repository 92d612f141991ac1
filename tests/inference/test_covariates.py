"""Tables of covariates as users bring them, and the errors that name a column."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.stats import FitError

import bivexp

N = 60
SITE = np.resize(["north", "east", "west"], N)
LOAD = np.random.default_rng(0).integers(1, 9, N)
PAIRS = bivexp.freund(1, 1.2, 1.9, 2.6).rvs(N, rng=1)
COLUMNS = {"load": LOAD, "site": SITE}
MATRIX = np.column_stack([LOAD, SITE == "north", SITE == "west"])
TABLES = {
    "dict": lambda columns: {name: list(values) for name, values in columns.items()},
    "records": lambda columns: np.rec.fromarrays([*columns.values()], names=[*columns]),
    "pandas": lambda columns: pd.DataFrame(columns).rename(index=lambda i: -i % 7),
    "nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "polars": pl.DataFrame,
}
each_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)


def regress(covariates, **options):
    return bivexp.freund.regress(PAIRS, covariates, **options)


@pytest.fixture(scope="module")
def coded():
    return regress(MATRIX)


@each_table
def test_text_is_coded_against_the_first_level_in_sorted_order(table, coded):
    fit = regress(table(COLUMNS))
    assert fit.free[4:] == ("load", "site[north]", "site[west]")
    assert_allclose([*fit.coef.values()], [*coded.coef.values()])


ORDER = ["west", "unused", "north", "east"]


@pytest.mark.parametrize(
    ("column", "keys"),
    [
        (pd.Series(pd.Categorical(SITE, ORDER), name="site"), ("north", "east")),
        (pl.Series("site", SITE, pl.Enum(ORDER)), ("north", "east")),
        (pl.Series("site", SITE, pl.Categorical), ("north", "west")),
        (pd.Series(pd.Categorical(np.resize([5, 7, 6], N), [7, 5, 6]), name="site"), (5, 6)),
    ],
    ids=["pandas", "polars enum", "polars categorical", "numbers"],
)
def test_a_categorical_keeps_its_own_order(column, keys):
    expected = regress(np.column_stack([np.array(column.to_list()) == key for key in keys]))
    for table in (column, column.to_frame(), {"site": column}):
        fit = regress(table)
        assert fit.free[4:] == tuple(f"site[{key}]" for key in keys)
        assert_allclose([*fit.coef.values()], [*expected.coef.values()])
        assert_allclose(fit.predict(table).params.alpha, fit.predict(column.to_list()).params.alpha)


@each_table
def test_predict_matches_columns_by_name(table, coded):
    new = table({"other": [0, 0], "site": ["west", "east"], "load": [2, 10]})
    coef = np.array([*coded.coef.values()])
    expected = np.exp(coef[:4, None] + np.array([[2, 0, 1], [10, 0, 0]]) @ coef[4:])
    assert_allclose(regress(COLUMNS).predict(new).params[:4], expected)


def test_one_frame_serves_the_tables_of_all_parameters():
    frame = pd.DataFrame(COLUMNS)
    fit = regress({"beta": frame[["site"]], "alpha": frame["load"]})
    assert fit.free[4:] == ("alpha:load", "beta:site[north]", "beta:site[west]")
    alpha = np.exp(fit.coef["alpha:intercept"] + LOAD * fit.coef["alpha:load"])
    beta = np.exp(fit.coef["beta:intercept"] + fit.coef["beta:site[west]"])
    for new in (frame, {"alpha": LOAD, "beta": frame}):
        params = fit.predict(new).params
        assert_allclose([*params.alpha, params.beta[2]], [*alpha, beta])


def test_single_values_give_scalar_parameters():
    fit = regress(COLUMNS)
    for row in ({"load": 3, "site": "west"}, pd.Series({"site": "west", "load": 3}), [3, "west"]):
        assert np.shape(fit.predict(row).params.alpha) == ()
        estimate = fit.reliability(0.5, "x", row)
        assert_allclose(estimate.value, fit.predict([[3, "west"]]).marginal(0).sf(0.5)[0])
        copy = pickle.loads(pickle.dumps(estimate))
        assert copy.confidence_interval() == estimate.confidence_interval()


def test_result_does_not_share_the_callers_array():
    load = LOAD.astype(float)
    fit = regress(load)
    load[:] = 0
    assert fit == regress(LOAD)


def with_gap(values, gap):
    return [*values[:7].tolist(), gap, *values[8:].tolist()]


BAD_TABLES = [
    ({"load": LOAD, "volts": np.full(N, 230.0)}, "'volts' is constant"),
    ({"site": ["north"] * N}, "'site' is constant"),
    ({"load": LOAD, "twice": 2 * LOAD + 273.15}, "'twice' is collinear with 'load'"),
    ({"site": SITE, "load": LOAD, "east": SITE == "east"}, r"'east' .* 'site\[north\]', 'site\["),
    ({"load": with_gap(LOAD, np.nan)}, "row 7: column 'load' has a missing"),
    ({"load": with_gap(LOAD, np.inf)}, "row 7: column 'load' has a missing or infinite"),
    ({"load": np.ma.masked_where(np.arange(N) == 7, LOAD)}, "row 7: column 'load'"),
    (pd.DataFrame({"load": with_gap(LOAD, None)}, dtype="Int64"), "row 7: column 'load'"),
    (pd.DataFrame({"site": with_gap(SITE, None)}, dtype="category"), "row 7: column 'site'"),
    (pl.DataFrame({"load": with_gap(LOAD, None)}), "row 7: column 'load'"),
    (pl.DataFrame({"site": with_gap(SITE, None)}), "row 7: column 'site'"),
    ({"site": with_gap(SITE, 3)}, "'site' mixes text and numbers"),
    ({"day": LOAD.astype("datetime64[D]")}, "'day' holds durations or dates"),
    (pd.DataFrame(MATRIX, columns=["a", "b", "a"]), "'a'"),
    ({"load": LOAD[1:]}, r"'load' has shape \(59,\), but the data have 60"),
    ({"alpha": {"load": LOAD[1:]}}, r"'load' has shape \(59,\)"),
    ({"alfa": {"load": LOAD}}, "Did you mean 'alpha'"),
    ({"alpha": LOAD, "betta": LOAD**2}, "Did you mean 'beta'"),
    ({"alpha": {"intercept": LOAD}}, "named 'alpha:intercept'"),
]


@pytest.mark.parametrize(("covariates", "message"), BAD_TABLES, ids=range(len(BAD_TABLES)))
def test_bad_table(covariates, message):
    with pytest.raises(ValueError, match=message):
        regress(covariates)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"load": [1], "site": ["south"]}, "column 'site'.*'south'.*'east', 'north', 'west'"),
        (pl.DataFrame({"load": [1]}), "no column 'site'"),
        ({"load": [np.nan], "site": ["west"]}, "column 'load' has a missing"),
        ({"load": ["high"], "site": ["west"]}, "column 'load' must hold real numbers"),
        ({"load": [1, 2], "site": ["west"] * 3}, "equally long"),
        ({"load": [1e9], "site": ["west"]}, "beyond the range of floats"),
        (np.ones((2, 3)), "3 columns, but the fit needs 2"),
    ],
)
def test_bad_table_to_predict_at(new, message):
    with pytest.raises(ValueError, match=message):
        regress(COLUMNS).predict(new)


@pytest.mark.parametrize(
    "family", [bivexp.freund, bivexp.marshall_olkin_weibull], ids=lambda family: family.name
)
@pytest.mark.parametrize("level", ["east", "west"])
@pytest.mark.parametrize("own", [False, True], ids=["common", "own"])
def test_group_with_no_failures(family, level, own):
    data = bivexp.TypeI(np.where(level == SITE, 0.9 * PAIRS.min(1), np.inf)).apply(PAIRS)
    covariates = {next(iter(family.parameters)): COLUMNS} if own else COLUMNS
    with pytest.raises(FitError, match=r"site\[west\].*no failures") as error:
        family.regress(data, covariates)
    assert "load" not in str(error.value)


@pytest.mark.parametrize(
    ("family", "covariates", "options", "error", "message"),
    [
        (bivexp.freund_weibull, {"c": COLUMNS}, {}, ValueError, "unit of time"),
        (bivexp.freund, COLUMNS, {"floc": None}, ValueError, "guarantee time"),
        (bivexp.freund, COLUMNS, {"fix_alfa": 1}, TypeError, "fix_alpha"),
        (bivexp.proschan_sullo, {"gamma": LOAD}, {"fix_gamma": 0}, ValueError, "fixed at 0"),
        (bivexp.proschan_sullo, {"gamma": {"load": LOAD}}, {}, FitError, "gamma"),
        (bivexp.freund, COLUMNS, {"censoring": bivexp.TypeI(1e-9)}, FitError, "no failures"),
    ],
)
def test_models_that_cannot_be_fitted(family, covariates, options, error, message):
    with pytest.raises(error, match=message):
        family.regress(PAIRS, covariates, **options)


@pytest.mark.parametrize("level", [0, 1])
def test_group_whose_dependence_is_too_strong_for_the_family(level):
    group = np.repeat([0, 1], 200)
    alone = np.where(group == level, 8, 1.4)
    pairs = bivexp.freund(1, 1, alone, alone).rvs(rng=2)
    with pytest.raises(FitError, match=r"lambda1:x0.*too strong"):
        bivexp.block_basu.regress(pairs, dict.fromkeys(bivexp.block_basu.parameters, group))


def test_ties_are_refused_as_in_fit():
    with pytest.raises(FitError, match="marshall_olkin"):
        bivexp.freund.regress(np.vstack([PAIRS[1:], [1, 1]]), COLUMNS)
