"""Daylength [hours], by the models that Forsythe et al. (1995) compare, and on slopes."""

import numpy as np

from topomet.errors import InputError
from topomet.physics.arguments import Dates, Values, formula, keep_gaps, require_choice, zero_unless
from topomet.physics.solar import (
    HOURS_PER_RADIAN,
    Incidence,
    hours_of_day,
    open_sky_totals,
    solar_declination,
    sunset_hour_angle,
    wrapped,
)

SUN_DEPRESSIONS = {
    "centre": 0.0,
    "upper_limb": 0.26667,
    "apparent": 0.8333,
    "civil": 6.0,
    "nautical": 12.0,
    "astronomical": 18.0,
}
"""The six definitions of the day's end, as degrees of the sun's centre below the horizon."""


@formula
def cbm_declination(doy: Values, *, circular: bool = False) -> Values:
    """The sun's declination [degrees] in the CBM model (eqs. 1-2, or 12), within 0.23°."""
    if circular:
        revolution = 2 * np.pi / 365.25 * (doy - 173)
    else:
        revolution = 0.2163108 + 2 * np.arctan(0.9671396 * np.tan(0.00860 * (doy - 186)))
    return np.degrees(np.arcsin(0.39795 * np.cos(revolution)))


@formula
def daylength(
    *, lat: Values, doy: Values, sun_depression: Values = "apparent", circular: bool = False
) -> Values:
    """Hours of daylight on level ground, by the CBM model (Forsythe et al. 1995, eqs. 1-3).

    `sun_depression` is how far [degrees] the sun's centre is below the horizon when the day ends,
    or a name: "centre" (0), "upper_limb" (0.26667), "apparent" (0.8333), or "civil", "nautical" or
    "astronomical" for twilight (6, 12, 18). `circular` takes the orbit for a circle (eq. 12).
    """
    if isinstance(sun_depression, str):
        require_choice("sun_depression", sun_depression, SUN_DEPRESSIONS)
        sun_depression = SUN_DEPRESSIONS[sun_depression]
    return hours_of_day(lat, cbm_declination(doy, circular=circular), sun_depression)


@formula
def daylength_brock(*, lat: Values, doy: Values) -> Values:
    """Hours with the sun's centre above the horizon, by Brock (1981) (Forsythe's eqs. 4-6)."""
    declination = 23.45 * np.sin(2 * np.pi * (283 + doy) / 365)
    return hours_of_day(lat, declination)


@formula(lat=(0, 90, "degrees (the BGC model is for the northern hemisphere only)"))
def daylength_bgc(*, lat: Values, doy: Values) -> Values:
    """Hours of daylight as in FOREST-BGC (Forsythe's eqs. 7-8), kept within 0-24."""
    amplitude = np.exp(7.42 + 0.045 * lat) / 3600
    return np.clip(12 + amplitude * np.sin(0.01721 * (doy - 79)), 0, 24)


@formula
def daylength_ceres(*, lat: Values, doy: Values) -> Values:
    """Hours of daylight and civil twilight as in CERES-Wheat (Forsythe's eqs. 9-10).

    The model never gives more than 20.06 hours.
    """
    declination = np.degrees(0.4093 * np.sin(0.0172 * (doy - 82.2)))
    twilight = np.degrees(np.arcsin(0.1047))
    sunset = sunset_hour_angle(lat=lat, declination=declination, sun_depression=twilight)
    return 7.639 * np.minimum(np.radians(sunset), np.arccos(-0.87))


@formula
def operational_daylength(*, lat: Values, doy: Values) -> Values:
    """Hours bright enough for net photosynthesis: 85 % of the day (Running et al. 1987)."""
    return 0.85 * daylength(lat=lat, doy=doy)


@formula
def accumulated_daylength(
    *, lat: Values, first_doy: Values, last_doy: Values, sun_depression: Values = "apparent"
) -> Values:
    """The sum of `daylength` [hours] from one day of the year to another, both included.

    If the last comes before the first, the period runs through the end of a 365-day year.
    """
    if np.any(first_doy % 1 > 0) or np.any(last_doy % 1 > 0):
        raise InputError("first_doy and last_doy must be whole days of the year.")
    total = keep_gaps(0, of=first_doy + last_doy)
    for doy in range(1, 367):
        after, before = doy >= first_doy, doy <= last_doy
        through_winter = (after & ((doy < 366) | (first_doy == 366))) | before
        counted = np.where(first_doy <= last_doy, after & before, through_winter)
        hours = daylength(lat=lat, doy=doy, sun_depression=sun_depression)
        total = zero_unless(counted, hours) + total
    return total


@formula
def slope_daylength(*, lat: Values, date: Dates, slope: Values, aspect: Values) -> Values:
    """Hours with the sun's centre above both the horizon and a slope, in one period or two."""
    return open_sky_totals(lat, solar_declination(date=date), slope, aspect)[1] * HOURS_PER_RADIAN


@formula(outputs=2)
def sunrise_sunset(
    *, lat: Values, date: Dates, slope: Values = 0.0, aspect: Values = 0.0
) -> tuple[Values, Values]:
    """The first and last moments of sun on a slope, in solar hours (noon is 12).

    A steep slope that faces the pole can be in its own shade between them: see `slope_daylength`.
    Both are 12 if the sun never reaches it, and they are 0 and 24 if it shines there at midnight.
    """
    declination = solar_declination(date=date)
    plane = Incidence.on(lat, declination, slope, aspect)
    sunset = np.radians(sunset_hour_angle(lat=lat, declination=declination))

    def last_sun(peak: Values) -> Values:
        lit_at_sunset = np.abs(wrapped(sunset - peak)) <= plane.half
        return np.where(lit_at_sunset, sunset, sunset - (sunset - peak - plane.half) % (2 * np.pi))

    dark = open_sky_totals(lat, declination, slope, aspect)[1] == 0
    # Sunrise is the sunset of the slope's mirror image.
    first, last = (np.where(dark, 0, last_sun(peak)) for peak in (-plane.peak, plane.peak))
    return 12 - first * HOURS_PER_RADIAN, 12 + last * HOURS_PER_RADIAN
