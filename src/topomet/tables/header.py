"""Finding the table among titles, units, notes and totals."""

import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from topomet.config.files import TableLayout
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.units import is_unit
from topomet.tables.dates import is_date
from topomet.tables.names import compact, meanings
from topomet.tables.numbers import decimal_mark
from topomet.tables.table import Column, Table, cell_text

HEAD_ROWS = 120
"""How many rows are searched for the header."""
MAX_COLUMNS = 50_000

Row = Sequence[str]

_TOTALS = (
    "total",
    "totals",
    "totales",
    "totale",
    "subtotal",
    "grand total",
    "sum",
    "suma",
    "summe",
)
_SUMMARIES = (*_TOTALS, "mean", "average", "media", "promedio", "min", "max", "count")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d(e[-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """The rows before the data."""

    score: tuple[int, bool]
    """How sure it is to be the header: how many names are known, and whether dates follow."""
    size: int
    """How many rows it takes up, titles and units included."""
    names: list[str]
    above: list[str]
    below: list[str]
    titles: list[str]
    decimal: str | None

    def table(
        self, path: Path, layout: TableLayout, cells: Iterable[pa.ChunkedArray], lines: np.ndarray
    ) -> Table:
        """The table of `cells`, which has an array for each name, without what is not data."""
        parts = zip(self.names, cells, self.above, self.below, strict=True)
        columns = [Column(name, at, *rest) for at, (name, *rest) in enumerate(parts)]
        columns = [it for it in columns if it.header or not it.equals("").all()]
        table = Table(path, layout, columns, lines, titles=self.titles, decimal=self.decimal)
        return table.take(_data_rows(table))


def find_header(path: Path, rows: Sequence[Row], layout: TableLayout) -> Header | None:
    """The header among the first `rows`: the one with most known names that fits those below."""
    declared = {compact(name) for names in layout.columns.values() for name in names}
    filled = [at for at, row in enumerate(rows) if any(row)]
    best: tuple[tuple[int, bool], int] | None = None
    for turn, at in enumerate(filled):
        row, following = rows[at], [rows[later] for later in filled[turn + 1 : turn + 12]]
        usual = statistics.median(sum(map(bool, it)) for it in following or [row])
        width = statistics.median(len(it) for it in following or [row])
        if max(width, len(row)) < 2 or 2 * sum(map(bool, row)) < usual or 2 * width < _width(row):
            continue
        words = {cell.lstrip("# ") for cell in row[:60] if len(cell) < 80 and not _is_datum(cell)}
        known = sum(bool(meanings(word)) or compact(word) in declared for word in words)
        dated = bool(known) and any(is_date(cell) for it in following[:1] for cell in it[:4])
        # Only a header with a known name can outdo the first row that fits.
        if best is None or (known and (known, dated) > best[0]):
            best = (known, dated), at
    if best is None:
        return None
    score, at = best
    data = [is_date(cell) for cell in rows[at][:60] if _is_datum(cell)]
    if not score[0] and any(data) and not all(data):  # a date and a number: a row of records
        return None
    names = [rows[at][0].lstrip("# "), *rows[at][1:]]
    size = at + 1
    below: list[str] = []
    while size < min(at + 3, len(rows)) and _is_units(rows[size]):
        below, size = below or list(rows[size]), size + 1
    body = [row for row in rows[size:] if any(row)]
    shift = bool(body) and all(len(row) == len(names) + 1 for row in body[:20])
    if shift and any(row[-1] for row in body):  # R writes no header over its row names
        names.insert(0, "")
    names += [""] * (max(map(len, body[:1]), default=0) - len(names) if shift else 0)
    if len(names) > MAX_COLUMNS:
        raise InputError(
            f"{path}: has {len(names):,} columns, and the limit is {MAX_COLUMNS:,}.\n"
            "Split it, or give it a row for each station and day."
        )
    above, below = (_fit(row, len(names)) for row in (rows[at - 1] if at else [], below))
    for position in range(1, len(names)):  # a merged cell has its text in its first column
        above[position] = above[position] or above[position - 1]
    titles = [cell for row in rows[:at] for cell in row if cell]
    decimal = decimal_mark({cell for row in body for cell in row[:60]})
    return Header(score, size, names, above, below, titles, decimal)


def is_note(row: Row) -> bool:
    """Whether a row that is too short is a comment, a credit or the like."""
    filled = [cell for cell in row if cell]
    return not filled or filled[0].startswith("#") or not any(map(_is_datum, filled))


def _width(row: Row) -> int:
    return max(at for at, cell in enumerate(row) if cell) + 1


def _fit(row: Row, width: int) -> list[str]:
    return [*row[:width], *[""] * (width - len(row))]


def _is_datum(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or (cell[:1].isdigit() and is_date(cell))


def _is_units(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    if not filled or any(map(_is_datum, filled)):
        return False
    marked = [is_unit(cell) or re.fullmatch(r"-|[(\[].*[)\]]|Avg|Tot|Smp", cell) for cell in filled]
    return all(marked) or sum(map(is_unit, filled)) >= len(filled) / 2


def _data_rows(table: Table) -> np.ndarray:
    """Which rows are not empty, a repeat of the header, a total or a note at the end."""
    keep = np.zeros(len(table), bool)
    for column in table.columns:
        if not keep.all():
            keep |= ~column.equals("")
    first = table.columns[0]
    spellings = (case(word) for word in _TOTALS for case in (str.lower, str.upper, str.title))
    totals = first.equals(*spellings)
    if named := next((column for column in table.columns if column.header), None):
        for row in np.flatnonzero(named.equals(named.header)).tolist():
            keep[row] &= _row(table, row) != [it.header for it in table.columns[:60]]
    end = len(keep) - int(keep[::-1].argmax()) if keep.any() else 0
    for row in (row for row in range(end - 1, max(end - 60, -1), -1) if keep[row]):
        filled = [cell for cell in _row(table, row) if cell] or [""]
        has_gap = len(filled) < len(table.columns)
        if filled[0].lower().rstrip(":") in (_SUMMARIES if has_gap else _TOTALS):
            totals[row] = True
        elif len(filled) == 1 and re.search(r"[ :`]|^$", filled[0]) and not is_date(filled[0]):
            keep[row] = False
        else:
            break
    if totals.any():
        lines = notes.some(table.lines[totals])
        notes.warn(f"{table.label}: totals on line {lines} are not read as data.")
    return keep & ~totals


def _row(table: Table, row: int) -> list[str]:
    return [cell_text(column.cells[row].as_py()) for column in table.columns[:60]]
