"""A prior for each estimated parameter, on the scale of its normal score.

The score of a value is the standard normal quantile of its prior probability. On that scale every
prior is the same, whatever its unit, width or range.
"""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, special, stats

from bivexp._base.arguments import unknown
from bivexp._base.types import Array
from bivexp._censoring.recipes import as_written
from bivexp._censoring.time_laws import ContinuousLaw, check_single, is_continuous
from bivexp._fitting.model import Model
from bivexp._laws.kinds import KINDS

#: A quantile function can be slow, so it is interpolated between these scores. They end where a
#: tail probability gets too small for floats.
_KNOTS = np.union1d(np.arange(-8, 8, 1 / 64), np.arange(-37, 37.1, 1 / 4))
#: A vague prior can put much of its mass below the least float. This stands for all such values.
_NEARLY_ZERO = 1e-150
_EXAMPLES = {
    "share": "stats.beta(1, 19)",
    "load": "stats.lognorm(0.5, loc=1)",
    "loc": "stats.uniform(0, 100)",
}


def _check(dist: Any, name: str, kind: str) -> None:
    example = _EXAMPLES.get(kind, "stats.lognorm(0.7, scale=median)")
    if not is_continuous(dist):
        raise ValueError(
            f"The prior of {name} must be a continuous scipy distribution with its parameters set, "
            f"such as {example}; got {_described(dist)}. For a known value, use fix_{name}=."
        )
    check_single(dist, f"The prior of {name}")
    low, high = dist.support()
    if kind in KINDS and (low < KINDS[kind].low or high > KINDS[kind].high):
        raise ValueError(
            f"The prior of {name} reaches from {low:g} to {high:g}, but {name} must be "
            f"{KINDS[kind].words}. Take one such as {example}, or cut yours off with "
            "stats.truncate(X, low, high), where X is stats.Normal(mu=..., sigma=...) or, for a "
            "lognormal, stats.exp of that."
        )


def _described(dist: Any) -> str:
    if hasattr(dist, "pmf"):
        return "a discrete one"
    return f"the family {dist.name} itself" if hasattr(dist, "freeze") else repr(dist)


class Prior:
    """The prior `dist` of one parameter."""

    def __init__(self, dist: Any, *, positive: bool) -> None:
        self.dist, self.positive, law = dist, positive, ContinuousLaw(dist)
        tails, upper = special.ndtr(-np.abs(_KNOTS)), _KNOTS > 0
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # of far tails
            values = np.append(law.ppf(tails[~upper]), law.isf(tails[upper]))
        self.scores = _KNOTS[np.isfinite(values)]
        values = values[np.isfinite(values)].clip(*dist.support())
        self.values = np.maximum(values, _NEARLY_ZERO) if positive else values
        heights = np.log(self.values) if positive else values
        self.curve = interpolate.PchipInterpolator(self.scores, heights, extrapolate=False)

    def at(self, scores: Array) -> Any:
        """The values with these scores; NaN beyond the last of its own."""
        values = np.exp(self.curve(scores)) if self.positive else self.curve(scores)
        return values.clip(self.values.min(), self.values.max())

    def log_density(self, scores: Any) -> Any:
        """The log of the prior density at the values with these scores."""
        return self.dist.logpdf(self.at(np.asarray(scores)))


class Priors(NamedTuple):
    """The independent priors of a model's estimates, by name and in order."""

    each: dict[str, Prior]

    @classmethod
    def read(cls, model: Model, prior: Any) -> "Priors":
        """A user's `prior`."""
        names = model.estimated
        if not isinstance(prior, Mapping):
            raise ValueError(
                f"prior must be a dict with a scipy distribution for each of {', '.join(names)}; "
                f"got {prior!r}."
            )
        for name in prior:
            if name in model.ties:
                raise ValueError(
                    f"{name} follows {model.ties[name][0]}, so it takes no prior; leave it out."
                )
            if name in model.fields and name not in names:
                frees = "set floc=None" if name == "loc" else "drop the keyword that fixes it"
                other = "" if name == "scale" else f", or {frees}"
                raise ValueError(f"{name} is fixed, so it takes no prior. Leave it out{other}.")
            if name not in names:
                raise ValueError(unknown("parameter in prior", name, names))
        if missing := [name for name in names if name not in prior]:
            keywords = ", ".join(f"{'f' if name == 'loc' else 'fix_'}{name}=" for name in missing)
            raise ValueError(
                f"prior has no distribution for {', '.join(missing)}, and there is no default. "
                f"Add one, or give a known value with {keywords}."
            )
        prior = {k: v() if isinstance(v, stats.rv_histogram) else v for k, v in prior.items()}
        for name in names:
            _check(prior[name], name, model.family.parameters.get(name, name))
        return cls({name: Prior(prior[name], positive=name != "loc") for name in names})

    @property
    def dists(self) -> dict[str, Any]:
        """The user's own distributions."""
        return {name: prior.dist for name, prior in self.each.items()}

    def at(self, scores: Array) -> Array:
        """The values, (k, n), with these `scores`, (n, k); NaN where floats cannot reach them."""
        return np.array([p.at(own) for p, own in zip(self.each.values(), scores.T, strict=True)])


def written(dists: Mapping[str, Any]) -> str:
    """Some priors in a line."""
    return "; ".join(f"{name} ~ {as_written(dist)}" for name, dist in dists.items())
