"""Daylength [hours], by the models that Forsythe et al. (1995) compare, and on slopes."""

import numpy as np

from topomet.core.errors import InputError
from topomet.physics.arguments import Dates, Values, formula, keep_gaps, require_choice, zero_unless
from topomet.physics.insolation import open_sky_totals
from topomet.physics.solar import (
    HOURS_PER_RADIAN,
    Incidence,
    hours_of_day,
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
    """The sun's declination [degrees] within 0.23° (Forsythe et al. 1995, eqs. 1-2, or 12)."""
    if circular:
        revolution = 2 * np.pi / 365.25 * (doy - 173)
    else:
        revolution = 0.2163108 + 2 * np.arctan(0.9671396 * np.tan(0.00860 * (doy - 186)))
    return np.degrees(np.arcsin(0.39795 * np.cos(revolution)))


@formula
def daylength(
    *, lat: Values, doy: Values, sun_depression: Values = "apparent", circular: bool = False
) -> Values:
    """Hours of daylight on level ground, by the CBM model.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    doy : array_like
        Day of the year, 1-366.
    sun_depression : array_like or str, default "apparent"
        How far the sun's centre is below the horizon when the day ends [degrees], or a name:
        "centre" (0), "upper_limb" (0.26667), "apparent" (0.8333), or "civil", "nautical" or
        "astronomical" for twilight (6, 12, 18).
    circular : bool, default False
        Whether to take the Earth's orbit for a circle (eq. 12).

    Returns
    -------
    daylength : array_like
        Length of the day [h]: 0 in polar night and 24 in polar day.

    References
    ----------
    Forsythe et al. (1995), Ecological Modelling 80, 87-95, eqs. 1-3 and table 1.
    """
    if isinstance(sun_depression, str):
        require_choice("sun_depression", sun_depression, SUN_DEPRESSIONS)
        sun_depression = SUN_DEPRESSIONS[sun_depression]
    return hours_of_day(lat, cbm_declination(doy, circular=circular), sun_depression)


@formula
def daylength_brock(*, lat: Values, doy: Values) -> Values:
    """Hours with the sun's centre above a level horizon, by Brock's model.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    doy : array_like
        Day of the year, 1-366.

    Returns
    -------
    daylength : array_like
        Length of the day [h].

    References
    ----------
    Brock (1981), Ecological Modelling 14, 1-19.
    Forsythe et al. (1995), Ecological Modelling 80, 87-95, eqs. 4-6.
    """
    declination = 23.45 * np.sin(2 * np.pi * (283 + doy) / 365)
    return hours_of_day(lat, declination)


@formula(lat=(0, 90, "degrees (the BGC model is for the northern hemisphere only)"))
def daylength_bgc(*, lat: Values, doy: Values) -> Values:
    """Hours of daylight as in FOREST-BGC: a sine wave around 12 hours.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north], 0-90: the model is for the northern hemisphere only.
    doy : array_like
        Day of the year, 1-366.

    Returns
    -------
    daylength : array_like
        Length of the day [h], kept within 0-24.

    References
    ----------
    Running and Coughlan (1988), Ecological Modelling 42, 125-154.
    Forsythe et al. (1995), Ecological Modelling 80, 87-95, eqs. 7 and 8. The 3600 of eq. 7 belongs
        outside the exponent.
    """
    amplitude = np.exp(7.42 + 0.045 * lat) / 3600
    return np.clip(12 + amplitude * np.sin(0.01721 * (doy - 79)), 0, 24)


@formula
def daylength_ceres(*, lat: Values, doy: Values) -> Values:
    """Hours of daylight and civil twilight as in CERES-Wheat.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    doy : array_like
        Day of the year, 1-366.

    Returns
    -------
    daylength : array_like
        Length of the day [h]. The model never gives more than 20.06.

    References
    ----------
    Ritchie (1991), in Modeling Plant and Soil Systems, Agronomy Monograph 31, 31-54.
    Forsythe et al. (1995), Ecological Modelling 80, 87-95, eqs. 9 and 10.
    """
    declination = np.degrees(0.4093 * np.sin(0.0172 * (doy - 82.2)))
    twilight = np.degrees(np.arcsin(0.1047))
    sunset = sunset_hour_angle(lat=lat, declination=declination, sun_depression=twilight)
    return 7.639 * np.minimum(np.radians(sunset), np.arccos(-0.87))


@formula
def operational_daylength(*, lat: Values, doy: Values) -> Values:
    """Hours bright enough for net photosynthesis: 85 % of the apparent `daylength`.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    doy : array_like
        Day of the year, 1-366.

    Returns
    -------
    daylength : array_like
        Length of the operational day [h].

    References
    ----------
    Running et al. (1987), Canadian Journal of Forest Research 17, 472-483.
    Forsythe et al. (1995), Ecological Modelling 80, 87-95, section 3.3.
    """
    return 0.85 * daylength(lat=lat, doy=doy)


@formula
def accumulated_daylength(
    *, lat: Values, first_doy: Values, last_doy: Values, sun_depression: Values = "apparent"
) -> Values:
    """The sum of `daylength` over a period of the year.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    first_doy, last_doy : array_like
        The first and last day of the year that count: whole numbers, 1-366. If the last comes
        before the first, the period runs through the end of a 365-day year.
    sun_depression : array_like or str, default "apparent"
        How far the sun's centre is below the horizon when the day ends [degrees], or one of the
        names that `daylength` takes.

    Returns
    -------
    hours : array_like
        Daylight in the whole period [h].

    References
    ----------
    Forsythe et al. (1995), Ecological Modelling 80, 87-95, section 4.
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
    """Hours with the sun's centre above both the horizon and a slope.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    slope, aspect : array_like
        The surface's tilt, 0-90, and the way that it faces, clockwise from north [degrees].

    Returns
    -------
    daylength : array_like
        Time in the sun [h]. On a steep slope that faces the pole it can be the sum of two periods.

    References
    ----------
    Plain geometry. For one sunlit period it equals De Cáceres (2018), User's guide to meteoland
    0.7.2, eqs. 24-31.
    """
    return open_sky_totals(lat, solar_declination(date=date), slope, aspect)[1] * HOURS_PER_RADIAN


@formula(outputs=2)
def sunrise_sunset(
    *, lat: Values, date: Dates, slope: Values = 0.0, aspect: Values = 0.0
) -> tuple[Values, Values]:
    """The first and last moments of sun on a slope.

    A steep slope that faces the pole can be in its own shade between them: see `slope_daylength`.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    slope, aspect : array_like, default 0
        The surface's tilt, 0-90, and the way that it faces, clockwise from north [degrees].

    Returns
    -------
    sunrise, sunset : array_like
        Solar time [h], with noon at 12. Both are 12 if the sun never reaches the slope, and they
        are 0 and 24 if it shines there at midnight.

    References
    ----------
    Plain geometry. For one sunlit period it equals De Cáceres (2018), User's guide to meteoland
    0.7.2, eqs. 24-31.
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
