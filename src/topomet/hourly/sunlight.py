"""How a day's sunlight is shared among its hours."""

import numpy as np
from numpy.typing import NDArray

from topomet import physics
from topomet.physics.diurnal import tham_weight
from topomet.physics.shading import horizon_elevation
from topomet.terrain.geodesy import shorter_way_round

_SAMPLES = 4
"""Positions of the sun in the daylit part of each hour."""


def sunlight_weights(
    sites: dict[str, NDArray], declination: NDArray, sunset: NDArray, hours: NDArray, method: str
) -> tuple[NDArray, NDArray]:
    """Two weights for each hour: of the light on the open horizontal, and of the beam on the site.

    `sunset` is an hour angle [degrees], and `hours` are the (site, day, hour) middles of the hours,
    counted from solar noon.
    """
    middle = shorter_way_round(15 * hours)
    limit = np.where(sunset < 180, sunset, 360)  # the midnight sun shines on past 180 degrees
    start, end = (np.clip(middle + edge, -limit, limit) for edge in (-7.5, 7.5))
    level, beam = np.zeros_like(start), np.zeros_like(start)
    lit = np.flatnonzero((end > start).any((0, 1)))
    start, span = start[..., lit], (end - start)[..., lit]

    sun = {"lat": sites["lat"], "declination": declination}
    for sample in range(_SAMPLES):
        angle = start + span * ((sample + 0.5) / _SAMPLES)
        weight = span
        if method == "tham":
            weight = span * tham_weight(np.radians(sunset), np.cos(np.radians(angle)))
        flat = np.zeros_like(sites["slope"])
        on_level, on_surface = (
            np.maximum(
                physics.cos_incidence(**sun, hour_angle=angle, slope=slope, aspect=aspect), 0
            )
            for slope, aspect in ((flat, flat), (sites["slope"], sites["aspect"]))
        )
        if "horizon" in sites:
            elevation, azimuth = physics.sun_angles(**sun, hour_angle=angle)
            skyline = horizon_elevation(horizon=sites["horizon"][:, None], azimuth=azimuth)
            on_surface *= elevation >= skyline
        # The floor keeps a sun that only grazes the horizon from rounding away.
        level[..., lit] += weight * np.maximum(on_level, 1e-7)
        beam[..., lit] += weight * on_surface
    return level, beam
