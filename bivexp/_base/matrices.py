"""Batches of small symmetric matrices, of shape (k, k, B)."""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from bivexp._base.types import Array

_identity = cache(np.eye)

#: LAPACK takes one matrix at a time, which is slow for more than this many.
_FEW = 32


def inverse(matrix: Array) -> Array:
    """The inverses of symmetric (k, k, B) matrices; NaN unless positive definite."""
    size, _, samples = matrix.shape
    if samples == 1 and size:
        _, solution, info = lapack.dposv(matrix[..., 0], _identity(size))
        return np.full(matrix.shape, np.nan) if info else solution[..., None]
    if samples <= _FEW:
        with suppress(np.linalg.LinAlgError):  # raised for the whole batch if one fails
            root = np.linalg.inv(np.linalg.cholesky(matrix.T))
            inverses: Array = (root.mT @ root).T
            return inverses
    # The sweep operator works on all matrices at once.
    swept = matrix.copy()
    for i in range(size):
        column = swept[i].copy()
        pivot = np.where(column[i] > 0, 1 / column[i], np.nan)
        row = column * pivot
        swept -= column[:, None] * row
        swept[i] = swept[:, i] = row
        swept[i, i] = -pivot
    return -swept


def solved(matrix: Array, vectors: Array) -> Array:
    """The same inverses times `vectors`, (k, B)."""
    if matrix.shape[-1] == 1 and len(matrix):
        _, solution, info = lapack.dposv(matrix[..., 0], vectors)
        return np.full(vectors.shape, np.nan) if info else solution
    product: Array = np.einsum("ijb,jb->ib", inverse(matrix), vectors)
    return product


def diagonal(matrix: Array) -> Array:
    """A writable view, (k, B), of the diagonals of (k, k, B) matrices."""
    view = matrix.diagonal().T
    view.setflags(write=matrix.flags.writeable)
    return view


def isolated(matrix: Array, mask: Array, values: Any) -> Array:
    """The matrices with the masked rows and columns 0 but for `values` on the diagonal."""
    result = np.where(mask | mask[:, None], 0.0, matrix)
    diagonal(result)[...] = np.where(mask, values, diagonal(result))
    return result


def square_root(cov: Array) -> Array:
    """The lower Cholesky factors of (k, k, B) matrices; NaN passes through."""
    root, rest = np.zeros(cov.shape), cov.copy()
    for i in range(len(cov)):
        pivot = np.maximum(rest[i, i], 1e-15 * cov[i, i])
        root[i:, i] = np.where(pivot == 0, 0.0, rest[i:, i] / np.sqrt(pivot))
        rest -= root[:, None, i] * root[:, i]
    return root


def transformed(cov: Array, jacobian: Array) -> Array:
    """The covariance jacobian·cov·jacobianᵀ."""
    left = jacobian.transpose(2, 0, 1)
    product: Array = left @ cov.transpose(2, 0, 1) @ left.transpose(0, 2, 1)
    return product.transpose(1, 2, 0)
