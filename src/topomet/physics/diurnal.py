"""The course of radiation and temperature through a day.

Radiation goes by the sun's `hour_angle` [degrees from solar noon]. Temperature [°C] goes by the
`hour` (0-24), on the same clock as `sunrise` and `sunset`.
"""

import numpy as np

from topomet.physics.arguments import Values, formula, keep_gaps, ratio, require_order, zero_unless
from topomet.physics.slopes import (
    PAR_SHARE,
    diffuse_par_fraction,
    open_sky_view,
    slope_radiation,
    spitters_diffuse_fraction,
    without_circumsolar,
)
from topomet.physics.solar import (
    SOLAR_CONSTANT,
    Incidence,
    cos_incidence,
    daily_insolation,
    sunset_hour_angle,
)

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
    """Direct light, diffuse light, direct PAR and diffuse PAR on a slope at an instant [W m-2].

    `rsds` is the day's total on the horizontal [MJ m-2], and the atmosphere lets through the same
    share all day (Spitters et al. 1986). `irradiance` is that above the atmosphere. On a `clear`
    day the glow around the sun counts as direct.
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
    """Transmission relative to the day's, from the sunset hour angle [rad] and cos(hour angle)."""
    season = np.sin(sunset - 1.047)
    return 0.409 + 0.5016 * season + (0.6609 - 0.4767 * season) * cosine


@formula
def tham_irradiance(
    *, rsds: Values, lat: Values, declination: Values, hour_angle: Values, rescale: bool = True
) -> Values:
    """Irradiance on the horizontal at an instant [W m-2], from the day's total `rsds` [MJ m-2].

    The hourly ratio of Tham et al. (2010), after Collares-Pereira and Rabl (1979). As published it
    misses the day's total by a few percent, which `rescale` makes good.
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
    """Temperature at a solar `hour`, by two harmonics (Campbell and Norman 1998)."""
    require_order("tasmin", tasmin, "tasmax", tasmax)
    angle = np.pi / 12 * hour
    weight = 0.44 - 0.46 * np.sin(0.9 + angle) + 0.11 * np.sin(0.9 + 2 * angle)
    return tasmin + (tasmax - tasmin) * weight


def _since_sunset(hour: Values, sunset: Values) -> Values:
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
    """Temperature by a sine in daylight and exponential decay at night (Parton and Logan 1981).

    The maximum comes `alpha` hours after noon and the minimum `beta` hours after sunrise, and
    `gamma` is the decay over one night. The defaults are for North Carolina (Wann et al. 1985).
    After sunset it decays towards `tasmin_next`, by default `tasmin`. A day that ends before its
    minimum, as in polar night, stays at the minimum.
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
    """Temperature by two sines in daylight and a square root at night (Cesaraccio et al. 2001).

    The maximum comes four hours before sunset, or at noon on days shorter than eight hours. The
    night, before sunrise as after sunset, falls to `tasmin_next`, by default `tasmin`.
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
