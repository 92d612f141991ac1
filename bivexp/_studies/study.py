"""The result of a simulation study."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bivexp._base.arguments import unknown
from bivexp._base.tables import Figure, Table, Tabular
from bivexp._base.values import Value, plain, public


@public
class Performance(NamedTuple):
    """How one estimator did on one target, over the repetitions that have a fit.

    Attributes
    ----------
    truth, bias, mse
        The true value, and the mean error and mean squared error.
    coverage
        The share of intervals that hold the truth. For the default method, that is among
        all repetitions, with a fit or not.
    bias_se, mse_se, coverage_se
        Their Monte Carlo standard errors.
    failed
        The number of repetitions that have no fit.
    """

    truth: Any
    bias: Any
    mse: Any
    coverage: Any
    bias_se: Any
    mse_se: Any
    coverage_se: Any
    failed: int


@public
class Study(Tabular, Value, Mapping[tuple[str, str], Performance]):
    """A mapping from (estimator, target) to `Performance`, which prints as a table.

    Attributes
    ----------
    repetitions : int
        The number of samples.
    """

    repetitions: int
    _title: str
    _interval: str
    _results: dict[tuple[str, str], Performance]

    def __init__(
        self,
        results: Mapping[tuple[str, str], Performance],
        repetitions: int,
        title: str,
        interval: str = "95%",
    ) -> None:
        held = {key: Performance._make(map(plain, result)) for key, result in results.items()}
        self._set(_results=held, repetitions=repetitions, _title=title, _interval=interval)

    def _arguments(self) -> dict[str, Any]:
        return {
            "results": self._results,
            "repetitions": self.repetitions,
            "title": self._title,
            "interval": self._interval,
        }

    def __getitem__(self, key: tuple[str, str]) -> Performance:
        if key not in self._results:
            raise KeyError(unknown("(estimator, target)", key, self._results))
        return self._results[key]

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def _table(self) -> Table:
        rows = []
        for (estimator, target), result in self.items():
            for index in np.ndindex(np.shape(result.truth)):
                truth, bias, mse, coverage, *errors = (np.asarray(v)[index] for v in result[:7])
                figures = zip((bias, mse, coverage), (".3g", ".3g", ".3f"), errors, strict=True)
                cells = [
                    Figure(float(v), f"{v:{style}} ± {error:.2g}") for v, style, error in figures
                ]
                name = f"{target}{list(index) if index else ''}"
                rows.append([estimator, name, float(truth), *cells, result.failed])
        level = self._interval
        header = ("estimator", "target", "truth", "bias", "MSE", f"{level} coverage", "failed")
        return Table(self._title, header, rows, ["± one Monte Carlo standard error"], labels=2)
