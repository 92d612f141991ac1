"""A user's records of pairs in service, as the condition of a quantity or a forecast."""

from typing import Any

import numpy as np

from bivexp._censoring.pairs import CensoredPairs, sample_of
from bivexp._fitting.model import Model
from bivexp._laws.definition import law_of
from bivexp._laws.known import Known
from bivexp._laws.law import Law


def as_present(pairs: Any, name: str) -> CensoredPairs:
    """The argument called `name`, which has to be records of pairs."""
    if not isinstance(pairs, CensoredPairs):
        raise ValueError(
            f"{name} must be CensoredPairs; got {type(pairs).__name__}. For pairs of a known age, "
            "use CensoredPairs.at_age(age), with x= or y= for the age at which a part failed."
        )
    return pairs


def known_of(pairs: CensoredPairs) -> Known:
    """The records of `pairs`: an array of them, or a scalar if there is one."""
    known = Known.of(sample_of(pairs).rows)
    return known.map(np.squeeze) if len(pairs) == 1 else known


def against_given(shape: tuple[int, ...], known: Known) -> tuple[int, ...]:
    """The shape of the answers for arguments of `shape` and the `known` records."""
    try:
        return np.broadcast_shapes(shape, known.shape)
    except ValueError:
        raise ValueError(
            f"t (or q) has shape {shape}, which does not broadcast against the {known.shape[0]} "
            "rows of given. For every time at every row, pass t[:, None]."
        ) from None


def require_possible(known: Known, law: Law, name: str, whose: str) -> None:
    """Refuse a record of the argument `name` that `law`, or one of an array of them, rules out."""
    known, loc = known.map(np.ravel), float(np.max(law.loc))
    # Only the order of a record's ages decides this, so the first of each kind stands for all.
    rows = np.flatnonzero(~known.intact)
    kinds = known.take(rows).kinds(loc)
    rows = rows[sorted((kinds == kind).argmax() for kind in np.flatnonzero(np.bincount(kinds)))]
    laws = law.map(lambda field: field[..., None])
    with np.errstate(all="ignore"):
        possible = np.isfinite(known.take(rows).log_likelihood(laws))
    if possible.all():
        return
    row = rows[possible.reshape(-1, len(rows)).all(0).argmin()]
    record = known.take(row)
    if min(record.x_high, record.y_high) <= loc:
        why = (
            f"a part fails by the age {loc:g}, at which life starts. Correct the record, or lower "
            "loc (floc in a fit); if the time is rounded, use CensoredPairs.rounded"
        )
    elif record.x_low == record.x_high == record.y_low == record.y_high:
        why = (
            "both parts fail at once, which takes a common shock. Use a family that has one, "
            "such as proschan_sullo, or CensoredPairs.rounded for a coarse clock"
        )
    else:
        why = "it takes a failure whose rate is 0. Correct the record, or let that rate be positive"
    raise ValueError(f"{whose} cannot produce row {row} of {name}: {why}.")


def require_possible_in(model: Model, known: Known, name: str) -> None:
    """Refuse a record that `model` rules out, whatever its estimates are."""
    if known.intact.all():
        return
    # Any unit of time serves, and in that of the records no clock overflows.
    ages = np.append(known.x_high, known.y_high)
    unit = max(known.stop.max(), known.y_low.max(), ages[ages < np.inf].max(initial=0.0)) or 1.0
    loc = -unit if model.loc is None else model.loc
    law = law_of(model.family, [*model.shapes(model.form.probe), loc, unit + abs(loc)])
    require_possible(known, law, name, model.family.name)
