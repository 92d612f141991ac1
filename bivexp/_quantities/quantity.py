"""The base class of the functions of a distribution that are evaluated in batches."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivexp._base.arguments import SYSTEMS, as_floats, choose
from bivexp._base.types import Array, Floats, System
from bivexp._base.values import Value
from bivexp._data.pairs import CensoredPairs
from bivexp._data.sample import sample_of
from bivexp._distributions.frozen import law_behind, rv_bivariate_frozen
from bivexp._input.units import Units, for_units, rows_by_units, units_of
from bivexp._laws.repair.life import Present
from bivexp._laws.repair.policy import Repair, as_repair
from bivexp._quantities.formula import Formula
from bivexp._quantities.given import against_given, as_present, history_of, require_possible


class Quantity(Value):
    """A function of a frozen distribution. A subclass gives its `Formula`."""

    system: System
    repair: Repair | None = None
    #: Whether the quantity rises (1) or falls (−1) as the life of its system grows, or neither.
    _trend = 1
    #: The name of the argument that has a value for each row, and the units that its index names.
    _argument = "t"
    _units: Units | None = None

    def _read(self, values: ArrayLike, given: CensoredPairs | None = None) -> Array:
        """A copy of a user's ages or shares; a series is matched by unit to the `given` pairs."""
        if given is not None and np.ndim(values) == 1:
            units = sample_of(as_present(given, "given")).units
            if len(given) > 1 or units_of(values):  # one pair may be asked for several ages
                values = for_units(values, units, self._argument)
        self._set(_units=units_of(values) if np.ndim(values) == 1 else None)
        return as_floats(values, self._argument).copy()

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in super()._arguments().items() if value is not None}

    def _formula(self) -> Formula:
        raise NotImplementedError

    def _needs_a_shock(self) -> bool:
        return self.system == "parallel"

    def __call__(self, dist: rv_bivariate_frozen) -> Floats:
        """The quantity for a frozen distribution; its own axes come last."""
        formula, law = self._formula(), law_behind(dist)
        if (given := given_of(self)) is not None:
            require_possible(history_of(given), law, "given", "This distribution")
        shape, laws = formula.arguments.shape, law.map(lambda field: field[..., None])
        formula = formula.flat(shape)
        values = np.broadcast_to(formula.values_for(laws), (*law.shape, formula.arguments.size))
        result: Floats = values.reshape(law.shape + shape).copy()[()]
        return result


class OfLife(Quantity):
    """A quantity of the life of one `system`, perhaps `given` a record of its pair."""

    given: CensoredPairs | None

    def __init__(self, system: System, given: CensoredPairs | None, repair: Repair | None) -> None:
        choose("system", system, SYSTEMS)
        self._set(repair=as_repair(repair))
        self._set(system=system, given=given if given is None else as_present(given, "given"))
        self._formula()  # which checks that the shapes agree
        if given is not None and repair is not None:
            Present.of(history_of(given), system, "given")

    def _of_life(self, formula: Formula) -> Formula:
        """The `formula`, whose functions take a life, for the one that is meant."""
        formula = formula._replace(system=self.system, repair=self.repair)
        if self.given is None:
            return formula
        history = history_of(self.given)
        shape = against_given(formula.arguments.shape, history)
        arguments = np.broadcast_to(formula.arguments, shape)
        if history.new.all():
            return formula._replace(arguments=arguments)
        return formula._replace(
            arguments=arguments, given=history.map(partial(np.broadcast_to, shape=shape))
        )


def trend_of(quantity: Quantity) -> int:
    """Whether `quantity` rises (1) or falls (−1) as the life of its system grows, or neither."""
    return quantity._trend


def given_of(quantity: object) -> CensoredPairs | None:
    """The records that `quantity` is conditional on, if any."""
    return quantity.given if isinstance(quantity, OfLife) else None


def units_behind(quantity: object) -> Units | None:
    """The units that name the values of `quantity`: those of its records, or of its ages."""
    if (given := given_of(quantity)) is not None and len(given) > 1:
        return sample_of(given).units
    return quantity._units if isinstance(quantity, Quantity) else None


def in_order_of(quantity: Any, units: Units | None) -> Any:
    """`quantity` with an age or a share for each of the `units`, if it names its own alike."""
    if not isinstance(quantity, Quantity) or given_of(quantity) is not None:
        return quantity
    name, arguments = quantity._argument, quantity._arguments()
    rows = rows_by_units(quantity._units, units, name)
    return quantity if rows is None else type(quantity)(**arguments | {name: arguments[name][rows]})


def needs_a_shock(quantity: object) -> bool:
    """Whether common shocks decide `quantity`, so that a model without them flatters it."""
    return isinstance(quantity, Quantity) and quantity._needs_a_shock()


def formula_of(quantity: Quantity) -> Formula:
    """The formula of `quantity`."""
    return quantity._formula()
