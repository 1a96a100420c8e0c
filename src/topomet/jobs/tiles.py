"""The loop that every job on one tile and year shares."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from topomet.core.parallel import thread_map
from topomet.core.slices import blocks
from topomet.core.variables import Weather
from topomet.store.series import SeriesReader, write_series
from topomet.terrain.sites import SiteFile


def dates_of(job: Any) -> pd.DatetimeIndex:
    return pd.date_range(*job.params.dates, unit="ns")


def map_tile(
    job: Any, compute: Callable[[Weather, pd.DataFrame], Weather], earlier: Iterable[str] = ()
) -> None:
    """Write what `compute` makes of each block's `earlier` series and its sites.

    The job has the input `sites`, the params `rows` and `dates`, and the output `series`.
    """
    tile, dates, reader = slice(*job.params.rows), dates_of(job), SeriesReader(earlier)
    sites = SiteFile(job.input.sites).read(tile)

    def block(rows: slice) -> Weather:
        own = sites.iloc[rows.start - tile.start : rows.stop - tile.start].reset_index(drop=True)
        return compute(reader.read(rows, dates), own)

    write_series(job.output.series, tile, dates, thread_map(block, blocks(tile), job.threads))
