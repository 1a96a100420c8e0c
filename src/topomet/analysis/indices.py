"""Indices of one period, from its (day, place) values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from topomet.physics import rainfall_erosivity

SNOW_COVER = 1.0
"""The least snow water equivalent [mm] that counts as cover."""


def water_balance(pr: NDArray, pet: NDArray) -> Any:
    """A period's precipitation minus its potential evapotranspiration [mm], at each place."""
    return np.nansum(pr, 0, np.float64) - np.nansum(pet, 0, np.float64)


def total_and_wettest_day(pr: NDArray) -> NDArray:
    """A period's total precipitation and that of its wettest day [mm], as two rows of places."""
    return np.stack([np.nansum(pr, 0, np.float64), np.fmax.reduce(pr)])


def erosivity(rain: NDArray, lon: NDArray) -> NDArray:
    """Rainfall erosivity [MJ mm ha-1 h-1], from what `total_and_wettest_day` returns."""
    return rainfall_erosivity(total=rain[0], wettest_day=rain[1], lon=lon)


def snow_days(swe: NDArray) -> Any:
    """The number of days that end with snow cover, at each place."""
    return (swe >= SNOW_COVER).sum(0)


def peak_swe(swe: NDArray) -> Any:
    """The period's greatest snow water equivalent [mm], at each place."""
    return np.fmax.reduce(swe)


def melt_out(swe: NDArray, day: NDArray) -> NDArray:
    """The first `day` without snow cover after the period's peak, at each place.

    It is NaN where no snow lay, where it never went, or where it went during a gap.
    """
    peak = np.nan_to_num(swe).argmax(0)
    gone = (swe < SNOW_COVER) & (day > day[peak, 0])
    first = gone.argmax(0)
    covered_before = swe[first - 1, np.arange(swe.shape[1])] >= SNOW_COVER
    return np.where(gone.any(0) & covered_before, day[first, 0], np.nan)
