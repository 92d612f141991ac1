"""scipy's distributions as the public calls that make them, for pickles and equality.

scipy's own pickles hold its private classes and state, and fail for the results of
`make_distribution`, `exp` and powers. The recipe of a classic distribution is a tuple
(name, args, kwds); that of a newer one is a dict, whose arguments may be recipes.
"""

import operator
import re
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from bivexp._base.types import Array
from bivexp._base.values import equal, keywords, plain
from bivexp._censoring.time_laws import ContinuousLaw, is_frozen

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "*": operator.mul,
    "+": operator.add,
    "/": operator.truediv,
    "**": operator.pow,
}


def quantiles(dist: Any) -> Array:
    """Enough quantiles to tell one distribution from another."""
    return np.asarray(ContinuousLaw(dist).isf(np.linspace(0.01, 0.99, 50)))


def recipe_of(dist: Any) -> Any:
    """The recipe of a distribution, or the distribution itself if it has none."""
    if is_frozen(dist):
        name: str = dist.dist.name
        own = dist.dist
        scipys: Any = getattr(stats, name, None)
        if type(own) is not type(scipys) or (own.a, own.b) != (scipys.a, scipys.b):
            return dist
        return name, tuple(map(plain, dist.args)), {k: plain(v) for k, v in dist.kwds.items()}
    # The parts are read from scipy's insides, so a recipe counts only if it proves right.
    try:
        recipe = _taken_apart(dist)
        return recipe if equal(quantiles(made_from(recipe)), quantiles(dist)) else dist
    except (AttributeError, LookupError, NotImplementedError, TypeError, ValueError):
        return dist


def made_from(recipe: Any) -> Any:
    """The inverse of `recipe_of`."""
    if isinstance(recipe, tuple):
        name, args, kwds = recipe
        return getattr(stats, name)(*args, **kwds)
    if isinstance(recipe, list):
        return [made_from(item) for item in recipe]
    if isinstance(recipe, dict):
        return _function(recipe["call"])(*made_from(recipe["args"]), **recipe["kwds"])
    return recipe


def as_written(dist: Any) -> str:
    """A distribution in one line, much as a user would write it."""
    if not is_frozen(dist):
        text = " ".join(str(dist).split())  # a mixture takes several lines
        return re.sub(r"(?<=[\[(]) |,? (?=[\])])", "", text)
    if "__repr__" in vars(type(dist)):  # the life of a system names its own origin
        return repr(dist)
    named = keywords((name, plain(value)) for name, value in dist.kwds.items())
    arguments = [*(str(plain(value)) for value in dist.args), named]
    return f"{dist.dist.name}({', '.join(filter(None, arguments))})"


@cache
def _function(name: str) -> Any:
    found = _ARITHMETIC.get(name) or getattr(stats, name)
    return stats.make_distribution(found) if isinstance(found, stats.rv_continuous) else found


def _call(name: str, *args: Any, **kwds: Any) -> dict[str, Any]:
    values = {key: np.asarray(value).tolist() for key, value in kwds.items()}
    return {"call": name, "args": list(args), "kwds": values}


def _taken_apart(dist: Any) -> dict[str, Any]:
    if isinstance(dist, stats.Mixture):
        return _call("Mixture", list(map(_taken_apart, dist.components)), weights=dist.weights)
    kind, insides = type(dist).__name__, vars(dist)
    if "_dist" not in insides:
        if kind == "CustomDistribution":  # its first line names the classic family
            kind = re.findall(r"`scipy\.stats\.(\w+)`", dist.__doc__)[0]
        return _call(kind.replace("StandardNormal", "Normal"), **insides["_original_parameters"])
    inner = _taken_apart(insides["_dist"])
    match kind:
        case "TruncatedDistribution":
            return _call("truncate", inner, lb=dist.lb, ub=dist.ub)
        case "ShiftedScaledDistribution":
            return _call("+", _call("*", inner, float(dist.scale)), float(dist.loc))
        case "FoldedDistribution":
            return _call("abs", inner)
        case "OrderStatisticDistribution":
            return _call("order_statistic", inner, r=dist.r, n=dist.n)
    return _transformed(inner, insides["_str_pattern"])


def _transformed(inner: dict[str, Any], pattern: str) -> dict[str, Any]:
    """The recipe of a function of `inner`, from how scipy writes it."""
    if power := re.fullmatch(r"\(.*\)\*\*([\d.]+)", pattern):
        exponent = _number(power[1])
        if exponent % 2 == 0:  # scipy puts an absolute value under an even power
            (inner,) = inner["args"]
        return _call("**", inner, exponent)
    if base := re.fullmatch(r"([^(]+)\*\*\(.*\)", pattern):
        return _call("**", _number(base[1]), inner)
    if numerator := re.fullmatch(r"([^(]+)/\(.*\)", pattern):
        # scipy writes n/X for what is 1/X, and multiplies that by n afterwards.
        n = _number(numerator[1])
        return _call("/", n, inner) if n == 1 else _call("/", _call("/", n, inner), n)
    return _call(pattern.removesuffix("(***)"), inner)


def _number(text: str) -> float:
    return int(text) if text.isdecimal() else float(text)
