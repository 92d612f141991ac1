"""Every kind of record that a pair in service can have, and its conditional law in mpmath."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy import inf

import bivexp
from support import hazard_oracle, oracle

SYSTEMS = ("series", "parallel", "x", "y")
#: Whether a system works, from whether X and Y do.
WORKS = {
    "series": np.logical_and,
    "parallel": np.logical_or,
    "x": lambda x, y: x,
    "y": lambda x, y: y,
}


class State(NamedTuple):
    """Ranges of the two failures; with a `stop`, the parallel system also outlasts that age."""

    x: tuple
    y: tuple
    stop: Any = None

    def pairs(self):
        entry = [min(self.x[0], self.y[0])]
        if self.stop is None:
            return bivexp.CensoredPairs(*np.c_[self.x, self.y][:, None])
        unseen, test = [[np.nan] * 2], bivexp.SystemTest(self.stop, partial="unseen")
        return bivexp.CensoredPairs(unseen, unseen, entry=entry, censoring=test)

    def ages(self):
        return sorted({*self.x, *self.y, self.stop or 0.0, 0.0} - {inf})


STATES = {
    "both work": State((0.4, inf), (0.4, inf)),
    "Y is down": State((0.4, inf), (0.15, 0.15)),
    "X has just failed": State((0.4, 0.4), (0.4, inf)),
    "X failed at some time": State((0.0, 0.4), (0.4, inf)),
    "Y failed between visits": State((0.45, inf), (0.1, 0.3)),
    "seen at different ages": State((0.1, inf), (0.4, inf)),
    "X unwatched when Y failed": State((0.1, inf), (0.35, 0.35)),
    "X unwatched, Y in a range": State((0.2, inf), (0.1, 0.45)),
    "both failed in ranges": State((0.1, 0.6), (0.25, 0.9)),
    "one failure is timed": State((0.3, 0.3), (0.1, 0.8)),
    "both failures are timed": State((0.3, 0.3), (0.7, 0.7)),
    "unseen": State((0.0, inf), (0.0, inf), 0.4),
    "unseen since entry": State((0.15, inf), (0.15, inf), 0.4),
}


def _halves(span, t):
    """The part of a range that is at most t, and that beyond; None for nothing."""
    low, high = span
    return (span, None) if high <= t else (None, span) if t <= low else ((low, t), (t, high))


def _quadrants(x, y, t):
    for (x_works, x_part), (y_works, y_part) in itertools.product(
        enumerate(_halves(x, t)), enumerate(_halves(y, t))
    ):
        if x_part and y_part:
            yield x_works, y_works, x_part, y_part


def exact_law(dist):
    return (oracle.Chain if hasattr(dist.family, "chain") else hazard_oracle.History).of(dist)


def exact_shares(law, state, system, t):
    """The probabilities that the system has failed by t, and that it has not."""
    boxes = [(state.x, state.y)]
    if state.stop:
        boxes = [box for x, y, *box in _quadrants(state.x, state.y, state.stop) if x or y]
    sums = [0, 0]
    for box in boxes:
        for x_works, y_works, x, y in _quadrants(*box, t):
            sums[int(WORKS[system](x_works, y_works))] += law.likelihood(x, y)
    return sums[0] / sum(sums), sums[1] / sum(sums)


def exact_mean(law, state, system, last):
    """The integral of the reliability, which is negligible beyond `last`."""
    mp = hazard_oracle.mp
    with mp.workdps(15):
        edges = [*state.ages(), *np.geomspace(state.ages()[-1], last, 4)[1:]]
        return mp.quad(lambda t: mp.mpf(exact_shares(law, state, system, float(t))[1]), edges)
