"""The columns of values in a table of records, and what their headers say of them."""

import re
from dataclasses import dataclass

import numpy as np

from topomet.config.files import FilesSource
from topomet.core import units
from topomet.core.errors import InputError
from topomet.stations.calendar import date_columns, row_times
from topomet.stations.listing import StationIndex
from topomet.tables import Column, Table
from topomet.tables.dates import UnreadableDate, is_date, parse_times
from topomet.tables.names import compact, meanings, variable_within


@dataclass(frozen=True)
class ValueColumn:
    """A column of values, and what its header says of them."""

    column: Column
    variable: str | None = None
    unit: str = ""
    station: int = -1
    day: int | np.datetime64 | None = None
    """A day of the row's month, or a date."""


def day_columns(table: Table, settings: FilesSource) -> list[ValueColumn]:
    """Columns for the days 1 to 31 of each row's month, or for dates."""
    dated = [column for column in table.columns if is_date(column.header.removeprefix("X"))]
    if dated and not table.find("date"):
        try:
            headers = [column.header.removeprefix("X") for column in dated]
            days = parse_times(headers, settings.date_format).days
        except UnreadableDate as error:
            raise InputError(f"{table}, header, {dated[error.args[0]]}: {error.args[1]}") from None
        return [ValueColumn(column, day=day) for column, day in zip(dated, days, strict=True)]
    by_prefix: dict[str, dict[int, Column]] = {}
    for column in table.columns:
        if numbered := re.fullmatch(r"([a-z]*)([0-3]?\d)", compact(column.header)):
            by_prefix.setdefault(numbered[1], {})[int(numbered[2])] = column
    series = []
    for prefix, columns in by_prefix.items():
        named = variable_within(prefix, settings.columns, settings.variables)
        is_days = named or re.fullmatch("|d|day|dia|tag|j|jour|x|v|val|value|valor|p", prefix)
        if is_days and any(columns.keys() == set(range(1, last + 1)) for last in (28, 29, 30, 31)):
            series += [ValueColumn(it, named and named[0], day=day) for day, it in columns.items()]
    if series:
        # Stations may be numbered from 1 to 31 too, but then the rows have days of their own.
        dating = date_columns(table, months=True)
        if dating:
            days = row_times(table, dating, settings, months=True).days
            if (days > days.astype("datetime64[M]")).any():
                return []
    return series


def station_columns(table: Table, index: StationIndex, settings: FilesSource) -> list[ValueColumn]:
    """Columns for stations, which may also name a variable beside or above the station."""
    headers = [column.header for column in table.columns]
    listed = index.match(headers)
    # R puts an X before a name that starts with a digit.
    unprefixed = index.match([re.sub(r"^X(?=\d)", "", header) for header in headers])
    listed = np.where(listed < 0, unprefixed, listed)
    groups = {column.above for column in table.columns}
    series = []
    for column, station in zip(table.columns, listed, strict=True):
        named = (
            variable_within(column.above, settings.columns, settings.variables)
            if len(groups) > 1
            else None
        )
        if station < 0 and (station := index.within(column.header)) >= 0:
            named = _variable_of(column, settings)
            station = station if named or not meanings(column.header) else -1
        elif station < 0 and len(groups) > 1 and (station := index.within(column.above)) >= 0:
            named = _variable_of(column, settings)
            station = station if named else -1
        is_left = column.said and (column.said.is_spare or not column.said.name)
        if station >= 0 and "flag" not in column.header.lower() and not is_left:
            unit = re.search(r"[(\[].*[)\]]$", column.header)
            stated = unit[0] if unit and units.is_unit(unit[0]) else ""
            variable, own = named or (None, "")
            series.append(ValueColumn(column, variable, own or stated, station))
    # Columns such as TX or Tmax (C) are variables, even if there are stations TX and C.
    certain = [one for one in series if not meanings(one.column.header)]
    grouped = len({one.station for one in series if one.variable}) > 1
    variables = [it for it in headers if meanings(it).keys() & set(settings.variables)]
    if not grouped and (not certain or 2 * len(variables) > len(series) + len(certain)):
        return []
    index.match([one.column.header for one in series], table.label)
    return series


def _variable_of(column: Column, settings: FilesSource) -> tuple[str, str] | None:
    if said := column.said:
        return (said.name, said.unit) if said.name in settings.variables else None
    return variable_within(column.header, settings.columns, settings.variables)


def variable_columns(table: Table) -> list[ValueColumn]:
    """Columns for variables, or else the one column of values."""
    names = table.layout.variables
    series = [ValueColumn(column, name) for name in names if (column := table.find(name))]
    return series or [ValueColumn(column) for column in [table.find("value")] if column]
