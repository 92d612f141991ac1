"""The options of `fit`, checked once and then applied to any number of samples."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import as_scalar, choose
from bivexp._base.types import Array
from bivexp._censoring.pattern import Censoring, Complete
from bivexp._censoring.rows import Rows
from bivexp._fitting import unbiased
from bivexp._fitting.fits import Fits
from bivexp._fitting.model import Model, read_model
from bivexp._fitting.solve import solve
from bivexp._fitting.structure import Family
from bivexp._inference.information import with_expected_information


def is_hongs(family: Family) -> bool:
    """Whether `family` is the symmetric Freund model, with its exact theory."""
    return bool(getattr(family, "_has_exact_theory", False))


def read_constraints(family: Family, options: Mapping[str, Any], others: list[str]) -> Model:
    """The model that a user's keywords ask for; `others` are the caller's own keywords."""
    fixed, hongs = dict(options), is_hongs(family)
    load = fixed.pop("load_factor", None) if hongs else None
    floc, fscale = fixed.pop("floc", 0), fixed.pop("fscale", 1)
    model = read_model(family, floc, fscale, fixed, others + ["load_factor"] * hongs)
    if load is None:
        return model
    ratio = 1 / as_scalar(load, "load_factor", positive=True)
    return model.constrained(ties={"theta_prime": ("theta", ratio)})


class Estimator(NamedTuple):
    """A model and a way to estimate it."""

    model: Model
    method: str = "mle"
    information: str = "observed"

    @classmethod
    def read(cls, family: Family, options: Mapping[str, Any], *others: str) -> "Estimator":
        """The estimator that a user's keywords ask for; `others` are the caller's own."""
        fixed = dict(options)
        method = fixed.pop("method", "mle")
        method = method.lower() if method in ("MLE", "UMVUE") else method
        information = fixed.pop("information", "observed")
        hongs = is_hongs(family)
        if method == "umvue" and not hongs:
            raise ValueError(
                "method='umvue' exists for freund_symmetric only; here the valid method is 'mle'."
            )
        choose("method", method, ("mle", "umvue") if hongs else ("mle",))
        choose("information", information, ("observed", "expected"))
        model = read_constraints(family, fixed, [*others, "censoring", "method", "information"])
        if not model.free and model.loc is not None:
            raise ValueError(
                "All parameters are fixed, so there is nothing to fit. For the "
                "log-likelihood of a known distribution, use its loglik method."
            )
        return cls(model, method, information)

    def fit(self, rows: Rows, pattern: Censoring, guess: Array | None = None) -> Fits:
        """Fit each sample of `rows`, which `pattern` recorded."""
        if self.method == "umvue":
            unbiased.check(self.model, rows)
        fits = solve(self.model, pattern._as_fitted(rows), guess)
        fits.complete = isinstance(pattern, Complete)
        if self.method == "umvue":
            with np.errstate(all="ignore"):
                return unbiased.unbiased(fits)
        if self.information == "expected":
            return with_expected_information(fits, pattern, rows)
        return fits
