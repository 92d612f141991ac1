"""Immutable values whose pickles outlive any change to the package's insides."""

import inspect
from collections.abc import Iterable
from functools import cache
from types import FunctionType
from typing import Any, Self, TypeVar, cast

import numpy as np

from bivexp._base.arguments import listing_keywords
from bivexp._base.types import Array

_T = TypeVar("_T")


def public(obj: _T) -> _T:
    """Mark a class or function as public.

    Pickles and reprs then name it by its public path, and a misspelt keyword in a
    call of it or of its methods gets the list of valid ones.
    """
    obj.__module__ = "bivexp"
    if isinstance(obj, FunctionType):
        return cast(_T, listing_keywords(obj))
    for name, member in list(vars(obj).items()):
        if name.startswith("_") and name != "__init__":
            continue
        if isinstance(member, FunctionType):
            setattr(obj, name, public(member))
        elif isinstance(member, classmethod):
            setattr(obj, name, classmethod(public(member.__func__)))
    return obj


def read_only(array: Array) -> Array:
    """A view of `array` that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def plain(value: Any) -> Any:
    """A Python number for a scalar, else a read-only array."""
    array = np.asarray(value)
    return read_only(array) if array.ndim else array.item()


class Immutable:
    """An object whose attributes are set once, by `_set`."""

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)


@cache
def _keywords_of(kind: Any) -> tuple[str, ...]:
    return tuple(inspect.signature(kind).parameters)


class Value(Immutable):
    """An immutable object that is compared and pickled by its constructor's arguments.

    Stored pickles call the constructor by keyword, so it may gain optional
    arguments but must never lose or rename one.
    """

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments; by default, the attributes that have their names."""
        return {name: getattr(self, name) for name in _keywords_of(cast(Any, type(self)))}

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).__init__(self, **state)

    def _key(self) -> Any:
        """What decides whether two such objects are equal."""
        return self.__getstate__()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return equal(self._key(), other._key())

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        given = {k: v for k, v in self._arguments().items() if v is not None}
        return f"{type(self).__name__}({keywords(given.items())})"


def keywords(items: Iterable[tuple[str, Any]]) -> str:
    """Names and values as they would be written in a call."""
    return ", ".join(f"{name}={value!r}" for name, value in items)


def equal(one: Any, other: Any) -> bool:
    """Whether two plain values are equal, through arrays and containers; NaN equals NaN."""
    if one is other:
        return True
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        same_shape = np.shape(one) == np.shape(other)
        return same_shape and bool(np.all((one == other) | ((one != one) & (other != other))))
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(equal(one[k], other[k]) for k in one)
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(equal, one, other))
    return bool(one == other or (one != one and other != other))


@public
class Parameters(Immutable, tuple[Any, ...]):
    """A named tuple with a family's shapes, then ``loc`` and ``scale``.

    Parameters
    ----------
    fields : iterable of str
        The names.
    values : iterable
        One value for each name.
    """

    _fields: tuple[str, ...]

    def __new__(cls, fields: Iterable[str], values: Iterable[Any]) -> Self:
        """Pair the names with the values."""
        self = super().__new__(cls, values)
        self.__dict__["_fields"] = tuple(fields)
        return self

    def __getattr__(self, name: str) -> Any:
        fields = self.__dict__["_fields"]
        if name not in fields:
            raise AttributeError(f"No {name!r} here; there are {', '.join(fields)}.")
        return self[fields.index(name)]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __reduce__(self) -> tuple[Any, ...]:
        return Parameters, (self._fields, tuple(self))

    def __repr__(self) -> str:
        return f"Parameters({keywords(self._asdict().items())})"

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **changes: Any) -> "Parameters":
        for name in changes:
            getattr(self, name)
        return Parameters(self._fields, (self._asdict() | changes).values())
