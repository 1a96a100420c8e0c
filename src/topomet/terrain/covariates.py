"""Terrain covariates for kriging: topographic position, height above valleys, nearness of the sea.

They are computed on a square lattice in a local equidistant projection, to which the elevation
model is averaged. So lengths are metres on the ground, whatever the model's CRS and resolution.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from affine import Affine
from numpy.typing import ArrayLike, NDArray

from topomet.core.errors import InputError
from topomet.terrain.dem import Dem
from topomet.terrain.geodesy import reproject

POSITION_SCALES = (1, 3, 10)
VALLEY_SCALES = (2, 6)
SEA_SCALES = (5, 30)
"""The three sets of scales [km] at which covariates are made."""

_CELL = 500.0
"""The lattice's spacing [m]; a multiple of it where that would take more than `_MAX_CELLS`."""
_MAX_CELLS = 6_000_000
_FRINGE = 2_000.0
"""Sites up to this far [m] from a cell that has a height get covariates."""
_INLAND = 100_000.0
"""The sea is not looked for further away [m]."""
_SHORE_HEIGHT = 25.0
_SEA_AREA = 25e6


def terrain_covariates(
    dem: Dem, lon: ArrayLike, lat: ArrayLike, elevation: ArrayLike, coast: Path | None = None
) -> pd.DataFrame:
    """The `terrain_*` covariates of WGS84 points at `elevation` [m]; NaN off the elevation model.

    - `terrain_position_<s>km`: asinh of the height above the Gaussian-weighted mean of the
      surroundings, in units of 20 m.
    - `terrain_valley_<s>km`: ln(1 + height above the lowest ground within that radius / 20 m).
    - `terrain_sea_<s>km`: exp(-distance to the sea / s). The shore is the lines and polygon
      outlines of the vector file `coast`, or else is found in the elevation model.

    The cost is mostly that of the elevation model, so pass all points in one call.
    """
    from scipy import ndimage

    lattice, covered = _lattice(dem)
    cell, land = lattice.transform.a, np.isfinite(lattice.heights)
    sea = _sea_level_water(lattice.heights, cell)
    heights = np.where(sea, 0, lattice.heights)
    elevation = np.atleast_1d(np.asarray(elevation, dtype=float))
    at = np.nan_to_num(lattice.index(np.atleast_1d(lon), np.atleast_1d(lat)), nan=-9, posinf=-9)

    def sample(layer: NDArray) -> NDArray:
        return ndimage.map_coordinates(layer, at, order=1, cval=np.nan)

    gap, nearest = ndimage.distance_transform_edt(~land, cell, return_indices=True)
    near = sample(gap) <= max(_FRINGE, cell)
    extended = heights[tuple(nearest)]
    columns = {}
    for scale in POSITION_SCALES:
        total, weight = _smooth(np.stack([np.nan_to_num(heights), land]), 1000 * scale / cell)
        mean = (total + 1e-3 * extended) / (weight + 1e-3)
        columns[f"terrain_position_{scale}km"] = np.arcsinh((elevation - sample(mean)) / 20)
    for scale in VALLEY_SCALES:
        floor = sample(_lowest_within(extended, 1000 * scale / cell))
        columns[f"terrain_valley_{scale}km"] = np.log1p(np.maximum(elevation - floor, 0) / 20)

    margin = int(_INLAND / cell) if coast else 0
    shore = _read_shore(coast, lattice, margin) if coast else sea | _shore(heights, covered, cell)
    distance = np.full(shore.shape, _INLAND)
    if shore.any():
        distance = np.minimum(distance, ndimage.distance_transform_edt(~shore, cell))
    to_sea = sample(distance[margin:, margin:])
    for scale in SEA_SCALES:
        columns[f"terrain_sea_{scale}km"] = np.exp(-to_sea / (1000 * scale))
    return pd.DataFrame({k: np.where(near, v, np.nan).astype("f4") for k, v in columns.items()})


def _lattice(dem: Dem) -> tuple[Dem, NDArray[np.bool_]]:
    """`dem` averaged to the lattice, and which cells its raster covers, with heights or without."""
    rows, columns = dem.heights.shape
    lon, lat = np.round(dem.lon_lat(rows / 2, columns / 2))
    crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    outline = np.meshgrid(np.linspace(-0.5, rows - 0.5, 21), np.linspace(-0.5, columns - 0.5, 21))
    x, y = (at[np.isfinite(at)] for at in reproject(*dem.lon_lat(*outline), "EPSG:4326", crs))
    cell = _CELL * max(np.ceil(np.sqrt(np.ptp(x) * np.ptp(y) / _MAX_CELLS) / _CELL), 1)
    border = int(_FRINGE / cell) + 2
    west, north = int(x.min() // cell) - border, int(y.max() // cell) + border
    shape = north - int(y.min() // cell) + border, int(x.max() // cell) + border - west
    transform = Affine(cell, 0, west * cell, 0, -cell, north * cell)

    lattice = Dem(np.empty(shape, np.float32), transform, crs)
    coarse = dem.transform @ Affine.scale(columns / 64, rows / 64)
    footprint = Dem(np.ones((64, 64), np.float32), coarse, dem.crs)
    heights = dem.on_grid(lattice, "average")
    if np.isnan(heights).all():  # a model so small that no cell of the lattice noticed it
        heights[shape[0] // 2, shape[1] // 2] = np.nanmean(dem.heights)
    return Dem(heights, transform, crs), np.isfinite(footprint.on_grid(lattice, "average"))


def _smooth(layers: NDArray, sigma: float) -> NDArray:
    """Gaussian filter over the last two axes, with zeros outside; `sigma` in cells."""
    from scipy import fft, ndimage

    rows, columns = layers.shape[-2:]
    shape = [fft.next_fast_len(size + int(4 * sigma) + 1, real=True) for size in (rows, columns)]
    spectrum = fft.rfft2(layers.astype(float), shape)
    spectrum = ndimage.fourier_gaussian(spectrum, (0, sigma, sigma), shape[1])
    return fft.irfft2(spectrum, shape)[:, :rows, :columns]


def _lowest_within(heights: NDArray, radius: float) -> NDArray:
    """The minimum over a disc of `radius` cells, taken row by row."""
    from scipy import ndimage

    lowest = heights.copy()
    for shift in range(min(int(radius), len(heights) - 1) + 1):
        strip = ndimage.minimum_filter1d(heights, 2 * int((radius**2 - shift**2) ** 0.5) + 1)
        upper, lower = slice(len(heights) - shift), slice(shift, None)
        np.minimum(lowest[upper], strip[lower], out=lowest[upper])
        np.minimum(lowest[lower], strip[upper], out=lowest[lower])
    return lowest


def _wide(mask: NDArray, cell: float, touching: NDArray) -> NDArray[np.bool_]:
    """The connected parts of `mask` that are large enough for a sea and meet `touching`."""
    from scipy import ndimage

    labels, count = ndimage.label(mask)
    large = np.bincount(labels.ravel()) * cell**2 >= _SEA_AREA
    return mask & (large & (np.bincount(labels[touching], minlength=count + 1) > 0))[labels]


def _sea_level_water(heights: NDArray, cell: float) -> NDArray[np.bool_]:
    """Wide areas at or below sea level that reach the edge of the data, as inland basins do not."""
    from scipy import ndimage

    return _wide(heights <= 0, cell, ndimage.binary_dilation(np.isnan(heights)))


def _shore(heights: NDArray, covered: NDArray, cell: float) -> NDArray[np.bool_]:
    """Where a wide area of no-data meets ground at sea level, along a fair part of its edge.

    So neither a land border, nor a river that crosses one, nor a void, nor the raster's own edge
    is a shore.
    """
    from scipy import ndimage

    blank = np.isnan(heights) & ndimage.binary_erosion(covered)
    edge = ndimage.binary_dilation(_wide(blank, cell, blank)) & np.isfinite(heights)
    low = edge & (np.abs(heights) <= _SHORE_HEIGHT)
    window = 2 * int(5_000 / cell) + 1
    low_share, edge_share = (ndimage.uniform_filter(1.0 * mask, window) for mask in (low, edge))
    return low & (low_share >= edge_share / 5)


def _read_shore(path: Path, lattice: Dem, margin: int) -> NDArray[np.bool_]:
    """The cells that the outlines in a vector file cross, on the lattice widened by `margin`."""
    import pyogrio
    import shapely
    from rasterio import features

    try:
        meta, _, shapes, _ = pyogrio.raw.read(path, columns=[], force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(
            f"{path}: cannot be read as a coast ({error}).\n"
            "Give a vector file, such as a GeoPackage, of lines or of land or sea polygons."
        ) from None
    if not meta["crs"]:
        raise InputError(f"{path}: has no coordinate reference system.\nSave it with one.")
    parts = shapely.get_parts(shapely.from_wkb([] if shapes is None else shapes))
    dimensions = shapely.get_dimensions(parts)
    # Sea polygons often come in tiles, whose shared sides are no coast.
    outline = shapely.union_all(shapely.make_valid(parts[dimensions == 2])).boundary
    lines = shapely.get_parts([*parts[dimensions == 1], outline])
    if not shapely.length(lines).sum():
        raise InputError(f"{path}: has no lines or polygons.\nGive a file that draws the coast.")
    extent = np.ptp(shapely.total_bounds(lines).reshape(2, 2), 0).max()
    lines = shapely.segmentize(lines, extent / 1e3)
    lines = shapely.transform(
        lines, lambda xy: np.column_stack(reproject(xy[:, 0], xy[:, 1], meta["crs"], lattice.crs))
    )
    shape = tuple(size + 2 * margin for size in lattice.heights.shape)
    transform = lattice.transform @ Affine.translation(-margin, -margin)
    return features.rasterize(lines, shape, transform=transform, dtype="uint8").astype(bool)
