"""When each station reported, and what."""

import numpy as np
import pandas as pd
import xarray as xr

from topomet.core.variables import OBSERVED
from topomet.stations.network import STATION_KEY, station_table


def has_data(network: xr.Dataset, names: tuple[str, ...] = OBSERVED) -> xr.DataArray:
    """Whether each station reported any of the variables `names` on each day."""
    reported = np.zeros((network.sizes["station"], network.sizes["time"]), bool)
    for name in network.keys() & names:
        reported |= ~np.isnan(network.variables[name].transpose("station", "time").values)
    return xr.DataArray(reported, {"time": network.indexes["time"]}, ("station", "time"))


def station_coverage(network: xr.Dataset) -> pd.DataFrame:
    """The stations, with their `first` and `last` day, their `days`, and `<variable>_days`."""
    table, reported, time = station_table(network), has_data(network).values, network["time"].values
    days = reported.sum(1)
    first, last = (reported[:, ::way].argmax(1) if days.size else days for way in (1, -1))
    counts = {f"{name}_days": count for name, count in _counts(network, axis=1).items()}
    return table.loc[:, ~table.columns.str.startswith("terrain_")].assign(
        first=pd.Series(time[first]).where(days > 0),
        last=pd.Series(time[::-1][last]).where(days > 0),
        days=days,
        **counts,
    )


def coverage_over_time(network: xr.Dataset) -> pd.DataFrame:
    """How many stations reported each variable: by day, or for a long record by month."""
    daily = pd.DataFrame(_counts(network, axis=0), network.indexes["time"].rename("date"))
    return (daily.resample("MS").mean().round(1) if len(daily) > 400 else daily).reset_index()


def observations_table(network: xr.Dataset) -> pd.DataFrame:
    """`source`, `station_id`, `date` and the variables, for the days that a station reported."""
    station, day = has_data(network).values.nonzero()
    names = {name: pd.Index(network[name].values).take(station) for name in STATION_KEY}
    series = {name: network[name].values[station, day] for name in OBSERVED if name in network}
    return pd.DataFrame({**names, "date": network["time"].values[day], **series})


def _counts(network: xr.Dataset, axis: int) -> dict[str, np.ndarray]:
    """The number of values of each variable, along the stations (0) or along the days (1)."""
    names = (name for name in OBSERVED if name in network)
    return {name: (~np.isnan(network[name].values)).sum(axis) for name in names}
