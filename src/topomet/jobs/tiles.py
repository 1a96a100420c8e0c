"""The loop that every job on one tile and year shares."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from topomet.core.parallel import thread_map
from topomet.core.slices import blocks
from topomet.core.variables import Weather
from topomet.store.series import write_series
from topomet.terrain.sites import SiteFile


def days_between(first: str, last: str) -> pd.DatetimeIndex:
    return pd.date_range(first, last, unit="ns")


def tile_sites(
    sites: SiteFile, tile: slice, columns: list[str] | None = None
) -> Callable[[slice], pd.DataFrame]:
    """Reads a tile's sites once, and then gives any of its rows."""
    table = sites.read(tile, columns)
    return lambda rows: table.iloc[rows.start - tile.start : rows.stop - tile.start].reset_index(
        drop=True
    )


def write_tile(
    path: Path,
    sites: SiteFile,
    tile: slice,
    dates: pd.DatetimeIndex,
    compute: Callable[[slice, pd.DataFrame], Weather],
    threads: int,
) -> None:
    """Store what `compute` makes of the rows and the sites of each block."""
    own = tile_sites(sites, tile)
    made = thread_map(lambda rows: compute(rows, own(rows)), blocks(tile), threads)
    write_series(path, tile, dates, made)
