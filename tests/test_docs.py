"""Every example in the README, the manual and the public docstrings runs as shown."""

import contextlib
import doctest
import functools
import inspect
import io
import re
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from matplotlib import pyplot

import bivexp

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs" / "examples"
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
MANUAL = "\n".join(PAGES.values())
SHOWN = dict(re.findall(r"^<!-- output of (\S+) -->\n+```text\n(.*?)^```", MANUAL, re.M | re.S))
PAPERS = dict(
    re.findall(r"Script: `(\S+)`(.*?)(?=^## |\Z)", PAGES["docs/validation.md"], re.M | re.S)
)
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (bivexp, bivexp.datasets)
    for name in module.__all__
}


def docstrings():
    """The public docstrings with examples; doctest's finder trips over the set `__module__`."""
    found = {}
    for name, obj in PUBLIC.items():
        found.setdefault(obj.__doc__, name)
        if inspect.isclass(obj):
            for attribute, member in inspect.getmembers(obj):
                if not attribute.startswith("_"):
                    found.setdefault(inspect.getdoc(member), f"{name}.{attribute}")
    return {name: text for text, name in found.items() if text and ">>>" in text}


def session_of(page):
    """A page with all but its `pycon` blocks blanked, so that line numbers hold."""
    parts = re.split(r"(?<=^```pycon\n)(.*?)(?=^```)", page, flags=re.M | re.S)
    return "".join(part if i % 2 else "\n" * part.count("\n") for i, part in enumerate(parts))


SESSIONS = {name: session_of(page) for name, page in PAGES.items() if "```pycon" in page}
SESSIONS |= docstrings()


class Checker(doctest.OutputChecker):
    """Exact, but for the count of Newton steps, which rounding can change."""

    def check_output(self, want, got, optionflags):
        want, got = (re.sub(r"\(\d+ iterations?\)", "", text) for text in (want, got))
        return super().check_output(want, got, optionflags)


@functools.cache
def output_of(script):
    path = EXAMPLES / script
    if "__main__" in path.read_text(encoding="utf-8"):  # it starts processes that import it
        run = subprocess.run([sys.executable, path], capture_output=True, text=True, timeout=300)
        assert run.returncode == 0, run.stderr
        return run.stdout
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
    ):
        runpy.run_path(str(path))
    return printed.getvalue()


def numbers(text):
    return " ".join(re.findall(r"(?<![\w.(])-?\d+(?:\.\d+)?", text.replace("−", "-")))


@pytest.mark.parametrize("name", SESSIONS)
def test_examples_print_what_is_shown(name):
    test = doctest.DocTestParser().get_doctest(SESSIONS[name], {}, name, name, 0)
    report = io.StringIO()
    try:
        result = doctest.DocTestRunner(Checker(), verbose=False).run(test, out=report.write)
    finally:
        pyplot.close("all")
    assert result.attempted
    assert not result.failed, report.getvalue()


@pytest.mark.parametrize("script", SHOWN)
def test_scripts_print_what_is_shown(script):
    assert output_of(script) == SHOWN[script]


@pytest.mark.parametrize("script", PAPERS)
def test_the_validation_tables_hold_what_the_scripts_print(script):
    rows = re.findall(r"^\|.*?\|.*?\|(.*?)\|", PAPERS[script], re.M)[2:]
    assert rows
    for cell in rows:
        assert numbers(cell)
        assert f" {numbers(cell)} " in f" {numbers(output_of(script))} "


def test_the_quickstart_gives_each_reliability_inside_its_interval():
    lines = re.findall(r"(\w+) +(\S+) +95% interval (\S+) to (\S+)", output_of("quickstart.py"))
    assert [system for system, *_ in lines] == ["series", "parallel"] * 3
    for _, value, low, high in lines:
        assert 0 < float(low) < float(value) < float(high) < 1


def test_the_picture_is_of_the_readmes_example():
    assert f"\n{output_of('pumps.py')}```" in PAGES["README.md"]


def test_no_example_escapes_these_tests():
    assert {path.name for path in EXAMPLES.glob("*.py")} == {
        "quickstart.py",
        "pumps.py",
        *SHOWN,
        *PAPERS,
    }
    assert not re.search(r"^```py(thon)?$", MANUAL, re.M)


def test_every_family_has_a_formula_and_an_example():
    families = {n: obj for n, obj in PUBLIC.items() if isinstance(obj, bivexp.rv_bivariate)}
    assert len(families) == 15
    for name, family in families.items():
        assert ".. math::" in family.__doc__
        assert name in SESSIONS


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"^\.\. auto\w+:: ([\w.]+)", MANUAL, re.M))
    assert listed == PUBLIC.keys() - {"bivexp.datasets"}


def test_the_readme_links_to_every_page_and_nothing_missing():
    links = set(re.findall(r"\]\(([^)#:]+)[)#]", PAGES["README.md"]))
    assert links >= PAGES.keys() - {"README.md", "docs/index.md"}
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall(r"^python3 .*pytest.*", PAGES["README.md"], re.M)
    assert command in (ROOT / ".ci" / "run").read_text(encoding="utf-8")
