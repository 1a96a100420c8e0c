"""Positions and distances on the WGS84 ellipsoid."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from topomet.core.errors import InputError

_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def geocentric(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.float64]:
    """Earth-centred x, y, z [m] of points at sea level, in a last axis of 3.

    Straight lines between them are the distances used everywhere. They need no map projection,
    so they depend neither on the input's CRS nor on which other points there are, and are short
    of the distance along the ground by 0.1 % at 1,000 km.
    """
    lon, lat = (np.radians(np.asarray(angle, dtype=np.float64)) for angle in (lon, lat))
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    from_axis = radius * np.cos(lat)
    z = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.stack(np.broadcast_arrays(from_axis * np.cos(lon), from_axis * np.sin(lon), z), -1)


def east_north(
    lon: ArrayLike, lat: ArrayLike, origin_lon: ArrayLike, origin_lat: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Metres east and north of an origin, on the plane that touches the Earth there."""
    x, y, z = np.moveaxis(geocentric(lon, lat) - geocentric(origin_lon, origin_lat), -1, 0)
    lon0, lat0 = np.radians(origin_lon), np.radians(origin_lat)
    outward = np.cos(lon0) * x + np.sin(lon0) * y
    return np.cos(lon0) * y - np.sin(lon0) * x, np.cos(lat0) * z - np.sin(lat0) * outward


def shorter_way_round(degrees: ArrayLike) -> NDArray:
    """Angles, or differences of angles, brought within -180 to 180 degrees."""
    return np.add(degrees, 180) % 360 - 180


def around(boxes: ArrayLike) -> tuple[float, float, float, float]:
    """The narrowest box around rows of west, south, east and north [degrees].

    Across 180°, its east is over 180. A row may say so too, or have its east west of its west.
    """
    west, south, east, north = np.array(boxes, float).T
    east, turns = east + 360 * (east < west), 360 * np.floor((west + 180) / 360)
    order = np.argsort(west - turns)
    west, east = (west - turns)[order], (east - turns)[order]
    reached = np.maximum(np.maximum.accumulate(east), east.max() - 360)
    gaps = np.append(west[1:], west[0] + 360) - reached
    if gaps[-1] >= gaps.max():
        return west[0], south.min(), min(reached[-1], west[0] + 360), north.max()
    return west[gaps.argmax() + 1], south.min(), reached[gaps.argmax()] + 360, north.max()


def known_crs(given: str, where: str = "") -> Any:
    """The pyproj CRS of a code or a definition. The error for any other starts with `where`."""
    import pyproj

    with contextlib.suppress(pyproj.exceptions.CRSError):
        crs = pyproj.CRS.from_user_input(given)
        if crs.is_geographic or crs.is_projected:
            return crs
    raise InputError(f"{where}'{str(given)[:60]}' is not a known CRS.\nSet `crs` like EPSG:25831.")


def reproject(
    x: ArrayLike, y: ArrayLike, source: Any, target: Any = "EPSG:4326"
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Coordinates from one CRS in another, east first whatever the CRS's own order."""
    from pyproj import Transformer  # slow to import, and most jobs do without it

    transformer = Transformer.from_crs(source, target, always_xy=True)
    x, y = transformer.transform(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    return np.asarray(x), np.asarray(y)
