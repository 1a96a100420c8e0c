"""Overlapping local domains, for large networks and for groups of stations that lie far apart.

The network is cut in two by a vertical plane, again and again. A domain is the list of the cuts
that bound it. It takes the stations up to `overlap` beyond each cut, and hands over to its
neighbour smoothly within half of that, so the domains' weights add up to 1 everywhere on Earth.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from topomet.interpolation.kriging.points import level_directions

Cuts = list[dict[str, Any]]
"""Each has the plane's outward `normal`, and its `offset` and `overlap` [km]."""

MAX_STATIONS = 450
MAX_GAP = 400.0
"""An empty strip wider than this [km] separates two domains."""
MIN_STATIONS = 6
"""On a day when fewer of its own report, a domain borrows the nearest that do."""


def divide(position: NDArray, limit: int = MAX_STATIONS, overlap: float = 4.0) -> list[Cuts]:
    """Domains of at most `limit` stations, reaching about `overlap` rows of them past each cut."""
    count = len(position)
    if count < 2:
        return [[]]
    normals = level_directions(position.mean(0), np.arange(0, 180, 15))
    along = np.sort(normals @ position.T, axis=1)
    steps = np.diff(along, axis=1)
    if steps.max() > MAX_GAP:
        best, below = np.unravel_index(steps.argmax(), steps.shape)
        offset, reach = along[best, below : below + 2].mean(), steps.max() / 3
    elif count > limit:
        best = along.var(axis=1).argmax()
        offset = np.median(along[best])
        shared = min(int(2 * overlap * count**0.5), count // 2)
        reach = np.sort(np.abs(along[best] - offset))[shared] + 1e-3
    else:
        return [[]]
    cuts = [
        {
            "normal": (side * normals[best]).tolist(),
            "offset": float(side * offset),
            "overlap": float(reach),
        }
        for side in (1, -1)
    ]
    halves = [position[members([cut], position)] for cut in cuts]
    if max(map(len, halves)) == count:  # most stations share one spot
        return [[]]
    return [
        [cut, *inner]
        for cut, half in zip(cuts, halves, strict=True)
        for inner in divide(half, limit, overlap)
    ]


def _beyond(cuts: Cuts, position: NDArray) -> NDArray[np.float64]:
    """How far past each cut each position lies, in overlaps, as (cut, site)."""
    past = [(position @ cut["normal"] - cut["offset"]) / cut["overlap"] for cut in cuts]
    return np.reshape(past, (len(cuts), len(position)))


def members(cuts: Cuts, position: NDArray) -> NDArray[np.bool_]:
    return _beyond(cuts, position).max(0, initial=0) <= 1


def weight(cuts: Cuts, position: NDArray) -> NDArray[np.float64]:
    inside = np.clip(0.5 - _beyond(cuts, position), 0, 1)
    return (inside**2 * (3 - 2 * inside)).prod(0)


def select(
    cuts: Cuts, centre: NDArray, position: NDArray, values: NDArray
) -> tuple[NDArray[np.intp], NDArray]:
    """The stations that a domain uses, and their `values` on the days when it uses them."""
    own = members(cuts, position)
    order = np.argsort(np.where(own, -1, np.linalg.norm(position - centre, axis=1)), kind="stable")
    short = np.isfinite(values[own]).sum(0) < MIN_STATIONS
    reported = np.isfinite(values[:, short])[order]
    wanted = reported & (reported.cumsum(0) <= MIN_STATIONS)
    taken = own[order] | wanted.any(1)
    rows = order[taken]
    used = np.repeat(own[rows, None], values.shape[1], 1)
    used[:, short] = wanted[taken]
    return rows, np.where(used, values[rows], np.nan)
