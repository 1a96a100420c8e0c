"""Reading a file as tables, in whichever format its content shows it to be."""

import json
import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from topomet.config.files import TableLayout
from topomet.core.errors import InputError
from topomet.core.text import check_size, first_bytes
from topomet.tables.declared import with_declarations
from topomet.tables.delimited import read_delimited, table_of_rows
from topomet.tables.header import HEAD_ROWS, find_header, no_header
from topomet.tables.netcdf import SIGNATURES, read_netcdf
from topomet.tables.table import Table, cell_text, chosen_sheets, stored_text, typed_table
from topomet.tables.vector import is_vector, point_table, read_layers

MAX_WORKBOOK_BYTES = 10**9
"""The most that a workbook may hold, once uncompressed."""
MAX_PARQUET_ROWS = 200_000_000


def read_table(
    path: str | Path, required: Sequence[str] = (), layout: TableLayout | None = None
) -> Table:
    """The table in a file that has the `required` columns: of several sheets, the first such."""
    tables = read_tables(path, layout)

    def lacking(table: Table) -> list[str]:
        return [name for name in required if not table.candidates(name)]

    table = min(tables, key=lambda table: len(lacking(table)))
    if lacking(table):
        raise table.lacks(lacking(table)[0])
    return table


def read_tables(path: str | Path, layout: TableLayout | None = None) -> list[Table]:
    """Every sheet or layer of a text, workbook, Parquet, NetCDF or vector file; one at least."""
    path, layout = Path(path), layout or TableLayout()
    return [with_declarations(table) for table in _read_as_stored(path, layout)]


def _read_as_stored(path: Path, layout: TableLayout) -> list[Table]:
    start = first_bytes(path)
    if start.startswith(SIGNATURES):
        return read_netcdf(path, layout)
    if start.startswith(b"PAR1"):
        return [_read_parquet(path, layout)]
    if start.startswith(b"\xd0\xcf\x11\xe0") or _is_zipped_workbook(path, start):
        return _read_workbook(path, layout)
    if is_vector(path):
        return [point_table(*layer) for layer in read_layers(path, layout)]
    return [read_delimited(path, layout)]


def frame_table(frame: pd.DataFrame, label: str, layout: TableLayout | None = None) -> Table:
    """`frame` as if it were a file called `label`. Messages count its rows from 1."""
    if not isinstance(frame, pd.DataFrame) or frame.columns.empty:
        raise InputError(f"{label}: is not a table with columns.\nGive a pandas DataFrame.")
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        repeated = [name for name in frame.index.names if name in frame.columns]
        frame = frame.reset_index(drop=bool(repeated), allow_duplicates=True)

    def cells(column: pd.Series) -> pa.Array:
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # of mixed types
            return pa.array([stored_text(cell) for cell in column.astype(object).fillna("")])

    periods = [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.PeriodDtype)]
    frame = frame.astype(dict.fromkeys(periods, str)) if periods else frame
    parts = (name if isinstance(name, tuple) else [name] for name in frame.columns)
    names = [" ".join(map(cell_text, name)) for name in parts]
    content = pa.table([cells(column) for _, column in frame.items()], names)
    return with_declarations(typed_table(Path(label), layout or TableLayout(), content, "row"))


def _read_parquet(path: Path, layout: TableLayout) -> Table:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            if file.metadata.num_rows > MAX_PARQUET_ROWS:
                raise InputError(
                    f"{path}: has {file.metadata.num_rows:,} rows, and the limit is "
                    f"{MAX_PARQUET_ROWS:,}.\nSplit it, or keep only the region that you need."
                )
            content = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is damaged or cut off ({error}).\nCopy it again.") from None
    if b"geo" not in (content.schema.metadata or {}):
        return typed_table(path, layout, content, "row")
    import shapely

    geo = json.loads(content.schema.metadata[b"geo"])
    name = geo["primary_column"]
    table = typed_table(path, layout, content.drop_columns(name), "row")
    crs = geo["columns"][name].get("crs")
    table.crs = json.dumps(crs) if crs else None
    return point_table(table, shapely.from_wkb(content[name].to_numpy()))


def _is_zipped_workbook(path: Path, start: bytes) -> bool:
    if not (start.startswith(b"PK\x03\x04") and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if not any(re.match(r"xl/|content\.xml", member.filename) for member in members):
        return False
    check_size(path, sum(member.file_size for member in members), MAX_WORKBOOK_BYTES)
    return True


def _read_workbook(path: Path, layout: TableLayout) -> list[Table]:
    import python_calamine

    tables = []
    try:
        with path.open("rb") as stream:
            book = python_calamine.CalamineWorkbook.from_filelike(stream)
        shown = [
            sheet.name
            for sheet in book.sheets_metadata
            if layout.sheets or sheet.visible == python_calamine.SheetVisibleEnum.Visible
        ]
        for name in chosen_sheets(path, shown, layout):
            rows = _sheet_rows(book.get_sheet_by_name(name))
            if header := find_header(path, rows[:HEAD_ROWS], layout):
                numbered = enumerate(rows[header.size :], header.size + 1)
                table = table_of_rows(path, layout, header, numbered)
                tables.append(replace(table, sheet=name, line_word="row"))
    except python_calamine.CalamineError as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}).\nSave it again, with no password."
        ) from None
    if not tables:
        raise no_header(path, layout)
    return tables


def _sheet_rows(sheet: Any) -> list[list[str]]:
    rows = [[stored_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows
