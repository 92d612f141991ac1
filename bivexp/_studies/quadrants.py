"""The probability that a pair lies in a quadrant {X > s, Y > t}, before and after its record."""

from typing import Any

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.law import Law
from bivexp._laws.rows import Rows


class Quadrants:
    """The quadrants of B samples, each under its own law.

    A corner (s, t) has the shape (2, B, 1). A probability may cost the law a quadrature, so
    it is asked only about rows that count and that leave the answer open.
    """

    def __init__(self, law: Law, rows: Rows) -> None:
        rows, shape = rows.from_birth(), rows.low.shape[1:]
        self._law, self._high = law, rows.upper()
        self._entry = None if rows.entry is None else np.array([rows.entry, rows.entry])
        self._low = rows.low if self._entry is None else np.maximum(rows.low, self._entry)
        self._counted = np.ones(shape, bool) if rows.weights is None else rows.weights > 0
        self._unseen = self._counted & (False if rows.unseen is None else rows.unseen)
        self._seen = self._counted & ~self._unseen
        self._survivors = self._seen & ~rows.failed().any(0)

        birth = np.full((2, rows.samples, 1), -np.inf)
        self._log_entered = self._log_entered_within(birth)
        self._logliks: Array = np.zeros(shape)
        vague = self._seen & ~rows.timed.all(0)
        self._logliks[vague] = self._log_record(self._low, vague)
        self._logliks[self._unseen] = self._log_unseen_within(birth)

    def before(self, corner: Array) -> Any:
        """The probability given only that the pair came under observation."""
        return np.exp(self._log_entered_within(corner) - self._log_entered)

    def after(self, corner: Array) -> Array:
        """The probability given all that was recorded of the pair."""
        possible = (self._high > corner).all(0)
        undecided = possible & (self._low < corner).any(0) & self._seen
        # Of a pair that survived, but not to the corner, the quadrant itself is what is left.
        whole = undecided & self._survivors & (self._low <= corner).all(0)
        logs = np.where(whole, self._logsf(corner), self._logliks)
        cut = undecided & ~whole
        logs[cut] = self._log_record(np.maximum(self._low, corner), cut)
        logs[self._unseen] = self._log_unseen_within(corner)
        return np.where(possible, np.exp(logs - self._logliks), 0.0)

    def _laws_of(self, mask: Array) -> Law:
        return self._law.take(np.nonzero(mask)[0])

    def _logsf(self, corner: Array) -> Array:
        return np.reshape(self._law.logsf(*corner[..., 0]), (-1, 1))

    def _log_record(self, low: Any, mask: Array) -> Any:
        return self._laws_of(mask).log_record(low[:, mask], self._high[:, mask])

    def _log_entered_within(self, corner: Array) -> Array:
        """Log P(the quadrant, and that both parts work at entry)."""
        if self._entry is None:
            return self._logsf(corner)
        late = self._counted & (self._entry > corner).any(0)
        logs = np.where(late, 0.0, self._logsf(corner))
        logs[late] = self._laws_of(late).logsf(*np.maximum(corner, self._entry)[:, late])
        return logs

    def _log_unseen_within(self, corner: Array) -> Real:
        """Log P(the quadrant, and that the system outlasts the stop), for the unseen rows."""
        mask = self._unseen
        if not mask.any():
            return 0.0
        start = corner if self._entry is None else np.maximum(corner, self._entry)
        s, t = np.broadcast_to(start, self._low.shape)[:, mask]
        late_s, late_t = np.maximum(corner, self._low)[:, mask]
        law = self._laws_of(mask)
        return np.log(law.sf(s, late_t) + law.sf(late_s, t) - law.sf(late_s, late_t))
