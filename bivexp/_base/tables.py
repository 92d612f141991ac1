"""Results as tables, in text and in HTML."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    """A titled table whose first `labels` columns are names and the rest figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()
    labels: int = 1

    def _cells(self) -> list[list[str]]:
        return [
            [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in (self.header, *self.rows)
        ]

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

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
