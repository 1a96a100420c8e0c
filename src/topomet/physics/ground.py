"""Soil as it lies in the field: under a cover and snow, evaporating and freezing."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from topomet.core.variables import State, Weather
from topomet.physics.soil import SOIL_NODES, solve_soil, surface_forcing

_SNOW_CONDUCTIVITY = 0.1  # W m-1 K-1: an effective value, below that of real snow
_SNOW_ALBEDO = 0.7
_CLOSED_PACK = 0.05  # the depth [m] at which snow covers all the ground
_FUSION = 334.0  # MJ for each m3 of water
_NEVER_FREEZES = 0.05  # of the soil's volume


class Ground(NamedTuple):
    """(site, hour) means. The soil takes the net radiation less the other two fluxes [W m-2]."""

    temperature: NDArray
    """Of the soil [°C], with the depths along a first axis."""
    surface: NDArray
    """Temperature of the top of the snow, the cover or the bare soil [°C]."""
    net_radiation: NDArray
    sensible_heat: NDArray
    latent_heat: NDArray
    """What evaporates water and melts snow."""
    state: State


def run_ground(
    hours: Weather,
    state: State,
    *,
    depths: ArrayLike,
    cover: float,
    water: float,
    albedo: float,
    heat_capacity: float,
    **site: Any,
) -> Ground:
    """The temperature of the ground at `depths` [m], from its `state`; or spun up, without one.

    `hours` has (site, hour) series of `tas`, `wind`, `rsds_slope`, `rlds`, `vapour_pressure`, `snd`
    and `pr`. Where `pr` is NaN the soil stays as moist as it is, and it starts wet. `cover` is the
    resistance between surface and soil [m2 K W-1], and `water` the share of the soil's volume that
    is there to freeze. The other arguments are those of `soil_temperature`.
    """
    from topomet.physics.soil_solver import BUCKET

    snow = np.minimum(hours["snd"] / _CLOSED_PACK, 1)
    forcing = surface_forcing(
        tas=hours["tas"],
        shortwave=hours["rsds_slope"],
        longwave=hours["rlds"],
        wind=hours["wind"],
        albedo=albedo + snow * (_SNOW_ALBEDO - albedo),
        heat_capacity=heat_capacity,
        **site,
    )
    moisture = (
        hours["vapour_pressure"],
        hours["pr"],
        cover + hours["snd"] / _SNOW_CONDUCTIVITY,
        snow,
    )
    soil = np.array(state.get("soil", np.full((len(snow), len(SOIL_NODES)), np.nan)))
    buckets = np.array(state.get("bucket", np.full((len(snow), 1), BUCKET)))
    fusion = _FUSION * max(water - _NEVER_FREEZES, 0) / heat_capacity
    out = solve_soil(
        np.broadcast_arrays(*forcing, *moisture), soil, buckets, np.array(depths, float), fusion
    ).swapaxes(0, 1)
    surface, net, sensible, latent = out[-4:]
    return Ground(out[:-4], surface, net, sensible, latent, {"soil": soil, "bucket": buckets})
