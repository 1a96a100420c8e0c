"""`kind: files`: station records in the user's own tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from topomet.config.files import FilesSource
from topomet.core import limits, notes
from topomet.core.errors import InputError
from topomet.core.matching import matching_files
from topomet.core.text import no_such_file
from topomet.stations.coverage import has_data
from topomet.stations.layouts import Undated, Unrelated, read_records, stacked
from topomet.stations.listing import StationIndex, read_stations
from topomet.stations.network import make_network
from topomet.stations.repeats import settle_repeats
from topomet.stations.subdaily import daily_values
from topomet.tables import Table, frame_table, read_tables
from topomet.terrain.points import with_positions

Input = Path | Table
"""A file, or a table that is already in memory."""


def read_files(
    settings: FilesSource,
    *,
    observations: pd.DataFrame | list[Table] | None = None,
    stations: pd.DataFrame | None = None,
    places: pd.DataFrame | None = None,
) -> xr.Dataset:
    """The network in a source's files, from its first value to its last.

    `observations` and `stations` take the place of those files, and are read just as they would be.
    `places` is a list of stations that needs no reading: `station_id` as text, `lon`, `lat` and
    optionally the network's other coordinates. Its positions may be NaN. The variables are those of
    `settings.variables`.
    """
    lists = _inputs(settings.stations, stations, "stations", settings)
    files = _inputs(settings.observations, observations, "observations", settings)
    files = [one for one in files if one not in lists] or files  # a glob may match the list
    if places is None:
        places = _stations(lists or files, bool(lists), settings)
    else:
        defaults = {"wind_height": settings.wind_height, "rain_day_start": settings.rain_day_start}
        defaults |= {"elevation": float("nan")}
        places = places.assign(
            source=settings.name, **{k: v for k, v in defaults.items() if k not in places}
        )
    where = Path(str(files[0])).name if len(files) == 1 else settings.name
    frames = list(_records(files, StationIndex(places), settings))
    if timed := [frame for frame in frames if "time" in frame]:
        daily = _daily(timed, places, where, settings)
        frames = [daily, *(frame for frame in frames if "date" in frame)]
    records = stacked(frames)
    frames.clear()
    records = settle_repeats(records, where)
    _check_contents(records, len(places), bool(timed), notes.some(files, 2), settings)
    network = make_network(places, records, settings.variables)
    network = network.assign_attrs(attribution=settings.attribution)
    # A table of months, or a template, has empty days before and after the record.
    days = has_data(network, settings.variables).any("station").values
    dates = network.indexes["time"][days]
    if len(dates) >= 3 and (dates.is_month_start.all() or dates.is_month_end.all()):
        raise InputError(
            f"{notes.some(files, 2)}: has one date a month, so its values look monthly.\n"
            "Give daily or sub-daily records, and check that day and month are not swapped."
        )
    return network.isel(time=slice(days.argmax(), len(days) - days[::-1].argmax()))


def _inputs(
    patterns: list[Path],
    frame: pd.DataFrame | list[Table] | None,
    label: str,
    settings: FilesSource,
) -> Sequence[Input]:
    if isinstance(frame, list):
        return frame
    return _files(patterns) if frame is None else [frame_table(frame, label, settings)]


def _tables(given: Input, settings: FilesSource) -> list[Table]:
    return [given] if isinstance(given, Table) else read_tables(given, settings)


def _files(patterns: list[Path]) -> list[Path]:
    """The files that `patterns` match, in order, without the hidden and lock files of folders."""
    files = []
    for pattern in patterns:
        found = [
            path
            for path in matching_files(pattern)
            if path == pattern or not path.name.startswith((".", "~$", "_SUCCESS", "Thumbs.db"))
        ]
        if not found:
            raise no_such_file(pattern)
        files += found
    return list(dict.fromkeys(files))


def _stations(files: Sequence[Input], listed: bool, settings: FilesSource) -> pd.DataFrame:
    try:
        tables = [table for path in files for table in with_positions(_tables(path, settings))]
    except InputError as error:
        hint = "" if listed else "\nOr give the positions in a `stations` file."
        raise InputError(f"{error}{hint}") from None
    return read_stations(tables, settings)


def _records(
    files: Sequence[Input], index: StationIndex, settings: FilesSource
) -> Iterator[pd.DataFrame]:
    """The records of every table. Only sheets, and a glob's files, may be about other things."""
    skipped: list[InputError] = []
    found = False
    for path in files:
        problems: list[InputError] = []
        tables = _tables(path, settings)
        for table in tables:
            try:
                yield from read_records(table, index, settings)
                found = True
            except (Undated, Unrelated) as problem:
                problems.append(problem.with_traceback(None))
        unrelated = [problem for problem in problems if isinstance(problem, Unrelated)]
        named = isinstance(path, Table) or path in settings.observations
        if len(problems) == len(tables) and (named or not unrelated):
            raise (unrelated or problems)[0]
        skipped += unrelated
        for message in map(str, unrelated):
            cause = message.partition("\n")[0].replace(str(path), Path(str(path)).name)
            notes.warn(f"{cause} It is left out.")
    if not found:
        raise skipped[0]


def _daily(
    frames: list[pd.DataFrame], stations: pd.DataFrame, where: str, settings: FilesSource
) -> pd.DataFrame:
    ends = any(frame.attrs["ends_at_24"] for frame in frames)
    time_marks = settings.time_marks or ("end" if ends else "start")
    if not settings.time_marks:
        notes.warn(
            f"{where}: sub-daily times are taken to mark the {time_marks} of each step, and days "
            f"are those of {settings.time_zone}. Set `time_marks` and `time_zone` to say so."
        )
    return daily_values(
        stacked(frames),
        where,
        time_zone=settings.time_zone,
        time_marks=time_marks,
        completeness=settings.completeness,
        rain_day_start=stations.set_index("station_id")["rain_day_start"],
    )


def _check_contents(
    observations: pd.DataFrame, stations: int, subdaily: bool, where: str, settings: FilesSource
) -> None:
    if not any(
        observations[name].notna().any() for name in settings.variables if name in observations
    ):
        if subdaily:
            raise InputError(
                f"{where}: no day is complete, since the sub-daily records cover less than "
                f"{settings.completeness:.0%} of each.\nAdd records, or lower `completeness`."
            )
        raise InputError(f"{where}: every value is missing.\nExport the records again.")
    for name in () if settings.in_parts else settings.variables:
        if settings.columns.get(name) and name not in observations and not subdaily:
            raise InputError(
                f"{where}: has no column, sheet or file called '{settings.columns[name][0]}', "
                f"which `columns` gives for {name}.\nCorrect or remove that entry."
            )
    first, last = observations["date"].min(), observations["date"].max()
    if stations * (last - first).days > limits.STATION_DAYS:
        raise InputError(
            f"{where}: {stations:,} stations from {first:%Y-%m-%d} to {last:%Y-%m-%d} are more "
            f"than the limit of {limits.STATION_DAYS:,} station-days.\nCheck those two dates, or "
            "list only the stations of the region."
        )
