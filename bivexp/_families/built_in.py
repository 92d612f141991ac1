"""What the package's own families have in common."""

from bivexp._base.jet import Numeric
from bivexp._families.family import rv_bivariate
from bivexp._laws.definition import Hazard

Chain = tuple[Numeric, Numeric, Numeric, Numeric, Numeric, Numeric]
Hazards = tuple[Hazard, Hazard, Hazard | int, Hazard, Hazard]


class BuiltInFamily(rv_bivariate):
    """A family that is pickled by its public name."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__module__ = "bivexp"
