"""Grids of targets: a raster's own cells, or cells stated by CRS, resolution and extent.

The libraries of geometry are imported where they are used, since points do without them.
"""

import math
from pathlib import Path

import numpy as np
from affine import Affine

from topomet.config.files import TableLayout
from topomet.config.sources import Bounds
from topomet.config.targets import GridDefinition
from topomet.core.errors import InputError
from topomet.terrain import geodesy
from topomet.terrain.bands import MAX_CELLS
from topomet.terrain.dem import HEIGHTS, Dem, raster_outline, read_dem, read_raster
from topomet.terrain.points import read_shapes

_VECTOR_SUFFIXES = {".gpkg", ".geojson", ".json", ".shp", ".fgb", ".kml", ".gml", ".zip"}


def shapes_in(
    path: Path, crs: str, layout: TableLayout | None = None
) -> tuple[list[str], np.ndarray]:
    """The ids and the valid polygons of a vector file, in `crs`."""
    import shapely

    ids, shapes, own_crs = read_shapes(path, layout)

    def moved(xy: np.ndarray) -> np.ndarray:
        return np.column_stack(geodesy.reproject(xy[:, 0], xy[:, 1], own_crs, crs))

    # A straight edge in one CRS is a curve in another.
    dense = shapely.segmentize(shapes, shapely.length(shapes) / 200)
    return list(ids), shapely.make_valid(shapely.transform(dense, moved))


def raster_box(raster: Dem, crs: str) -> Bounds:
    from rasterio.warp import transform_bounds

    rows, columns = raster.heights.shape
    x, y = raster.transform @ (np.array([0, columns, 0, columns]), np.array([0, 0, rows, rows]))
    return transform_bounds(raster.crs, crs, x.min(), y.min(), x.max(), y.max())


def mask_boxes(mask: Path, crs: str) -> np.ndarray:
    """West, south, east and north of each part of a mask, as rows."""
    if mask.suffix.lower() in _VECTOR_SUFFIXES:
        import shapely

        return shapely.bounds(shapely.get_parts(shapes_in(mask, crs)[1]))
    return np.array([raster_box(raster_outline(mask), crs)])


def inside_mask(mask: Path, grid: Dem, layout: TableLayout) -> np.ndarray:
    """Cells whose centre lies in a mask's polygons, or in its raster cells that are not 0."""
    if mask.suffix.lower() in _VECTOR_SUFFIXES:
        from rasterio.features import geometry_mask

        shapes = shapes_in(mask, grid.crs)[1]
        return geometry_mask(shapes, grid.heights.shape, grid.transform, invert=True)
    values = read_raster(mask, "mask", layout).on_grid(grid, "nearest")
    return (values != 0) & (values > HEIGHTS[0])  # nor a no-data code that it fails to declare


def own_grid(path: Path, layout: TableLayout) -> Dem:
    grid = read_dem(path, layout)
    if not grid.transform.is_rectilinear or not grid.transform.a:
        raise InputError(f"{path}: its rows are not along x.\nWarp it north-up, with `gdalwarp`.")
    return grid


def defined_box(definition: GridDefinition) -> Bounds | None:
    """The extent in the grid's CRS, or None for that of the elevation model."""
    crs, box = geodesy.known_crs(definition.crs), definition.box
    if definition.mask and not box:
        parts = mask_boxes(definition.mask, definition.crs)
        box = *parts[:, :2].min(0), *parts[:, 2:].max(0)
    if box and min(box[2] - box[0], box[3] - box[1]) < definition.resolution / 2:
        raise InputError(
            f"A grid from {box[0]:g}, {box[1]:g} to {box[2]:g}, {box[3]:g} is smaller than its "
            f"resolution of {definition.resolution:g}.\nGive the box and the resolution in the "
            f"unit of {definition.crs}, the {crs.axis_info[0].unit_name}."
        )
    return box


def defined_grid(definition: GridDefinition, dem: Dem) -> Dem:
    """Cells on whole multiples of the resolution, with heights resampled from `dem`."""
    import pyproj

    size = definition.resolution
    box = np.round(np.divide(defined_box(definition) or raster_box(dem, definition.crs), size), 6)
    west, south, east, north = *map(math.floor, box[:2]), *map(math.ceil, box[2:])
    shape = north - south, east - west
    if math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"A resolution of {size:g} gives {math.prod(shape):,} cells, and the limit is "
            f"{MAX_CELLS:,}.\nIt is in the unit of {definition.crs}. Choose larger cells."
        )
    transform = Affine(size, 0, west * size, 0, -size, north * size)
    grid = Dem(np.empty(shape, np.float32), transform, pyproj.CRS(definition.crs).to_wkt())
    coarser = _cell_area(grid) > 2 * _cell_area(dem)
    return Dem(dem.on_grid(grid, "average" if coarser else "bilinear"), grid.transform, grid.crs)


def _cell_area(raster: Dem) -> float:
    return abs(np.linalg.det(raster.cell_vectors(*np.divide(raster.heights.shape, 2))))


def axes(grid: Dem) -> dict:
    """What a CF file needs to place the grid: its two axes, rows first, and its grid mapping."""
    import pyproj

    crs, (rows, columns) = pyproj.CRS(grid.crs).to_2d(), grid.heights.shape
    x = (grid.transform @ (np.arange(columns) + 0.5, 0.5))[0]
    y = (grid.transform @ (0.5, np.arange(rows) + 0.5))[1]
    described = {axis.get("axis"): axis for axis in crs.cs_to_cf()}
    if not crs.is_geographic:
        metres = crs.axis_info[0].unit_conversion_factor
        units = "m" if metres == 1 else f"{metres!r} m"
        described = {
            name.upper(): {"standard_name": f"projection_{name}_coordinate", "units": units}
            for name in "xy"
        }
    names = ("lat", "lon") if crs.is_geographic else ("y", "x")
    return {
        "axes": [
            {"name": name, "values": values.tolist(), "attrs": {**described[axis], "axis": axis}}
            for name, values, axis in zip(names, (y, x), "YX", strict=True)
        ],
        "mapping": {**crs.to_cf(), "GeoTransform": " ".join(map(repr, grid.transform.to_gdal()))},
    }
