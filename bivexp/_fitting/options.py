"""The keywords of `fit`, checked once and then applied to any number of samples."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import as_scalar, choose, unknown
from bivexp._censoring.design import Design
from bivexp._fitting import unbiased
from bivexp._fitting.equalities import with_equalities
from bivexp._fitting.information import with_expected_information
from bivexp._fitting.model import Model
from bivexp._fitting.search import Guess
from bivexp._fitting.solution import Solution
from bivexp._fitting.solve import solve
from bivexp._fitting.theory import Family, theory_of
from bivexp._laws.kinds import check_shape
from bivexp._laws.rows import Rows

_FLAGS = " Flags, weights and entry belong to the data: see CensoredPairs.right_censored."


def _fixed_shapes(
    family: Family, keywords: Mapping[str, Any], others: Sequence[str]
) -> dict[str, Any]:
    fixed: dict[str, Any] = {}
    if not keywords:
        return fixed
    spellings = {
        spelling: name
        for i, name in enumerate(family.parameters)
        for spelling in (f"fix_{name}", f"f{name}", f"f{i}")
    }
    for key, value in keywords.items():
        if key not in spellings:
            hint = _FLAGS if key in ("censored", "events", "weights", "entry") else ""
            raise TypeError(unknown("keyword", key, [*others, *spellings]) + hint)
        if value is None:
            continue
        name = spellings[key]
        if name in fixed:
            raise ValueError(f"{name} is fixed twice; keep one of the keywords.")
        fixed[name] = np.float64(as_scalar(value, key))
        check_shape(name, family.parameters[name], np.array(fixed[name]))
    return fixed


def read_model(family: Family, keywords: Mapping[str, Any], others: Sequence[str]) -> Model:
    """The model that a user's keywords ask for; `others` are the caller's own keywords."""
    keywords, load = dict(keywords), None
    if theory_of(family).exact:
        load, others = keywords.pop("load_factor", None), [*others, "load_factor"]
    floc, fscale = keywords.pop("floc", 0), keywords.pop("fscale", 1)
    symmetric, equal = keywords.pop("symmetric", False), keywords.pop("equal", None)
    fixed = _fixed_shapes(family, keywords, [*others, "floc", "fscale", "symmetric", "equal"])
    if fscale is None:
        raise ValueError(
            "scale cannot be estimated, since the rates already set the time scale. Give "
            "fscale a number: the unit of time to which the rates refer."
        )
    loc = None if floc is None else as_scalar(floc, "floc")
    model = Model(family, fixed, {}, loc, as_scalar(fscale, "fscale", positive=True))
    if loc is None and not model.spec.one_clock:
        raise ValueError(
            f"{family.name} cannot estimate the guarantee time, since a hazard that starts "
            "infinite would pin it to the first failure. Give floc a number."
        )
    if symmetric is not False or equal is not None:
        model = with_equalities(model, symmetric, equal)
    if 0 in fixed.values():
        family(*model.shapes(model.spec.probe))  # raises if the law is improper
    if load is None:
        return model
    ratio = 1 / as_scalar(load, "load_factor", positive=True)
    return model.constrained(ties={"theta_prime": ("theta", ratio)})


def require_something_free(model: Model) -> None:
    """Refuse a model that has nothing to estimate."""
    if not model.estimated:
        raise ValueError(
            "All parameters are fixed, so there is nothing to fit. For the "
            "log-likelihood of a known distribution, use its loglik method."
        )


class FitOptions(NamedTuple):
    """A model and a way to estimate it."""

    model: Model
    method: str = "mle"
    information: str = "observed"

    @classmethod
    def read(cls, family: Family, keywords: Mapping[str, Any], *others: str) -> "FitOptions":
        """The options that a user's keywords ask for; `others` are the caller's own."""
        keywords = dict(keywords)
        method = keywords.pop("method", "mle")
        method = method.lower() if method in ("MLE", "UMVUE") else method
        information = keywords.pop("information", "observed")
        exact = theory_of(family).exact
        if method == "umvue" and not exact:
            raise ValueError(
                "method='umvue' exists for freund_symmetric only; here the valid method is 'mle'."
            )
        choose("method", method, ("mle", "umvue") if exact else ("mle",))
        choose("information", information, ("observed", "expected"))
        model = read_model(family, keywords, [*others, "censoring", "method", "information"])
        require_something_free(model)
        return cls(model, method, information)

    def fit(self, rows: Rows, design: Design, guess: Guess | None = None) -> Solution:
        """Fit each sample of `rows`, which `design` recorded."""
        if self.method == "umvue":
            unbiased.check(self.model, rows)
        solution = solve(self.model, design.as_fitted(rows), guess)
        solution.complete = design.complete
        if self.method == "umvue":
            with np.errstate(all="ignore"):
                return unbiased.unbiased(solution)
        if self.information == "expected":
            return with_expected_information(solution, design, rows)
        return solution
