"""Thin-plate splines, to spread what is learnt at stations over the map."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from topomet.terrain.geodesy import east_north, geocentric

Spline = dict[str, Any]
"""A fitted spline, in plain JSON types."""

MAX_KNOTS = 300
_FEWEST_KNOTS = 5
_SMOOTHINGS = (1e-3, 1e-2, 0.1, 1, 10, 100)
_UNIT = 1e5  # metres


def fit_spline(lon: NDArray, lat: NDArray, values: NDArray) -> Spline:
    """The spline, or the constant, that predicts each station best from the others."""
    spline: Spline = {"mean": float(values.mean())}
    if len(values) < _FEWEST_KNOTS:
        return spline
    keep = np.unique(np.linspace(0, len(values) - 1, MAX_KNOTS).round().astype(int))
    lon, lat, values = lon[keep], lat[keep], values[keep]
    knots: Spline = {"lon": lon.tolist(), "lat": lat.tolist()}
    knots["range"] = [float(values.min()), float(values.max())]
    n, basis = len(values), _basis(knots, lon, lat)
    # The small negative block keeps the system regular when the stations lie on one line.
    system = np.vstack([basis, np.hstack([basis[:, n:].T, -1e-6 * np.eye(3)])])
    least = np.var(values) * (n / (n - 1)) ** 2
    for smoothing in _SMOOTHINGS:
        inverse = np.linalg.inv(system + np.diag([smoothing] * n + [0] * 3))
        weights = inverse[:, :n] @ (values - spline["mean"])
        error = np.mean((weights[:n] / inverse.diagonal()[:n]) ** 2)  # Rippa (1999)
        if error < least:
            least = error
            spline |= knots | {"weights": weights.tolist()}
    return spline


def evaluate_spline(spline: Spline, lon: NDArray, lat: NDArray) -> NDArray:
    """Values at points, in their shape and type, and never outside the range at the stations."""
    if "weights" not in spline:
        return np.full_like(lat, spline["mean"])
    values = spline["mean"] + _basis(spline, lon.ravel(), lat.ravel()) @ spline["weights"]
    return np.clip(values, *spline["range"]).astype(lat.dtype).reshape(lat.shape)


def _basis(knots: Spline, lon: NDArray, lat: NDArray) -> NDArray:
    """For each point r² ln r to every knot, then a plane's three terms."""
    points, others = geocentric(lon, lat) / _UNIT, geocentric(knots["lon"], knots["lat"]) / _UNIT
    squared = (points**2).sum(1)[:, None] + (others**2).sum(1) - 2 * points @ others.T
    east, north = east_north(lon, lat, knots["lon"][0], knots["lat"][0])
    radial = squared * np.log(np.maximum(squared, 1e-12)) / 2
    return np.column_stack([radial, np.ones(len(points)), east / _UNIT, north / _UNIT])
