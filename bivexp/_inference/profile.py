"""The profile likelihood of one parameter, for a batch of fits."""

from typing import Any

import numpy as np

from bivexp._base.types import Array
from bivexp._censoring.rows import Rows
from bivexp._fitting.fits import Fits
from bivexp._fitting.model import Model
from bivexp._fitting.shapes import fit_shapes
from bivexp._fitting.solve import maximum_likelihood, solve
from bivexp._inference.pivots import at_first_failure
from bivexp._inference.region import REACH, region_of
from bivexp._inference.request import Request


def held_at(fits: Fits, index: int, samples: Array, values: Array) -> Array:
    """The highest log-likelihoods with free shape `index` at `values`; loc is held too."""
    model = fits.model
    loc = fits.estimates[-1, samples, None] if model.loc is None else model.loc
    held = model.with_loc(0.0).constrained({model.free[index]: values})
    size = len(model.free)
    shapes, cov = fits.estimates[:size, samples], fits.cov[:size, index, samples]
    with np.errstate(all="ignore"):
        # The other shapes follow their regression on this one, on the log scale.
        move = np.log(values / shapes[index]) * shapes[index] / cov[index]
        guess = shapes * np.exp(np.nan_to_num(move * cov / shapes, posinf=0, neginf=0))
    guess = np.delete(guess, index, axis=0)
    return fit_shapes(held, fits.rows.take(samples), loc, guess, trust_guess=True).loglik


def chi_square_drop(request: Request) -> float:
    """How far the log-likelihood falls at a limit of a regular parameter."""
    return request.z**2 / 2


def parameter_drop(fits: Fits, index: int, request: Request) -> float:
    """The same for one estimated parameter of a single fit, regular or not."""
    if index < len(fits.model.free) and fits.estimates[index, 0] == 0:
        return float(zero_drop(fits.model, fits.rows, index, request).item())
    if index == len(fits.model.free) and at_first_failure(fits)[0]:
        # The estimate of loc is exponentially late, and the fall is linear in that delay.
        return float(-np.log(request.tail * sum(request.wanted)))
    return chi_square_drop(request)


def zero_drop(model: Model, rows: Rows, index: int, request: Request) -> Array:
    """How far the log-likelihood falls at the upper limit of a shape estimated at 0.

    If the shape's failures would be recognised, none were seen, and the limit is the
    rate at which that has probability `tail`. Else it is the chi-square drop.
    """
    silences = model.structure.silences[:3, index].any()
    counted = silences & ~rows.hides_ties()
    return np.where(counted, -np.log(request.tail), max(request.z, 0.0) ** 2 / 2)


def shape_limit(fits: Fits, index: int, samples: Array, drop: Any, side: int) -> Array:
    """Where the profile of a free shape has fallen by `drop`; `side` is 1 or −1.

    The fall is nearly a power of the distance from the estimate, so secant steps on the
    logs of both, kept within a bracket, need far fewer fits than a general root finder.
    """
    estimate, error = fits.estimates[index, samples], fits.errors()[index, samples]
    drop, zero = np.broadcast_to(drop, samples.shape), estimate == 0

    def value(log_distance: Array) -> Array:
        distance = np.exp(log_distance)
        return np.asarray(
            np.where(zero, error * np.expm1(distance), estimate * np.exp(side * distance))
        )

    with np.errstate(all="ignore"):
        x = np.log(np.where(zero, 0.7, np.minimum(np.sqrt(2 * drop) * error / estimate, 2.0)))
        low, high = np.full((2, len(x)), [[-np.inf], [np.inf]])
        last, last_excess = np.full((2, len(x)), np.nan)
        live = np.flatnonzero(drop > 0)
        while live.size:
            here = x[live]
            fall = fits.loglik[samples[live]] - held_at(fits, index, samples[live], value(x)[live])
            excess = np.log(np.clip(np.nan_to_num(fall / drop[live], nan=np.inf), 1e-30, 1e30))
            low[live[excess < 0]], high[live[excess >= 0]] = here[excess < 0], here[excess >= 0]
            slope = np.nan_to_num((excess - last_excess[live]) / (here - last[live]), nan=2.0)
            step = np.clip(-excess / np.maximum(slope, 1e-9), -1.0, 1.0)
            width = high[live] - low[live]
            # A step that leaves the bracket, or that does not shrink, gives way to bisection.
            poor = (np.abs(step) > 0.75 * np.minimum(width, np.abs(here - last[live]))) & (
                width < np.inf
            )
            x[live] = np.where(poor, low[live] + width / 2, here + step)
            last[live], last_excess[live] = here, excess
            moving = (np.abs(x[live] - here) > 1e-7) & (here > -REACH)
            live = live[moving & (low[live] < np.log(REACH))]
        return value(np.where(low < np.log(REACH), np.where(drop > 0, x, -np.inf), np.inf))


def curve(fits: Fits, index: int) -> tuple[Array, Array]:
    """Values of one estimated parameter of a single fit, and how far its profile falls."""
    fits = maximum_likelihood(fits)
    model, estimate, copies = (fits.model, fits.estimates[index, 0], np.zeros(81, dtype=int))
    region = region_of(fits)
    ends = [region.extreme(lambda x: x[index], 5.0, side) for side in (-1, 1)]
    reach = 10 * fits.errors()[index, 0]
    values = np.linspace(
        max(ends[0], estimate - reach), min(ends[1], estimate + reach), len(copies)
    )
    if model.loc is not None:
        logliks = held_at(fits, index, copies, values)
    elif index < len(model.free):
        held = solve(model.constrained({model.free[index]: values}), fits.rows.take(copies))
        logliks = np.where(held.success, held.loglik, np.nan)
    else:
        logliks = fit_shapes(model.with_loc(0.0), fits.rows.take(copies), values[:, None]).loglik
    return values, fits.loglik[0] - logliks
