"""The chain as a `Form`, whose methods are described there."""

from collections.abc import Iterator, Sequence

import numpy as np

from bivexp._base.types import Array, Numeric
from bivexp._laws.chain import closed_form, starts
from bivexp._laws.chain.law import ChainLaw
from bivexp._laws.chain.likelihood import RowsOfKind, SplitLikelihood, rows_by_kind
from bivexp._laws.chain.probing import Findings, probe
from bivexp._laws.chain.rates import RATES, SHAPE, Chain
from bivexp._laws.form import Form, OutputsAt, Sources, Start
from bivexp._laws.probing import ShapeMap
from bivexp._laws.rows import Rows


class ChainForm(Findings, Form):
    """The form of `chain`, whose outputs are (a, b, g, a′, b′, c)."""

    def __init__(self, chain: ShapeMap, sources: Sources, zeros: tuple[bool, ...]) -> None:
        vars(self).update(vars(probe(chain, sources, zeros)))
        self.chain = chain

    def outputs(self, shapes: Sequence[Numeric]) -> Sequence[Numeric]:
        return self.chain.function(*shapes)

    @staticmethod
    def law(outputs: Sequence[Numeric], loc: Numeric, scale: Numeric) -> ChainLaw:
        numbers = (np.asarray(value, dtype=float)[()] for value in (*outputs, loc, scale))
        return ChainLaw(Chain._make(numbers))

    def cs(self, shapes: Sequence[Numeric]) -> Sequence[Numeric]:
        return [self.outputs(shapes)[SHAPE] if self.constant_c is None else self.constant_c]

    def multiplied(self, outputs: Sequence[Numeric], factor: Numeric) -> Sequence[Numeric]:
        # A rate that is the constant 0 stays one, which spares its derivatives.
        rates = [r if np.isscalar(r) and r == 0 else r * factor for r in outputs[RATES]]
        return [*rates, outputs[SHAPE]]

    def likelihood(self, rows: Rows, loc: Numeric, unit: Array, c: Numeric) -> "ChainLikelihood":
        return ChainLikelihood(self, rows, loc, unit, c)

    def row_batches(self, rows: Rows, loc: Numeric, unit: Array) -> Iterator[RowsOfKind]:
        for block in rows.blocks():
            yield from rows_by_kind(block, True, loc, unit)


class ChainLikelihood(SplitLikelihood):
    """The `Likelihood` of a `ChainForm`."""

    def __init__(self, form: ChainForm, rows: Rows, loc: Numeric, unit: Array, c: Numeric) -> None:
        super().__init__(rows, loc, unit, c, memoryless=form.memoryless, varying=form.varying)
        self.form = form

    @property
    def concave(self) -> bool:
        # Only the sums of an affine family are known to have a single maximum.
        return not self.hidden and self.form.linear is not None

    def start(self, rows: Rows, outputs_at: OutputsAt) -> Start:
        if closed_form.exists(self.form, self):
            return closed_form.solution(self.form, self.sums, outputs_at)
        return starts.rough_fit(self.form, self, rows, outputs_at)
