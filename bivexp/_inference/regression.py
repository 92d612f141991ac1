"""The function behind `regress`: from a user's covariates to a result or an error."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import FitError

from bivexp._base.arguments import unknown
from bivexp._base.types import Array
from bivexp._censoring.covariates import is_table
from bivexp._censoring.pairs import CensoredPairs
from bivexp._fitting.failures import check_support, require_success, trend_in_words
from bivexp._fitting.fits import Cause
from bivexp._fitting.model import Model
from bivexp._fitting.regression import COMMON, Design, fit_regression
from bivexp._fitting.solve import solve
from bivexp._fitting.structure import Family
from bivexp._inference.estimator import read_constraints
from bivexp._inference.regression_result import RegressionResult, estimate_names


def _tables(model: Model, covariates: Any) -> Mapping[str, Any]:
    """The table for each shape that has one, or the one common table."""
    if not isinstance(covariates, Mapping) or not covariates:
        return {COMMON: covariates}
    clock = Model(model.family, {}, {}, 0.0, 1.0).structure.affects[5]
    eligible = [name for name, is_c in zip(model.names, clock, strict=True) if not is_c]
    if strangers := [key for key in covariates if key not in model.names]:
        if not any(key in eligible or is_table(v) for key, v in covariates.items()):
            return {COMMON: covariates}
        raise ValueError(
            f"{unknown('parameter', strangers[0], model.names)} If the keys are the columns "
            "of one table, rename any that has a parameter's name, or pass a frame."
        )
    for name in covariates:
        if name not in eligible:
            raise ValueError(
                f"{name} cannot depend on covariates: the answer would depend on the unit "
                f"of time. Fit the groups apart; or, if {name!r} is a column, rename it."
            )
        if name in model.ties or model.fixed.get(name) == 0:
            raise ValueError(f"{name} is fixed at 0 or tied, so it cannot have covariates.")
    return {name: covariates[name] for name in model.names if name in covariates}


def _explain(design: Design, names: list[str], trend: Array) -> str:
    """Why there is no maximum, from the direction in which the estimates run off."""
    model, size = design.model, len(design.model.free)
    if not trend[size:].any():
        words = trend_in_words(model.free, trend[:size])
        return f"{words}. Fix a parameter, or fit a family with fewer parameters."
    words = trend_in_words(tuple(names[size:]), trend[size:], floor="minus infinity")
    # A shape whose coefficient has no finite value goes to 0 in some group.
    falling = {key: -1.0 for key, where in design.slices().items() if trend[where].any()}
    if hint := getattr(model.family, "_explain", lambda _: "")(falling):
        return f"{words}. {hint}That may be so in one group alone; drop its column."
    return (
        f"{words}, as happens when a group, or the whole sample, has no failures of the "
        "kind that a coefficient describes. Merge that group with another, or drop the column."
    )


def regress(
    family: Family, data: CensoredPairs, covariates: Any, options: Mapping[str, Any]
) -> RegressionResult:
    """Fit `family` to checked `data` with a user's covariates and keywords."""
    model = read_constraints(family, options, ["censoring"])
    if model.loc is None:
        raise ValueError("regress cannot estimate the guarantee time; give floc a number.")
    rows = data.censoring._as_fitted(data._rows)
    check_support(model, rows)
    codings, matrices = data._read_covariates(_tables(model, covariates))
    names = estimate_names(model, codings)
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two coefficients would be named {repeated[0]!r}; rename a column.")
    if not names:
        raise ValueError("All parameters are fixed and there are no covariates to fit.")
    design = Design.of(model, matrices)
    fit = fit_regression(design, rows)
    if not fit.found:
        plain = solve(model, rows)  # it may share the cause, and can say more about it
        about_covariates = (fit.trend[len(model.free) :] != 0).any()
        if plain.cause[0] < Cause.NO_MAXIMUM or not about_covariates:
            require_success(plain)
        raise FitError(f"Cannot fit {family.name}. {_explain(design, names, fit.trend)}")
    variances = np.diag(fit.cov)
    if not (in_range := (variances > 1e-300) & (variances < np.inf)).all():
        raise FitError(
            f"Cannot fit {family.name}. The variance of {names[in_range.argmin()]} is beyond "
            f"the range of floats. Give a typical lifetime as the unit, such as "
            f"fscale={rows.low.max():.3g}, or rescale the column."
        )
    constraints = {name: float(value) for name, value in model.fixed.items()}
    return RegressionResult(
        family=family,
        data=data,
        fixed={**constraints, "loc": model.loc, "scale": model.scale},
        ties=dict(model.ties),
        codings=codings,
        matrices=matrices,
        centres=dict(design.centres),
        estimates=fit.estimates,
        covariance=fit.cov,
        loglik=fit.loglik,
        nit=fit.iterations,
    )
