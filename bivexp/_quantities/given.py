"""A user's records of pairs in service, as the condition of a quantity or a forecast."""

from typing import Any

import numpy as np

from bivexp._data.pairs import CensoredPairs
from bivexp._data.sample import sample_of
from bivexp._fitting.model import Model
from bivexp._laws.definition import law_of
from bivexp._laws.history import ObservedHistory
from bivexp._laws.law import Law


def as_present(pairs: Any, name: str) -> CensoredPairs:
    """The argument called `name`, which has to be records of pairs."""
    if not isinstance(pairs, CensoredPairs):
        raise ValueError(
            f"{name} must be CensoredPairs; got {type(pairs).__name__}. For pairs of a known age, "
            "use CensoredPairs.at_age(age), with x= or y= for the age at which a part failed."
        )
    return pairs


def history_of(pairs: CensoredPairs) -> ObservedHistory:
    """The records of `pairs`: an array of them, or a scalar if there is one."""
    history = ObservedHistory.of(sample_of(pairs).rows)
    return history.map(np.squeeze) if len(pairs) == 1 else history


def against_given(shape: tuple[int, ...], history: ObservedHistory) -> tuple[int, ...]:
    """The shape of the answers for arguments of `shape` and the records of `history`."""
    try:
        return np.broadcast_shapes(shape, history.shape)
    except ValueError:
        raise ValueError(
            f"t (or q) has shape {shape}, which does not broadcast against the {history.shape[0]} "
            "rows of given. For every time at every row, pass t[:, None]."
        ) from None


def require_possible(history: ObservedHistory, law: Law, name: str, whose: str) -> None:
    """Refuse a record of the argument `name` that `law`, or one of an array of them, rules out."""
    history, loc = history.map(np.ravel), float(np.max(law.loc))
    rows = np.flatnonzero(~history.intact)
    laws = law.map(lambda field: field[..., None])
    with np.errstate(all="ignore"):
        possible = np.isfinite(history.take(rows).log_likelihood(laws))
    if possible.all():
        return
    row = rows[possible.reshape(-1, len(rows)).all(0).argmin()]
    record = history.take(row)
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


def require_possible_in(model: Model, history: ObservedHistory, name: str) -> None:
    """Refuse a record that `model` rules out, whatever its estimates are."""
    if history.intact.all():
        return
    # Any unit of time serves, and in that of the records no clock overflows.
    ages = np.append(history.x_high, history.y_high)
    unit = max(history.stop.max(), history.y_low.max(), ages[ages < np.inf].max(initial=0.0)) or 1.0
    loc = -unit if model.loc is None else model.loc
    law = law_of(model.family, [*model.shapes(model.spec.probe), loc, unit + abs(loc)])
    require_possible(history, law, name, model.family.name)
