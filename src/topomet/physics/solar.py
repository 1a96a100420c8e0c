"""Solar geometry: where the sun is, and when it shines on a surface.

Angles are degrees. Azimuth and aspect run clockwise from north, and the hour angle is 0 at solar
noon and positive in the afternoon.
"""

from typing import NamedTuple, Self

import numpy as np

from topomet.physics.arguments import Dates, Values, formula

SOLAR_CONSTANT = 1361.0
"""Irradiance [W m-2] at the mean distance from the sun."""
HOURS_PER_RADIAN = 12 / np.pi


def _orbit(date: Dates, utc_hour: Values = 12.0) -> tuple[Values, Values, Values]:
    """Declination [rad], distance [AU] and equation of time [rad]. Meeus (1998), ch. 25 and 28."""
    days = (date.astype("datetime64[D]") - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
    centuries = (days + (utc_hour - 12) / 24) / 36525
    mean_longitude = np.radians(280.46646 + centuries * (36000.76983 + 0.0003032 * centuries))
    anomaly = np.radians(357.52911 + centuries * (35999.05029 - 0.0001537 * centuries))
    centre = np.radians(
        (1.914602 - 0.004817 * centuries) * np.sin(anomaly)
        + (0.019993 - 0.000101 * centuries) * np.sin(2 * anomaly)
        + 0.000289 * np.sin(3 * anomaly)
    )
    eccentricity = 0.016708634 - 0.000042037 * centuries
    distance = 1.000001018 * (1 - eccentricity**2) / (1 + eccentricity * np.cos(anomaly + centre))
    node = np.radians(125.04 - 1934.136 * centuries)
    apparent = mean_longitude - np.radians(0.00569 + 0.00478 * np.sin(node))
    longitude = apparent + centre
    obliquity = np.radians(23.4392911 - 0.0130042 * centuries + 0.00256 * np.cos(node))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    declination = np.arcsin(np.sin(obliquity) * np.sin(longitude))
    return declination, distance, wrapped(apparent - right_ascension)


def wrapped(angle: Values) -> Values:
    """An angle [rad] brought within ±π."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def day_of_year(date: Dates) -> Values:
    """1 on 1 January, from datetime64; NaN for NaT."""
    elapsed = date.astype("datetime64[D]") - date.astype("datetime64[Y]")
    return elapsed / np.timedelta64(1, "D") + 1


@formula
def solar_declination(*, date: Dates, utc_hour: Values = 12.0) -> Values:
    """The sun's declination: its angle north of the equator.

    Parameters
    ----------
    date : date or array_like of dates
        The day, such as "2022-04-30".
    utc_hour : array_like, default 12
        Time of day in UTC [h].

    Returns
    -------
    declination : array_like
        Declination [degrees], to 0.005°.

    References
    ----------
    Meeus (1998), Astronomical Algorithms, 2nd edition, chapter 25.
    """
    return np.degrees(_orbit(date, utc_hour)[0])


@formula
def solar_irradiance(*, date: Dates) -> Values:
    """Irradiance above the atmosphere on a date: 1361 W m-2 over the squared distance in AU.

    Parameters
    ----------
    date : date or array_like of dates
        The day, such as "2022-04-30".

    Returns
    -------
    irradiance : array_like
        Irradiance on a plane that faces the sun, at 12:00 UTC [W m-2].

    References
    ----------
    Meeus (1998), Astronomical Algorithms, 2nd edition, chapter 25: the distance.
    """
    return SOLAR_CONSTANT / _orbit(date)[1] ** 2


@formula
def equation_of_time(*, date: Dates, utc_hour: Values = 12.0) -> Values:
    """The equation of time: how far a sundial is ahead of mean solar time.

    Parameters
    ----------
    date : date or array_like of dates
        The day, such as "2022-04-30".
    utc_hour : array_like, default 12
        Time of day in UTC [h].

    Returns
    -------
    difference : array_like
        Apparent minus mean solar time, in hours, not minutes [h].

    References
    ----------
    Meeus (1998), Astronomical Algorithms, 2nd edition, chapter 28.
    """
    return _orbit(date, utc_hour)[2] * HOURS_PER_RADIAN


@formula
def solar_noon(*, lon: Values, date: Dates, utc_offset: Values = 0.0) -> Values:
    """The time of day at which the sun is highest.

    Parameters
    ----------
    lon : array_like
        Longitude [degrees east].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    utc_offset : array_like, default 0
        How far the clock is ahead of UTC [h].

    Returns
    -------
    noon : array_like
        Time on that clock [h].

    References
    ----------
    Its definition: mean noon at the longitude, less the `equation_of_time`.
    """
    mean_noon = (12 - lon / 15 + utc_offset) % 24
    return mean_noon - equation_of_time(date=date, utc_hour=mean_noon - utc_offset)


@formula(outputs=2)
def sun_angles(*, lat: Values, declination: Values, hour_angle: Values) -> tuple[Values, Values]:
    """The sun's elevation and azimuth, from its declination and hour angle.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    declination : array_like
        The sun's declination [degrees].
    hour_angle : array_like
        The sun's angle from solar noon [degrees]: 15 an hour, and positive in the afternoon.

    Returns
    -------
    elevation, azimuth : array_like
        The sun's angle above the horizon, without refraction, and clockwise from north [degrees].

    References
    ----------
    Plain spherical geometry.
    """
    lat, declination, hour_angle = (np.radians(angle) for angle in (lat, declination, hour_angle))
    meridian, pole = np.cos(declination) * np.cos(hour_angle), np.sin(declination)
    east = -np.cos(declination) * np.sin(hour_angle)
    north = np.cos(lat) * pole - np.sin(lat) * meridian
    up = np.sin(lat) * pole + np.cos(lat) * meridian
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    return np.degrees(np.arctan2(up, np.hypot(east, north))), azimuth


@formula(outputs=2)
def solar_position(
    *, lat: Values, lon: Values, date: Dates, hour: Values, utc_offset: Values = 0.0
) -> tuple[Values, Values]:
    """The sun's elevation and azimuth at a place and a time of the clock.

    Parameters
    ----------
    lat, lon : array_like
        Latitude and longitude [degrees north and east].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    hour : array_like
        Time of day on the clock [h]: 13.5 is half past one.
    utc_offset : array_like, default 0
        How far the clock is ahead of UTC [h].

    Returns
    -------
    elevation, azimuth : array_like
        The sun's angle above the horizon, without refraction, and clockwise from north [degrees].

    References
    ----------
    Meeus (1998), Astronomical Algorithms, 2nd edition, chapters 25 and 28.
    """
    declination, _, ahead = _orbit(date, hour - utc_offset)
    hour_angle = 15 * (hour - utc_offset - 12) + lon + np.degrees(ahead)
    return sun_angles(lat=lat, declination=np.degrees(declination), hour_angle=hour_angle)


def equatorial(lat: Values, zenith: Values, azimuth: Values) -> tuple[Values, Values, Values]:
    """A direction's components towards the equator's highest point, the west and the north pole."""
    lat, zenith, azimuth = (np.radians(angle) for angle in (lat, zenith, azimuth))
    north, up = np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
    return (
        np.cos(lat) * up - np.sin(lat) * north,
        -np.sin(zenith) * np.sin(azimuth),
        np.sin(lat) * up + np.cos(lat) * north,
    )


def half_arc(amplitude: Values, offset: Values) -> Values:
    """Half the range of angles [rad] over which `amplitude cos(angle) + offset` is positive."""
    return np.arccos(np.clip(-offset / np.maximum(amplitude, 1e-20), -1, 1))


class Incidence(NamedTuple):
    """The sun on a plane through one day, with hour angles in radians.

    The cosine of the angle of incidence is `amplitude cos(hour_angle - peak) + offset`. The sun is
    in front of the plane within `half` of `peak`, be it above the horizon or not.
    """

    amplitude: Values
    offset: Values
    peak: Values
    half: Values

    @classmethod
    def on(cls, lat: Values, declination: Values, slope: Values, aspect: Values) -> Self:
        """The incidence on a slope, on a day with this declination. All arguments are degrees."""
        meridian, west, pole = equatorial(lat, slope, aspect)
        declination = np.radians(declination)
        amplitude = np.hypot(meridian, west) * np.cos(declination)
        offset = pole * np.sin(declination)
        return cls(amplitude, offset, np.arctan2(west, meridian), half_arc(amplitude, offset))

    def until(self, hour_angle: Values) -> tuple[Values, Values]:
        """Running totals from `peak`: the integral of the positive cosine, and the angle it spans.

        Differences between two hour angles are exact however many sunlit periods lie between.
        """
        turns = np.rint((hour_angle - self.peak) / (2 * np.pi))
        within = np.clip(hour_angle - self.peak - 2 * np.pi * turns, -self.half, self.half)
        span = within + 2 * turns * self.half
        sines = np.sin(within) + 2 * turns * np.sin(self.half)
        return self.amplitude * sines + self.offset * span, span


@formula
def cos_incidence(
    *, lat: Values, declination: Values, hour_angle: Values, slope: Values, aspect: Values
) -> Values:
    """Cosine of the angle between the sun and a slope's normal.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    declination : array_like
        The sun's declination [degrees].
    hour_angle : array_like
        The sun's angle from solar noon [degrees]: 15 an hour, and positive in the afternoon.
    slope, aspect : array_like
        The surface's tilt, 0-90, and the way that it faces, clockwise from north [degrees].

    Returns
    -------
    cosine : array_like
        From -1 to 1. It is negative with the sun behind the slope, and takes no account of the
        horizon.

    References
    ----------
    Garnier and Ohmura (1968), Journal of Applied Meteorology 7, 796-800.
    De Cáceres (2018), User's guide to meteoland 0.7.2, eq. 33, whose brackets are misplaced.
    """
    plane = Incidence.on(lat, declination, slope, aspect)
    return plane.amplitude * np.cos(np.radians(hour_angle) - plane.peak) + plane.offset


@formula
def sunset_hour_angle(*, lat: Values, declination: Values, sun_depression: Values = 0.0) -> Values:
    """The hour angle of sunset on level ground. Sunrise is at minus this angle.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    declination : array_like
        The sun's declination [degrees].
    sun_depression : array_like, default 0
        How far the sun's centre is below the horizon at sunset [degrees].

    Returns
    -------
    sunset_hour_angle : array_like
        Angle from solar noon [degrees]: 0 in polar night and 180 in polar day.

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 25.
    Forsythe et al. (1995), Ecological Modelling 80, 87-95, eq. 3: the depression.
    """
    lat, declination = np.radians(lat), np.radians(declination)
    offset = np.sin(lat) * np.sin(declination)
    offset = offset + np.sin(np.radians(sun_depression, dtype=offset.dtype))
    return np.degrees(half_arc(np.cos(lat) * np.cos(declination), offset))


def hours_of_day(lat: Values, declination: Values, sun_depression: Values = 0.0) -> Values:
    """Hours from sunrise to sunset on level ground: twice the sunset hour angle, at 15° an hour."""
    return sunset_hour_angle(lat=lat, declination=declination, sun_depression=sun_depression) / 7.5
