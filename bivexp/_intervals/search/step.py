"""One step towards an estimand's extreme on a level of the log-likelihood.

At such an extreme, score + τ·normal = 0 for some multiplier τ > 0, where the normal is that
of the estimand's level set, and the log-likelihood is on the level. The step is Newton's for
the first condition, with the τ at which a quadratic model meets the second (after Venzon and
Moolgavkar, 1988).
"""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.matrices import diagonal, inverse, isolated
from bivexp._base.types import Array

#: The longest step along a direction with no curvature.
_STRIDE = 3.0
#: In one step τ changes by at most this factor, since the step's own matrix uses the old one.
_TAU_CHANGE = 10.0
#: Rounds in which the damping and τ, which depend on each other, are found in turn.
_ROUNDS = 3


def _form(matrix: Array, vector: Array) -> Any:
    return np.einsum("ib,ijb,jb->b", vector, matrix, vector)


class Point(NamedTuple):
    """How far the log-likelihood is above the level, and the estimand, each with derivatives."""

    x: Array
    room: Array
    score: Array
    loglik_hessian: Array
    height: Array
    gradient: Array
    hessian: Array

    @property
    def steepness(self) -> Any:
        """The length of the estimand's gradient."""
        return np.sqrt((self.gradient**2).sum(0))

    def level_set(self) -> tuple[Array, Array]:
        """The unit normal of the estimand's level set, and its curvature.

        Neither changes if the estimand is replaced by a rising function of it. So a log that is
        steep near a bound does no harm: such a function adds only a multiple of normal·normalᵀ.
        The multiple that is taken out leaves no curvature `across` the level set, in about the
        direction of Wald's limit, which is the normal over the information.
        """
        steepness = self.steepness
        normal, hessian = self.gradient / steepness, self.hessian / steepness
        across = normal / (1 + np.abs(diagonal(self.loglik_hessian)))
        own = _form(hessian, across) / (normal * across).sum(0) ** 2
        return normal, hessian - own * normal * normal[:, None]

    def first_multiplier(self, half_deviance: Array) -> Array:
        """The τ of Wald's limit, with no variance taken to be much above 1."""
        normal = self.gradient / self.steepness
        information = np.eye(len(self.x))[..., None] - self.loglik_hessian
        variance = _form(inverse(information), normal)
        rough = (normal**2 / np.abs(diagonal(information))).sum(0)
        tau: Array = np.sqrt(2 * half_deviance / np.where(variance > 0, variance, rough))
        return tau

    def predicted(self, move: Array) -> tuple[Array, Array]:
        """The room and the height after a move, to second order."""
        room = self.room + (self.score * move).sum(0) + _form(self.loglik_hessian, move) / 2
        return room, self.height + (self.gradient * move).sum(0) + _form(self.hessian, move) / 2


class Step(NamedTuple):
    """A move with its multiplier, and whether it is Newton's own."""

    move: Array
    tau: Array
    pure: Array


class _System(NamedTuple):
    """The equations weight·move = score + τ·normal, for a τ near `tau` and at least `least`."""

    weight: Array
    score: Array
    normal: Array
    room: Array
    tau: Array
    least: Array

    def _multiplier(self, uphill: Array, spread: Array) -> Array:
        """The τ whose step ends on the level, from the squared score and normal over weight."""
        wanted = np.sqrt(np.maximum(2 * self.room + uphill, 0.0) / spread)
        least = np.maximum(self.tau / _TAU_CHANGE, self.least)
        tau: Array = np.fmin(np.maximum(wanted, least), self.tau * _TAU_CHANGE)
        return tau

    def damped(self) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(np.nan_to_num(self.weight.T))
        score, normal = (np.einsum("bij,ib->jb", vectors, v) for v in (self.score, self.normal))
        tau = self.tau
        for _ in range(_ROUNDS):
            stiffness = np.maximum(np.abs(values.T), np.abs(score + tau * normal) / _STRIDE)
            stiffness += 1e-300
            tau = self._multiplier((score**2 / stiffness).sum(0), (normal**2 / stiffness).sum(0))
        lengths = np.clip((score + tau * normal) / stiffness, -_STRIDE, _STRIDE)
        return np.einsum("bij,jb->ib", vectors, lengths), tau

    def solved(self) -> Step:
        """Newton's step, or a damped one where that is too long or leads to no maximum."""
        cov = inverse(self.weight)
        to_top, outward = (cov * self.score).sum(1), (cov * self.normal).sum(1)
        tau = self._multiplier((self.score * to_top).sum(0), (self.normal * outward).sum(0))
        move = to_top + tau * outward
        pure = np.abs(move).max(0) <= _STRIDE
        if not pure.all():
            rest = ~pure
            move[:, rest], tau[rest] = subset(self, ..., rest).damped()
        return Step(move, tau, pure)

    def with_moves(self, pinned: Array, moves: Array) -> Step:
        """The step in which the `pinned` coordinates make the given `moves`."""
        if not pinned.any():
            return self.solved()
        moves = np.where(pinned, moves, 0.0)
        pushed = (self.weight * moves).sum(1)
        step = self._replace(
            weight=isolated(self.weight, pinned, 1.0),
            score=np.where(pinned, 0.0, self.score - pushed),
            normal=np.where(pinned, 0.0, self.normal),
            room=self.room + ((self.score - pushed / 2) * moves).sum(0),
        ).solved()
        return step._replace(move=np.where(pinned, moves, step.move))


def next_step(point: Point, tau: Array, least: Array, low: Array, high: Array) -> Step:
    """The step from `point`, for a τ near `tau` and at least `least`, within `low` and `high`."""
    normal, hessian = point.level_set()
    system = _System(
        -(point.loglik_hessian + tau * hessian), point.score, normal, point.room, tau, least
    )
    pull = point.score + tau * normal
    pinned = np.where(pull < 0, point.x <= low, point.x >= high)
    step = system.with_moves(pinned, np.zeros(pull.shape))
    allowed = np.clip(point.x + step.move, low, high)
    crossing = allowed != point.x + step.move
    if crossing.any():
        return system.with_moves(pinned | crossing, allowed - point.x)
    return step
