"""What the package's own families have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar

from bivexp._base.types import Numeric
from bivexp._distributions.family import rv_bivariate

Chain = tuple[Numeric, Numeric, Numeric, Numeric, Numeric, Numeric]


class BuiltInFamily(rv_bivariate):
    """A family that knows its null hypotheses: shapes with their values or equals."""

    _independence: ClassVar[Mapping[str, Any]]
    _symmetry: ClassVar[Mapping[str, Any]]

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__module__ = "bivexp"
