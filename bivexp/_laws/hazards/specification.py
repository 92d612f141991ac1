"""Five hazards as a `Specification`, whose methods are described there."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bivexp._base.jet import N, Numeric
from bivexp._base.masks import of_samples
from bivexp._base.types import Array, Real
from bivexp._laws.hazards.law import HazardsKind, HazardsLaw
from bivexp._laws.hazards.likelihood import GroupedRows
from bivexp._laws.hazards.probing import Findings, probe
from bivexp._laws.hazards.starts import rough_fit
from bivexp._laws.probing import ShapeMap
from bivexp._laws.quadrature import ROUGH
from bivexp._laws.rows import SECOND, SINGLE, Rows
from bivexp._laws.specification import OutputsAt, Sources, Specification, Start


class HazardsSpecification(Findings, Specification):
    """The specification of `hazards`, whose outputs are the numbers of a `Layout`."""

    def __init__(self, mapping: ShapeMap, sources: Sources, zeros: tuple[bool, ...]) -> None:
        vars(self).update(vars(probe(mapping, sources, zeros)))
        self.function = mapping.function

    def law(self, outputs: Sequence[Real], loc: Real, scale: Real) -> HazardsLaw:
        law = HazardsKind(self.layout)(*outputs, loc, scale)
        return HazardsLaw(law.hazards._replace(tolerance=ROUGH))

    def cs(self, shapes: Sequence[N]) -> Sequence[N]:
        return self.outputs(shapes)[self.layout.cs]

    def multiplied(self, outputs: Sequence[Any], factor: Numeric) -> Sequence[Any]:
        rates = self.layout.n_rates
        return [*(rate * factor for rate in outputs[:rates]), *outputs[rates:]]

    def likelihood(self, rows: Rows, loc: Real, unit: Array, c: Real | None) -> "HazardsLikelihood":
        return HazardsLikelihood(self, rows, loc, unit)

    def row_batches(self, rows: Rows, loc: Real, unit: Array) -> Iterator[GroupedRows]:
        return (GroupedRows(self.layout, block, loc, unit) for block in rows.blocks())


class HazardsLikelihood(GroupedRows):
    """The `Likelihood` of a `HazardsSpecification`."""

    def __init__(self, spec: HazardsSpecification, rows: Rows, loc: Real, unit: Array) -> None:
        super().__init__(spec.layout, rows, loc, unit)
        self.spec, self.width, self.concave = spec, rows.size, False

    def evaluate(self, outputs: Array) -> tuple[Array, Array, Array]:
        varies = np.asarray(self.spec.affects.any(1))
        # With a free c, a fixed rate changes too, since it refers to another unit of time.
        varies[self.layout.rates] |= self.spec.sets_c.any()
        return self.totals(outputs, np.flatnonzero(varies).tolist())

    def values(self, outputs: Array) -> Array:
        return self.totals(outputs, [])[0]

    @cached_property
    def counts(self) -> Array:
        rows = self.rows
        known = (rows.timed | ~rows.failed()).all(0)
        if not self.layout.memoryless:
            known &= ~rows.censored_early()
        counts: Array = rows.total(rows.transitions() & known)
        return counts

    def required(self) -> Array:
        rows, required = self.rows, self.counts > 0
        if not rows.right_censored:
            high, others = rows.upper(), rows.low[::-1]
            first = (high < others) | ((high == others) & ~rows.timed[::-1])
            required[SINGLE] |= rows.total(first) > 0
            required[SECOND] |= rows.total(first[::-1] & rows.failed()) > 0
        return required

    def start(self, rows: Rows, outputs_at: OutputsAt) -> Start:
        return rough_fit(self.spec, rows, self.loc, self.unit, outputs_at)

    def take(self, samples: Array) -> "HazardsLikelihood":
        loc = of_samples(self.loc, samples)
        return HazardsLikelihood(self.spec, self.rows.take(samples), loc, self.unit[samples])
