"""Seeded, synthetic fields whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd

from topomet.interpolation.kriging import Kriging
from topomet.interpolation.method import Field


def scattered(count, seed=0, west=1.0, south=41.0, size=1.5, top=2000):
    random = np.random.default_rng(seed)
    lon, lat, height = random.uniform(
        [west, south, 0], [west + size, south + size, top], (count, 3)
    ).T
    return pd.DataFrame({"lon": lon, "lat": lat, "elevation": height})


def waves(sites, days):
    """Smooth weather of order 1, different every day."""
    lon, lat = (sites[name].to_numpy()[:, None] for name in ("lon", "lat"))
    return np.sin(2 * lon + np.arange(days)) + np.cos(3 * lat + 2.3 * np.arange(days))


def field_of(stations, values, name="tasmax", kind=None):
    kind = kind or ("rain" if name == "pr" else "temperature")
    dates = pd.date_range("2020-01-01", periods=np.shape(values)[1])
    stations = stations.assign(source="made up", station_id=np.arange(len(stations)).astype(str))
    return Field(name, kind, stations, dates, np.asarray(values, np.float32))


def noisy_field(stations, name="tasmax", days=20, gaps=0.1, seed=0):
    random = np.random.default_rng(seed)
    weather = waves(stations, days) + random.normal(0, 0.25, (len(stations), days))
    weather[random.random(weather.shape) < gaps] = np.nan
    if name == "pr":
        return field_of(stations, 6 * np.maximum(weather, 0) ** 2, name)
    return field_of(stations, 20 + 2 * weather - 0.006 * stations[["elevation"]].to_numpy(), name)


def only(field, rows):
    return replace(field, stations=field.stations.iloc[rows], values=field.values[rows])


def kriged(field, parameters=None):
    parameters = parameters or Kriging().calibrate(field)
    return Kriging().fit(field, parameters, np.arange(len(field.dates)))
