"""Picking out samples. On the small masks of one fit, numpy's `any` and `all` are slow."""

from typing import Any

import numpy as np

from bivexp._base.types import Real


def some(mask: Any) -> bool:
    """Whether any element is true."""
    return bool(np.count_nonzero(mask))


def every(mask: Any) -> bool:
    """Whether all elements are true."""
    return bool(np.count_nonzero(mask) == mask.size)


def of_samples(value: Real, samples: Any) -> Real:
    """A value that is one for all samples, or an array with a line for each, for some of them."""
    return value[samples] if isinstance(value, np.ndarray) and value.ndim else value
