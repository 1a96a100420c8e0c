"""Station records from weather services and users' files, behind one function."""

from pathlib import Path

import pandas as pd
import xarray as xr

from topomet.config.base import Period
from topomet.config.files import FilesSource
from topomet.config.sources import Bounds, Mode, Source
from topomet.core import notes
from topomet.sources.errors import SourceUnavailable
from topomet.sources.selection import choose
from topomet.stations.network import station_table
from topomet.stations.period import within

__all__ = ["SourceUnavailable", "list_stations", "read_source"]


def read_source(
    settings: Source,
    *,
    raw: Path,
    period: Period | None = None,
    extent: Bounds | None = None,
    mode: Mode = "missing",
) -> xr.Dataset:
    """The station network of one source, cut to `period`.

    `extent` is the targets' (west, south, east, north), around which a service's stations are
    chosen. Its replies are kept in the folder `raw`, and `mode` says what is asked for:

    - `missing`: what `raw` lacks, so that a second call makes no request
    - `refresh`: also the station list, recent hours, pending days and a trailing window
    - `hours`: recent hours alone, which are only stored: the result is empty
    - `offline`: nothing

    The attribute `attribution` holds a service's credit, and `provisional_from` the first day that
    it may still revise. Raises `SourceUnavailable` if it is down.
    """
    period = period or Period()
    if not isinstance(settings, FilesSource):
        from topomet.sources.archive import Archive  # imports requests

        archive = Archive(settings, Path(raw))
        if mode != "hours":
            return archive.network(period, extent, mode)
        if archive.hours:
            archive.hours.collect()
    elif mode != "hours":
        from topomet.sources.files import read_files

        return within(read_files(settings), period, notes.some(settings.observations))
    return xr.Dataset()


def list_stations(
    settings: Source, *, raw: Path, period: Period | None = None, extent: Bounds | None = None
) -> pd.DataFrame:
    """The stations that `read_source` would choose, without asking for their records."""
    if isinstance(settings, FilesSource):
        table = station_table(read_source(settings, raw=raw, period=period))
    else:
        from topomet.sources.archive import Archive

        listed = Archive(settings, Path(raw)).stations()
        table = choose(listed, settings, extent, period or Period())
    shown = ["station_id", "name", "lon", "lat", "elevation", "first_year", "last_year"]
    table = table.assign(source=settings.name).reset_index(drop=True)
    return table[["source", *(column for column in shown if column in table)]]
