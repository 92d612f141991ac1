"""Each part watched until a limit of its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bivexp._base.arguments import IF_EMPTY, as_decimals
from bivexp._base.types import Array, Floats, Precision
from bivexp._base.values import plain, public, read_only
from bivexp._censoring import outcomes
from bivexp._censoring.outcomes import Subject
from bivexp._censoring.pattern import Censoring, censored_at
from bivexp._input.reading import earliest, refuse, same_time
from bivexp._input.units import Units, as_units, reordered, rows_by_units, select_units, units_of
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


def _as_limit(value: Any, name: str) -> Floats:
    limit = as_decimals(value, name)
    if limit.ndim > 1:
        raise ValueError(
            f"{name} must be one number or one for each pair, but has shape "
            f"{limit.shape}. Give the limits of X and Y apart, as TypeI(tx, ty)."
        )
    if limit.ndim:
        refuse(~(limit[None] >= 0), f"{name} is negative or missing; correct it. {IF_EMPTY}")
    elif not limit > 0:
        raise ValueError(f"{name} must be a positive time, or inf; got {value!r}.")
    return read_only(limit) if limit.ndim else float(limit)


@public
class TypeI(Censoring):
    """Each part is watched until its limit.

    Parameters
    ----------
    tx : float or array_like
        The limit of X: one for all pairs, or one for each. ``inf`` is no limit.
    ty : float or array_like, optional
        The limit of Y; by default that of X.
    units : dict, optional
        The pairs to which the limits belong, as in `CensoredPairs`; by default, the index
        of a series of limits if that has a name.

    Notes
    -----
    In a plain array, a value at or beyond its limit is a survivor.

    Examples
    --------
    >>> import bivexp
    >>> bivexp.TypeI(5, 3).apply([[1, 4], [6, 2]]).high
    array([[ 1., inf],
           [inf,  2.]])
    """

    tx: Floats
    ty: Floats

    _units: Units | None

    def __init__(
        self, tx: ArrayLike, ty: ArrayLike | None = None, *, units: Mapping[Any, Any] | None = None
    ) -> None:
        named = units_of({"tx": tx, "ty": ty})
        if units is not None:
            named = as_units(units, max(np.size(tx), np.size(0 if ty is None else ty)))
        x = _as_limit(reordered(tx, named, "tx"), "tx")
        y = x if ty is None else _as_limit(reordered(ty, named, "ty"), "ty")
        if np.ndim(x) and np.ndim(y) and np.size(x) != np.size(y):
            raise ValueError(
                f"tx has {np.size(x)} limits but ty has {np.size(y)}. Give each as one number, "
                "or with a limit for every pair."
            )
        self._set(tx=x, ty=y, _units=named)
        self._note_precision(tx=tx, ty=tx if ty is None else ty)

    def _arguments(self) -> dict[str, Any]:
        return {"tx": self.tx, "ty": self.ty}

    def _key(self) -> Any:
        return super().__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | ({} if self._units is None else {"units": self._units})

    def _limits(self, size: int) -> Array:
        """The limits, in a shape that broadcasts with the rows."""
        per_pair = self._per_pair()
        for limit in per_pair:
            if len(limit) != size:
                raise ValueError(
                    f"TypeI has {len(limit)} limits for {size} pairs. Give one limit "
                    "for all pairs or one for each; two limits, for X and Y, are "
                    "written TypeI(tx, ty)."
                )
        limits = np.empty((2, 1, size if per_pair else 1))
        limits[0], limits[1] = self.tx, self.ty
        return limits

    def _record(self, lifetimes: Rows, precision: Precision, rng: Generator | None) -> Rows:
        limits = self._limits(lifetimes.size)
        timed = lifetimes.low < earliest(limits, self._coarser(precision))
        low = np.where(timed, lifetimes.low, limits)
        if limits.max() == np.inf:
            refuse(low == np.inf, "{part} has no limit, so its lifetime must be finite.")
        return lifetimes._replace(low=low, timed=timed)

    def _check(self, rows: Rows, precision: Precision) -> None:
        self._check_right_censored(rows)
        limits = self._limits(rows.size)
        at_limit = same_time(rows.low, limits, self._coarser(precision))
        self._contradicted(
            ~at_limit & ~(rows.timed & (rows.low < limits)),
            "{part} either fails after its limit or is censored at another time",
        )

    def _per_pair(self) -> list[Array]:
        return [t for t in (self.tx, self.ty) if isinstance(t, np.ndarray)]

    def _for_rows(self, index: Any) -> "TypeI":
        tx, ty = (t[index] if isinstance(t, np.ndarray) else t for t in (self.tx, self.ty))
        pattern = object.__new__(TypeI)  # one pair's limit may be 0
        pattern._set(tx=plain(tx), ty=plain(ty), _narrow=self._narrow)
        pattern._set(_units=select_units(self._units, index))
        return pattern

    def _horizon(self, law: Law, pairs: float) -> Any:
        return np.reshape(np.broadcast_arrays(self.tx, self.ty), (2, -1))

    def _record_within(self, lifetimes: Rows, limits: Array, rng: Generator) -> Rows:
        return censored_at(lifetimes, limits)

    def _for_units(self, units: Units | None) -> "TypeI":
        rows = rows_by_units(self._units, units, "TypeI")
        return self if rows is None else self._for_rows(rows)

    def _outcomes(self, subject: Subject) -> Rows:
        common = same_time(self.tx, self.ty, np.dtype(float))
        return outcomes.right_censored(subject, self.tx, self.ty, common=common)
