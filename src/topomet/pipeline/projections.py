"""The jobs of a projection: check, extract, train, adjust and evaluate, a few sites at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet import notes
from topomet.config.base import Period
from topomet.config.projections import Projection
from topomet.correction.calendars import days_of
from topomet.correction.change import mean_change
from topomet.correction.evaluation import averaged, compare
from topomet.correction.quantities import choose_methods
from topomet.correction.reference import reference_period
from topomet.correction.series import ModelFiles
from topomet.correction.stores import Extracted, read_trained, write_extracted, write_trained
from topomet.correction.training import Trained, adjust, train, warn_if_short
from topomet.correction.weather import ESTIMATED, derivable
from topomet.errors import InputError
from topomet.parallel import thread_map
from topomet.products.series import SeriesReader, write_series
from topomet.products.tables import write_table
from topomet.terrain.sites import SiteFile, blocks
from topomet.variables import OBSERVED, Weather

if TYPE_CHECKING:
    import xarray as xr

    from topomet.terrain.targets import Located

_SITE_DAYS_IN_A_BLOCK, _SITE_DAYS_IN_A_JOB = 500_000, 3_000_000
"""Each takes up to 400 bytes while it is worked on."""
_EVALUATED_SITES = 200


def survey(
    projections: Sequence[Projection],
    located: Mapping[str, "Located"],
    networks: Sequence["xr.Dataset"],
    period: Period,
) -> dict[str, Any]:
    """Raise whatever is wrong with the projections' files, and say which days each will use.

    Without `networks`, an interpolated reference goes unchecked and is None.
    """
    places = {name: _positions(where) for name, where in located.items()}
    return {one.name: _survey(one, places, networks, period) for one in projections}


def _survey(
    projection: Projection,
    places: Mapping[str, pd.DataFrame],
    networks: Sequence["xr.Dataset"],
    period: Period,
) -> dict[str, Any]:
    model, given = ModelFiles(projection.files, projection.cells, projection.units), None
    if (reference := projection.reference).files:
        given = ModelFiles(reference.files, reference.cells, reference.units)
    for name in projection.targets or places:
        for files in filter(None, (model, given)):
            files.mixes(places[name], projection.sampling)
    years = model.years_in(projection.period)
    if years[0] <= pd.Timestamp.min.year or years[-1] >= pd.Timestamp.max.year:
        raise InputError(
            f"{model.path}: runs from {years[0]} to {years[-1]}, but results can hold only 1678 to "
            "2261.\nSet the projection's `period` within those years."
        )
    model.report_gaps(days_of(model.years))
    if credit := [text for key, text in model.attributes.items() if "calendar" not in key]:
        notes.record("attribution", f"Projection {projection.name}: {'; '.join(credit)}")
    found = {"years": years, "model_years": model.years, "attributes": model.attributes}
    if given:
        origin, variables, days = str(given.path), set(given.series), given.days
    elif networks:
        origin, variables, days = _record(networks, period)
    else:
        return found | {"reference": None}
    first, last = reference_period(reference, model, days, origin)
    warn_if_short(pd.date_range(first, last))
    if not choose_methods(projection, variables, model.series):
        raise InputError(
            f"{model.path}: has {notes.some(sorted(derivable(model.series)), 12)}, none of which "
            f"{origin} has.\nA variable can be corrected only against observations of it."
        )
    about = {"bias_correction": projection.method, "reference_period": f"{first} to {last}"}
    return found | {"reference": [str(first), str(last)], "attributes": model.attributes | about}


def _positions(where: "Located") -> pd.DataFrame:
    if where.raster is None:
        return where.sites
    lon, lat = where.raster.lon_lat(where.sites["row"].to_numpy(), where.sites["column"].to_numpy())
    return where.sites.filter(["id"]).assign(lon=lon, lat=lat)


def _record(networks: Sequence["xr.Dataset"], period: Period) -> tuple[str, set[str], NDArray]:
    """The name, variables and days of the dataset that the stations will give."""
    from topomet.stations.coverage import has_data

    within = slice(*(day and str(day) for day in (period.start, period.end)))
    reported = [has_data(network).any("station").sel(time=within) for network in networks]
    days = np.hstack([some["time"].values[some.values] for some in reported])
    variables = {str(name) for network in networks for name in network}
    variables |= ESTIMATED if {"tasmin", "tasmax"} <= variables else set()
    sources = notes.some(f"'{network['source'].values[0]}'" for network in networks)
    return f"the record of source {sources}", variables, days.astype("datetime64[D]")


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
