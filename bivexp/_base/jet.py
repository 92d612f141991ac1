"""Exact first and second derivatives of array formulas.

A `Jet` carries its gradient forwards. It does not carry a Hessian: the Hessian of
a sum over rows is the sum, over the formula's steps, of each step's own curvature
times the sensitivity of the result to that step. `differentiate` finds those
sensitivities in one backward sweep and sums over the rows by matrix products, so
a row costs O(k), not O(k²), element-wise operations for k variables.

Values have shape (samples, rows), or (samples, 1) if they are the same in every
row. The functions here take plain numbers and arrays too.
"""

import heapq
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, TypeVar, Union, cast

import numpy as np

from bivexp._base.types import Array, Real

#: What a formula takes if it is also to be differentiated.
Numeric: TypeAlias = Union[Real, "Jet"]
#: Either, for a result that is a jet only if an argument is.
N = TypeVar("N", bound=Numeric)

#: (w, p, q): the symmetric part of w·p·qᵀ, for gradients p and q.
HessianTerm: TypeAlias = tuple[Real, Any, Any]

_counter = itertools.count()


class Jet:
    """A value with its gradient, and the step that made it."""

    __slots__ = ("grad", "hessian_terms", "order", "parents", "value")
    __array_ufunc__ = None  # numpy then defers to the reflected operators

    def __init__(
        self,
        value: Array,
        grad: Array,
        parents: Sequence[tuple["Jet", Real | None]] = (),
        hessian_terms: Sequence[HessianTerm] = (),
    ) -> None:
        self.value = value
        self.grad = grad
        self.parents = parents
        self.hessian_terms = hessian_terms
        self.order = next(_counter)

    def apply(self, value: Array, derivative: Real, curvature: Real | None = None) -> "Jet":
        """A function of this jet, given the function's value and derivatives."""
        hessian_terms = () if curvature is None else [(curvature, self.grad, self.grad)]
        return Jet(value, derivative * self.grad, [(self, derivative)], hessian_terms)

    def __add__(self, other: Numeric) -> "Jet":
        if isinstance(other, Jet):
            parents = [(self, None), (other, None)]
            return Jet(self.value + other.value, self.grad + other.grad, parents)
        return Jet(self.value + other, self.grad, [(self, None)])

    def __sub__(self, other: Numeric) -> "Jet":
        if isinstance(other, Jet):
            parents = [(self, None), (other, -1.0)]
            return Jet(self.value - other.value, self.grad - other.grad, parents)
        return self.__add__(-other)

    def __rsub__(self, other: Real) -> "Jet":
        return self.apply(other - self.value, -1.0)

    def __neg__(self) -> "Jet":
        return self.apply(-self.value, -1.0)

    def __pos__(self) -> "Jet":
        return self

    def __mul__(self, other: Numeric) -> "Jet":
        if isinstance(other, Jet):
            return step(
                self.value * other.value,
                [(self, other.value), (other, self.value)],
                [(2.0, self.grad, other.grad)],
            )
        return self.apply(self.value * other, other)

    def __truediv__(self, other: Numeric) -> "Jet":
        return self.__mul__(other**-1.0)

    def __rtruediv__(self, other: Numeric) -> "Jet":
        return (self**-1.0).__mul__(other)

    def __pow__(self, power: Numeric) -> "Jet":
        if isinstance(power, Jet):
            return power.__rpow__(self)
        # A zero coefficient must win over an infinite power of 0, as in x**1 at 0.
        base, falling = self.value, power * (power - 1)
        derivative = power * base ** np.where(power == 0, 0, power - 1)
        curvature = falling * base ** np.where(falling == 0, 0, power - 2)
        return self.apply(base**power, derivative, curvature)

    def __rpow__(self, base: Numeric) -> "Jet":
        return exp(self * log(base))

    __radd__ = __add__
    __rmul__ = __mul__


def variables(values: Array) -> list[Jet]:
    """One jet for each of k variables, from their `values` of shape (k, samples)."""
    seeds = np.eye(len(values))[:, :, None, None]
    return [Jet(v[:, None], seed) for v, seed in zip(values, seeds, strict=True)]


def value_of(x: Numeric) -> Real:
    """The value of a jet; anything else as it is."""
    return x.value if isinstance(x, Jet) else x


def grad_of(x: Numeric) -> Real:
    """The gradient of a jet; 0 for a constant."""
    return x.grad if isinstance(x, Jet) else 0.0


def stacked(outputs: Sequence[Numeric], size: int, samples: int) -> tuple[Array, Array]:
    """The values (m, samples) and Jacobian (m, size, samples) of results with no rows."""
    values = np.empty((len(outputs), samples, 1))
    jacobian = np.zeros((len(outputs), size, samples, 1))
    for j, output in enumerate(outputs):
        values[j] = value_of(output)
        if isinstance(output, Jet):
            jacobian[j] = output.grad
    return values[..., 0], jacobian[..., 0]


def step(
    value: Array,
    partials: Iterable[tuple[Numeric, Real]],
    hessian_terms: Sequence[HessianTerm] = (),
) -> Jet:
    """A function of several arguments, given each with its partial derivative."""
    parents = [(x, derivative) for x, derivative in partials if isinstance(x, Jet)]
    grad = parents[0][1] * parents[0][0].grad
    for x, derivative in parents[1:]:
        grad = grad + derivative * x.grad
    return Jet(value, grad, parents, hessian_terms)


def exp(x: N) -> N:
    """The exponential."""
    if not isinstance(x, Jet):
        return cast(N, np.exp(cast(Real, x)))
    value = np.exp(x.value)
    return cast(N, x.apply(value, value, value))


def log(x: Numeric) -> Numeric:
    """The natural logarithm."""
    if not isinstance(x, Jet):
        return np.log(x)
    derivative = 1 / x.value
    return x.apply(np.log(x.value), derivative, -derivative * derivative)


def where(condition: Array, x: Numeric, y: Numeric) -> Any:
    """`x` where `condition` holds, else `y`."""
    value = np.where(condition, value_of(x), value_of(y))
    if not (isinstance(x, Jet) or isinstance(y, Jet)):
        return value
    chosen = condition.astype(float)
    return step(value, [(x, chosen), (y, 1 - chosen)])


def differentiate(
    terms: Iterable[tuple[Numeric, Real]], size: int, samples: int
) -> tuple[Array, Array]:
    """The gradient and Hessian of Σ weight·term, summed over the rows.

    `terms` are (term, weight) pairs in `size` variables. The results have shapes
    (size, samples) and (size, size, samples).
    """
    gradient = np.zeros((size, samples))
    hessian = np.zeros((samples, size, size))
    sensitivities: dict[int, Array] = {}
    queue: list[tuple[int, Jet]] = []

    def credit(jet: Jet, amount: Array) -> None:
        if jet.value.shape[-1] < amount.shape[-1]:
            amount = amount.sum(-1, keepdims=True)
        if jet.order in sensitivities:
            amount = amount + sensitivities[jet.order]
        else:
            heapq.heappush(queue, (-jet.order, jet))
        sensitivities[jet.order] = amount

    for term, weight in terms:
        if isinstance(term, Jet):
            weight = weight * np.ones((samples, term.value.shape[-1]))
            gradient += (term.grad * weight).sum(-1)
            credit(term, weight)
    while queue:  # latest first, so that a step is reached after all that use it
        _, jet = heapq.heappop(queue)
        sensitivity = sensitivities.pop(jet.order)
        for weight, left, right in jet.hessian_terms:
            hessian += _outer_sum(sensitivity * weight, left, right)
        for parent, derivative in jet.parents:
            if parent.parents:
                credit(parent, sensitivity if derivative is None else sensitivity * derivative)
    return gradient, (hessian.T + hessian.transpose(1, 2, 0)) / 2


def _outer_sum(weight: Array, left: Array, right: Array) -> Array:
    """Σ weight·left·rightᵀ over the rows, or its transpose, for each sample."""
    if left.shape[-1] < right.shape[-1]:
        left, right = right, left
    left = left * weight
    if right.shape[-1] == 1:
        left = left.sum(-1, keepdims=True)
    result: Array = left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)
    return result
