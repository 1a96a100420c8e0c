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
    """The diffuse share of a day's solar radiation, from its clearness index.

    Parameters
    ----------
    kt : array_like
        The day's radiation over its potential radiation, both on the horizontal; 0 or more.

    Returns
    -------
    diffuse_fraction : array_like
        Diffuse over total radiation on the horizontal, from 1 if overcast to 0.23 if clear.

    References
    ----------
    Spitters et al. (1986), Agricultural and Forest Meteorology 38, 217-229.
    De Cáceres (2018), User's guide to meteoland 0.7.2, eqs. 43-46, which misprint 0.07 as 0.7.
    """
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
    """The diffuse share of photosynthetically active radiation (PAR), from that of all sunlight.

    Parameters
    ----------
    diffuse_fraction : array_like
        Diffuse share of all solar radiation, 0-1.
    sun_elevation : array_like, optional
        The sun's angle above the horizon [degrees]. With it, the glow around the sun counts as
        direct.

    Returns
    -------
    diffuse_fraction : array_like
        Diffuse over total PAR, 0-1.

    References
    ----------
    Spitters et al. (1986), Agricultural and Forest Meteorology 38, 217-229, eqs. 9 and 10.
    """
    sky = diffuse_fraction
    if sun_elevation is not None:
        sky = without_circumsolar(diffuse_fraction=diffuse_fraction, sun_elevation=sun_elevation)
    return np.minimum((1 + 0.3 * (1 - diffuse_fraction**2)) * sky, 1)


@formula
def erbs_monthly_diffuse_fraction(*, kt: Values, sunset_hour_angle: Values) -> Values:
    """The diffuse share of a month's solar radiation. It does not hold for single days.

    Parameters
    ----------
    kt : array_like
        The month's radiation over its potential radiation, both on the horizontal. It is held
        within 0.3-0.8, where the correlation is valid.
    sunset_hour_angle : array_like
        Hour angle of sunset in mid-month [degrees], 0-180. Days up to 81.4 have their own curve.

    Returns
    -------
    diffuse_fraction : array_like
        Diffuse over total radiation on the horizontal, 0-1.

    References
    ----------
    Erbs et al. (1982), Solar Energy 28, 293-302.
    Rachid-Casnati et al., Modelling growth of Pinus taeda and Eucalyptus grandis as a function of
        light sums, additional file 1, eqs. S14 and S15.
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
    """A day's direct and diffuse radiation on a slope, from that on the horizontal.

    The beam scales with potential radiation. The sky is evenly bright, and the ground fills the
    rest of the view.

    Parameters
    ----------
    rsds, potential : array_like
        Solar and potential radiation on the open horizontal [MJ m-2 d-1].
    potential_slope : array_like
        Potential radiation on the slope, less any shadows [MJ m-2 d-1].
    sky_view : array_like
        The slope's `sky_view_factor`, 0-1.
    ground_albedo : array_like, default 0.2
        Share of sunlight that the ground around reflects, 0-1.
    diffuse_fraction : array_like, optional
        Diffuse share of `rsds`, 0-1; by default `spitters_diffuse_fraction`.

    Returns
    -------
    direct, diffuse : array_like
        The beam, and the light from the sky and the ground together [MJ m-2 d-1].

    References
    ----------
    Plain geometry for an evenly bright sky, of the form in Rachid-Casnati et al., Modelling growth
        of Pinus taeda and Eucalyptus grandis as a function of light sums, additional file 1,
        eq. S7.
    Spitters et al. (1986), Agricultural and Forest Meteorology 38, 217-229: the default diffuse
        share.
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
    """A month's mean solar radiation on a slope, by the model of Tian et al.

    It is `slope_radiation` with `erbs_monthly_diffuse_fraction`, a sky view of 1 - slope / 180 and
    a ground albedo of 0.12.

    Parameters
    ----------
    rsds, potential, potential_slope : array_like
        Monthly means of solar and potential radiation on the horizontal, and of potential radiation
        on the slope [MJ m-2 d-1].
    slope : array_like
        The surface's tilt [degrees], 0-90.
    sunset_hour_angle : array_like
        Hour angle of sunset in mid-month [degrees], 0-180.

    Returns
    -------
    rsds_slope : array_like
        Mean solar radiation on the slope [MJ m-2 d-1].

    References
    ----------
    Tian et al. (2001), Agricultural and Forest Meteorology 109, 67-74, after Revfeim (1978).
    Rachid-Casnati et al., Modelling growth of Pinus taeda and Eucalyptus grandis as a function of
        light sums, additional file 1, eq. S7.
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
    """A day's solar radiation on a slope by meteoland's scaling, which treats all light as beam.

    Diffuse light sets a floor of 0.3 (1 - kt) potential, here never above `rsds`, so that level
    ground gets `rsds` itself.

    Parameters
    ----------
    rsds, potential : array_like
        Solar and potential radiation on the horizontal [MJ m-2 d-1].
    potential_slope : array_like
        Potential radiation on the slope [MJ m-2 d-1].
    kt : array_like, optional
        Clearness index, by default rsds / potential. If `rsds` has been raised to the floor
        already, give the index that it had before.

    Returns
    -------
    rsds_slope : array_like
        Solar radiation on the slope [MJ m-2 d-1].

    References
    ----------
    De Cáceres (2018), User's guide to meteoland 0.7.2, eq. 35. The floor is the program's, and is
    not in the guide.
    """
    twilight = np.maximum(rsds - potential, 0)
    kt = np.minimum(ratio(rsds, potential), 1) if kt is None else kt
    floor = np.minimum(overcast_floor(kt) * potential, rsds)
    return np.maximum(kt * potential_slope + twilight, floor)
