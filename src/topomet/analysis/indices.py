"""Indices of one period, from its (day, place) values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from topomet.physics import rainfall_erosivity


def water_balance(pr: NDArray, pet: NDArray) -> Any:
    """A period's precipitation minus its potential evapotranspiration [mm], at each place."""
    return np.nansum(pr, 0, np.float64) - np.nansum(pet, 0, np.float64)


def total_and_wettest_day(pr: NDArray) -> NDArray:
    """A period's total precipitation and that of its wettest day [mm], as two rows of places."""
    return np.stack([np.nansum(pr, 0, np.float64), np.fmax.reduce(pr)])


def erosivity(rain: NDArray, lon: NDArray) -> NDArray:
    """Rainfall erosivity [MJ mm ha-1 h-1], from what `total_and_wettest_day` returns."""
    return rainfall_erosivity(total=rain[0], wettest_day=rain[1], lon=lon)
