"""The part of a record that lies within `period`."""

import pandas as pd
import xarray as xr

from topomet.config.base import Period
from topomet.core.errors import InputError


def days_within(dates: pd.DatetimeIndex, period: Period) -> slice:
    """The positions of the `dates` that lie within `period`."""
    return dates.slice_indexer(*(day and str(day) for day in (period.start, period.end)))


def within(network: xr.Dataset, period: Period, origin: str = "sources") -> xr.Dataset:
    """The network cut to `period`, without the variables that have no value there.

    Raises an `InputError` about `origin` if nothing is left.
    """
    dates = network.indexes["time"]
    cut = network.isel(time=days_within(dates, period))
    held = {name: bool(series.notnull().any()) for name, series in cut.items()}
    empty = [name for name in held if not held.get(str(name).removesuffix("_flag"))]
    if len(empty) == len(held):
        cover = f" The records cover {dates[0].date()} to {dates[-1].date()}." if len(dates) else ""
        raise InputError(
            f"{origin}: no data from {period.start or 'the start'} to {period.end or 'the end'}."
            f"{cover}\nChange `period`."
        )
    return cut.drop_vars(empty)
