"""Results as tables, in text and in HTML."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

#: Of a list of values with more rows than fill a screen, only the first are shown.
_LONG, _SHOWN = 30, 20


def rows_to_print(length: int) -> int:
    """How many of so many rows an abridged table shows."""
    return length if length <= _LONG else _SHOWN


class Figure(NamedTuple):
    """A cell that is shown as `text`, and not to the usual six digits."""

    value: float
    text: str


def _text_of(cell: Any) -> str:
    if isinstance(cell, Figure):
        return cell.text
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def _number_of(cell: Any) -> Any:
    if isinstance(cell, Figure):
        return cell.value
    return math.nan if isinstance(cell, str) else cell


class Table(NamedTuple):
    """A titled table whose first `labels` columns are names and the rest figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    labels: int = 1

    def of_length(self, length: int) -> "Table":
        """The table as the start of one with `length` rows."""
        rest = [f"... and {length - len(self.rows)} more"] if length > len(self.rows) else []
        return self._replace(notes=[*rest, *self.notes])

    def columns(self) -> dict[str, list[Any]]:
        """The names and the unrounded figures, by the header of their column."""
        return {
            name: [row[i] if i < self.labels else _number_of(row[i]) for row in self.rows]
            for i, name in enumerate(self.header)
        }

    def _cells(self) -> list[list[str]]:
        return [list(map(_text_of, row)) for row in (self.header, *self.rows)]

    def text(self) -> str:
        """The table with its columns aligned."""
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if i < self.labels else cell.rjust(width)
                for i, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in cells
        ]
        notes = [textwrap.fill(note, 96, subsequent_indent="  ") for note in self.notes]
        return "\n".join([self.title, *lines, *notes])

    def html(self) -> str:
        """The table for a notebook, with all of its text escaped."""

        def row(tag: str, cells: list[str]) -> str:
            inner = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
            return f"<tr>{inner}</tr>"

        header, *body = self._cells()
        return (
            f"<table><caption>{html.escape(self.title)}</caption>"
            f"<thead>{row('th', header)}</thead>"
            f"<tbody>{''.join(row('td', cells) for cells in body)}</tbody></table>"
            + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        )


class Tabular:
    """An object that shows as the table that `_table` gives."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _printed(self) -> Table:
        return self._table()

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns of the printed table, for ``pandas.DataFrame`` or ``polars.DataFrame``.

        Returns
        -------
        dict
            A list for each header, with every row. Figures are not rounded, and a cell that is
            empty or holds a word such as "fixed" is NaN.
        """
        return self._table().columns()

    def __repr__(self) -> str:
        return self._printed().text()

    def _repr_html_(self) -> str:
        return self._printed().html()
