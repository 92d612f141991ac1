"""What a result takes on trust from its family, in words for the user."""

import numpy as np

from bivexp._censoring.series import ends_at_first_failure
from bivexp._data.log import RepairLog
from bivexp._fitting.model import Model
from bivexp._laws.rows import Rows, Transition


def no_common_cause(model: Model) -> list[str]:
    """The note for a figure that shocks decide, if `model` has none."""
    if model.spec.possible[Transition.TOGETHER]:
        return []
    return [
        "This model assumes no common cause. To allow for one, use a family with a free shock "
        "rate, such as proschan_sullo."
    ]


def beyond_first_failures(rows: Rows | None, system: str | None) -> list[str]:
    """The note for a life that goes on after the first failure, if no record does."""
    if system in (None, "series") or rows is None or not ends_at_first_failure(rows):
        return []
    if np.array_equal(*rows.failed()):  # no part has yet outlived its partner
        return []
    return [
        f"No pair was watched beyond its first failure, but the life of {system!r} goes on after "
        "the other part has failed. For the failures of one cause, use Incidence(t, cause) or "
        "forecast(horizon, 'series', cause=...)."
    ]


def without_repair(data: object, quantity: object) -> list[str]:
    """The note for a quantity that could have a policy but has none, if the data are a log."""
    if not isinstance(data, RepairLog) or getattr(quantity, "__dict__", {}).get("repair", True):
        return []
    return [
        "This assumes that no part is ever repaired. For the log's policy, add repair=log.repair()."
    ]
