"""The sun and the sky behind a skyline.

A `horizon` has, along its last axis, the skyline's elevation [degrees] in an even number of evenly
spaced directions, clockwise from north. Between two directions the skyline follows a great circle,
as a straight ridge does. Where it dips below 0 it counts as 0.
"""

import numpy as np
from numpy.typing import NDArray

from topomet.core.errors import InputError
from topomet.physics.arguments import Dates, Values, checked, formula, keep_gaps, zero_unless
from topomet.physics.insolation import MJ_PER_WATT_RADIAN
from topomet.physics.slopes import open_sky_view
from topomet.physics.solar import (
    HOURS_PER_RADIAN,
    Incidence,
    equatorial,
    half_arc,
    solar_declination,
    solar_irradiance,
    wrapped,
)


def _skyline(horizon: Values) -> tuple[NDArray, NDArray]:
    """A horizon's elevations, checked and kept within 0-89.9, and their azimuths [degrees]."""
    horizon = np.atleast_1d(checked("horizon", horizon))
    directions = horizon.shape[-1]
    if directions < 4 or directions % 2:
        raise InputError(
            "horizon must have an even number of directions along its last axis, 4 or more, "
            f"but has {directions}."
        )
    horizon = np.clip(horizon, 0, 89.9)
    return horizon, np.linspace(0, 360, directions, endpoint=False, dtype=horizon.dtype)


def horizon_elevation(*, horizon: Values, azimuth: Values) -> Values:
    """The skyline's elevation [degrees] at an azimuth, which broadcasts with `horizon[..., 0]`."""
    rise = np.tan(np.radians(_skyline(horizon)[0]))
    directions = rise.shape[-1]
    position = checked("azimuth", azimuth) * (directions / 360)
    before = np.floor(np.nan_to_num(position))
    first = np.arange(0, rise.size, directions).reshape(rise.shape[:-1])
    left, right = (rise.take(first + (before.astype(int) + k) % directions) for k in (0, 1))
    step = 2 * np.pi / directions
    past = (position - before) * step
    blend = (left * np.sin(step - past) + right * np.sin(past)) / float(np.sin(step))
    return np.degrees(np.arctan(blend))


def sky_view_factor(*, horizon: Values, slope: Values = 0.0, aspect: Values = 0.0) -> Values:
    """The share of an evenly bright sky's light that reaches a surface behind a skyline.

    Parameters
    ----------
    horizon : array_like
        The skyline's elevation [degrees] along the last axis, in an even number (4 or more) of
        evenly spaced directions, clockwise from north. Below 0 it counts as 0. The other arguments
        broadcast with `horizon[..., 0]`.
    slope, aspect : array_like, default 0
        The surface's tilt, 0-90, and the way that it faces, clockwise from north [degrees].

    Returns
    -------
    sky_view : array_like
        Light on the surface over that on open level ground, 0-1. Under an open horizon it is (1 +
        cos(slope)) / 2.

    References
    ----------
    Dozier and Frew (1990), IEEE Transactions on Geoscience and Remote Sensing 28, 963-969, eq. 7b.
    """
    horizon, azimuth = _skyline(horizon)
    tilt = np.radians(checked("slope", slope))[..., None]
    facing = np.sin(tilt) * np.cos(np.radians(azimuth - checked("aspect", aspect)[..., None]))
    own = np.maximum(np.arctan2(-facing, np.cos(tilt)), 0)

    def light_above(elevation: NDArray) -> NDArray:
        zenith = np.pi / 2 - elevation
        sine = np.sin(zenith)
        return np.cos(tilt) * sine**2 + facing * (zenith - sine * np.cos(zenith))

    hidden = light_above(own) - light_above(np.maximum(own, np.radians(horizon)))
    return np.maximum(open_sky_view(slope) - hidden.mean(-1), 0)


def _apex(start: tuple[NDArray, ...], end: tuple[NDArray, ...], tilt: NDArray) -> NDArray:
    """The sine of the declination at which a stretch of skyline turns back from a pole.

    `start` and `end` are the `equatorial` directions of its ends, and `tilt` is the tangent of the
    declination of its plane's normal. It is NaN for a stretch that does not turn.
    """
    cosine = sum(a * b for a, b in zip(start, end, strict=True))
    z, z1 = start[2], end[2]
    turns = (z1 - cosine * z) * (cosine * z1 - z) < 0
    return np.where(turns, np.sign(z + z1) / np.hypot(1, tilt), np.nan)


def _crossings(
    northern: NDArray, height: NDArray, apex: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """Where the sun's daily paths cross the skyline.

    It returns each crossing's path (site and day, flattened), its stretch of skyline, and its sign:
    1 to set and -1 to rise. `northern` tells by (site, day, direction) whether the skyline lies
    north of the path, and `height` is the sine of the sun's declination.
    """
    once = np.flatnonzero(northern[..., :-1] != northern[..., 1:])
    path, direction = np.divmod(once, apex.shape[1])
    # Going clockwise the sky is always on the same side, so southward stretches are risings.
    sign = np.where(northern.ravel()[once + path], apex.dtype.type(-1), apex.dtype.type(1))
    # A stretch with both ends on one side of the path is crossed twice if it bulges past it.
    site, way = np.nonzero(~np.isnan(apex))
    side = northern[site, :, way]
    beyond = apex[site, way, None] > np.broadcast_to(height, northern.shape[:2])[site]
    which, day = np.nonzero((side == northern[site, :, way + 1]) & (side != beyond))
    twice, ones = site[which] * northern.shape[1] + day, np.ones(len(day), sign.dtype)
    bulge = way[which]
    return np.r_[path, twice, twice], np.r_[direction, bulge, bulge], np.r_[sign, ones, -ones]


def shaded_totals(
    lat: NDArray, declination: NDArray, slope: NDArray, aspect: NDArray, horizon: NDArray
) -> tuple[NDArray, NDArray]:
    """A day's integral of the cosine of incidence behind a skyline, and its sunlit angle [rad].

    Sites are (site, 1) columns, and `declination` has the days along its rows. There are no time
    steps. The sun's path is a circle of the celestial sphere, and its crossings with the skyline
    are solved for. The day's total is the running total at each setting less that at each rising.
    """
    horizon, azimuth = _skyline(horizon)
    directions = len(azimuth)
    x, y, z = equatorial(lat, 90 - horizon, azimuth)
    x1, y1, z1 = (np.roll(part, -1, 1) for part in (x, y, z))
    # Each stretch is part of a plane, on which the sun rises and sets as on any slope.
    meridian, west, pole = y * z1 - z * y1, z * x1 - x * z1, x * y1 - y * x1
    upward = np.sign(meridian * np.cos(np.radians(lat)) + pole * np.sin(np.radians(lat)))
    peak = np.arctan2(upward * west, upward * meridian).ravel()
    tilt = upward * pole / np.maximum(np.hypot(meridian, west), 1e-12)

    shape = np.broadcast_shapes(lat.shape, declination.shape)
    height = np.sin(np.radians(declination))
    northern = np.concatenate([z, z[:, :1]], 1)[:, None, :] > height[..., None]
    path, direction, sign = _crossings(northern, height, _apex((x, y, z), (x1, y1, z1), tilt))
    stretch = path // shape[1] * directions + direction
    steepness = np.broadcast_to(np.tan(np.radians(declination)), shape).ravel()[path]
    hour_angle = np.abs(wrapped(peak[stretch] + sign * half_arc(1, tilt.take(stretch) * steepness)))
    hour_angle = np.where(direction < directions // 2, -hour_angle, hour_angle)

    plane = Incidence.on(lat, declination, slope, aspect)
    crossed = Incidence(*(np.broadcast_to(part, shape).ravel()[path] for part in plane))
    south = directions // 2
    midnight_sun = (x[:, :1] < 0) & ~northern[..., 0] | (x[:, [south]] < 0) & northern[..., south]
    whole_turn = 2 * (plane.amplitude * np.sin(plane.half) + plane.offset * plane.half)
    whole_skyline = horizon.sum(1, keepdims=True)

    def total(running: NDArray, turn: NDArray) -> NDArray:
        sums = np.bincount(path, sign * running, turn.size).astype(turn.dtype).reshape(shape)
        return np.maximum(keep_gaps(sums + zero_unless(midnight_sun, turn), of=whole_skyline), 0)

    beam, span = crossed.until(hour_angle)
    return total(beam, whole_turn), total(span, 2 * plane.half)


def shaded_potential_radiation(
    *, lat: Values, date: Dates, horizon: Values, slope: Values = 0.0, aspect: Values = 0.0
) -> tuple[Values, Values]:
    """A day's potential radiation and hours of sun on a slope behind a skyline.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    horizon : array_like
        The skyline's elevation [degrees] along the last axis, in an even number (4 or more) of
        evenly spaced directions, clockwise from north. Below 0 it counts as 0. The other arguments
        broadcast with `horizon[..., 0]`.
    slope, aspect : array_like, default 0
        The surface's tilt, 0-90, and the way that it faces, clockwise from north [degrees].

    Returns
    -------
    potential_slope : array_like
        Radiation that the slope would get with no atmosphere [MJ m-2 d-1].
    hours : array_like
        Time with the sun's centre above both the skyline and the slope [h].

    References
    ----------
    Plain geometry: the integral of `potential_radiation`, between the moments at which the sun
    crosses the skyline.
    """
    horizon = _skyline(horizon)[0]
    skylines = horizon.reshape(-1, horizon.shape[-1])

    @formula(outputs=2)
    def compute(lat: Values, date: Dates, slope: Values, aspect: Values, row: Values) -> Values:
        given = np.broadcast_arrays(lat, solar_declination(date=date), slope, aspect, row)
        lat, declination, slope, aspect, row = (part.reshape(-1, 1) for part in given)
        totals = shaded_totals(lat, declination, slope, aspect, skylines[row[:, 0].astype(int)])
        beam, span = (part.reshape(given[0].shape) for part in totals)
        return beam * MJ_PER_WATT_RADIAN * solar_irradiance(date=date), span * HOURS_PER_RADIAN

    return compute(lat, date, slope, aspect, np.arange(len(skylines)).reshape(horizon.shape[:-1]))
