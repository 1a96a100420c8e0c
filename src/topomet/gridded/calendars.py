"""From a model's calendar to ordinary dates."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

RULE = (
    "Each date takes the model's day of the same year, month and number. A date that the model's "
    "calendar lacks (29 February, or a 31st) repeats the day before, and a model day that is no "
    "date (such as 30 February) is dropped."
)
ORDINARY = ("standard", "gregorian", "proleptic_gregorian")


def ordinary_dates(
    year: NDArray, month: NDArray, day: NDArray, calendar: str
) -> tuple[NDArray[np.datetime64], NDArray[np.intp]]:
    """The dates that a model's days stand for by `RULE`, and the position of each among them."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first = months.astype("datetime64[D]")
    length = ((months + 1).astype("datetime64[D]") - first).astype(int)
    if calendar == "360_day":
        ends_early = (day == 30) & (length == 31)
    else:
        ends_early = (day == 28) & (length == 29) & (calendar in ("noleap", "365_day"))
    kept, repeated = np.flatnonzero(day <= length), np.flatnonzero(ends_early)
    dates = first + (day - 1)
    return np.concatenate([dates[kept], dates[repeated] + 1]), np.concatenate([kept, repeated])


def days_of(years: list[int]) -> pd.DatetimeIndex:
    """Every date of these years."""
    days = pd.date_range(f"{min(years):04}-01-01", f"{max(years):04}-12-31", unit="s")
    return days[days.year.isin(years)]


def years_of(dates: NDArray[np.datetime64]) -> list[int]:
    return (np.unique(dates.astype("datetime64[Y]")).astype(int) + 1970).tolist()


def whole_years(dates: NDArray[np.datetime64]) -> list[int]:
    """The years that have some of `dates` in every month."""
    months = np.unique(dates.astype("datetime64[M]"))
    years, counts = np.unique(months.astype("datetime64[Y]"), return_counts=True)
    return years_of(years[counts == 12])


def runs_of(years: list[int]) -> list[NDArray]:
    """Sorted years, split wherever one is missing."""
    return np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1) if years else []


def spans(years: list[int]) -> str:
    """Sorted years for a message: "2000-2003, 2023"."""
    ends = (dict.fromkeys((run[0], run[-1])) for run in runs_of(years))
    return ", ".join("-".join(map(str, pair)) for pair in ends)
