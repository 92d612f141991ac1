"""Groups of pairs that are watched alike, so that their survivors share one record."""

from typing import NamedTuple

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.types import Array
from bivexp._censoring.time_laws import TimeLaw, draw_times

#: Smaller cohorts draw a censoring time for each pair: listing a law's atoms costs more.
_FEW = 256


class Cohorts(NamedTuple):
    """The m cohorts of a batch of samples, each of `count` pairs.

    Attributes
    ----------
    sample, count : (m,) array of int
    entry : (m,) array
    limits : (2, m) array
        The age after which nothing is recorded of each part.
    """

    sample: Array
    count: Array  # type: ignore[assignment]
    entry: Array
    limits: Array

    def split(self, law: TimeLaw, parts: list[int], rng: np.random.Generator) -> "Cohorts":
        """The cohorts divided by a censoring time from `law`, which limits the `parts`."""
        large = self.count > _FEW
        singles = np.repeat(np.flatnonzero(~large), self.count[~large])
        times = draw_times(law, singles.shape, self.entry[singles], rng)
        pieces = [(singles, np.ones_like(singles), times)]
        for entry in np.unique(self.entry[large]):
            members = np.flatnonzero(large & (self.entry == entry))
            times, chances = law.atoms(entry)
            counts = rng.multinomial(self.count[members], chances / chances.sum())
            member, atom = np.nonzero(counts)
            pieces.append((members[member], counts[member, atom], times[atom]))
        parents, counts, times = map(np.concatenate, zip(*pieces, strict=True))
        divided = subset(self, ..., parents)._replace(count=counts)
        divided.limits[parts] = times
        return divided
