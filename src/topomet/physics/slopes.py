"""Direct and diffuse light, and what a slope gets of each. Radiation is MJ m-2 d-1.

`kt` is the clearness index: radiation over potential radiation, both on the horizontal.
"""

import numpy as np

from topomet.physics.arguments import Values, formula, keep_gaps, ratio, zero_unless
from topomet.physics.clearness import overcast_floor

PAR_SHARE = 0.5
"""The photosynthetically active part of solar energy."""


@formula
def spitters_diffuse_fraction(kt: Values) -> Values:
    """The diffuse share of a day's radiation (Spitters et al. 1986)."""
    broken = 1.33 - 1.46 * np.minimum(kt, 1)  # the middle branch, from which the others depart
    fraction = zero_unless(kt < 0.35, 1 - 2.3 * np.maximum(kt - 0.07, 0) ** 2 - broken) + broken
    return zero_unless(kt >= 0.75, 0.23 - broken) + fraction


@formula
def without_circumsolar(*, diffuse_fraction: Values, sun_elevation: Values) -> Values:
    """The diffuse share once the glow around the sun counts as direct (Spitters et al. 1986)."""
    elevation = np.radians(sun_elevation)
    glow = (1 - diffuse_fraction**2) * np.sin(elevation) ** 2 * np.cos(elevation) ** 3
    return diffuse_fraction / (1 + glow)


@formula
def diffuse_par_fraction(*, diffuse_fraction: Values, sun_elevation: Values = None) -> Values:
    """The diffuse share of PAR, from that of all sunlight (Spitters et al. 1986); at most 1.

    With `sun_elevation`, the glow around the sun counts as direct.
    """
    sky = diffuse_fraction
    if sun_elevation is not None:
        sky = without_circumsolar(diffuse_fraction=diffuse_fraction, sun_elevation=sun_elevation)
    return np.minimum((1 + 0.3 * (1 - diffuse_fraction**2)) * sky, 1)


@formula
def erbs_monthly_diffuse_fraction(*, kt: Values, sunset_hour_angle: Values) -> Values:
    """The diffuse share of a month's radiation (Erbs et al. 1982). Not for single days.

    `kt` is held within 0.3-0.8, where the correlation is valid.
    """
    kt = np.clip(kt, 0.3, 0.8)
    winter = 1.391 + kt * (-3.560 + kt * (4.189 - 2.137 * kt))
    other = 1.311 + kt * (-3.022 + kt * (3.427 - 1.821 * kt))
    short_days = np.radians(sunset_hour_angle) <= 1.4208
    return keep_gaps(np.where(short_days, winter, other), of=sunset_hour_angle)


@formula
def open_sky_view(slope: Values) -> Values:
    """The share of an evenly bright sky's light that reaches a slope with nothing around it."""
    return (1 + np.cos(np.radians(slope))) / 2


@formula(outputs=2)
def slope_radiation(
    *,
    rsds: Values,
    potential: Values,
    potential_slope: Values,
    sky_view: Values,
    ground_albedo: Values = 0.2,
    diffuse_fraction: Values = None,
) -> tuple[Values, Values]:
    """Direct light on a surface, and diffuse light from the sky and the ground together.

    `rsds` and `potential` are on the open horizontal. `potential_slope` is on the surface, less
    any shadows. The sky is evenly bright, and its `diffuse_fraction` is by default Spitters's.
    """
    kt = np.minimum(ratio(rsds, potential), 1)
    if diffuse_fraction is None:
        diffuse_fraction = spitters_diffuse_fraction(kt)
    beam = kt * (1 - diffuse_fraction)
    sky = rsds - beam * potential
    return beam * potential_slope, sky * sky_view + ground_albedo * (1 - sky_view) * rsds


@formula
def tian_radiation(
    *,
    rsds: Values,
    potential: Values,
    potential_slope: Values,
    slope: Values,
    sunset_hour_angle: Values,
) -> Values:
    """A month's mean radiation on a slope (Tian et al. 2001, after Revfeim 1978).

    The three radiations are monthly means, and `sunset_hour_angle` is that of mid-month.
    """
    direct, diffuse = slope_radiation(
        rsds=rsds,
        potential=potential,
        potential_slope=potential_slope,
        sky_view=1 - slope / 180,
        ground_albedo=0.12,
        diffuse_fraction=erbs_monthly_diffuse_fraction(
            kt=ratio(rsds, potential), sunset_hour_angle=sunset_hour_angle
        ),
    )
    return direct + diffuse


@formula
def scaled_radiation(
    *, rsds: Values, potential: Values, potential_slope: Values, kt: Values = None
) -> Values:
    """Radiation on a slope by meteoland's simple scaling, which treats all light as beam.

    Diffuse light sets a floor, here never above `rsds`, so that level ground gets `rsds` itself.
    If `rsds` has been raised to that floor already, give the `kt` that it had before.
    """
    twilight = np.maximum(rsds - potential, 0)
    kt = np.minimum(ratio(rsds, potential), 1) if kt is None else kt
    floor = np.minimum(overcast_floor(kt) * potential, rsds)
    return np.maximum(kt * potential_slope + twilight, floor)
