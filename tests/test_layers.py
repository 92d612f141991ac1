"""Imports point one way, optional packages stay optional, and the public names are listed."""

import ast
import graphlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import bivexp

PACKAGE = Path(bivexp.__file__).parent

#: From the lowest layer to the highest.
LAYERS = [
    "_base",
    "_laws",
    "_input",
    "_censoring",
    "_data",
    "_fitting",
    "_resampling",
    "_distributions",
    "_quantities",
    "_intervals",
    "_forecasts",
    "_empirical",
    "_results",
    "_bayes",
    "_families",
    "_studies",
    "datasets",
]

#: What the public interface forces: `pattern.apply` makes pairs, `RandomCensoring.fit` takes them,
#: `frozen.fit` is a family's fit, and a log draws itself and is drawn from a distribution.
BACK_REFERENCES = {
    "bivexp._censoring.pattern": {"bivexp._data.pairs"},
    "bivexp._censoring.random_times": {"bivexp._data.pairs", "bivexp._data.sample"},
    "bivexp._data.log": {"bivexp._distributions.frozen", "bivexp._results.log_plots"},
    "bivexp._distributions.frozen": {"bivexp._families.family", "bivexp._results.fit_result"},
}

MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """The package's modules that one imports, late or for annotations too, but for those above."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute, so that their layer shows"
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return (names & MODULES.keys()) - BACK_REFERENCES.get(module, set())


def test_every_module_is_in_a_layer():
    found = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert found == {*LAYERS, "__init__.py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_none_above_it(layer):
    allowed = tuple(f"bivexp.{name}." for name in LAYERS[: LAYERS.index(layer) + 1])
    modules = [module for module in MODULES if module.startswith(f"bivexp.{layer}.")]
    assert [(m, name) for m in modules for name in imports(m) if not name.startswith(allowed)] == []


def test_no_imports_go_in_a_circle():
    order = graphlib.TopologicalSorter({module: imports(module) for module in MODULES})
    assert len(list(order.static_order())) == len(MODULES)


@pytest.mark.parametrize("law", ["._laws.chain.", "._laws.hazards."])
def test_only_one_module_knows_each_law(law):
    knowing = {m for m in MODULES if any(law in name for name in imports(m))}
    assert {m for m in knowing if law not in m} == {"bivexp._laws.definition"}


def test_importing_and_fitting_need_only_numpy_and_scipy():
    script = """
import sys, numpy, scipy.stats
before = set(sys.modules)
import bivexp
repr(bivexp.marshall_olkin.fit(bivexp.datasets.parallel_type1()))
added = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*added - sys.stdlib_module_names - {"numpy", "scipy", "__mp_main__"})
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["bivexp"]


@pytest.mark.parametrize("module", [bivexp, bivexp.datasets])
def test_only_the_listed_names_are_public(module):
    assert sorted(name for name in vars(module) if name[0] != "_") == sorted(module.__all__)


def test_public_objects_go_by_their_public_path():
    objects = {name: getattr(bivexp, name) for name in bivexp.__all__}
    homes = {name: obj.__module__ for name, obj in objects.items() if not inspect.ismodule(obj)}
    assert homes == dict.fromkeys(homes, "bivexp")
