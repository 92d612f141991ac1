"""The function behind `regress`: from a user's covariates to a result or an error."""

from collections.abc import Mapping
from typing import Any

from bivexp._base.arguments import unknown
from bivexp._base.types import Array
from bivexp._base.values import equal
from bivexp._data.sample import Records, sample_of
from bivexp._fitting.covariate_model import COMMON, CovariateModel, anchored, with_covariates
from bivexp._fitting.explanations import check_sample, require_success
from bivexp._fitting.model import Model
from bivexp._fitting.options import read_model
from bivexp._fitting.solve import solve
from bivexp._fitting.theory import Family
from bivexp._input.covariates import Coding, coefficient_names, is_table, read_tables
from bivexp._laws.kinds import KINDS
from bivexp._results.regression_result import RegressionResult, stored_form


def _tables(model: Model, covariates: Any) -> Mapping[str, Any]:
    """The table for each shape that has one, or the one common table."""
    if not isinstance(covariates, Mapping) or not covariates:
        return {COMMON: covariates}
    clock = Model(model.family, {}, {}, 0.0, 1.0).spec.sets_c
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
                f"of time. Leave it out, or fit the groups apart; if {name!r} is a column, "
                "rename it."
            )
        if (kind := KINDS[model.family.parameters[name]]).bounded:
            raise ValueError(
                f"{name} cannot depend on covariates: it must stay {kind.words}. Leave it out, or "
                "fit the groups apart."
            )
        if model.fixed.get(name) == 0:
            raise ValueError(f"{name} is fixed at 0, so it cannot have covariates. Leave it out.")
    return {name: covariates[name] for name in model.names if name in covariates}


def _drop_tied(model: Model, codings: dict[str, Coding], matrices: dict[str, Array]) -> None:
    """Remove the table of each tied shape, which must repeat that of the shape it follows."""
    columns = {
        key: dict(zip(coefficient_names(coding), matrices[key].T, strict=True))
        for key, coding in codings.items()
    }
    for name, (source, _) in model.ties.items():
        if name in columns:
            if not equal(columns[name], columns.get(source, {})):
                raise ValueError(
                    f"{name} is tied to {source}, so it cannot have covariates of its own. Give "
                    f"both the same table, or give one to {source} alone: it acts on both."
                )
            del codings[name], matrices[name]


def regress(
    family: Family, data: Records, covariates: Any, options: Mapping[str, Any]
) -> RegressionResult:
    """Fit `family` to checked `data` with a user's covariates and keywords."""
    base, sample = read_model(family, options, ["censoring"]), sample_of(data)
    if base.loc is None:
        raise ValueError("regress cannot estimate the guarantee time; give floc a number.")
    check_sample(base, sample)
    tables = _tables(base, covariates)
    codings, matrices = read_tables(tables, sample.weights, sample.units, sample.records)
    _drop_tied(base, codings, matrices)
    if COMMON in codings and not base.spec.multipliable and len(base.spec.owns) > 1:
        raise ValueError(
            f"No change of the shapes of {family.name} multiplies all of its hazards, so one "
            "table cannot act on them alike. Give a dict with a table for each parameter."
        )
    # A fixed shape refers to covariates of 0, so its table is measured from there.
    centres = {key: z.mean(0) * (key not in anchored(base)) for key, z in matrices.items()}
    model = CovariateModel.of(base, codings, centres)
    names = model.reported_names
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"Two coefficients would be named {repeated[0]!r}; rename a column.")
    if not names:
        raise ValueError("All parameters are fixed and there are no covariates to fit.")
    solution = solve(model, with_covariates(sample, matrices, sample.as_fitted()))
    require_success(solution)
    return RegressionResult(**stored_form(solution, data, codings, matrices))
