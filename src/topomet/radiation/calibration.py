"""Choosing the sources of radiation, and their coefficients, on the evidence of the record."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.config.radiation import Radiation
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.forking import fork_map
from topomet.core.gaps import otherwise
from topomet.core.variables import Weather
from topomet.physics.arguments import unchecked
from topomet.physics.clearness import angstrom_clearness, measured_share
from topomet.radiation.block import Block, SolarDays, by_blocks, site_columns
from topomet.radiation.fitting import FEWEST_DAYS, fit_angstrom, fit_model
from topomet.radiation.models import LAPSE_RATE, MODELS, RadiationCalibration
from topomet.radiation.spline import Spline, evaluate_spline, fit_spline
from topomet.terrain.climate import map_wind

if TYPE_CHECKING:
    import xarray as xr

UNFITTED_MODEL = "thornton_running"
"""The temperature model that `auto` uses when there is nothing to choose one by."""
_SAMPLE = 12_000
"""Station-days that the temperature models are fitted on, roughly, however long the record."""
_MOST_STATIONS = 100
_INPUTS = ("tasmin", "tasmax", "tas", "pr", "hurs", "hursmin", "hursmax")


def calibrate_radiation(
    network: xr.Dataset,
    interpolation_calibration: dict[str, Any],
    settings: Radiation,
    threads: int = 1,
) -> RadiationCalibration:
    """What `estimate_radiation` needs to know of a network, in plain JSON types.

    `sources` lists the methods in use, best first. `validated` tells whether any station measures
    radiation, and `rmse` holds the held-out error of each temperature model that was fitted.
    Those are fitted to weather interpolated from the other stations, since that is what they get
    at a target. `aridity` and `wind` are maps that stand in for missing humidity and wind.
    """
    from topomet import interpolation
    from topomet.interpolation.measurements import Measurements
    from topomet.stations.network import station_table

    def interpolated(dates: pd.DatetimeIndex) -> Weather:
        helpers = "dtr_mean", "tasmin_next", "tdew"
        fitted = interpolation.fit(
            network, interpolation_calibration, dates, helpers, variables=_INPUTS, threads=threads
        )
        with notes.collect():  # the fallbacks of a trial are no part of the dataset
            return fitted.leave_one_out()

    record = Measurements(network)
    climate = {
        "aridity": interpolation_calibration.get("aridity"),
        "wind": map_wind(record.measured, record.stations, record.dates),
    }
    stations = station_table(network)
    supplied = interpolation_calibration["plans"].get("background", ())
    seen = record.measured, stations, record.dates
    return learn(*seen, settings, climate, interpolated, supplied, threads)


def sky_record(record: Weather, sites: dict[str, NDArray], dates: pd.DatetimeIndex) -> Weather:
    """The `clearness` and `sunshine_fraction` that stations measured."""

    def compute(block: Block) -> Weather:
        fields = {}
        if "rsds" in record:
            fields["clearness"] = measured_share(block["rsds"], block.potential)
        if "sund" in record:
            fields["sunshine_fraction"] = measured_share(block["sund"], block.hours)
        return fields

    return by_blocks(compute, record, sites, dates)


def learn(
    record: Weather,
    stations: pd.DataFrame,
    dates: pd.DatetimeIndex,
    settings: Radiation,
    usual: Mapping[str, Any] = MappingProxyType({}),
    interpolated: Callable[[pd.DatetimeIndex], Weather] = lambda dates: {},
    supplied: Collection[str] = (),
    threads: int = 1,
) -> RadiationCalibration:
    """A calibration of radiation from a `record` of (station, day) series.

    `usual` has the maps of `aridity` and `wind`, which become part of it.
    `interpolated` gives each station's weather on some dates, as the other stations predict it.
    `supplied` names the variables that a background serves.
    """
    method, given = settings.method, settings.coefficients
    sites = site_columns(stations[["lon", "lat", "elevation"]], shadows=False, dtype=np.float64)
    record = record | sky_record(record, sites, dates)
    record = {name: series for name, series in record.items() if not np.isnan(series).all()}
    candidates = _candidates(record, method, supplied)
    by_temperature = [name for name in candidates if MODELS[name].source == "temperature"]
    sources = [name for name in candidates if name not in by_temperature]
    fit = given == "fitted" or (given is None and method == "auto")
    calibration: RadiationCalibration = {
        "method": method,
        "validated": "clearness" in record,
        "coefficients": {method: given} if isinstance(given, dict) else {},
        "rmse": {},
        **usual,
    }
    maps, kt = {}, record.get("clearness")
    if fit and "angstrom" in sources and kt is not None:
        maps = fit_angstrom(sites, record["sunshine_fraction"], kt, only_if_better=given is None)
    if by_temperature:
        measured = _has_range(record)
        climate = _climate_maps(record, sites) if measured else {}
        if kt is None and "sunshine_fraction" in record:
            kt = angstrom_clearness(record["sunshine_fraction"])
        fits = {}
        if fit and measured and kt is not None:
            sites |= {k: evaluate_spline(v, sites["lon"], sites["lat"]) for k, v in climate.items()}
            sample, observed = _sample(record, kt, sites, dates, usual, interpolated)
            if np.count_nonzero(~np.isnan(observed)) >= FEWEST_DAYS:
                with unchecked(), notes.collect():
                    fit_one = partial(
                        fit_model, sample=sample, observed=observed, settings=settings
                    )
                    found = fork_map(fit_one, by_temperature, threads)
                fits = dict(zip(by_temperature, found, strict=True))
        best = UNFITTED_MODEL if method == "auto" else method
        if fits:
            best = min(fits, key=lambda name: fits[name][1])
            calibration["coefficients"][best] = fits[best][0]
            calibration["rmse"] = {name: round(rmse, 3) for name, (_, rmse) in fits.items()}
        sources.append(best)
        if best.startswith("vp_rad") or given == "vp_rad":
            maps |= climate
    calibration |= {"sources": sources, "maps": maps}
    explain(calibration, settings, "pr" in {*record, *supplied})
    return calibration


def _has_range(record: Weather) -> bool:
    return not np.isnan(record.get("tasmin", np.nan) + record.get("tasmax", np.nan)).all()


def _candidates(record: Weather, method: str, supplied: Collection[str]) -> list[str]:
    possible = [name for name, model in MODELS.items() if {*model.needs} <= record.keys()]
    if not _has_range(record):
        possible = [name for name in possible if MODELS[name].source != "temperature"]
        if {"tasmin", "tasmax"} <= {*record, *supplied}:  # those that need no map of the climate
            possible += [UNFITTED_MODEL, "bristow_campbell", "hargreaves"]
    possible += ["background"] if "clearness" in supplied else []
    if not {"hurs", "hursmin"} & record.keys():
        possible = [name for name in possible if name != "vp_rad_humidity"]
    if method == "auto":
        return possible
    if method not in possible:
        needs = {
            "measured": "radiation (rsds)",
            "angstrom": "sunshine hours (sund)",
            "vp_rad_humidity": "tasmin, tasmax and humidity",
        }.get(method, "tasmin and tasmax")
        raise InputError(
            f"radiation.method is {method}, but no station reports {needs}.\n"
            "Add such data, or choose `auto`."
        )
    # On filled days, `measured` is the background's clearness, and is marked as that.
    return [method, "background"] if method == "measured" and "background" in possible else [method]


def explain(calibration: RadiationCalibration, settings: Radiation, has_rain: bool) -> None:
    """Warn of what a calibration of radiation assumes."""
    sources = calibration["sources"]
    if not has_rain and sources and sources[0].startswith(("thornton_running", "vp_rad")):
        notes.warn(
            "No rain is measured, so radiation is estimated as if every day were dry, and is too "
            "high on wet ones.",
            "Add stations that measure rain.",
        )
    if sources and not calibration["validated"]:
        basis = dict.fromkeys(
            MODELS[name].source.replace("background", "the background") for name in sources
        )
        notes.warn(
            "Radiation is unvalidated, because no station measured it. It is estimated from "
            f"{', or else from '.join(basis)}, with an unknown error that PET shares.",
            "Add a station that measures radiation, if you can.",
        )
    fitted = calibration["coefficients"] or "a" in calibration["maps"]
    if settings.coefficients == "fitted" and not fitted and sources not in ([], ["measured"]):
        notes.warn(
            "Too few measurements to fit the model of radiation to this region, so the published "
            "coefficients are used, and radiation may be biased.",
            f"A fit needs {FEWEST_DAYS} days of radiation; for sunshine hours, within 10 km of a "
            "station that has them.",
            weight="minor",
        )


def _climate_maps(record: Weather, sites: dict[str, NDArray]) -> dict[str, Spline]:
    """The record's mean temperature and mean daily range, from stations with a fair share of it."""
    dtr = record["tasmax"] - record["tasmin"]
    days = np.count_nonzero(~np.isnan(dtr), axis=1)
    rows = days >= min(days.max() / 2, 365)
    dtr_mean = np.nanmean(dtr[rows], 1, float)
    tas_mean = np.nanmean(record["tasmin"][rows] + dtr[rows] / 2, 1, float)
    lon, lat, elevation = (sites[name][rows, 0] for name in ("lon", "lat", "elevation"))
    return {
        "tas_sea_level": fit_spline(lon, lat, tas_mean + LAPSE_RATE * np.nan_to_num(elevation)),
        "dtr_annual": fit_spline(lon, lat, dtr_mean),
    }


def _spread(items: NDArray, most: int) -> NDArray:
    """At most this many of `items`, evenly spaced."""
    count = min(most, len(items))
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(int)]


def _sample(
    record: Weather,
    kt: NDArray,
    sites: dict[str, NDArray],
    dates: pd.DatetimeIndex,
    usual: Mapping[str, Any],
    interpolated: Callable[[pd.DatetimeIndex], Weather],
) -> tuple[Block, NDArray]:
    """Days from all over the record at stations that know `kt`, and the radiation measured."""
    rows = _spread(np.flatnonzero(~np.isnan(kt).all(1)), _MOST_STATIONS)
    days = _spread(np.flatnonzero(~np.isnan(kt[rows]).all(0)), _SAMPLE // len(rows))
    sites = {name: column[rows] for name, column in sites.items()}
    given = {name: record[name][rows] for name in _INPUTS if name in record}
    own = Block(given, sites, SolarDays(dates))
    series = own.weather | {"dtr_mean": own.dtr_mean, "tasmin_next": own.tasmin_next}
    weather = {name: values[:, days].astype(float) for name, values in series.items()}
    for name, values in interpolated(dates[days]).items():
        # A lone station has no neighbours to be interpolated from, and keeps its own values.
        weather[name] = otherwise(values[rows], weather.get(name, np.nan)).astype(float)
    sample = Block(weather, sites, SolarDays(dates[days]), usual)
    usable = ~np.isnan(sample.dtr + sample.elevation)
    return sample, np.where(usable, kt[np.ix_(rows, days)] * sample.potential, np.nan)
