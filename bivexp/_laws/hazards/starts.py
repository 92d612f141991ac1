"""A rough fit from which Newton–Raphson starts, so that no fit needs a guess."""

from typing import Any

import numpy as np

from bivexp._base.types import Array, Real
from bivexp._laws.hazards.probing import Findings
from bivexp._laws.hazards.terms import CumulativeHazard, Hazards, Term
from bivexp._laws.rows import FIRST, SECOND, Rows, Transition, untied
from bivexp._laws.specification import OutputsAt, Start

#: This many rows set a start as well as all of them would.
_SKETCH_ROWS = 2**12
#: The spread of log ages at failure is about this over c: 1 under heavy censoring, 1.28 under none.
_SPREAD = 1.15
#: The range of the first guess at a Weibull shape, which counts for this many failures of c = 1.
_FLATTEST, _STEEPEST, _PRIOR = 0.1, 30.0, 1.0
#: Rounds in which the failures are shared out among the rates.
_ROUNDS = 2


class _Sketch:
    """Histories that resemble the data: of some rows, with failures in their ranges' middle."""

    def __init__(self, rows: Rows, loc: Real, can_tie: bool) -> None:
        if rows.size > _SKETCH_ROWS:
            rows = rows.select(np.linspace(0, rows.size - 1, _SKETCH_ROWS).astype(int))
        ages, failed = np.maximum(rows.low - loc, 0.0), rows.failed()
        ranged = rows.high is not None
        if ranged:
            ages = np.where(failed, (ages + rows.upper() - loc) / 2, ages)
        self.rows = rows._replace(low=ages, timed=failed, high=None)
        self.masks = self.rows.transitions()
        self.counts = self.rows.total(self.masks)
        self.first, self.last = ages.min(0), ages.max(0)
        self.alone = self.last - self.first
        self.lone = ages > ages[::-1]
        if ranged:
            self.counts = untied(self.counts, can_tie)
            widths = np.where(failed, rows.upper() - np.maximum(rows.low, loc), np.inf).min(0)
            tied = self.masks[Transition.TOGETHER]
            self.alone, self.lone = np.where(tied, widths / 6, self.alone), self.lone | tied
        self.entry = None if rows.entry is None else np.maximum(rows.entry - loc, 0.0)

    def shape_of(self, uses: list[tuple[int, Term]]) -> Array:
        """A Weibull shape, from the ages at the failures of the transitions that use it."""
        sums = np.zeros((3, self.rows.samples))
        for kind, term in uses:
            later = self.alone if term.restarted else self.last
            ages = self.first if kind < SECOND.start else later
            counted = self.masks[kind] & (ages > 0)
            logs = np.log(np.where(counted, ages, 1.0))
            sums += self.rows.total(np.array([counted, logs, logs**2])) / self.rows.unit_weight()
        count, total, squares = sums
        variance = (squares - total**2 / np.maximum(count, 1)) / np.maximum(count - 1, 1)
        shape = np.clip(_SPREAD / np.sqrt(variance), _FLATTEST, _STEEPEST)
        weight = np.maximum(count - 1, 0) / (np.maximum(count - 1, 0) + _PRIOR)
        return np.where(variance > 1e-12, shape, 1.0) ** weight

    def expected(self, law: Hazards, kind: int, term: Term) -> Any:
        """How many failures of a transition are due to a term."""
        first = law.at(self.first)
        if kind < SECOND.start:
            return self.rows.total(CumulativeHazard.since_entry(law, term, self.entry, first).value)
        cumulative = CumulativeHazard.after(law, term, first, 0.0, self.alone).value
        return self.rows.total(np.where(self.lone[kind - SECOND.start], cumulative, 0.0))


def rough_fit(spec: Findings, rows: Rows, loc: Real, unit: Array, outputs_at: OutputsAt) -> Start:
    """Free shapes at which each transition is about as frequent as it was seen to be."""
    layout, sketch = spec.layout, _Sketch(rows, loc, spec.possible[Transition.TOGETHER])
    uses = [(kind, term) for kind, terms in enumerate(layout.terms) for term in terms]
    shapes = np.repeat(spec.probe[:, None], rows.samples, axis=1)
    for c, moves in enumerate(spec.moves_c, start=layout.n_rates):
        if moves.any():  # move the first shape that sets c, as if c were that shape
            own = [(kind, term) for kind, term in uses if spec.affects[term.c, moves.argmax()]]
            owned = [use for use in own if spec.owns[c - layout.n_rates, use[0]]]
            shapes[moves.argmax()] *= sketch.shape_of(owned or own) / outputs_at(shapes)[c]

    # Half a failure more keeps every rate above 0; weights may be tiny.
    extra = 0.5 * rows.unit_weight()
    scaled = (spec.dimensions != 0) & ~spec.sets_c
    acts = np.array([spec.affects[term.rate] & scaled for _, term in uses], dtype=float).T
    kinds, rates = [kind for kind, _ in uses], [term.rate for _, term in uses]
    doubled = shapes * 2.0 ** (spec.dimensions * scaled)[:, None]
    powers = acts @ np.nan_to_num(np.log2(outputs_at(doubled) / outputs_at(shapes))[rates])
    steps = spec.dimensions[:, None] * acts.sum(1, keepdims=True) / np.where(powers, powers, np.inf)
    for _ in range(_ROUNDS):
        law = Hazards(layout, tuple(outputs_at(shapes)[..., None]), 0.0, unit)
        due = np.array([sketch.expected(law, *use) for use in uses])
        totals = np.eye(len(Transition))[kinds].T @ due
        seen = np.nan_to_num(due / totals[kinds]) * (sketch.counts[kinds] + extra)
        factors = (acts @ seen) / (acts @ due)
        shapes = shapes * np.where((factors > 0) & (factors < np.inf), factors, 1.0) ** steps
    typical = outputs_at(shapes)[[term.rate for terms in layout.terms[FIRST] for term in terms]]
    return Start(shapes, typical.mean(0), exact=False)
