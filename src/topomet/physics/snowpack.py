"""A snowpack of one layer, stepped through its days by a compiled loop.

Melt is a linear energy balance after Pellicciotti et al. (2005, J. Glaciol. 51, 573). Albedo ages
as in Douville et al. (1995, Clim. Dyn. 12, 21), and density as in Verseghy (1991, Int. J. Climatol.
11, 111). The numbers were fitted to SNOTEL snow pillows.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

USUAL_CLEARNESS = 0.6
LONGEST_GAP = 30
"""The most days without weather across which a pack is held."""

_FRESH_ALBEDO, _OLD_ALBEDO = 0.85, 0.5
_WARM_AGEING, _COLD_AGEING = math.exp(-1 / 3), math.exp(-1 / 9)
_COVERING_FALL = 10.0  # mm that make the surface fresh again
_FRESH_DENSITY, _ICE_DENSITY = 184.0, 917.0
_SETTLING = 0.224  # the share of the way to its settled density that a pack goes in a day


class Melt(NamedTuple):
    """melt [mm] = warmth (tas - temperature) + light · absorbed sunlight - clear_sky (kt - 0.6)."""

    temperature: float
    """°C. It stands for the loss of heat by longwave radiation and sublimation."""
    warmth: float = 2.45
    """mm K-1."""
    light: float = 2.65
    """mm for each MJ m-2. The heat of fusion alone would give 2.99."""
    clear_sky: float = 23.0
    """mm. A clear sky sends less longwave radiation."""


def bare_ground(sites: int) -> NDArray:
    """Packs without snow. A pack is a row of water equivalent [mm], albedo, density [kg m-3], and
    the days that it has gone without weather."""
    return np.tile([0, _FRESH_ALBEDO, _FRESH_DENSITY, 0], (sites, 1))


@njit(cache=True, nogil=True, error_model="numpy")
def step_packs(
    packs: NDArray,
    snowfall: NDArray,
    tas: NDArray,
    sunlight: NDArray,
    clearness: NDArray,
    rates: Melt,
    most: float,
) -> tuple[NDArray, NDArray, NDArray, NDArray, NDArray]:
    """Take `packs`, rows as in `bare_ground`, through some days. They are changed in place.

    The series are (site, day): `snowfall` [mm], `tas` [°C], `sunlight` on the surface [MJ m-2] and
    the `clearness` index. No pack grows beyond `most` [mm].

    Returns the series of water equivalent [mm] and depth [m] at the end of each day, and of melt
    [mm]; and for each site the water [mm] removed by the bound, and that dropped in long gaps.
    """
    sites, days = snowfall.shape
    swe, depth, melted = np.empty((3, sites, days), np.float32)
    removed, dropped = np.zeros(sites), np.zeros(sites)
    for site in range(sites):
        water, albedo, density, gap = packs[site]
        for day in range(days):
            fall, air = snowfall[site, day], tas[site, day]
            if math.isnan(fall + air + sunlight[site, day] + clearness[site, day]):
                swe[site, day] = depth[site, day] = melted[site, day] = np.nan
                gap += 1
                if gap > LONGEST_GAP:
                    dropped[site] += water
                    water, albedo, density = 0.0, _FRESH_ALBEDO, _FRESH_DENSITY
                continue
            gap = melt = 0.0
            if water + fall > 0:
                albedo = _next_albedo(albedo, air, fall)
                energy = rates.warmth * (air - rates.temperature)
                energy += rates.light * (1 - albedo) * sunlight[site, day]
                energy -= rates.clear_sky * (clearness[site, day] - USUAL_CLEARNESS)
                melt = min(max(energy, 0.0), water + fall)
                density = _next_density(density, water, fall, melt)
                water = water + fall - melt
                removed[site] += max(water - most, 0.0)
                water = min(water, most)
            if water == 0:  # bare ground keeps no trace of the days before
                albedo, density = _FRESH_ALBEDO, _FRESH_DENSITY
            swe[site, day], depth[site, day], melted[site, day] = water, water / density, melt
        for column, value in enumerate((water, albedo, density, gap)):  # compiles faster than a row
            packs[site, column] = value
    return swe, depth, melted, removed, dropped


@njit(inline="always")
def _next_albedo(albedo: float, tas: float, fall: float) -> float:
    aged = _OLD_ALBEDO + (albedo - _OLD_ALBEDO) * (_WARM_AGEING if tas > 0 else _COLD_AGEING)
    return aged + (_FRESH_ALBEDO - aged) * min(fall / _COVERING_FALL, 1.0)


@njit(inline="always")
def _next_density(density: float, water: float, fall: float, melt: float) -> float:
    settled = min((270 if melt > 0 else 146) + 7.55 * math.sqrt(water), _ICE_DENSITY)
    density += _SETTLING * max(settled - density, 0.0)
    return (water + fall) / (water / density + fall / _FRESH_DENSITY)
