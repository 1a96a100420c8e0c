"""The jobs of a projection: extract, train, adjust and evaluate, a few sites at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from topomet.core.parallel import thread_map
from topomet.core.slices import blocks
from topomet.core.variables import OBSERVED, Weather
from topomet.correction.change import mean_change
from topomet.correction.evaluation import averaged, compare
from topomet.correction.stores import Extracted, read_trained, write_extracted, write_trained
from topomet.correction.training import Trained, adjust, train
from topomet.gridded.calendars import days_of
from topomet.gridded.files import ModelFiles
from topomet.store.series import SeriesReader, write_series
from topomet.store.tables import write_table
from topomet.terrain.sites import SiteFile

_SITE_DAYS_IN_A_BLOCK, _SITE_DAYS_IN_A_JOB = 500_000, 3_000_000
"""Each takes up to 400 bytes while it is worked on."""
_EVALUATED_SITES = 200


def extract_cells(job: Any) -> None:
    """Store what the targets need of a model's files, or of a reference's."""
    given, sites = job.params, SiteFile(job.input.sites)
    dates = pd.date_range(*given.reference, unit="s")
    dates = dates.union(days_of(given.years)) if given.years else dates
    places = sites.read(columns=[name for name in ("id", "lon", "lat") if name in sites.columns])
    write_extracted(job.output.cells, ModelFiles(**given.files), places, dates, given.sampling)


def train_tile(job: Any) -> None:
    tile, dates = slice(*job.params.rows), pd.date_range(*job.params.reference)
    model, places = Extracted(job.input.model), _places(job, tile)
    reference = _reference(job.input.given, job.input.interpolated, dates)

    def block(rows: slice) -> Trained:
        series = reference(rows), model.read(rows, dates)
        return train(*series, places(rows), dates, job.params.correction)

    write_trained(job.output.trained, tile, _map(block, tile, dates, job.threads))


def adjust_tile(job: Any) -> None:
    """Correct all of a tile's years in one pass, since each is ranked among its neighbours."""
    tile, model = slice(*job.params.rows), Extracted(job.input.model)
    dates, places, changes = model.dates, _places(job, tile), []
    reference, written = pd.date_range(*job.params.reference), dates.year.isin(job.params.years)

    def block(rows: slice) -> tuple[Weather, pd.DataFrame]:
        trained = read_trained(job.input.trained, rows)
        weather = adjust(trained, model.read(rows, dates), places(rows), dates)
        return weather, mean_change(weather, dates, reference)

    def weather() -> Iterator[Weather]:
        for corrected, change in _map(block, tile, dates, job.threads):
            changes.append(change)
            yield {name: np.compress(written, values, 1) for name, values in corrected.items()}

    write_series(job.output.series, tile, dates[written], weather())
    table = pd.concat(changes, ignore_index=True)
    write_table(job.output.change, table.set_axis(list(map(" ".join, table.columns)), axis=1))


def evaluate_targets(job: Any) -> None:
    """Evaluate an even sample of the targets, which does not depend on the tiles."""
    model, dates = Extracted(job.input.model), pd.date_range(*job.params.reference)
    tiles, files, rows = job.params.tiles, job.input.interpolated, []
    sample = np.unique(np.linspace(0, tiles[-1][1] - 1, _EVALUATED_SITES).astype(int))
    for (start, stop), own in zip(tiles, np.split(np.array(files), len(tiles)), strict=True):
        reference, places = (
            _reference(job.input.given, own, dates),
            _places(job, slice(start, stop)),
        )
        chosen = [slice(row, row + 1) for row in sample[(sample >= start) & (sample < stop)]]
        for some in (chosen[block] for block in blocks(slice(0, len(chosen)), _size(model.dates))):
            observed = _stacked([reference(row) for row in some])
            modelled = _stacked([model.read(row, model.dates) for row in some])
            sites = pd.concat(map(places, some))
            rows += compare(observed, dates, modelled, model.dates, sites, job.params.correction)
    table = averaged(rows)
    table.insert(0, "targets", job.wildcards.targets)
    table.insert(0, "projection", job.wildcards.projection)
    write_table(job.output.table, table)


def _reference(
    given: str | list, interpolated: Iterable[str], dates: pd.DatetimeIndex
) -> Callable[[slice], Weather]:
    """Reads rows of the user's series if there is one, and else of the interpolated dataset."""
    if given:
        series = Extracted(str(given))
        return lambda rows: series.read(rows, dates)
    reader = SeriesReader(interpolated)
    names = [name for name in OBSERVED if name in reader.variables and name != "wind_dir"]
    return lambda rows: reader.read(rows, dates, names)


def _places(job: Any, tile: slice) -> Callable[[slice], pd.DataFrame]:
    sites = SiteFile(job.input.sites).read(tile, ["lat", "elevation"])
    return lambda rows: sites.iloc[rows.start - tile.start : rows.stop - tile.start]


def _size(dates: pd.DatetimeIndex) -> int:
    """Sites in a block: fewer for longer series, in multiples of the stored chunks' 16."""
    return 16 * max(_SITE_DAYS_IN_A_BLOCK // len(dates) // 16, 1)


def _map(work: Callable[[slice], Any], tile: slice, dates: pd.DatetimeIndex, threads: int) -> Any:
    """`work` on each block of a tile, with no more threads than memory allows."""
    affordable = _SITE_DAYS_IN_A_JOB // (_size(dates) * len(dates))
    return thread_map(work, blocks(tile, _size(dates)), min(threads, affordable))


def _stacked(parts: list[Weather]) -> Weather:
    return {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
