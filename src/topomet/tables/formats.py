"""Reading a file as tables, in whichever format its content shows it to be."""

import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from topomet import notes
from topomet.config.files import TableLayout
from topomet.errors import InputError
from topomet.tables.delimited import read_delimited, table_of_rows
from topomet.tables.header import HEAD_ROWS, find_header
from topomet.tables.names import compact
from topomet.tables.table import Column, Table, cell_text
from topomet.tables.text import check_size, first_bytes, read_text

MAX_WORKBOOK_BYTES = 10**9
"""Of a workbook, once uncompressed."""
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
    """Every sheet or layer of a text, Excel, OpenDocument, Parquet or vector file; one at least."""
    path, layout = Path(path), layout or TableLayout()
    start = first_bytes(path)
    if start.startswith(b"PAR1"):
        return [_read_parquet(path, layout)]
    if start.startswith(b"\xd0\xcf\x11\xe0") or _is_zipped_workbook(path, start):
        return _read_workbook(path, layout)
    if is_vector(path):
        return [_point_table(*layer) for layer in read_layers(path, layout)]
    return [read_delimited(path, layout)]


def is_vector(path: Path) -> bool:
    start = first_bytes(path)
    suffixes = (".geojson", ".json", ".shp", ".fgb")
    return start.startswith(b"SQLite format") or path.suffix.lower() in suffixes


def read_layers(path: Path, layout: TableLayout) -> list[tuple[Table, Any]]:
    """The attributes and shapely geometries of each layer of a vector file."""
    import pyogrio
    import shapely

    is_json = path.suffix.lower().endswith("json")
    source = read_text(path, layout.encoding).encode() if is_json else path
    layers = []
    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, geometry in pyogrio.list_layers(source) if geometry]
            for name in names if is_json else _chosen(path, names, layout):
                about, content = pyogrio.read_arrow(source, layer=name, return_fids=True)
                geometry = about["geometry_name"] or "wkb_geometry"
                table = _typed_table(path, layout, content.drop_columns(geometry), "feature")
                table.columns[0].header = "fid"
                table.sheet, table.crs = name if len(names) > 1 else "", about["crs"]
                layers.append((table, shapely.from_wkb(content[geometry].to_numpy())))
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        reason = re.sub(r"'/vsimem/\S+' ", "", str(error)).partition(";")[0]
        raise InputError(
            f"{path}: cannot be read as GeoJSON, a GeoPackage or a shapefile ({reason}).\n"
            "Export it again."
        ) from None
    if not layers:
        raise InputError(f"{path}: has no layer with geometries.\nExport it again.")
    return layers


def _point_table(table: Table, geometries: Any) -> Table:
    """`table` with the positions of its points as `x` and `y`, in place of any in its columns."""
    import shapely

    single = (shapely.get_num_coordinates(geometries) == 1) & ~shapely.is_missing(geometries)
    positions = np.full((len(table), 2), np.nan)
    positions[single] = shapely.get_coordinates(geometries[single])
    stale = [column for name in ("x", "y", "lon", "lat") for _, column in table.candidates(name)]
    columns = [column for column in table.columns if column not in stale]
    if single.any():
        for name, values in zip("xy", positions.T, strict=True):
            columns.append(Column(name, len(table.columns), pa.chunked_array([values])))
    return replace(table, columns=columns if single.any() else table.columns)


def _typed_table(path: Path, layout: TableLayout, content: pa.Table, line_word: str) -> Table:
    columns = [
        Column(cell_text(name), position, content.column(position))
        for position, name in enumerate(content.column_names)
        if not pa.types.is_nested(content.schema.types[position])
    ]
    # pandas stores an index last, and a table's row names are looked for first.
    columns.sort(key=lambda column: column.header != "__index_level_0__")
    return Table(path, layout, columns, np.arange(1, len(content) + 1, dtype=np.int32), line_word)


def _read_parquet(path: Path, layout: TableLayout) -> Table:
    import json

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
        return _typed_table(path, layout, content, "row")
    import shapely

    geo = json.loads(content.schema.metadata[b"geo"])
    name = geo["primary_column"]
    table = _typed_table(path, layout, content.drop_columns(name), "row")
    crs = geo["columns"][name].get("crs")
    table.crs = json.dumps(crs) if crs else None
    return _point_table(table, shapely.from_wkb(content[name].to_numpy()))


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
        for name in _chosen(path, shown, layout):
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
        raise InputError(f"{path}: no sheet has a table with a header.\nName the columns.")
    return tables


def _sheet_rows(sheet: Any) -> list[list[str]]:
    def text(cell: Any) -> str:
        # A fourth decimal shows that the point of a stored number does not mark thousands.
        is_doubtful = isinstance(cell, float) and re.search(r"\.\d{3}$", repr(cell))
        return f"{cell}0" if is_doubtful else cell_text(cell)

    rows = [[text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _chosen(path: Path, names: list[str], layout: TableLayout) -> list[str]:
    """Those of a file's sheets or layers that `sheets` asks for."""
    wanted = {compact(name) for name in layout.sheets}
    chosen = [name for name in names if not wanted or compact(name) in wanted]
    if names and not chosen and len(names) > 1:
        raise InputError(
            f"{path}: has none of the sheets {notes.some(layout.sheets)}, only "
            f"{notes.some(names, 12)}.\nCorrect `sheets`."
        )
    return chosen or names
