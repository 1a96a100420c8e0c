"""The aridity and the usual wind of any site, from the stations around it.

A calibration stores each as a *map*: the place and the long-term values of every station that has
them, in JSON's types. So they stay as they are when a refresh adds days.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core.variables import Weather
from topomet.physics.fallbacks import aridity_index, seasonal_wind, water_balance
from topomet.terrain.geodesy import geocentric

Map = dict[str, Any]
_PLACE = ("lon", "lat", "elevation")
_NEIGHBOURS = 8
_STRETCH = 50
"""A metre of height counts as this many of distance."""


def map_aridity(measured: Weather, stations: pd.DataFrame, dates: pd.DatetimeIndex) -> Map | None:
    """Aridity at the rain gauges, which may borrow evaporation from thermometers elsewhere.

    There is none without a year of precipitation and a year of temperature.
    """
    precipitation, evaporation = water_balance(measured, stations[["lat"]].to_numpy(float), dates)
    if not (thermometers := _map(stations, evaporation)):
        return None
    return _map(stations, aridity_index(precipitation, at_sites(thermometers, stations)))


def map_wind(measured: Weather, stations: pd.DataFrame, dates: pd.DatetimeIndex) -> Map | None:
    """The mean wind of each calendar month, if any station has some days of wind."""
    if "sfcWind" not in measured:
        return None
    return _map(stations, seasonal_wind(measured["sfcWind"], dates))


def at_sites(known: Map | float, sites: Any) -> NDArray:
    """A map's (site, value) array at `sites`: a table, or columns. A number holds everywhere.

    Stations weigh by inverse squared distance, tapered so that the result has no steps (Franke and
    Nielson 1980, International Journal for Numerical Methods in Engineering 15, 1691-1704).
    """
    points = _points(sites)
    if not isinstance(known, dict):
        return np.full((len(points), 1), known, np.float32)
    from scipy.spatial import KDTree

    distance, station = KDTree(_points(known)).query(points, _NEIGHBOURS + 1)
    closeness = 1 / (distance + 1)  # 0 for the neighbours that a small network lacks
    weights = np.square(closeness - 0.999 * closeness[:, -1:])
    values = np.take(known["values"], station, 0, mode="clip")
    return np.einsum("sn,snv->sv", weights / weights.sum(1)[:, None], values).astype(np.float32)


def _map(stations: pd.DataFrame, values: NDArray) -> Map | None:
    """The stations that have `values`, in an order of their own."""
    rows = np.column_stack([np.nan_to_num(stations[list(_PLACE)].to_numpy(float)), values.round(4)])
    if not len(rows := np.unique(rows[~np.isnan(rows).any(1)], axis=0)):
        return None
    return dict(zip(_PLACE, rows.T.tolist(), strict=False)) | {"values": rows[:, 3:].tolist()}


def _points(sites: Any) -> NDArray:
    lon, lat, elevation = (np.nan_to_num(np.ravel(sites[name]).astype(float)) for name in _PLACE)
    return np.column_stack([geocentric(lon, lat), _STRETCH * elevation])
