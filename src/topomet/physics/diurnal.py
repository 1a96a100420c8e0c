"""The course of radiation and temperature through a day.

Radiation goes by the sun's `hour_angle` [degrees from solar noon]. Temperature [°C] goes by the
`hour` (0-24), on the same clock as `sunrise` and `sunset`.
"""

import numpy as np

from topomet.physics.arguments import Values, formula, keep_gaps, ratio, require_order, zero_unless
from topomet.physics.insolation import daily_insolation
from topomet.physics.slopes import (
    PAR_SHARE,
    diffuse_par_fraction,
    open_sky_view,
    slope_radiation,
    spitters_diffuse_fraction,
    without_circumsolar,
)
from topomet.physics.solar import SOLAR_CONSTANT, Incidence, cos_incidence, sunset_hour_angle

_CLOCK = (0, 24, "h")
_course = formula(hour=_CLOCK, sunrise=_CLOCK, sunset=_CLOCK)


@formula(outputs=4, irradiance=(0, 1500, "W m-2"), clear=(0, 1, "(false or true)"))
def spitters_irradiance(
    *,
    rsds: Values,
    lat: Values,
    declination: Values,
    hour_angle: Values,
    slope: Values = 0.0,
    aspect: Values = 0.0,
    irradiance: Values = SOLAR_CONSTANT,
    clear: Values = False,
    ground_albedo: Values = 0.2,
) -> tuple[Values, Values, Values, Values]:
    """Direct and diffuse light and PAR on a slope at an instant, from the day's radiation.

    The atmosphere lets through the same share all day. PAR, the photosynthetically active
    radiation, is half of the light.

    Parameters
    ----------
    rsds : array_like
        The day's solar radiation on the horizontal [MJ m-2 d-1].
    lat : array_like
        Latitude [degrees north].
    declination : array_like
        The sun's declination [degrees].
    hour_angle : array_like
        The sun's angle from solar noon [degrees]: 15 an hour, and positive in the afternoon.
    slope, aspect : array_like, default 0
        The surface's tilt, 0-90, and the way that it faces, clockwise from north [degrees].
    irradiance : array_like, default 1361
        Irradiance above the atmosphere, facing the sun [W m-2].
    clear : bool or array_like, default False
        Whether the day is clear, so that the glow around the sun counts as direct.
    ground_albedo : array_like, default 0.2
        Share of sunlight that the ground around reflects, 0-1.

    Returns
    -------
    direct, diffuse, par_direct, par_diffuse : array_like
        Irradiance on the slope [W m-2]. Diffuse light includes what the ground reflects.

    References
    ----------
    Spitters et al. (1986), Agricultural and Forest Meteorology 38, 217-229.
    De Cáceres (2018), User's guide to meteoland 0.7.2, eqs. 43-53, of which 44 and 47 are
        misprinted.
    """
    sun = {"lat": lat, "declination": declination, "hour_angle": hour_angle}
    sine = np.clip(cos_incidence(**sun, slope=0, aspect=0), 0, 1)
    facing = zero_unless(sine > 0, np.maximum(cos_incidence(**sun, slope=slope, aspect=aspect), 0))
    kt = ratio(rsds, daily_insolation(lat=lat, declination=declination, irradiance=irradiance))
    glowing = zero_unless(clear, np.degrees(np.arcsin(sine)))  # a sun at 0 degrees has no glow
    sky = {"diffuse_fraction": spitters_diffuse_fraction(kt), "sun_elevation": glowing}

    def split(share: float, fraction: Values) -> tuple[Values, Values]:
        return slope_radiation(
            rsds=share * kt * irradiance * sine,
            potential=share * irradiance * sine,
            potential_slope=share * irradiance * facing,
            sky_view=open_sky_view(slope),
            ground_albedo=ground_albedo,
            diffuse_fraction=fraction,
        )

    return *split(1, without_circumsolar(**sky)), *split(PAR_SHARE, diffuse_par_fraction(**sky))


def tham_weight(sunset: Values, cosine: Values) -> Values:
    """An instant's transmission over the day's (Tham et al. 2010).

    `sunset` is the sunset hour angle [rad], and `cosine` that of the instant's hour angle.
    """
    season = np.sin(sunset - 1.047)
    return 0.409 + 0.5016 * season + (0.6609 - 0.4767 * season) * cosine


@formula
def tham_irradiance(
    *, rsds: Values, lat: Values, declination: Values, hour_angle: Values, rescale: bool = True
) -> Values:
    """Irradiance on the horizontal at an instant, from the day's radiation.

    The atmosphere lets through more at noon than in the morning and the evening.

    Parameters
    ----------
    rsds : array_like
        The day's solar radiation on the horizontal [MJ m-2 d-1].
    lat : array_like
        Latitude [degrees north].
    declination : array_like
        The sun's declination [degrees].
    hour_angle : array_like
        The sun's angle from solar noon [degrees]: 15 an hour, and positive in the afternoon.
    rescale : bool, default True
        Whether to make the day add up to `rsds`. As published it misses by a few percent.

    Returns
    -------
    irradiance : array_like
        Direct and diffuse light together [W m-2]; 0 at night.

    References
    ----------
    Tham et al. (2010), Building Services Engineering Research and Technology 31, 9-25.
    Collares-Pereira and Rabl (1979), Solar Energy 22, 155-164.
    """
    sun = {"lat": lat, "declination": declination}
    sine = np.maximum(cos_incidence(**sun, hour_angle=hour_angle, slope=0, aspect=0), 0)
    sunset = np.radians(sunset_hour_angle(**sun))
    weight = tham_weight(sunset, np.cos(np.radians(hour_angle)))
    if rescale:  # by the weight at the day's mean cosine, itself weighted by potential radiation
        amplitude, offset, *_ = Incidence.on(lat, declination, 0, 0)
        sin, cos = np.sin(sunset), np.cos(sunset)
        weighted = amplitude * (sunset + sin * cos) / 2 + offset * sin
        mean_cosine = ratio(weighted, amplitude * sin + offset * sunset)
        weight = weight / tham_weight(sunset, np.clip(mean_cosine, cos, 1))
    return weight * sine * ratio(rsds, daily_insolation(**sun, irradiance=1.0))


@_course
def sine_temperature(*, tasmin: Values, tasmax: Values, hour: Values) -> Values:
    """Air temperature at an hour of the day, by two harmonics that ignore the daylength.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C]. A minimum above the maximum is refused.
    hour : array_like
        Solar time [h], 0-24.

    Returns
    -------
    tas : array_like
        Air temperature at that hour [°C].

    References
    ----------
    Campbell and Norman (1998), An Introduction to Environmental Biophysics, 2nd edition.
    """
    require_order("tasmin", tasmin, "tasmax", tasmax)
    angle = np.pi / 12 * hour
    weight = 0.44 - 0.46 * np.sin(0.9 + angle) + 0.11 * np.sin(0.9 + 2 * angle)
    return tasmin + (tasmax - tasmin) * weight


def _since_sunset(hour: Values, sunset: Values) -> Values:
    """Hours since the last sunset, be it today's or yesterday's."""
    return np.where(hour >= sunset, hour - sunset, hour + 24 - sunset)


@_course
def sine_exponential_temperature(
    *,
    tasmin: Values,
    tasmax: Values,
    hour: Values,
    sunrise: Values,
    sunset: Values,
    tasmin_next: Values = None,
    alpha: Values = 2.59,
    beta: Values = 1.55,
    gamma: Values = 2.2,
) -> Values:
    """Air temperature at an hour of the day, by a sine in daylight and exponential decay at night.

    A day that ends before its minimum, as in polar night, stays at the minimum. The default
    coefficients are Wann's, for North Carolina.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C]. A minimum above the maximum is refused.
    hour, sunrise, sunset : array_like
        The time wanted, and those of sunrise and a later sunset, all on one clock [h], 0-24.
    tasmin_next : array_like, optional
        The next day's minimum [°C], towards which the air cools after sunset; by default `tasmin`.
    alpha, beta : array_like, default 2.59 and 1.55
        How long the maximum comes after noon, and the minimum after sunrise [h].
    gamma : array_like, default 2.2
        The decay over one night: the excess over the minimum falls by exp(-gamma).

    Returns
    -------
    tas : array_like
        Air temperature at that hour [°C].

    References
    ----------
    Parton and Logan (1981), Agricultural Meteorology 23, 205-216.
    Wann et al. (1985), Agricultural and Forest Meteorology 34, 121-128.
    """
    require_order("tasmin", tasmin, "tasmax", tasmax)
    require_order("sunrise", sunrise, "sunset", sunset)
    daylight, dawn = sunset - sunrise, sunrise + beta

    def by_day(time: Values) -> Values:
        phase = ratio(np.maximum(time - dawn, 0), daylight + 2 * (alpha - beta))
        return tasmin + (tasmax - tasmin) * np.sin(np.pi * np.clip(phase, 0, 1))

    floor = tasmin if tasmin_next is None else np.where(hour >= sunset, tasmin_next, tasmin)
    night = ratio(_since_sunset(hour, sunset), np.maximum(24 - daylight + beta, 0))
    by_night = floor + (by_day(sunset) - floor) * np.exp(-gamma * night)
    return np.where((hour > dawn) & (hour < sunset), by_day(hour), by_night)


@_course
def sine_root_temperature(
    *,
    tasmin: Values,
    tasmax: Values,
    hour: Values,
    sunrise: Values,
    sunset: Values,
    tasmin_next: Values = None,
) -> Values:
    """Air temperature at an hour of the day, by two sines in daylight and a square root at night.

    The maximum comes four hours before sunset, or at noon on days shorter than eight hours.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C]. A minimum above the maximum is refused.
    hour, sunrise, sunset : array_like
        The time wanted, and those of sunrise and a later sunset, all on one clock [h], 0-24.
    tasmin_next : array_like, optional
        The next day's minimum [°C], by default `tasmin`. The night falls to it, before sunrise as
        after sunset.

    Returns
    -------
    tas : array_like
        Air temperature at that hour [°C].

    References
    ----------
    Cesaraccio et al. (2001), International Journal of Biometeorology 45, 161-169.
    """
    require_order("tasmin", tasmin, "tasmax", tasmax)
    require_order("sunrise", sunrise, "sunset", sunset)
    floor = tasmin if tasmin_next is None else tasmin_next
    peak = np.maximum(sunset - 4, (sunrise + sunset) / 2)
    dusk = tasmax - 0.39 * (tasmax - floor)
    morning = tasmin + (tasmax - tasmin) * np.sin(np.pi / 2 * ratio(hour - sunrise, peak - sunrise))
    afternoon = dusk + (tasmax - dusk) * np.cos(np.pi / 2 * ratio(hour - peak, sunset - peak))
    night = ratio(_since_sunset(hour, sunset), 24 + sunrise - sunset, 1)
    by_night = dusk + (floor - dusk) * np.sqrt(night)
    by_day = np.where(hour <= peak, morning, afternoon)
    return keep_gaps(np.where((hour > sunrise) & (hour < sunset), by_day, by_night), of=morning)
