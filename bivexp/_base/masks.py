"""`any` and `all` for the small masks of a single fit, on which numpy's take four times as long."""

from typing import Any

import numpy as np


def some(mask: Any) -> bool:
    """Whether any element is true."""
    return bool(np.count_nonzero(mask))


def every(mask: Any) -> bool:
    """Whether all elements are true."""
    return bool(np.count_nonzero(mask) == mask.size)
