"""scipy's distributions as the public calls that make them, for pickles and equality.

scipy's own pickles hold its private classes and state, and fail for the results of
`make_distribution`, `exp` and powers. The recipe of a classic distribution is a tuple
(name, args, kwds); that of a newer one is a dict, whose arguments may be recipes.
"""

import ast
import operator
import re
from collections.abc import Callable
from contextlib import suppress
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
    "-": operator.sub,
    "/": operator.truediv,
    "**": operator.pow,
}
_SIGNS = {ast.Mult: "*", ast.Add: "+", ast.Sub: "-", ast.Div: "/", ast.Pow: "**"}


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
    # The calls are read from its repr, which may change, so a recipe must prove right.
    try:
        recipe = _taken_apart(dist)
        return recipe if equal(quantiles(made_from(recipe)), quantiles(dist)) else dist
    except (AttributeError, LookupError, NotImplementedError, SyntaxError, TypeError, ValueError):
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
    text = re.sub(r"np\.float64\((.*?)\)", r"\1", repr(dist))
    recipe: dict[str, Any] = _parsed(ast.parse(text, mode="eval").body)
    return recipe


def _parsed(node: ast.expr) -> Any:
    """The recipe, or the number, that an expression stands for."""
    if isinstance(node, ast.BinOp):
        left = node.left
        if isinstance(node.op, ast.Div) and isinstance(left, ast.BinOp):
            left = left.right  # scipy writes n/X as n*n/(X)
        return _call(_SIGNS[type(node.op)], _parsed(left), _parsed(node.right))
    if isinstance(node, ast.Call):
        name, kwds = ast.unparse(node.func), {str(k.arg): _parsed(k.value) for k in node.keywords}
        name = name if node.args else _family_written(name.removeprefix("Standard"), kwds)
        return _call(name, *map(_parsed, node.args), **kwds)
    text = ast.unparse(node)
    return int(text) if text.isdecimal() else float(text)


def _family_written(name: str, parameters: dict[str, Any]) -> str:
    """Scipy's name for a family: its own, or that of the classic one that it was made from."""
    classic = [
        other
        for other, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous)
        and (family.shapes or "") == ", ".join(parameters)
    ]
    for candidate in [name, *classic]:
        with suppress(AttributeError, NotImplementedError, TypeError, ValueError):
            written = repr(_function(candidate)(**parameters)).removeprefix("Standard")
            if written.startswith(f"{name}("):
                return candidate
    raise LookupError(name)
