"""Rain is kriged as its square root. This is the way back to millimetres.

The plain square of a smooth estimate is too dry, has too many days of drizzle and too few heavy
ones. The curve that replaces it is learnt from the stations' leave-one-out predictions.
"""

import numpy as np
from numpy.typing import NDArray

from topomet.interpolation.kriging.points import level_directions
from topomet.interpolation.method import Series

Curve = dict[str, list[float]]
"""Increasing `roots` as kriged, and the `amounts` [mm] that they stand for."""


def stretches(centre: NDArray) -> list[NDArray]:
    """Showers and fronts: three sizes, each round or twice as long as wide in four directions."""
    shapes = [np.eye(3)]
    for angle in (0, 45, 90, 135):
        along, across = level_directions(centre, [angle, angle + 90])
        change = (0.5**0.5 - 1) * np.outer(along, along) + (2**0.5 - 1) * np.outer(across, across)
        shapes.append(np.eye(3) + change)
    return [shape / size for size in (0.5, 1, 2) for shape in shapes]


def learn_curve(roots: NDArray, observed: NDArray) -> Curve | None:
    """The curve from held-out `roots` to `observed` amounts; None if it rained too seldom."""
    roots, observed = np.sort(np.maximum(roots, 0)), np.sort(observed)
    wet = np.count_nonzero(observed)
    if min(wet, np.count_nonzero(roots > 0.01)) < 50:
        return None
    ranks = np.unique(len(roots) - np.geomspace(wet + 1, 10, 60).astype(int)).clip(0)
    knots, first = np.unique(roots[ranks], return_index=True)
    square = knots**2 * observed.sum() / (roots**2).sum()
    amounts = (observed[ranks[first]] + square) / 2
    amounts[0] = 0
    curve = {"roots": knots.tolist(), "amounts": amounts.tolist()}
    amounts *= observed.sum() / to_amounts(roots, curve).sum()
    return {"roots": knots.tolist(), "amounts": amounts.tolist()}


def to_amounts(roots: NDArray, curve: Curve | None) -> Series:
    """Millimetres. Past its end the curve goes on in proportion to the square."""
    if curve is None:
        return np.square(np.maximum(roots, 0), dtype=np.float32)
    knots, amounts = np.array(curve["roots"]), np.array(curve["amounts"])
    result = np.where(np.isnan(roots), np.float32("nan"), np.float32(0))
    wet = roots > knots[0]
    values = roots[wet]
    result[wet] = np.interp(values, knots, amounts / np.maximum(knots, 1e-6) ** 2) * values**2
    return result
