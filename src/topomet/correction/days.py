"""Which days are corrected together: seasons, ranking windows and each date's random number."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd
from numpy.typing import NDArray

RANKING_YEARS = 30


@dataclass(frozen=True)
class Season:
    """A month, or one position of the moving window."""

    pool: NDArray[np.intp]
    """Positions of the days that make up its distribution."""
    own: NDArray[np.intp] | slice
    """Positions in `pool` of the days that it corrects. Each day has one such season."""
    year: NDArray[np.intp]
    """For each day of the pool, its year as a row of `windows`."""
    windows: NDArray[np.int32]
    """1 at [y, w] if year y is among those with which year w is ranked."""
    climates: NDArray[np.int32]
    """1 at [y, w] if year y counts in year w's mean: it is in its window and its time slice."""
    chance: NDArray[np.float32]
    """For each day of the pool, a random number in [0, 1) that all sites share."""


def seasons(dates: pd.DatetimeIndex, window: int | None, seed: int) -> list[Season]:
    """The twelve months, or a window of so many days that moves by a sixth of its width."""
    years, year = np.unique(dates.year, return_inverse=True)
    windows, chances, time_slice = ranking_windows(years), chance(dates, seed), _time_slices(years)
    climates = windows * (time_slice == time_slice[:, None])

    def season(pooled: NDArray, owned: NDArray | None = None) -> Season:
        pool = np.flatnonzero(pooled)
        own = slice(None) if owned is None else np.flatnonzero(owned[pool])
        return Season(pool, own, year[pool], windows, climates, chances[pool])

    if window is None:
        month = dates.month.to_numpy()
        return [season(month == number) for number in range(1, 13)]
    count = 1 if window == 365 else min(ceil(6 * 365 / window), 73)
    day = dates.day_of_year.to_numpy()
    day = day - (dates.is_leap_year & (day >= 60)) - 0.5  # 29 February counts as the 28th
    centres = (np.arange(count) + 0.5) * 365 / count
    return [
        season(np.abs((day - centre + 182.5) % 365 - 182.5) <= window / 2, day * count // 365 == i)
        for i, centre in enumerate(centres)
    ]


def _time_slices(years: NDArray) -> NDArray:
    return np.cumsum(np.diff(years, prepend=years[:1]) > RANKING_YEARS / 2)


def ranking_windows(years: NDArray) -> NDArray[np.int32]:
    """1 at [y, w] if `years[y]` is one of the 30 years among which `years[w]` is ranked.

    They are the nearest ones. Time slices, such as 1981-2000 and 2081-2100, have different
    climates and are ranked apart; but a lone year has no climate, and joins the others.
    """
    time_slice = _time_slices(years)
    windows = np.zeros((len(years), len(years)), np.int32)
    for w, year in enumerate(years):
        candidates = np.flatnonzero(time_slice == time_slice[w])
        if len(candidates) == 1:
            candidates = np.arange(len(years))
        nearest = np.argsort(np.abs(years[candidates] - year), kind="stable")
        windows[candidates[nearest[:RANKING_YEARS]], w] = 1
    return windows


def chance(dates: pd.DatetimeIndex, seed: int) -> NDArray[np.float32]:
    """A random number in [0, 1) that depends on the date and the seed alone (SplitMix64).

    All sites share it, so neighbours turn wet on the same days, whatever their tile.
    """
    state = dates.to_numpy("datetime64[D]").astype(np.int64).view(np.uint64) + (seed << 32)
    state = (state + 1) * 0x9E3779B97F4A7C15
    state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9
    state = (state ^ (state >> 27)) * 0x94D049BB133111EB
    return ((state ^ (state >> 31)) >> 40).astype(np.float32) / 2**24
