"""A few rows that stand for many."""

from typing import Any

import numpy as np

from bivexp._base.types import Array

#: Rows are picked from at most this many of a kind, since sorting more would cost more than a fit.
_SORTED = 2**14


def kinds_of(*signs: Array) -> Any:
    """A small number for each row, which differs where any of up to eight `signs` does."""
    return sum(sign.view(np.uint8) << bit for bit, sign in enumerate(signs))


def _at_even_steps(masses: Array, size: int) -> Any:
    totals = np.cumsum(masses)
    return np.searchsorted(totals, (np.arange(size) + 0.5) / size * totals[-1])


def systematic_sample(kinds: Array, masses: Array, keys: Array, size: int) -> tuple[Array, Array]:
    """At most `size` rows of each kind, and the mass that each stands for.

    They lie at even steps of the mass, in the order of their `keys`. A rarer kind keeps all rows.
    """
    rows, shares = [], []
    for kind in np.flatnonzero(np.bincount(kinds)):
        members = np.flatnonzero(kinds == kind)
        share = masses[members]
        if len(members) > size:
            total = share.sum()
            if len(members) > _SORTED:
                members, share = members[_at_even_steps(share, _SORTED)], np.ones(_SORTED)
            order = np.argsort(keys[members], kind="stable")
            picks = members[order[_at_even_steps(share[order], size)]]
            members, times = np.unique(picks, return_counts=True)
            share = times * total / size
        rows.append(members)
        shares.append(share)
    return np.concatenate(rows), np.concatenate(shares)
