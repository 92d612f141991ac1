"""The search for the maximum of any surface: a closed form, or a climb and its restarts."""

from typing import Any, NamedTuple

import numpy as np

from bivexp._base.masks import every
from bivexp._base.matrices import isolated
from bivexp._base.types import Array
from bivexp._fitting.curvature import covariance
from bivexp._fitting.degenerate import (
    DEGENERATE,
    climb,
    starts_for,
    unsupported_shapes,
    without_effect,
)
from bivexp._fitting.diagnosis import improper_zeros, trend_of
from bivexp._fitting.newton import Optimum
from bivexp._fitting.restarts import other_starts, restart, vague_shapes
from bivexp._fitting.surface import Surface

#: The log of a shape that stands for infinity, where a closed form has no finite value.
_AT_INFINITY = 100.0


class Guess(NamedTuple):
    """Estimates, (k, B), to start from: `first`, or only where the usual start is in doubt."""

    estimates: Array
    first: bool


class Peak(NamedTuple):
    """The highest point that was found, with the covariance of its coordinates.

    Where it is no strict maximum, the `trend` of a single sample says why.
    """

    optimum: Optimum
    cov: Array
    found: Array
    trend: Array
    solver: str


def find_peak(surface: Surface, weight: Array | float, guess: Guess | None = None) -> Peak:
    """The maximum for each sample; `weight` is the smallest weight of its rows."""
    x = surface.closed_form()
    peak = _climb(surface, weight, guess) if x is None else _closed_form(surface, x, weight)
    if surface.lower is None:
        return peak
    culprits = improper_zeros(surface, peak.optimum.x) & peak.found
    trend = np.where(culprits, -1.0, peak.trend)
    peak = peak._replace(found=peak.found & ~culprits.any(0), trend=trend)
    if surface.model.spec.may_be_unidentified:
        return peak._replace(cov=isolated(peak.cov, without_effect(surface, peak.optimum), 0.0))
    return peak


def _closed_form(surface: Surface, x: Array, weight: Array | float) -> Peak:
    finite = np.isfinite(x)
    trend = np.where(finite, 0.0, np.sign(x))
    if not finite.all():
        # The supremum is approached as the rates with no failures vanish.
        x = np.where(finite, x, _AT_INFINITY * np.nan_to_num(trend))
    optimum = Optimum(x, *surface(x), np.asarray(finite.all(0)), np.zeros(x.shape[1], dtype=int))
    cov, found = covariance(optimum, surface.lower, surface.pairs, weight)
    return Peak(optimum, cov, found, trend, "closed-form")


def _guessed(surface: Surface, guess: Guess) -> Array:
    """The point of a guess, with the usual start where that has none."""
    guessed = surface.parametrisation.internal(guess.estimates)
    usable = np.isfinite(guessed)
    return guessed if every(usable) else np.where(usable, guessed, surface.start())


def _fallback(surface: Surface, guess: Guess) -> Array:
    """Of the guess and the usual start, the one that is not tried first."""
    return surface.start() if guess.first else _guessed(surface, guess)


def _try_unsupported(surface: Surface, optimum: Optimum, untried: Any) -> None:
    """Restart the `untried` samples from several values of each unsupported Weibull shape."""
    for shape, where in enumerate(unsupported_shapes(surface)):
        if (samples := np.flatnonzero(where & untried)).size:
            points, held = starts_for(surface, shape)
            restart(surface, optimum, samples, points[:, samples], held[:, samples])


def _climb(surface: Surface, weight: Array | float, guess: Guess | None) -> Peak:
    start = _guessed(surface, guess) if guess and guess.first else surface.start()
    optimum = climb(surface, start)
    if surface.model.spec.may_degenerate:
        # A good guess has been through these trials already, as a smaller or a like sample.
        _try_unsupported(
            surface, optimum, ~optimum.converged if guess and guess.first else np.True_
        )

    def assess() -> tuple[Array, Array]:
        return covariance(optimum, surface.lower, surface.pairs, weight)

    cov, found = assess()
    fallback = None  # in a regression it takes a climb to find, so it is found once at most
    if guess and not every(found):
        lost, fallback = np.flatnonzero(~found), _fallback(surface, guess)
        restart(surface, optimum, lost, fallback[:, lost, None])
        cov, found = assess()
    if surface.model.free and not surface.single_peak:
        in_doubt = ~found | vague_shapes(surface, cov, weight).any(0)
        samples = np.flatnonzero(in_doubt & (optimum.value > -np.inf))
        if samples.size:
            points = other_starts(surface, surface.rough())
            if guess:
                fallback = _fallback(surface, guess) if fallback is None else fallback
                points = np.dstack([points, fallback])
            restart(surface, optimum, samples, points[:, samples])
            cov, found = assess()
    trend = np.zeros(start.shape)
    # Only a message needs the trend, and only a single sample gets a message.
    if len(found) == 1 and optimum.value[0] == DEGENERATE:
        runs = surface.model.spec.moves_c.T @ unsupported_shapes(surface)
        trend[: len(runs)] = runs * np.sign(optimum.x[: len(runs)])
    elif len(found) == 1 and not found[0] and len(start) and optimum.value[0] > -np.inf:
        trend = trend_of(surface, optimum, start, weight)
    return Peak(optimum, cov, found, trend, "newton")
