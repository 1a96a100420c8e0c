"""Small made-up networks, for tests of interpolation and validation."""

import numpy as np
import pandas as pd

from topomet.stations.network import make_network


def scattered(count, seed=0):
    """Sites on about 80 x 110 km of hills."""
    rng = np.random.default_rng(seed)
    lon, lat, elevation = rng.uniform((1, 41, 0), (2, 42, 2000), (count, 3)).T
    ids = [f"S{number:03}" for number in range(count)]
    return pd.DataFrame({"station_id": ids, "lon": lon, "lat": lat, "elevation": elevation})


def network_of(stations, start="2022-04-01", **series):
    """A network from (station, day) arrays, or anything that broadcasts to them."""
    shape = np.broadcast_shapes((len(stations), 1), *map(np.shape, series.values()))
    rows = pd.MultiIndex.from_product(
        [stations["station_id"], pd.date_range(start, periods=shape[1])],
        names=["station_id", "date"],
    )
    columns = {name: np.broadcast_to(values, shape).ravel() for name, values in series.items()}
    return make_network(stations, pd.DataFrame(columns, rows).reset_index())


def toy_network(count=20, days=12, only=None, gaps=0.05, seed=0):
    """Every variable: a lapse rate, a regional wave, noise and gaps."""
    rng, stations = np.random.default_rng(seed), scattered(count, seed)
    lon, km = stations[["lon"]].to_numpy(), stations[["elevation"]].to_numpy() / 1000

    def wave(size):
        phase = rng.uniform(0, 7, days)
        return size * (np.sin(3 * lon + phase) + rng.normal(0, 0.25, (count, days)))

    tasmin = 10 - 6 * km + wave(2)
    tasmax, hurs = tasmin + 10 + wave(2), 65 + wave(10)
    series = {
        "tasmin": tasmin,
        "tasmax": tasmax,
        "tas": (tasmin + tasmax) / 2 - 0.6 + wave(0.3),
        "pr": np.maximum(wave(3), 0) ** 2,
        "hurs": hurs,
        "hursmin": hurs - 20 + wave(3),
        "hursmax": np.minimum(hurs + 20 + wave(3), 100),
        "sfcWind": np.abs(3 + wave(1)),
        "wind_dir": wave(40) % 360,
        "rsds": 16 + wave(4),
    }
    holes = {name: np.where(rng.random((count, days)) < gaps, np.nan, 0) for name in series}
    return network_of(stations, **{name: series[name] + holes[name] for name in only or series})


def days_of(network):
    return network["time"].to_index()
