"""A table whose cells are still as the user wrote them, and which knows where each one was."""

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from topomet.config.files import TableLayout
from topomet.core import notes, units
from topomet.core.errors import InputError
from topomet.core.variables import READABLE
from topomet.tables.dates import Times, UnreadableDate, parse_times
from topomet.tables.dialects import UNSTATED, Dialect, Said
from topomet.tables.names import Meaning, compact, declared_as, meaning_of, meanings, unit_in
from topomet.tables.numbers import decimal_mark, in_english, parse_number, plain

_NO_UNIT = re.compile(r"(?i)[-\s()\[\]]*(avg|tot|smp|min|max|n/?a|none)?")


def cell_text(value: Any) -> str:
    """A cell as text, without the invisible differences that copying and re-saving make."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    text = "" if value is None else str(value)
    if not (text.isascii() and text.isprintable()):
        text = re.sub("[\x00\x1a\u200b\u200e\u200f\ufeff]", "", text).replace("\u00a0", " ")
        text = unicodedata.normalize("NFC", text)
    text = text.strip()
    # Exports guard the zeros of an id from spreadsheets as ="007".
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def stored_text(value: Any) -> str:
    """A typed cell as text, with a fourth decimal where the point could seem to mark thousands."""
    is_doubtful = isinstance(value, float) and re.search(r"\.\d{3}$", repr(value))
    return f"{value}0" if is_doubtful else cell_text(value)


@dataclass(eq=False)
class Column:
    header: str
    position: int
    """Its place among the file's columns, from 0."""
    cells: pa.ChunkedArray
    above: str = ""
    """The heading of the group of columns that it is in."""
    below: str = ""
    """Its entry in a row of units."""
    legend: str = ""
    """What a line above the header says of it."""
    said: Said | None = None
    """What the file's dialect says that it holds."""
    scale: tuple[float, float] = (1, 0)
    """A factor and an offset that the file declares for its numbers."""
    is_reading: bool = False
    """Whether its values are of an instant, and so cannot stand for a day."""

    @cached_property
    def encoded(self) -> tuple[list[str], NDArray[np.int32]]:
        """Its distinct texts, and which of them each row has.

        Records repeat their ids, dates and values, so even a slow parser is quick on these.
        """
        cells = self.cells
        if pa.types.is_dictionary(cells.type) and cells.null_count:
            cells = cells.cast(cells.type.value_type)
        encoded = pc.dictionary_encode(cells, null_encoding="encode").combine_chunks()
        codes, used = encoded.indices.to_numpy(), np.zeros(len(encoded.dictionary), bool)
        used[codes] = True  # a dictionary outlives the rows that were filtered out
        texts = [cell_text(value) for value in encoded.dictionary.filter(used).to_pylist()]
        return texts, codes if used.all() else (np.cumsum(used, dtype=np.int32) - 1)[codes]

    def equals(self, *texts: str) -> NDArray[np.bool_]:
        """Which cells are one of `texts`. A missing number is the empty text."""
        if pa.types.is_dictionary(self.cells.type):
            distinct, codes = self.encoded
            wanted = np.array([text in texts for text in distinct], bool)
            return wanted[codes] if wanted.any() else np.zeros(len(codes), bool)
        if pa.types.is_string(self.cells.type):
            found = pc.is_in(pc.utf8_trim_whitespace(self.cells), pa.array(texts))
            return found.to_numpy(zero_copy_only=False)
        return self.cells.is_null(nan_is_null=True).to_numpy(zero_copy_only=False) & ("" in texts)

    @property
    def is_numeric(self) -> bool:
        return pa.types.is_floating(self.cells.type) or pa.types.is_integer(self.cells.type)

    def __str__(self) -> str:
        return f"column {self.position + 1}" + (f" ({self.header})" if self.header else "")


@dataclass(eq=False)
class Table:
    """One file, sheet or layer. Methods take a `Column`, or topomet's name for one."""

    path: Path
    layout: TableLayout
    columns: list[Column]
    lines: NDArray[np.integer]
    """Where each row is in the file, from 1."""
    line_word: str = "line"
    sheet: str = ""
    titles: list[str] = field(default_factory=list)
    """The cells above the header."""
    preamble: list[str] = field(default_factory=list)
    """The lines above the header."""
    dialect: Dialect = field(default_factory=Dialect)
    decimal: str | None = None
    """The decimal mark that its first rows show."""
    crs: str | None = None
    """The CRS of the columns `x` and `y`, if the file states one."""

    def __len__(self) -> int:
        return len(self.lines)

    def __str__(self) -> str:
        return f"{self.path}, sheet '{self.sheet}'" if self.sheet else str(self.path)

    @property
    def label(self) -> str:
        """Names the table in warnings, which are published and so hold no full path."""
        return self.path.name + (f", sheet '{self.sheet}'" if self.sheet else "")

    def take(self, rows: NDArray) -> Self:
        """A table of only the rows for which `rows` is true."""
        if rows.all():
            return self
        columns = [replace(column, cells=column.cells.filter(rows)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def meaning(self, column: Column, name: str) -> Meaning | None:
        """How well `column` stands for `name`: by `columns`, else the dialect, else its header."""
        declared, said = self.layout.columns, column.said
        found = meaning_of(column.header, name, declared)
        if said is None or declared.get(name) == []:
            return found
        if declared_as(column.header, declared):
            return found._replace(unit=said.unit) if found and said.name == name else found
        return Meaning(said.is_spare, said.unit) if said.name == name else None

    def candidates(self, name: str) -> list[tuple[int, Column]]:
        """The columns that may stand for `name`, with their ranks, the likeliest first."""
        found = [(self.meaning(it, name), it) for it in self.columns]
        return sorted(((it.rank, column) for it, column in found if it), key=lambda pair: pair[0])

    def find(self, name: str) -> Column | None:
        """The column for `name`, if there is one."""
        found = self.candidates(name)
        for rank, rival in found[1:]:
            if rank == found[0][0] and not rival.cells.equals(found[0][1].cells):
                raise InputError(
                    f"{self}: {found[0][1]} and {rival} could both be {name}.\n"
                    f"Rename one, or choose with `columns: {{{name}: ...}}`."
                )
        return found[0][1] if found else None

    def column(self, name: str | Column) -> Column:
        found = name if isinstance(name, Column) else self.find(name)
        if found is None:
            raise self.lacks(str(name))
        return found

    def lacks(self, name: str, what: str | None = None) -> InputError:
        """The error for a missing column."""
        headers = [column.header for column in self.columns if column.header]
        free = [
            it for it in headers if not meanings(it) and not declared_as(it, self.layout.columns)
        ]
        ids = [it for it in free if name.endswith("id") and re.search("(?i)(id|code|number)$", it)]
        setting = f"`columns: {{{name}: {ids[0] if len(ids) == 1 else '...'}}}`"
        can_name = name in self.layout.known_names()["columns"]
        return InputError(
            f"{self}: has no column for {what or name}. Its columns are "
            f"{notes.some((header[:40] for header in headers), 12) or 'unnamed'}.\nAdd it, or "
            + (f"say which it is with {setting}." if can_name else f"rename one to {name}.")
        )

    def error(self, row: int, column: str | Column, message: str) -> InputError:
        """The error for the cell in `row`, from 0, which names its file, line and column."""
        where = f"{self.line_word} {self.lines[row]}, {self.column(column)}"
        return InputError(f"{self}, {where}: {message}")

    def refuse(self, wrong: NDArray[np.bool_], column: str | Column, message: str) -> None:
        """Raise for the first `wrong` row, if any. `{}` in `message` becomes its cell."""
        if wrong.any():
            row, others = int(wrong.argmax()), int(wrong.sum()) - 1
            cell = cell_text(self.column(column).cells[row].as_py())
            cause, _, remedy = message.replace("{}", cell[:40]).partition("\n")
            more = f" The same goes for {others:,} more of {len(self):,} rows." if others else ""
            raise self.error(row, column, f"{cause}{more}\n{remedy}".strip())

    def text(self, column: str | Column) -> pd.Categorical:
        """The cells as text, which is empty for an empty cell."""
        texts, codes = self.column(column).encoded
        distinct = pd.Categorical(pd.array(texts, dtype="str"))
        return pd.Categorical.from_codes(distinct.codes[codes], dtype=distinct.dtype)

    def times(
        self, column: str | Column, date_format: str | None = None, months: bool = False
    ) -> Times:
        texts, codes = self.column(column).encoded
        gaps = {plain(code) for code in self.layout.missing}
        try:
            times = parse_times(["" if plain(t) in gaps else t for t in texts], date_format, months)
        except UnreadableDate as error:
            position, message = error.args
            raise self.error(int((codes == position).argmax()), column, message) from None
        times = times._replace(days=times.days.astype("datetime64[s]"))  # pandas has no days
        if times.seconds.any() or not np.isnan(times.offsets).all():
            return Times._make(part[codes] for part in times)
        return Times.of_days(times.days[codes])

    def dates(self, column: str | Column) -> NDArray[np.datetime64]:
        """The days as written, whatever the time; NaT for an empty cell."""
        return self.times(column).days.astype("datetime64[D]")

    def unit(self, name: str, column: Column, stated: str = "") -> str:
        """The unit of `column` as declared, as `stated` elsewhere, or in its header; else empty."""
        meaning = self.meaning(column, name)
        meaning = meaning or meanings(column.header).get("height")
        is_none = _NO_UNIT.fullmatch(column.below) and not units.conversion(name, column.below)
        below = "" if is_none else column.below
        in_header = (meaning.unit if meaning else "") or unit_in(f"_ {column.legend}", name)
        stated = self.layout.units.get(name) or stated or below
        unit = (stated or in_header) if name in units.EXAMPLES else ""
        doubtful = not stated and in_header.upper() == "F"  # in `TA_F` it means "filled"
        if unit and (doubtful or not units.conversion(name, unit)):
            clue = "the file" if unit == UNSTATED else f"'{unit}'"
            raise InputError(
                f"{self}, {column}: cannot tell the unit of {name} from {clue}.\nState it with "
                f"`units: {{{name}: ...}}`: {units.EXAMPLES[name]}."
            )
        return unit

    def explain(self, column: Column, name: str, unit: str | None = None) -> str:
        """What `column` is read as and why, for the user. `unit` is that of a quantity."""
        meaning = self.meaning(column, name)
        why = "by its place in the table"
        if meaning:
            known = f"as in files of {self.dialect.name}" if column.said else "by its name"
            why = known if meaning.rank >= 0 else "as `columns` says"
        if unit is None or name not in units.EXAMPLES:
            return f"'{column.header}' is {name}, {why}"
        origin = "as `units` says" if name in self.layout.units else "as the file or its kind says"
        unit, origin = (unit, origin) if unit else (units.OWN_UNITS[name], "since none is stated")
        return f"'{column.header}' is {name}, {why}; in {unit.strip('()[]')}, {origin}"

    def numbers(self, name: str, column: Column | None = None, unit: str = "") -> NDArray:
        """The quantity `name` in topomet's unit, NaN where missing; float32 for weather.

        It is read from its own column unless `column` is given. `unit` overrules the header's.
        """
        column = column or self.column(name)
        unit = self.unit(name, column, unit)
        return units.convert(self.raw_numbers(name, column, unit), name, unit)

    def raw_numbers(
        self, name: str, column: Column, unit: str = "", words: Sequence[str] = ()
    ) -> NDArray:
        """The quantity `name` in `column`, still in the file's `unit`.

        It is NaN where it is missing, or is one of the `words`.
        """
        gaps = [*self.layout.missing, *self.dialect.missing, *words]
        gaps += column.said.gaps if column.said else ()
        dtype = np.float32 if name in READABLE else np.float64
        if column.is_numeric:
            values = column.cells.to_numpy(zero_copy_only=False).astype(dtype, copy=False)
            self.refuse(np.isinf(values), column, "'{}' is not a number.\nCorrect or delete it.")
        else:
            values = self._parse_numbers(name, column, unit, gaps).astype(dtype)[column.encoded[1]]
        # 999 is no temperature, but it is a height.
        declared = [code for code in numbers_among(gaps) if code < 0 or name in READABLE]
        codes = np.array(declared, dtype)
        values = np.where(np.isin(values, codes), dtype("nan"), values) if len(codes) else values
        if column.scale != (1, 0) and name not in self.layout.units:
            values = values * column.scale[0] + column.scale[1]
        return values

    def _parse_numbers(
        self, name: str, column: Column, unit: str, missing: list[str]
    ) -> NDArray[np.float64]:
        texts, codes = column.encoded
        decimal = self.layout.decimal or decimal_mark(texts) or self.decimal
        if name in ("lon", "lat") and not self.layout.crs:
            decimal = decimal_mark(text + "0" for text in texts)  # degrees have no thousands
        gaps = set(map(plain, missing))
        if name in ("wind_dir", "aspect"):
            texts = in_english(texts)
        numbers = np.full(len(texts), np.nan)
        for position, text in enumerate(texts):
            try:
                if plain(text) not in gaps or numbers_among([text]):
                    numbers[position] = parse_number(text, decimal, name, unit)
            except ValueError as error:
                raise self.error(int((codes == position).argmax()), column, str(error)) from None
        return numbers

    def first_column(self) -> Column | None:
        """The row names that R and pandas write under no header, unless they only count rows."""
        first = self.columns[0]
        if compact(first.header) not in ("", "unnamed0", "indexlevel0", "index", "rownames"):
            return None
        start = [cell_text(cell) for cell in first.cells[:20].to_pylist()]
        counts = ([str(n + origin) for n in range(len(start))] for origin in (0, 1))
        return None if start in counts or not any(start) else first


def understood(what: str, line: str) -> None:
    """Note how the input `what` is read, for `topomet check`. Files that are alike share a line."""
    notes.record("understood", f"{what}: {line}")


def typed_table(path: Path, layout: TableLayout, content: pa.Table, line_word: str) -> Table:
    """The table of a format that stores its own names and types."""
    columns = [
        Column(cell_text(name), position, content.column(position))
        for position, name in enumerate(content.column_names)
        if not pa.types.is_nested(content.schema.types[position])
    ]
    # pandas stores an index last, and a table's row names are looked for first.
    columns.sort(key=lambda column: column.header != "__index_level_0__")
    return Table(path, layout, columns, np.arange(1, len(content) + 1, dtype=np.int32), line_word)


def chosen_sheets(path: Path, names: list[str], layout: TableLayout) -> list[str]:
    """The names of a file's sheets or layers that the setting `sheets` asks for."""
    wanted = {compact(name) for name in layout.sheets}
    chosen = [name for name in names if not wanted or compact(name) in wanted]
    if names and not chosen and len(names) > 1:
        raise InputError(
            f"{path}: has none of the sheets {notes.some(layout.sheets)}, only "
            f"{notes.some(names, 12)}.\nCorrect `sheets`."
        )
    return chosen or names


def numbers_among(texts: Sequence[str]) -> list[float]:
    cells = (plain(text).replace(",", ".") for text in texts)
    return [float(cell) for cell in cells if re.fullmatch(r"[+-]?\d+\.?\d*(e[+-]?\d+)?", cell)]
