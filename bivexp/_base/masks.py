"""Picking out samples. On the small masks of one fit, numpy's `any` and `all` are slow."""

from copy import copy
from typing import Any, TypeVar, cast

import numpy as np

from bivexp._base.types import Real

_T = TypeVar("_T")


def some(mask: Any) -> bool:
    """Whether any element is true."""
    return bool(np.count_nonzero(mask))


def every(mask: Any) -> bool:
    """Whether all elements are true."""
    return bool(np.count_nonzero(mask) == mask.size)


def of_samples(value: Real, samples: Any) -> Real:
    """A value that is one for all samples, or an array with a line for each, for some of them."""
    return value[samples] if isinstance(value, np.ndarray) and value.ndim else value


def with_samples(batch: _T, samples: Any, *shared: str) -> _T:
    """A copy of `batch` with some `samples`, the last axis of all its arrays but the `shared`."""
    taken = copy(batch)
    for name, value in vars(batch).items():
        if isinstance(value, np.ndarray) and name not in shared:
            setattr(taken, name, value[..., samples])
    return taken


def subset(record: _T, *index: Any) -> _T:
    """A named tuple with each of its arrays indexed."""
    fields: Any = record
    return cast(_T, fields._make(v[index] if isinstance(v, np.ndarray) else v for v in fields))
