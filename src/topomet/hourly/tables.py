"""The stages on tables, without the workflow."""

import numpy as np
import pandas as pd

from topomet.config.hourly import DAILY, Hourly, Hours, Microclimate
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.parts import Stage, parts
from topomet.core.variables import VARIABLES, Weather
from topomet.hourly.hours import clock_offset, hour_starts
from topomet.physics.arguments import as_dates, checked, require_order
from topomet.radiation.block import site_columns
from topomet.stages.run import run_on_whole_record


def hourly_table(
    daily: pd.DataFrame, sites: pd.DataFrame, settings: Hourly | None = None
) -> pd.DataFrame:
    """Hourly weather, with a row for each `id` and `time`: the start of the hour, in UTC.

    `daily` has `id`, `date` and variables in topomet's names and units, as a dataset's
    `weather/<targets>` has. `sites` has `id`, `lon`, `lat` and `elevation`, and optionally `slope`,
    `aspect` and the columns of `horizon_table`. A day that is missing gives missing hours.
    """
    return _table("hourly", daily, sites, settings, None)


def microclimate_table(
    daily: pd.DataFrame,
    sites: pd.DataFrame,
    settings: Microclimate | None = None,
    hourly: Hourly | None = None,
) -> pd.DataFrame:
    """The air and the soil at the heights and depths of `settings`, for each `id` and `time`.

    `daily` has `id`, `date` and the daily weather; `sites` has `id`, `lon`, `lat` and `elevation`.
    `time` is the start of the hour, in UTC, and `hourly` says how hours are made from days.
    """
    return _table("microclimate", daily, sites, hourly, settings)


def degree_day_table(
    daily: pd.DataFrame, sites: pd.DataFrame, settings: Microclimate, hourly: Hourly | None = None
) -> pd.DataFrame:
    """The degree days of `settings`, and their sums over the season, for each `id` and `date`.

    `daily` has `id`, `date` and the daily weather; `sites` has `id`, `lon`, `lat` and `elevation`.
    """
    return _table("degree_days", daily, sites, hourly, settings)


def _table(
    product: str,
    daily: pd.DataFrame,
    sites: pd.DataFrame,
    hourly: Hourly | None,
    microclimate: Microclimate | None,
) -> pd.DataFrame:
    weather, sites, dates = _arrays(daily, sites)
    settings = Hours(hourly=hourly or Hourly(), microclimate=microclimate or Microclimate())
    stage = parts(Stage)[product]
    names = stage.variables(settings, weather)
    offset = clock_offset(sites["lon"].to_numpy(), settings.hourly.utc_offset)
    made = run_on_whole_record(
        stage, weather, sites=sites, dates=dates, settings=settings, utc_offset=offset
    )
    time, label = (hour_starts(dates, offset), "time") if stage.hourly else (dates, "date")
    index = pd.MultiIndex.from_product([sites["id"], time], names=["id", label])
    return pd.DataFrame({name: made[name].ravel() for name in names}, index).reset_index()


def _arrays(
    daily: pd.DataFrame, sites: pd.DataFrame
) -> tuple[Weather, pd.DataFrame, pd.DatetimeIndex]:
    """The weather as (site, day) over consecutive days, the sites that have any, and the days."""
    for title, table, needed in ("daily", daily, ("id", "date")), ("sites", sites, ("id",)):
        if lacking := [name for name in needed if name not in table]:
            raise InputError(f"{title} has no column {' or '.join(lacking)}.")
        if table.empty or table[list(needed)].isna().any(axis=None):
            raise InputError(f"{title} is empty, or has a row without {' or '.join(needed)}.")
        if (twice := table.duplicated(list(needed))).any():
            raise InputError(f"{title} has a row twice, for {notes.some(table['id'][twice], 1)}.")
    sites = sites[sites["id"].isin(daily["id"].unique())].reset_index(drop=True)
    site = pd.Index(sites["id"]).get_indexer(daily["id"])
    if (site < 0).any():
        raise InputError(f"sites has no row for {notes.some(daily['id'][site < 0].unique())}.")
    for name, column in site_columns(sites, shadows=True).items():
        if (unknown := np.isnan(column).any(1)).any():
            raise InputError(f"sites has no {name} for {notes.some(sites['id'][unknown])}.")
    days = as_dates(daily["date"]).astype("datetime64[D]")
    dates, day = pd.date_range(days.min(), days.max(), unit="ns"), (days - days.min()).astype(int)
    weather = {}
    for name in (name for name in DAILY if name in daily):
        limits = *VARIABLES[name].valid, VARIABLES[name].units
        weather[name] = np.full((len(sites), len(dates)), np.nan, np.float32)
        weather[name][site, day] = checked(name, daily[name], limits)
    for low, high in ("tasmin", "tasmax"), ("hursmin", "hursmax"):
        if low in weather and high in weather:
            require_order(low, weather[low], high, weather[high])
    return weather, sites, dates
