"""Errors of every radiation method at held-out stations: `python -m benchmarks.radiation`.

A station's weather is interpolated from the others, and coefficients are fitted without the fifth
of the radiation stations that it belongs to. The interpolation is calibrated once, on all of them.
"""

import logging
import sys

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.common import real_network, require_data
from topomet import interpolation, physics
from topomet.config.interpolation import Interpolation
from topomet.config.radiation import Radiation
from topomet.interpolation.interpolator import HELPERS
from topomet.radiation import calibrate_radiation, estimate_radiation, required_fields
from topomet.radiation.fitting import PAIR_DISTANCE
from topomet.radiation.spline import evaluate_spline
from topomet.stations.network import station_table
from topomet.terrain.geodesy import geocentric

GOALS = {"catalonia-2022": 0.55, "spain-2022-01": 0.55, "catalonia-2000-2003": 0.45}
"""How far the default's RMSE must lie below Thornton-Running's."""
FOLDS = 5
BY_TEMPERATURE = ("thornton_running", "vp_rad", "vp_rad_humidity", "bristow_campbell", "hargreaves")
METHODS = {
    "auto": Radiation(),
    **{name: Radiation(method=name) for name in BY_TEMPERATURE},
    "vp_rad, eq. 4d": Radiation(method="vp_rad", vapour_absorption=True),
    "bristow_campbell, from VP-RAD": Radiation(method="bristow_campbell", coefficients="vp_rad"),
    **{f"{name}, fitted": Radiation(method=name, coefficients="fitted") for name in BY_TEMPERATURE},
}
WITHOUT_MEASUREMENTS = ("auto", "thornton_running", "vp_rad", "vp_rad, eq. 4d", "hargreaves")


def without(network: xr.Dataset, variable: str, stations: np.ndarray) -> xr.Dataset:
    network = network.copy(deep=True)
    network[variable][stations] = np.nan
    return network


def held_out(network: xr.Dataset, methods: dict[str, Radiation]) -> dict[str, np.ndarray]:
    """Each method's radiation at every station, with nothing measured there to go on."""
    dates, stations = network.indexes["time"], station_table(network)
    learnt = interpolation.calibrate(network, Interpolation())
    weather = interpolation.fit(network, learnt, dates, HELPERS).leave_one_out()
    fold = np.zeros(len(stations), int)
    if "rsds" in network:
        fold = network["rsds"].notnull().any("time").to_numpy().cumsum() % FOLDS
    predictions = {}
    for label, settings in methods.items():
        predictions[label] = np.empty(weather["tasmin"].shape)
        for rows in (fold == number for number in np.unique(fold)):
            training = without(network, "rsds", rows) if "rsds" in network else network
            calibration = calibrate_radiation(training, learnt, settings)
            names = {*learnt["variables"], *required_fields(calibration, settings)}
            given = {name: values[rows] for name, values in weather.items() if name in names}
            made = estimate_radiation(given, stations[rows], dates, calibration, settings)
            predictions[label][rows] = made["rsds"]
    return predictions


def from_sunshine(network: xr.Dataset) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Ångström-Prescott at sunshine stations beside a pyranometer, and what that measured."""
    stations, dates = station_table(network), network["time"].to_numpy()
    points = geocentric(stations["lon"], stations["lat"])
    has = {name: np.flatnonzero(network[name].notnull().any("time")) for name in ("rsds", "sund")}
    methods = {
        "angstrom": Radiation(method="angstrom"),
        "angstrom, fitted": Radiation(method="angstrom", coefficients="fitted"),
        "angstrom, as auto chooses": Radiation(),
    }
    predictions, observed = {label: [] for label in methods}, []
    for station in has["sund"]:
        distance = np.linalg.norm(points[has["rsds"]] - points[station], axis=1)
        if distance.min() > PAIR_DISTANCE:
            continue
        partner = has["rsds"][distance.argmin()]
        training = without(without(network[["rsds", "sund"]], "sund", station), "rsds", partner)
        lon, lat = stations.loc[[station], ["lon", "lat"]].to_numpy().T
        day = {"lat": lat, "date": dates, "sund": network["sund"].to_numpy()[station]}
        for label, settings in methods.items():
            maps = calibrate_radiation(training, {}, settings)["maps"]
            mapped = {name: evaluate_spline(spline, lon, lat) for name, spline in maps.items()}
            predictions[label].append(physics.angstrom_prescott(**day, **mapped))
        observed.append(network["rsds"].to_numpy()[partner])
    return {label: np.array(rows) for label, rows in predictions.items()}, np.array(observed)


def report(title: str, predictions: dict[str, np.ndarray], observed: np.ndarray) -> pd.Series:
    """Print the errors [MJ m-2 d-1] on the station-days that all methods share; return the RMSE."""
    errors = pd.DataFrame({k: (v - observed).ravel() for k, v in predictions.items()}).dropna()
    table = {"rmse": (errors**2).mean() ** 0.5, "mae": errors.abs().mean(), "bias": errors.mean()}
    stations = (~np.isnan(observed)).any(1).sum()
    print(
        f"\n{title}: {len(errors):,} of {(~np.isnan(observed)).sum():,} days, {stations} stations"
    )
    print(pd.DataFrame(table).round(2).to_string(), flush=True)
    return table["rmse"]


def main() -> None:
    require_data()
    logging.getLogger("topomet").setLevel(logging.ERROR)
    met = True
    for name in sys.argv[1:] or GOALS:
        network = real_network(name)
        observed = network["rsds"].to_numpy()
        rmse = report(name, held_out(network, METHODS), observed)
        gain = 1 - rmse["auto"] / rmse["thornton_running"]
        print(f"auto is {gain:.1%} below Thornton-Running (goal: {GOALS[name]:.0%} or more)")
        methods = {label: METHODS[label] for label in WITHOUT_MEASUREMENTS}
        predictions = held_out(network[["tasmin", "tasmax", "pr"]], methods)
        rmse = report(f"{name}, from temperature and rain alone", predictions, observed)
        loss = rmse["auto"] / rmse["thornton_running"] - 1
        print(f"auto differs from Thornton-Running by {loss:+.1%} (goal: +1% at most)")
        if "sund" in network:
            report(f"{name}, from a station's own sunshine", *from_sunshine(network))
        met &= gain >= GOALS[name] and loss <= 0.01
    sys.exit(0 if met else "A goal was missed.")


if __name__ == "__main__":
    main()
