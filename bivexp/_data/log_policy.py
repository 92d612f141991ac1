"""The repair policy that a log shows."""

import numpy as np

from bivexp._data.spells import FAILED, UP, Spells
from bivexp._laws.repair.policy import Repair, lenders

#: X alone in repair, Y alone, and both.
_IN_REPAIR = [(FAILED, UP), (UP, FAILED), (FAILED, FAILED)]


def policy_of(spells: Spells) -> Repair | None:
    """The policy; None if nothing was restored after a failure."""
    if not spells.timed:
        return Repair(0, test_interval=spells.lengths.mean())
    means, worth, together = np.zeros(3), np.zeros(3), 0.0
    for i, state in enumerate(_IN_REPAIR):
        rows = np.equal(state, spells.states.T).all(1)
        lengths, restored = spells.lengths[rows], spells.restored[:, rows]
        if count := np.count_nonzero(ended := restored.any(0)):
            means[i], together = lengths.sum() / count, restored.all(0).sum() / count
            # Times that scatter more than exponential ones tell their mean less well.
            scatter = np.sum((lengths / means[i] - ended) ** 2) / count if means[i] else 0.0
            worth[i] = max(count / max(scatter, 1.0), 1.0)
    if not worth.any():
        return None
    outage = means[2] if worth[2] else None
    return Repair(means[lenders(worth)[:2]], outage=outage, together=together, restorations=worth)
