"""The change from the reference period to later ones, and its spread across an ensemble."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core import gaps
from topomet.core.variables import VARIABLES, Weather

mean = partial(gaps.mean, dtype=np.float64)
"""The mean along the last axis without its gaps, exact enough for a century of days."""
_PERIOD_YEARS, _PERIOD_START = 30, 2071


def climate_periods(
    dates: pd.DatetimeIndex, reference_dates: pd.DatetimeIndex
) -> dict[str, NDArray[np.bool_]]:
    """The days after the reference's last year, by 30-year period: 2011-2040, 2041-2070 and so on.

    A period has whichever of its years `dates` has.
    """
    year = dates.year.to_numpy()
    starts = year - (year - _PERIOD_START) % _PERIOD_YEARS
    later = year > reference_dates[-1].year
    return {
        f"{start}-{start + _PERIOD_YEARS - 1}": later & (starts == start)
        for start in np.unique(starts[later])
    }


def changes_by_ratio(name: str) -> bool:
    """Whether a variable's change is stated in percent: amounts and wind speed."""
    variable = VARIABLES[name]
    return variable.valid[0] == 0 and (variable.summary == "sum" or name == "sfcWind")


def change(then: NDArray, now: NDArray, by_ratio: bool) -> NDArray:
    return 100 * (now / np.where(then > 0, then, np.nan) - 1) if by_ratio else now - then


def mean_change(
    weather: Weather, dates: pd.DatetimeIndex, reference_dates: pd.DatetimeIndex
) -> pd.DataFrame:
    """How each variable's mean changes from the reference to each later 30-year period.

    The table has a row for each site, and a column for each (variable, period). Amounts and wind
    speed change in percent, and the rest in their own unit.
    """
    periods, past = climate_periods(dates, reference_dates), dates.isin(reference_dates)
    columns = {}
    for name, values in weather.items():
        if VARIABLES[name].summary != "direction":
            then = mean(values[:, past])
            for period, days in periods.items():
                columns[name, period] = change(then, mean(values[:, days]), changes_by_ratio(name))
    keys = pd.MultiIndex.from_tuples(columns, names=["variable", "period"])
    return pd.DataFrame(columns, range(len(next(iter(weather.values())))), keys)


def summarise_ensemble(members: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The spread of several `mean_change` tables for the same sites.

    A row for each `site`, `variable` and `period` has the number of `members`, the `mean`, `sd`,
    `min` and `max` of their changes, and `agreement`: the share of them with the mean's sign.
    """
    changes = pd.DataFrame(
        {name: table.rename_axis("site").unstack() for name, table in members.items()}
    ).dropna(how="all")
    average, count = changes.mean(axis=1), changes.count(axis=1)
    variable = changes.index.get_level_values("variable")
    units = {name: "%" if changes_by_ratio(name) else VARIABLES[name].units for name in VARIABLES}
    summary = {
        "unit": variable.map(units),
        "members": count,
        "mean": average,
        "sd": changes.std(axis=1),
        "min": changes.min(axis=1),
        "max": changes.max(axis=1),
        "agreement": np.sign(changes).eq(np.sign(average), axis=0).sum(axis=1) / count,
    }
    table = pd.DataFrame(summary).reorder_levels(["site", "variable", "period"])
    return table.sort_index().reset_index()
