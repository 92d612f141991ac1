"""Tasks for contributors; ``nox -l`` lists them."""

from pathlib import Path

import nox

nox.options.sessions = ["lint", "types", "tests"]


def _install_wheel(session: nox.Session, extras: str, *others: str) -> None:
    """Build the wheel and install it, so that what runs is what users get."""
    folder = Path(session.create_tmp())
    for old in folder.glob("*.whl"):
        old.unlink()
    session.run("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", str(folder), ".")
    (wheel,) = folder.glob("*.whl")
    session.install(f"{wheel}[{extras}]", *others)
    session.install("--force-reinstall", "--no-deps", str(wheel))


def _run_script(session: nox.Session, extras: str, module: str) -> None:
    _install_wheel(session, extras)
    with session.chdir("tests"):
        session.run("python", "-m", module, *session.posargs)


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests against the built wheel."""
    _install_wheel(session, "test")
    session.run("pytest", "-n", "auto", "--all-cases", *session.posargs)


@nox.session(python="3.11")
def oldest(session: nox.Session) -> None:
    """Run the tests with the oldest supported Python, numpy and scipy."""
    _install_wheel(session, "test", "numpy==2.2.0", "scipy==1.15.0")
    session.run("pytest", "-n", "auto", "--all-cases", *session.posargs)


@nox.session
def lint(session: nox.Session) -> None:
    """Check the style and the format of all code."""
    _install_wheel(session, "lint")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Check the source with strict mypy."""
    _install_wheel(session, "types")
    session.run("mypy")


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into docs/_build; a warning is an error."""
    _install_wheel(session, "docs")
    session.run("sphinx-build", "-W", "--keep-going", "docs", "docs/_build", *session.posargs)


@nox.session
def bench(session: nox.Session) -> None:
    """Measure speed and memory against baselines."""
    _run_script(session, "bench,test", "benchmarks.run")


@nox.session
def stress(session: nox.Session) -> None:
    """Pit the solver against a general optimiser on random problems."""
    _run_script(session, "test", "support.stress")


@nox.session
def bounds(session: nox.Session) -> None:
    """Measure the coverage of one-sided limits where failures are few."""
    _run_script(session, "test", "support.bounds")


@nox.session
def service(session: nox.Session) -> None:
    """Measure the coverage of forecasts, and of conditional and safety quantities."""
    _run_script(session, "test", "support.service")


@nox.session
def repair(session: nox.Session) -> None:
    """Measure coverage under repair, and the effect of other laws of the repair time."""
    _run_script(session, "test", "support.repair")


@nox.session
def logs(session: nox.Session) -> None:
    """Measure the coverage of limits, and the level and power of the test of fit, on logs."""
    _run_script(session, "test", "support.logs")


@nox.session
def posteriors(session: nox.Session) -> None:
    """Measure the error of posteriors, and their calibration with truths from the prior."""
    _run_script(session, "test", "support.posteriors")


@nox.session
def choice(session: nox.Session) -> None:
    """Measure the coverage of limits when the family is chosen from the data."""
    _run_script(session, "test", "support.choice")


@nox.session
def calibration(session: nox.Session) -> None:
    """Measure the coverage of intervals, and the level and power of tests."""
    _run_script(session, "test", "support.calibration")
