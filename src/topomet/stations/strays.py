"""Rows with a mistyped date, which would stretch a record by empty years."""

import datetime

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from topomet.config.base import Period
from topomet.core import notes
from topomet.stations.coverage import has_data

_SCENARIO_DAYS = 28
"""With so many future days of the whole network, a record is a scenario and not a mistake."""
_FEW_DAYS, _LONG_GAP = 5, 60


def without_strays(
    network: xr.Dataset, today: datetime.date, period: Period, origin: str
) -> xr.Dataset:
    """The network without the odd values that lie in the future, or far from all the others."""
    reported, dates = has_data(network).values, network.indexes["time"]
    stations = reported.sum(0)
    is_full = 2 * stations >= np.median(stations[stations > 0])
    future = dates.date > today + datetime.timedelta(days=1)  # it may be tomorrow elsewhere
    kept = stations > 0
    if (kept & ~future).any() and (is_full & future).sum() < _SCENARIO_DAYS:
        kept[future] = np.logical_and.accumulate(is_full[future])  # a forecast may follow on
        if (stations[future] > 0).sum() > kept[future].sum():
            notes.record("expires", str(today + datetime.timedelta(days=1)))
    days, is_thin = np.flatnonzero(kept), ~is_full | (stations == 1)
    if not period.end:
        days = _without_outlying_end(days, is_thin)
    if not period.start:
        days = _without_outlying_end(days[::-1], is_thin)[::-1]
    reported[:, days[0] : days[-1] + 1] = False
    if not reported.any():
        return network
    rows = (
        f"{network['station_id'].values[s]} on {dates[d].date()}" for s, d in np.argwhere(reported)
    )
    notes.warn(
        f"{origin}: set aside {notes.some(rows, 3)}, which lie in the future or far from all other "
        f"records ({dates[days[0]].date()} to {dates[days[-1]].date()}). Check those dates."
    )
    notes.count("station-days set aside for a stray date", reported.sum())
    return network.isel(time=slice(days[0], days[-1] + 1))


def _without_outlying_end(days: NDArray, is_thin: NDArray) -> NDArray:
    """`days` without the last few, if a long gap comes before them and few stations have them."""
    for start in np.flatnonzero(np.abs(np.diff(days)) > _LONG_GAP)[::-1] + 1:
        last = days[start:]
        if len(last) > min(_FEW_DAYS, start / _FEW_DAYS) or not is_thin[last].all():
            break
        days = days[:start]
    return days
