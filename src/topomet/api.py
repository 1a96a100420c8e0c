"""From tables to weather in one call, without the workflow."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from topomet.config import Interpolation, Pet, QualityControl, Radiation
from topomet.config.base import unknown
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.variables import (
    DEFAULT_OUTPUT,
    OBSERVED,
    daily_variables,
    describe,
    with_interval,
)
from topomet.interpolation import calibrate, coverage, fit
from topomet.qc import check_network
from topomet.radiation import calibrate_radiation, required_fields
from topomet.stages.chain import daily_stages, on_request, stages_for
from topomet.stages.run import run_on_whole_record
from topomet.stations.coverage import has_data
from topomet.stations.network import make_network, station_table
from topomet.stations.placing import place_stations
from topomet.terrain.dem import read_dem
from topomet.terrain.surroundings import with_surroundings
from topomet.terrain.targets import completed_points


def interpolate(
    stations: pd.DataFrame,
    observations: pd.DataFrame,
    targets: pd.DataFrame,
    *,
    dem: str | Path | None = None,
    variables: Sequence[str] = DEFAULT_OUTPUT,
    intervals: bool = False,
    qc: QualityControl | None = None,
    interpolation: Interpolation | None = None,
    radiation: Radiation | None = None,
    pet: Pet | None = None,
    **sections: Any,
) -> xr.Dataset:
    """Daily weather at some points, by the same steps as `topomet run`, in memory.

    Parameters
    ----------
    stations : DataFrame
        `station_id`, `lon`, `lat` (WGS84) and `elevation` [m].
    observations : DataFrame
        `station_id`, `date` and variables, in topomet's names and units.
    targets : DataFrame
        `id`, `lon`, `lat`, and `elevation`, `slope` and `aspect` unless they come from `dem`.
    dem : path, optional
        An elevation model, for terrain covariates, shadows and whatever the targets lack.
    variables : sequence of str
        Those that the inputs cannot support are left out, with a warning.
    intervals : bool
        Add the 90 % intervals, as `<name>_lower` and `<name>_upper`.
    qc, interpolation, radiation, pet : optional
        Sections of the configuration, from `topomet.config`.
    **sections
        Those of other stages, under their keys in the configuration.

    Returns
    -------
    Dataset
        Of `time` and `id`, like `topomet.open`'s, with each target's place in the network.
    """
    _require("stations", stations, ["station_id"], ["lon", "lat", "elevation"])
    _require("observations", observations, ["station_id", "date"], [])
    _require("targets", targets, ["id"], ["lon", "lat"])
    for name in set(variables) - set(daily_variables()):
        raise InputError(unknown("variable", name, daily_variables()))
    for name in sections.keys() - (keys := [stage.key for stage in daily_stages()]):
        raise TypeError(f"interpolate() got an {unknown('argument', name, keys)}")
    radiation, model = radiation or Radiation(), read_dem(dem) if dem else None
    network = make_network(stations, observations.astype({"station_id": str}))
    if not network:
        raise InputError(f"observations: no value of {', '.join(OBSERVED)} for any of `stations`.")
    network = place_stations(network, model, None)
    network = check_network(network, qc, dem_heights=network.get("dem_height")).network
    points = targets.reindex(columns=["id", "lon", "lat", "elevation", "slope", "aspect"])
    points = completed_points(points.reset_index(drop=True), Path("targets"), model)
    sites = with_surroundings(points, model, None, model if radiation.shadows else None)

    dates, learnt = network.indexes["time"], calibrate(network, interpolation)
    sky = calibrate_radiation(network, learnt, radiation)
    weather = fit(network, learnt, dates, required_fields(sky, radiation), intervals).predict(sites)
    sections |= {"radiation": radiation, "pet": pet}
    learnt = {"interpolation": learnt, "radiation": sky}
    for stage in stages_for(variables):
        weather |= run_on_whole_record(
            stage,
            weather,
            sites=sites,
            dates=dates,
            settings=stage.settings and stage.settings.model_validate(sections.get(stage.key)),
            variables=on_request(stage, variables),
            calibration=learnt.get(stage.calibration or ""),
        )

    if lacking := [name for name in variables if name not in weather]:
        notes.warn(f"Left out {', '.join(lacking)}, which the inputs cannot support.")
    names = (one for name in variables for one in with_interval(name))
    series = {
        name: (("time", "id"), weather[name].T, describe(name).cf_attributes("f4"))
        for name in names
        if name in weather
    }
    marks = coverage(station_table(network)[has_data(network).values.any(1)], points)
    about = {name: ("id", column.to_numpy()) for name, column in points.join(marks).items()}
    return xr.Dataset(series, {"time": dates, **about})


def _require(name: str, table: pd.DataFrame, keys: list[str], more: list[str]) -> None:
    if absent := [column for column in keys + more if column not in table]:
        raise InputError(f"{name}: has no column {notes.some(absent)}.\nAdd or rename it.")
    if (repeated := table.duplicated(keys)).any():
        first = ", ".join(map(str, table.loc[repeated, keys].iloc[0]))
        raise InputError(f"{name}: has {first} twice.\nKeep one row for each.")
    if "lat" in more and not (table["lat"].abs().le(90) & table["lon"].abs().le(360)).all():
        raise InputError(f"{name}: some `lon` and `lat` are not degrees.\nAre the two swapped?")
