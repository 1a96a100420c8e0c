"""The Gaussian filter's three forms, as NumPy arrays see them: smooth, rain and mix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.parallel import cached
from topomet.interpolation.gaussian import kernels
from topomet.interpolation.gaussian.kernels import LANES, SUMS, Gradient, Shape
from topomet.interpolation.method import Values
from topomet.physics.arguments import keep_gaps
from topomet.terrain.geodesy import geocentric

FLAT = (0.0, 1.0, 0.0, 0.0)
"""The gradient of a field that takes no account of height."""
CRITICAL_CHANCE = 0.5
"""It rains where wet stations have at least this share of the weight."""
F_MAX = 0.6
"""Height scales a station's rain by at most (1 + F_MAX) / (1 - F_MAX), either way."""
_PAIRS = 1_000_000


@dataclass(frozen=True)
class Places:
    """Where to predict, and how the stations lie around each place."""

    order: NDArray[np.uint32]
    """The stations that have values, from the nearest outwards."""
    squared: NDArray[np.float32]
    """The squared distances [km2] to the stations in `order`."""
    heights: NDArray[np.float32]
    """The heights of the places [km]."""
    rows: NDArray | slice
    """Which rows of the sites the places are."""


def _located(sites: pd.DataFrame) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """The sites' Earth-centred positions, and their heights [km]."""
    lon, lat, elevation = (sites[name].to_numpy(float) for name in ("lon", "lat", "elevation"))
    return geocentric(lon, lat) / 1000, (elevation / 1000).astype(np.float32)


def squared_distances(origins: NDArray, ends: NDArray) -> NDArray[np.float32]:
    from scipy.spatial.distance import cdist

    return cdist(origins, ends, "sqeuclidean").astype(np.float32)


def _aligned(rows: int) -> NDArray[np.float32]:
    """Empty rows of lanes that start on a cache line, so that no vector straddles two."""
    room = np.empty(rows * LANES + 16, np.float32)
    start = -room.ctypes.data % 64 // 4
    return room[start : start + rows * LANES].reshape(rows, LANES)


class Reports:
    """Station values laid out for the kernels, to be filtered at any places with any shape.

    Where no station is within the radius, the nearest is taken, and that is `counted` on request.
    """

    def __init__(self, stations: pd.DataFrame, values: Values, skip_zeros: bool = False) -> None:
        """With `skip_zeros`, days on which all report 0 cost nothing."""
        self._positions, self._heights = _located(stations)
        present = np.isfinite(values)
        self._active = np.flatnonzero(present.any(1))
        values = np.where(present, values, np.float32(0))
        zero = (present.sum(0) > 1) & ~values.any(0) & skip_zeros
        self._blank = np.where(zero, 0, np.nan).astype(np.float32)
        self._columns = np.flatnonzero(present.any(0) & ~zero)
        if skip_zeros:  # nearly dry days share blocks, which most sites can then skip
            self._columns = self._columns[(values > 0).sum(0)[self._columns].argsort()]
        self._present, self._values = self.lanes(present), self.lanes(values)

    def lanes(self, series: NDArray) -> NDArray:
        """A (station, day) array as (block, station, lane). The last day fills the last block."""
        blocks = -(-self._columns.size // LANES)
        columns = self._columns[np.minimum(np.arange(blocks * LANES), self._columns.size - 1)]
        laid_out = _aligned(blocks * len(series)).reshape(blocks, len(series), LANES)
        laid_out[:] = series[:, columns].reshape(len(series), blocks, LANES).swapaxes(0, 1)
        return laid_out

    def places(self, sites: pd.DataFrame | None, rows: NDArray | slice) -> Places:
        """Some `rows` of `sites`, or else of the stations, each infinitely far from itself."""
        if sites is None:
            positions, heights = self._positions[rows], self._heights[rows]
        else:
            positions, heights = _located(sites.iloc[rows])
        squared = squared_distances(positions, self._positions[self._active])
        if sites is None:
            squared[np.arange(len(self._heights))[rows, None] == self._active] = np.inf
        order = np.tile(self._active.astype(np.uint32), (len(squared), 1))
        room = np.empty((2, self._active.size), np.uint32), np.empty(256, np.uint32)
        kernels.sort_rows(squared.view(np.uint32), order, *room)  # they sort as their bits do
        return Places(order, squared, heights, rows)

    def in_pieces(self, filtered: Callable[[Places], Values], sites: pd.DataFrame | None) -> Values:
        """Filter at `sites`, or else at each station without itself, in bounded memory."""
        count = len(self._heights if sites is None else sites)
        step = max(_PAIRS // max(self._active.size, 1), 1)
        pieces = [
            filtered(self.places(sites, slice(start, start + step)))
            for start in range(0, max(count, 1), step)
        ]
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]

    def smooth(
        self, at: Places, shape: Shape, gradient: Gradient = FLAT, counted: bool = False
    ) -> Values:
        return self._run(kernels.smooth, at, self._values, shape, gradient, counted=counted)

    def wet(self, at: Places, shape: Shape, counted: bool = False) -> Values:
        """1 where enough of the neighbours are wet, and else 0; NaN if none reported."""
        chance = self._run(kernels.smooth, at, self._wet, shape, FLAT, counted=counted)
        # The margin keeps an even split of the weights from turning on rounding.
        return keep_gaps((chance >= CRITICAL_CHANCE - 1e-6).astype(np.float32), of=chance)

    def rain(self, at: Places, usual: NDArray, shape: Shape, wet: Values) -> Values:
        """The rain where it is `wet`."""
        return self._run(kernels.rain, at, self._values, usual, shape, F_MAX, out=wet.copy())

    def mix(self, at: Places, choices: NDArray, options: NDArray, shape: Shape) -> Values:
        options = np.ascontiguousarray(options)
        return self._run(kernels.mix, at, self._values, choices, options, shape)

    @cached
    def _wet(self) -> NDArray:
        wet = _aligned(self._values.size // LANES).reshape(self._values.shape)
        return np.greater(self._values, 0, out=wet)

    def _run(
        self,
        kernel: Callable[..., int],
        at: Places,
        *arguments: object,
        counted: bool = False,
        out: Values | None = None,
    ) -> Values:
        if at.order.shape[1] > len(self._heights):  # the kernels check no bounds
            raise ValueError("A list of neighbours is longer than the list of stations.")
        out = np.tile(self._blank, (len(at.order), 1)) if out is None else out
        if self._columns.size and at.order.size:
            layout = at.order, at.squared, at.heights, self._heights, self._present
            room = _aligned(len(self._heights)), _aligned(SUMS)
            stranded = kernel(*layout, *arguments, *room, self._columns, out)
            if counted:
                notes.count("values from the nearest station, with none in the radius", stranded)
        return out
