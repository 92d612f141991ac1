"""What users store comes back whole, now and in later releases.

Run this file to store the pickles of a new release. Never rewrite those of an old one.
"""

import copy
import functools
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import bivexp
from bivexp import CensoredPairs, SystemTest, datasets
from support.families import BUILT_IN, equal_shocks

FOLDER = Path(__file__).parent / "pickles"
DIST = bivexp.marshall_olkin_weibull(0.7, 1.0, 0.5, 1.5)
LIVES = bivexp.freund(1, 1.2, 1.9, 2.6).rvs(40, rng=0)
EXTRAS = {"weights": np.arange(40) % 3, "entry": LIVES.min(1) / 100}
COVARIATES = {"load": np.linspace(0, 1, 40), "make": ["a", "b"] * 20}
NARROW = LIVES.astype(np.float32)
UNSEEN = SystemTest(failures=20, partial="unseen")
FIRST = bivexp.MTTF("series")
IN_SERVICE = CensoredPairs.at_age([1, 2], y=[np.inf, 0.5], weights=[3, 4])
TESTED = bivexp.Repair((0.1, 0.2), outage=0.3, together=0.5, test_interval=1)
PRIOR = {"rate": stats.lognorm(1, scale=1e-4), "beta": stats.Uniform(a=0, b=0.2)}
FREUND_PRIOR = dict.fromkeys(["alpha", "alpha_prime"], stats.gamma(2))

PATTERNS = [
    bivexp.Complete(),
    bivexp.TypeI(1, np.inf),
    bivexp.TypeI(np.linspace(0.5, 2, 40)),
    bivexp.TypeI(np.float32(0.7), 0.9),
    bivexp.TypeII(25),
    SystemTest(np.float32(0.9), failures=30),
    SystemTest(1, partial="untimed"),
    SystemTest(1, partial="untimed", impute=(0.5, 0.4)),
    SystemTest(1, partial="unseen"),
    UNSEEN,
    bivexp.IntervalCensoring([0.2, 0.5, 1]),
    bivexp.RandomCensoring(stats.expon(scale=3), stats.weibull_min(2, scale=4)),
    bivexp.RandomCensoring(common=DIST.parallel()),
]


@functools.cache
def fit():
    return bivexp.marshall_olkin.fit(datasets.parallel_type1())


@functools.cache
def log():
    orders, stations = datasets.pump_stations()
    names = ("station", "pump", ("A", "B"), "stopped", "restarted")
    watch = {"units": stations, "start": "in service", "end": "2026-01-01"}
    return bivexp.RepairLog(orders, *names, time_unit="hours", **watch)


def symmetric(**options):
    return bivexp.freund_symmetric.fit(LIVES, **options)


def regression():
    return bivexp.freund.regress(CensoredPairs(LIVES, LIVES, **EXTRAS), COVARIATES)


OBJECTS = {
    "families": lambda: list(BUILT_IN),
    "user's family": lambda: [equal_shocks, equal_shocks(1, 2), equal_shocks.fit(LIVES)],
    "distributions": lambda: [DIST, bivexp.freund([1, 2], 1, 2, 3, loc=-1, scale=[[1], [2]])],
    "views": lambda: [DIST.marginal(0), DIST.marginal(1), DIST.series(), DIST.parallel()],
    "patterns": lambda: [*PATTERNS, bivexp.RandomCensoring(), bivexp.IntervalCensoring()],
    "fitted censoring": lambda: [
        bivexp.RandomCensoring.fit(data, c=2)
        for data in (datasets.series_random(), symmetric().data)
    ],
    "recorded pairs": lambda: [pattern.apply(LIVES, 0) for pattern in PATTERNS],
    "float32 pairs": lambda: [pattern.apply(NARROW, 0) for pattern in PATTERNS],
    "weighted pairs": lambda: [p.apply(CensoredPairs(LIVES, LIVES, **EXTRAS), 0) for p in PATTERNS],
    "selections": lambda: [
        p.apply(LIVES, 0)[rows] for p in PATTERNS for rows in (0, [], [5, 5, 9])
    ],
    "single rows": lambda: list(UNSEEN.apply(CensoredPairs(LIVES, LIVES, **EXTRAS)))[:9],
    "other pairs": lambda: [CensoredPairs.rounded(NARROW, 0.1), datasets.series_random()],
    "fits by pattern": lambda: [bivexp.freund.fit(p.apply(LIVES, 0)) for p in PATTERNS],
    "fits by option": lambda: [
        bivexp.marshall_olkin.fit(LIVES),  # at a boundary
        bivexp.marshall_olkin.fit(datasets.parallel_type1(), information="expected"),
        bivexp.freund_weibull.fit(CensoredPairs(LIVES, LIVES, **EXTRAS)),
        bivexp.freund_weibull.fit(LIVES + 1, fix_c=2, floc=1, fscale=3),
        bivexp.freund.fit(LIVES + 1, floc=None),
        symmetric(),
        symmetric(load_factor=2),
        symmetric(method="umvue", floc=None),
    ],
    "named tuples": lambda: [fit().params, fit().confidence_interval(), fit().data.counts],
    "quantities": lambda: [
        bivexp.Reliability([1, 2], "x"),
        bivexp.MTTF("y"),
        bivexp.Life(0.1, "x"),
        bivexp.Reliability(3, "parallel", IN_SERVICE),
        bivexp.MTTF("x", UNSEEN.apply(LIVES)),
        bivexp.FailureRate(1, "series"),
        bivexp.PFDavg([1, 2], "parallel"),
        bivexp.BetaFactor(),
        bivexp.BetaFactor([1, 2]),
        bivexp.Incidence(3, "both", IN_SERVICE),
    ],
    "estimates": lambda: [
        fit().reliability([1, 5], "parallel"),
        fit().life(0.1, "series"),
        fit().estimate(bivexp.rv_bivariate_frozen.corr),
        symmetric(method="umvue").mttf("parallel"),
        bivexp.empirical_reliability(fit().data, [1, 5], "parallel"),
        bivexp.empirical_reliability(LIVES, 0.3, "series", method="frequency"),
    ],
    "in service": lambda: [
        fit().life(0.1, "parallel", given=IN_SERVICE),
        fit().estimate(bivexp.BetaFactor()),
        fit().forecast(2, "parallel"),
        fit().forecast(2, "series", cause="y"),
        regression().forecast(0.1, "x", IN_SERVICE, {"load": [0.5, 1], "make": ["b", "a"]}),
        bivexp.plan_test(bivexp.freund_symmetric(1, 1), None, FIRST, at_least=0.1, rng=0),
    ],
    "several shapes": lambda: [
        bivexp.freund_restart(1, 2, 3, 4, 1, 2, 0.5, 3),
        bivexp.marshall_olkin_shapes.fit(fit().data, symmetric=True),
        CensoredPairs.from_frame(pd.DataFrame(LIVES).rename_axis("id"), [0, 1], None),
    ],
    "repair": lambda: [
        TESTED,
        bivexp.twins(1, 0.1, 2).parallel(repair=TESTED),
        bivexp.Availability(np.inf, "x", TESTED),
        fit().outages([1, 2], "parallel", TESTED),
        fit().forecast(2, "parallel", IN_SERVICE, repair=bivexp.Repair(1)),
    ],
    "logs": lambda: [
        log(),
        log().repair(),
        bivexp.twins.fit(log()),
        bivexp.twins.fit(log()).forecast(8760, "x"),
        bivexp.RepairLog.simulate(DIST, TESTED, 3, 2, rng=0),
    ],
    "posteriors": lambda: [
        posterior := bivexp.twins.posterior(log(), PRIOR, fix_load=2, size=50, rng=0),
        posterior.availability([10, 8760], "parallel", bivexp.Repair(72)),
        posterior.forecast(100, "x", repair=bivexp.Repair(72)),
        bivexp.freund.posterior(None, FREUND_PRIOR, symmetric=True, size=9, rng=0),
    ],
    "many fits": lambda: [bivexp.freund.fit_many(LIVES.reshape(10, 4, 2))],
    "studies": lambda: [
        bivexp.simulate(
            DIST,
            20,
            repetitions=5,
            rng=0,
            targets={"R": lambda d: d.sf([1, 1])},
            interval={"method": "log-wald", "alternative": "greater"},
        )
    ],
    "comparisons": lambda: [bivexp.compare(fit().data, [bivexp.marshall_olkin, bivexp.freund])],
    "tests": lambda: [
        bivexp.symmetry_test(fit()),
        bivexp.goodness_of_fit(fit(), n_mc_samples=9, rng=0),
    ],
    "regressions": lambda: [
        regression(),
        regression().confidence_interval(),
        regression().reliability(1, "series", {"load": [0.5], "make": ["b"]}),
        bivexp.freund_weibull.regress(LIVES, {"alpha": COVARIATES}, fix_c=1),
    ],
}


@pytest.fixture(scope="module", params=OBJECTS)
def objects(request):
    return OBJECTS[request.param]()


#: Properties that raise for some data.
PARTIAL = ("counts", "time_with")
WITH_LIMITS = (bivexp.FitResult, bivexp.RegressionResult, bivexp.Estimate)


def behaviour(obj):
    """All that a user can read off `obj` quickly, as nested plain values."""
    if isinstance(obj, np.ndarray | np.generic | float | int | str | None):
        return obj
    if isinstance(obj, bivexp.rv_bivariate | bivexp.Censoring | stats.Uniform):
        return repr(obj)
    if isinstance(getattr(obj, "dist", None), stats.rv_continuous):
        return obj.sf([0.5, 2]), obj.rvs(2, random_state=0)
    seen = {"type": type(obj)}
    if not isinstance(obj, (*WITH_LIMITS, MappingProxyType)):  # slow limits, or addresses
        seen["repr"] = repr(obj)
    for name in dir(obj):
        if name[0] != "_" and name not in PARTIAL and not callable(value := getattr(obj, name)):
            seen[name] = behaviour(value)
    if hasattr(obj, "items"):
        seen["items"] = {key: behaviour(value) for key, value in obj.items()}
    elif isinstance(obj, tuple):
        seen["items"] = [behaviour(item) for item in obj]
    if isinstance(obj, WITH_LIMITS):
        seen["interval"] = behaviour(obj.confidence_interval(method="log-wald"))
    return seen


def test_copies_behave_as_the_original(objects):
    protocols = (2, pickle.HIGHEST_PROTOCOL)
    for obj in objects:
        expected = behaviour(obj)
        copies = [pickle.loads(pickle.dumps(obj, protocol)) for protocol in protocols]
        for twin in [copy.copy(obj), *copies]:
            assert_equal(behaviour(twin), expected)
            if isinstance(obj, CensoredPairs | bivexp.Censoring | bivexp.rv_bivariate_frozen):
                assert twin == obj
        if isinstance(obj, WITH_LIMITS):
            assert repr(copies[-1]) == repr(obj)


def test_a_pickle_names_nothing_private(objects):
    texts = {arg for _, arg, _ in pickletools.genops(pickle.dumps(objects, 4)) if type(arg) is str}
    private = {text for text in texts if text.startswith(("_", "bivexp.", "scipy"))}
    assert private <= {"_reconstruct"}  # numpy's own, which it keeps for old pickles
    named = {
        arg for op, arg, _ in pickletools.genops(pickle.dumps(objects, 2)) if op.name == "GLOBAL"
    }
    assert {name.split()[1] for name in named if name.startswith("bivexp")} <= set(bivexp.__all__)


def test_what_was_made_from_pandas_loads_without_it():
    frame, t = pd.DataFrame(LIVES, columns=["x", "y"]), pd.Series([0.5, 1.0])
    result = bivexp.freund.fit(frame, censoring=bivexp.TypeI(frame.x * 0 + 2), f0=t.iloc[1])
    stored = [
        result,
        result.reliability(t, "x"),
        result.life(t / 2, "x"),
        bivexp.freund(t, 1, 2, 3).parallel(),
        bivexp.IntervalCensoring(t),
        SystemTest(1, partial="untimed", impute=t),
        bivexp.RandomCensoring(stats.expon(scale=t.iloc[0]), stats.Uniform(a=0, b=t.iloc[1])),
        bivexp.CensoredPairs.from_frame(frame, ["x", "y"], None, weights="x"),
        bivexp.empirical_reliability(frame, t, "x"),
        bivexp.compare(frame, [bivexp.freund]),
        bivexp.simulate(DIST, 20, repetitions=5, targets={"R": bivexp.Reliability(t, "x")}),
    ]
    script = (
        "import pickle, sys; sys.modules['pandas'] = None; "
        "print(ascii(pickle.load(sys.stdin.buffer)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(stored), capture_output=True, check=True
    )
    assert run.stdout.decode().strip() == ascii(stored)


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda obj: pickle.loads(pickle.dumps(obj))])
def test_a_seeded_life_keeps_its_stream_and_another_follows_numpys(twin_of):
    life = DIST.parallel()
    assert twin_of(life).random_state is life.random_state
    life.random_state = 3
    assert_equal(twin_of(life).rvs(3), life.rvs(3))


def test_a_stored_study_stays_read_only():
    targets = {"R": bivexp.Reliability([1, 2], "x")}
    study = bivexp.simulate(DIST, 20, repetitions=5, rng=0, targets=targets)
    with pytest.raises(ValueError, match="read-only"):
        copy.deepcopy(study)["mle", "R"].bias[0] = 0


def test_a_built_in_family_comes_back_as_itself():
    assert all(pickle.loads(pickle.dumps(f)) is copy.deepcopy(f) is f for f in BUILT_IN)


@pytest.mark.parametrize(
    "options", [{"method": "profile"}, {"method": "bootstrap", "n_resamples": 19, "rng": 0}]
)
def test_a_stored_fit_can_still_be_refitted(options):
    for original in (fit(), symmetric(load_factor=2), bivexp.freund.fit(UNSEEN.apply(LIVES))):
        stored = pickle.loads(pickle.dumps(original))
        ends = [f.mttf("parallel").confidence_interval(**options) for f in (stored, original)]
        assert_allclose(*ends, rtol=1e-9)


def test_a_stored_fit_of_a_users_family_is_nested_in_a_fresh_one():
    null = pickle.loads(pickle.dumps(equal_shocks.fit(fit().data, fix_own=0.1)))
    assert bivexp.likelihood_ratio_test(null, equal_shocks.fit(fit().data)).df == 1


def store():
    """Write the pickles of this release."""
    cho = bivexp.marshall_olkin_weibull.fit(datasets.series_random(), fix_c=2)
    imputed = SystemTest(1, partial="untimed", impute=0.5).apply(datasets.system_test())
    stored = {
        "parallel fit": fit(),
        "parallel reliability": fit().reliability(0.5, "parallel"),
        "parallel life": bivexp.marshall_olkin(0.08, 0.2, 0.03).parallel(),
        "series fit": cho,
        "series censoring": bivexp.RandomCensoring.fit(cho.data, c=2),
        "series frequency": bivexp.empirical_reliability(
            cho.data, 0.3, "series", method="frequency"
        ),
        "imputed pairs": imputed,
        "the rest": [
            *PATTERNS[:2],
            *PATTERNS[3:],
            UNSEEN.apply(LIVES),
            symmetric(method="umvue", load_factor=2),
            regression(),
            *(obj for kind in KEPT for obj in OBJECTS[kind]()),
        ],
    }
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"{bivexp.__version__}.pickle").open("xb") as file:
        pickle.dump(stored, file, protocol=4)


KEPT = (
    "families",
    "named tuples",
    "quantities",
    "many fits",
    "studies",
    "comparisons",
    "tests",
    "in service",
    "several shapes",
    "repair",
    "logs",
    "posteriors",
)


def test_this_release_is_stored():
    assert (FOLDER / f"{bivexp.__version__}.pickle").exists()


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pickle")), ids=lambda path: path.stem)
def test_the_pickles_of_each_release_give_the_papers_values(path):
    stored = pickle.loads(path.read_bytes())
    parallel, reliability = stored["parallel fit"], stored["parallel reliability"]
    assert parallel.censoring == bivexp.TypeI(16.5, 9.5)
    assert parallel.data.counts == (6, 20, 2, 17, 6)
    for found, printed, digits in [
        (parallel[:3], [0.07622664, 0.20197366, 0.02960443], 8),
        (parallel.standard_error[:3], [0.02259724, 0.04089317, 0.01829517], 8),
        ([reliability.value, reliability.standard_error], [0.9817675, 0.0085035], 7),
        (stored["parallel life"].sf(0.5), 0.981436, 6),
        (stored["series fit"][:4], [1.5792103, 1.4006079, 1.2723390, 2], 7),
        (stored["series fit"].reliability(0.3, "series").value, 0.6820215, 7),
        (stored["series censoring"].rates, [0.9224151, 1.1311479], 7),
        (stored["series frequency"].value, 0.5667, 4),
        (bivexp.freund.fit(stored["imputed pairs"])[:2], [0.8782619, 0.9880447], 7),
    ]:
        assert_allclose(found, printed, rtol=0, atol=10.0**-digits)
    for obj in stored["the rest"]:
        assert_equal(behaviour(copy.deepcopy(obj)), behaviour(obj))
        if isinstance(obj, bivexp.Comparison):  # ties rule out the family that has no fit
            ends = obj.confidence_interval(bivexp.Reliability(0.5, "parallel"))
            assert_allclose(ends, reliability.confidence_interval())


if __name__ == "__main__":
    store()
