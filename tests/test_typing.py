"""A user's script passes strict mypy, which also catches wrong uses."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bivexp

RIGHT = """
from typing import assert_type

import numpy as np

import bivexp


class equal_shocks_gen(bivexp.rv_bivariate):
    parameters = {"own": "rate", "shock": "rate"}

    def chain(self, own: float, shock: float) -> tuple[float, ...]:
        return own, own, shock, own + shock, own + shock, 1


def lower_bound(fit: bivexp.FitResult, t: float) -> float:
    return float(fit.reliability(t, "parallel").confidence_interval(alternative="greater").low)


data = bivexp.CensoredPairs.right_censored([[1.0, 2.0]], [[False, True]], weights=[2])
data = bivexp.CensoredPairs.from_frame({"x": [1], "y": [2]}, ("x", "y"), events=None)
data = bivexp.TypeI(16.5, 9.5).apply(np.ones((3, 2)), rng=1)[1:]
assert_type(data, bivexp.CensoredPairs)

fit = bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1(), floc=None, fix_lambda3=0.1)
lambda1, lambda2, lambda3, loc, scale = fit
assert_type(lambda1, float)
assert_type(fit.aic, float)
low, high = fit.confidence_interval(0.9, method="profile")
width: float = high.lambda1 - low.lambda1 + fit.standard_error.lambda1
fit.confidence_interval(method="log-wald")
bivexp.freund.confidence_interval(data, bivexp.MTTF("x"), 0.9, alternative="less", floc=1).high
fit.mttf("series").confidence_interval(method="bootstrap", n_resamples=99, rng=1)
fit.estimate(lambda dist: dist.corr()).confidence_interval()

model = bivexp.marshall_olkin(*fit)
equal_shocks_gen(name="equal_shocks").fit(model.rvs(10, rng=1), censoring=bivexp.TypeII(5))
assert_type(bivexp.compare(data)[0], bivexp.FitResult)
pvalue: float = bivexp.independence_test(fit).pvalue
study = bivexp.simulate(model, 30, targets={"R": bivexp.Reliability(6, "parallel")})
assert_type(study["mle", "R"].failed, int)
bivexp.simulate(model, 30, interval={"confidence_level": 0.9, "alternative": "greater"})
"""

WRONG = [
    'fit.reliability(5, "paralel")',
    'fit.confidence_interval(method="exact")',
    "fit.confidence_interval(resamples=99)",
    "fit.log_likelihood",
    "name: str = fit[0]",
    'bivexp.freund.fit(data, censoring="TypeI")',
    "bivexp.compare(data, censorng=None)",
    "bivexp.TypeII(2.5)",
]


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """What mypy says of the right script with the wrong lines after it, by line of source."""
    pytest.importorskip("mypy")
    folder, script = tmp_path_factory.mktemp("typing"), RIGHT + "\n".join(WRONG)
    (folder / "script.py").write_text(script)
    # On the path, the package is read as an installed one is: only if it has py.typed.
    environment = os.environ | {"PYTHONPATH": str(Path(bivexp.__file__).parents[1])}
    command = [sys.executable, "-m", "mypy", "--strict", "script.py"]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 1, run.stdout + run.stderr
    found = re.findall(r"^script\.py:(\d+): error: (.*)", run.stdout, re.MULTILINE)
    return {script.splitlines()[int(number) - 1]: message for number, message in found}


def test_a_right_script_passes(errors):
    assert {line: message for line, message in errors.items() if line not in WRONG} == {}


@pytest.mark.parametrize("line", WRONG)
def test_a_wrong_use_fails(errors, line):
    assert line in errors
