"""Model series in tables: a row for each cell and day, and a column for each variable."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.gridded.calendars import ordinary_dates
from topomet.gridded.cells import Cells
from topomet.gridded.conventions import CONVENTIONS
from topomet.gridded.pieces import Piece
from topomet.tables import Table, read_table
from topomet.terrain.points import position_columns, positions, read_points

_ISO_DAY = r"^(\d{4})-(0\d|1[0-2])-([0-2]\d|30)\b"


def table_pieces(paths: list[Path], cells: Path | None, raw: Collection[str]) -> Iterator[Piece]:
    """A `Piece` for each variable of the tables. Those named in `raw` keep the table's unit.

    The tables may be split by cell, by period or by variable.
    """
    places, parts = [], []
    for number, path in enumerate(paths):
        table = read_table(path)
        if position_columns(table) and not table.find("date"):
            places.append(read_points(path))
            continue
        rows = _rows(table, raw).assign(file=np.int32(number))
        if position_columns(table):
            lon, lat = positions(table)
            places.append(rows[["id"]].assign(lon=lon, lat=lat).dropna().drop_duplicates("id"))
        parts.append(rows)
    if not parts:
        return
    rows = pd.concat(parts, ignore_index=True)
    rows["cell"], ids = pd.factorize(rows.pop("id"), sort=True)
    places += [read_points(cells)] if cells else []
    located = _located(list(map(str, ids)), places, cells or paths[0])
    days = set(np.unique(rows["day"] % 10000))
    calendar = "360_day" if 230 in days else "standard" if 229 in days else "noleap"
    for name in (name for name in CONVENTIONS if name in rows and rows[name].notna().any()):
        held = rows.loc[rows[name].notna(), ["cell", "day", "file", name]]
        _refuse_repeats(held, name, ids, paths)
        yield _piece(paths[held["file"].iloc[0]], name, held, located, calendar)


def _rows(table: Table, raw: Collection[str]) -> pd.DataFrame:
    """A table's rows as `id`, `day` (the number YYYYMMDD) and the variables."""
    text = table.text("date")
    if text.categories.str.contains("-02-30").any():
        numbers = text.categories.str.extract(_ISO_DAY).astype(float).to_numpy()
        day = (numbers @ [10000, 100, 1])[text.codes]
    else:
        dates = pd.DatetimeIndex(table.dates("date"))
        day = (dates.year * 10000 + dates.month * 100 + dates.day).to_numpy(float)
    table.refuse(np.isnan(day), "date", "'{}' is no day of the model's calendar.\nCorrect it.")
    if column := table.find("station_id") or table.find("id"):
        ids = table.text(column)
    elif pair := position_columns(table):
        ids = pd.Series(table.text(pair[0])).astype(str).str.cat(table.text(pair[1]), " ")
    else:
        ids = table.path.stem
    rows = pd.DataFrame({"day": day.astype(np.int32), "id": ids})
    for name in CONVENTIONS.keys() - {"orog"}:
        exact = (column for column in table.columns if column.header == name)
        if column := next(exact, None) or table.find(name):
            read = table.raw_numbers if name in raw else table.numbers
            rows[name] = read(name, column).astype(np.float32)
    return rows


def _located(ids: list[str], places: list[pd.DataFrame], path: Path) -> Cells:
    if not any(table["id"].astype(str).isin(ids).any() for table in places):
        nowhere = np.full((1, len(ids)), np.nan)
        return Cells(nowhere, nowhere, tuple(ids))
    known = pd.concat(places).astype({"id": str}).drop_duplicates("id").set_index("id").reindex(ids)
    if len(lacking := known.index[known["lon"].isna()]):
        raise InputError(f"{path}: gives no position for {notes.some(lacking)}.\nAdd the cells.")
    return Cells(known["lon"].to_numpy()[None], known["lat"].to_numpy()[None])


def _refuse_repeats(rows: pd.DataFrame, name: str, ids: pd.Index, paths: list[Path]) -> None:
    twice = rows[rows.duplicated(["cell", "day"], keep=False)].sort_values(["day", "cell", "file"])
    if len(twice):
        (cell, day, first), (*_, second) = twice[["cell", "day", "file"]].to_numpy()[:2]
        other = "itself" if first == second else paths[first].name
        raise InputError(
            f"{paths[second]}: overlaps {other}: {name} of {ids[cell]} is given twice on "
            f"{day // 10000}-{day // 100 % 100:02}-{day % 100:02}.\n"
            "Give each day once, and list each model or scenario as a projection of its own."
        )


def _piece(path: Path, name: str, rows: pd.DataFrame, cells: Cells, calendar: str) -> Piece:
    step, days = pd.factorize(rows["day"].to_numpy(), sort=True)
    values = np.full((cells.lon.size, len(days)), np.nan, np.float32)
    values[rows["cell"], step] = rows[name]
    dates, steps = ordinary_dates(days // 10000, days // 100 % 100, days % 100, calendar)

    def read(wanted: NDArray, within: slice) -> NDArray[np.float32]:
        return values[wanted, within]

    return Piece(path, name, None, cells, calendar, dates, steps, lambda: values, read, {})
