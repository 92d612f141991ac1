"""The chain as a `Specification`, whose methods are described there."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bivexp._base.jet import N, Numeric
from bivexp._base.types import Array, Real
from bivexp._laws.chain import closed_form, starts
from bivexp._laws.chain.law import ChainLaw, RoughChainLaw
from bivexp._laws.chain.likelihood import RowsOfKind, SplitLikelihood, rows_by_kind
from bivexp._laws.chain.probing import Findings, probe
from bivexp._laws.chain.rates import RATES, SHAPE, Chain
from bivexp._laws.probing import ShapeMap
from bivexp._laws.rows import Rows
from bivexp._laws.specification import OutputsAt, Sources, Specification, Start


class ChainSpecification(Findings, Specification):
    """The specification of `chain`, whose outputs are (a, b, g, a′, b′, c)."""

    def __init__(self, chain: ShapeMap, sources: Sources, zeros: tuple[bool, ...]) -> None:
        vars(self).update(vars(probe(chain, sources, zeros)))
        self.function = chain.function

    def law(self, outputs: Sequence[Real], loc: Real, scale: Real) -> ChainLaw:
        return RoughChainLaw(Chain.of(*outputs, loc, scale))

    def cs(self, shapes: Sequence[N]) -> Sequence[N]:
        c: Any = self.outputs(shapes)[SHAPE] if self.constant_c is None else self.constant_c
        return [c]

    def multiplied(self, outputs: Sequence[Any], factor: Numeric) -> Sequence[Any]:
        # A rate that is the constant 0 stays one, which spares its derivatives.
        rates = [r if np.isscalar(r) and r == 0 else r * factor for r in outputs[RATES]]
        return [*rates, outputs[SHAPE]]

    def likelihood(self, rows: Rows, loc: Real, unit: Array, c: Real | None) -> "ChainLikelihood":
        return ChainLikelihood(self, rows, loc, unit, c)

    def row_batches(self, rows: Rows, loc: Real, unit: Array) -> Iterator[RowsOfKind]:
        for block in rows.blocks():
            yield from rows_by_kind(block, True, loc, unit)


class ChainLikelihood(SplitLikelihood):
    """The `Likelihood` of a `ChainSpecification`."""

    def __init__(
        self, spec: ChainSpecification, rows: Rows, loc: Real, unit: Array, c: Real | None
    ) -> None:
        super().__init__(rows, loc, unit, c, memoryless=spec.memoryless, varying=spec.varying)
        self.spec, self.concave = spec, not self.hidden

    def start(self, rows: Rows, outputs_at: OutputsAt) -> Start:
        if closed_form.exists(self.spec, self):
            return closed_form.solution(self.spec, self.sums, outputs_at)
        return starts.rough_fit(self.spec, self, rows, outputs_at)
