"""The test of fit for a log: observed less expected failures by kind, age, gap and system."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bivexp._base.masks import subset
from bivexp._base.parallel import Chunk
from bivexp._base.types import Array
from bivexp._data import compensator
from bivexp._data.log_policy import policy_of
from bivexp._data.log_reading import History
from bivexp._data.sample import undeclared
from bivexp._data.spells import Downtimes, Spells, first_of_run, run_starts
from bivexp._fitting.options import FitOptions
from bivexp._laws.law import Law
from bivexp._laws.repair.sampling import draw_downtimes
from bivexp._laws.rows import Rows
from bivexp._resampling.fleet import side_by_side
from bivexp._studies.residuals import LOOKS, Residuals

#: Gaps since a system's last failure, on the clock of its cumulative hazard, are cut at these.
#: Under the fit 3%, 10%, 25%, 50% and 80% are shorter, so that the short gaps of a burst stand out.
_GAPS = np.array([0.03, 0.1, 0.29, 0.69, 1.6, np.inf])


@dataclass(frozen=True)
class LogTest:
    """The statistic for logs like `history`, and its values in new ones that follow `law`."""

    history: History
    law: Law
    options: FitOptions

    @np.errstate(all="ignore")
    def statistic(self, laws: Law, spells: Spells, samples: int) -> Array:
        """That of each of so many `samples`, whose systems are numbered one after the other."""
        size = len(self.history.start)
        sample = spells.system // size
        law, total = laws.take(sample), partial(np.bincount, sample, minlength=samples)
        seen, due = spells.transitions(), compensator.expected(law, spells)
        kinds = Residuals(*(np.array([[*map(total, v)]]) for v in (seen - due, due)))
        seen, due = seen.sum(0), due.sum(0)

        def contrasts(shares: Array, ended: Array) -> Any:
            """Those among bins, from each spell's `shares` up to each, and where it `ended`."""
            observed = (ended if spells.timed else shares) * seen  # a test hides the time
            sums = (
                np.array([[total(v)] for v in each])
                for each in (observed - shares * due, shares * due)
            )
            return Residuals(*(np.diff(each, axis=0, prepend=0) for each in sums)).trend()

        ages = np.linspace(self.history.start.min(), self.history.end.max(), LOOKS + 1)[1:]
        shares = np.array([compensator.shares_by(law, spells, age) for age in ages])
        by_age = contrasts(shares, spells.end <= ages[:, None])

        clock = np.cumsum(np.nan_to_num(due)) - due
        restarts = run_starts(spells.system) | np.roll(seen > 0, 1)
        gap = clock - clock[first_of_run(restarts)]
        shares = np.nan_to_num((_GAPS[:, None] - gap) / due).clip(0, 1)
        by_gap = contrasts(shares, gap + due <= _GAPS[:, None])

        # The score for a factor on all hazards that differs at random from system to system.
        each = partial(np.bincount, spells.system, minlength=samples * size)
        counts, means = (each(v).reshape(samples, size) for v in (seen, due))
        spread = ((counts - means) ** 2 - counts).sum(1) / np.sqrt(2 * (means**2).sum(1))
        statistic: Array = kinds.squares(1.0) + by_age + by_gap + 2 * np.fmax(spread, 0.0) ** 2
        return statistic

    def _draw(self, samples: int, rng: np.random.Generator) -> Spells:
        """New logs of the same watches, or of the same tests."""
        spells, size = self.history.spells, len(self.history.start)
        if spells.timed:
            start, end = np.tile(self.history.start, samples), np.tile(self.history.end, samples)
            system, part, down, up = draw_downtimes(self.law, policy_of(spells), start, end, rng)
            downtimes = Downtimes(system, part, down, up, np.zeros(len(up), dtype=bool))
            return Spells.of(downtimes, start, end)
        numbers, rows = np.divmod(np.arange(samples * len(spells.end)), len(spells.end))
        copies = subset(spells, ..., rows)
        failed = copies.end >= self.law.sample(rows.shape, rng, copies.begin).T
        return copies._replace(system=copies.system + size * numbers, failed=failed)

    def __call__(self, chunk: Chunk) -> Array:
        """The statistics of the new logs that have a fit."""
        spells = self._draw(chunk.size, np.random.default_rng(chunk.seed))
        rows, systems = spells.rows()
        index, real = side_by_side(systems // len(self.history.start), chunk.size)
        rows = Rows._make(v if v is None else v[..., 0, :][..., index] for v in rows)
        solution = self.options.fit(rows._replace(weights=real * 1.0), undeclared(rows))
        statistics: Array = self.statistic(solution.law(), spells, chunk.size)[solution.success]
        return statistics
