"""Imports point one way, optional packages stay optional, and the public names are listed."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import bivexp

PACKAGE = Path(bivexp.__file__).parent

#: From the lowest layer to the highest.
LAYERS = "_base _chain _censoring _fitting _inference _distributions _studies datasets".split()  # noqa: SIM905


def imports(node):
    """The dotted names that code imports when it runs."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute, so that their layer shows"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_every_module_is_in_a_layer():
    found = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert found == {*LAYERS, "__init__.py"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_none_above_it(layer):
    allowed = tuple(f"bivexp.{name}." for name in LAYERS[: LAYERS.index(layer) + 1])
    upward = [
        (path.name, name)
        for path in (PACKAGE / layer).rglob("*.py")
        for name in imports(ast.parse(path.read_text(encoding="utf-8")))
        if name.partition(".")[0] == "bivexp" and not f"{name}.".startswith(allowed)
    ]
    assert upward == []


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
