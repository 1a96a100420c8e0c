"""From the user's points, grids and polygons to sites: the places at which weather is computed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from topomet.config.sources import Bounds
from topomet.config.targets import GridDefinition, Targets
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.terrain import grid as grids
from topomet.terrain.dem import Dem, raster_outline, read_raster, require_same_heights
from topomet.terrain.geodesy import around
from topomet.terrain.points import question_angles, read_points
from topomet.terrain.sites import patch_of

_WGS84 = "EPSG:4326"


@dataclass(frozen=True)
class Located:
    """Where a set of targets lies."""

    sites: pd.DataFrame
    """Points have `id`, `lon`, `lat`, `elevation`, `slope` and `aspect`. Cells have `row` and
    `column` in `raster`; those of a polygon also `id`, `polygon` and `area`, and the id of the
    `whole` polygon if that is published beside its bands."""
    raster: Dem | None = None


def locate(targets: Targets, dem: Dem | None) -> Located:
    """Find the sites. This is quick, and raises every error that the targets can cause."""
    if targets.points:
        return Located(completed_points(read_points(targets.points, targets), targets.points, dem))
    if isinstance(targets.grid, Path):
        return _grid_cells(targets, grids.own_grid(targets.grid, targets), targets.mask)
    assert dem is not None  # the configuration demands one for these two
    if targets.grid:
        grid = grids.defined_grid(targets.grid, dem)
        return _grid_cells(targets, grid, targets.mask or targets.grid.mask)
    return Located(_polygon_cells(targets, dem), dem)


def with_position(sites: pd.DataFrame, raster: Dem | None) -> pd.DataFrame:
    """Located sites, each with its `lon`, `lat`, `elevation`, `slope` and `aspect`."""
    if raster is None:
        return sites
    row, column = sites["row"].to_numpy(), sites["column"].to_numpy()
    lon, lat = raster.lon_lat(row, column)
    slope, aspect = raster.slope_aspect(row, column)
    sites = sites.assign(lon=lon, lat=lat, elevation=raster.heights[row, column].astype(float))
    return _filled(sites, slope=slope, aspect=aspect)


def extent(targets: Targets) -> Bounds | None:
    """The WGS84 box around the targets, or None where only the elevation model bounds them."""
    if targets.points:
        points = read_points(targets.points, targets)
        return around(points[["lon", "lat", "lon", "lat"]].to_numpy())
    if outline := targets.polygons or targets.mask:
        return around(grids.mask_boxes(outline, _WGS84))
    if isinstance(targets.grid, GridDefinition):
        box = grids.defined_box(targets.grid)
        from rasterio.warp import transform_bounds

        return box and transform_bounds(targets.grid.crs, _WGS84, *box)
    assert targets.grid is not None
    return grids.raster_box(raster_outline(targets.grid), _WGS84)


def _filled(sites: pd.DataFrame, **columns: np.ndarray | float) -> pd.DataFrame:
    """`columns` wherever `sites` have no value of their own."""
    given = sites.reindex(columns=list(columns))
    return sites.assign(**{k: np.where(given[k].isna(), v, given[k]) for k, v in columns.items()})


def completed_points(points: pd.DataFrame, path: Path, dem: Dem | None) -> pd.DataFrame:
    """Heights, slopes and aspects from `dem` where they were not given."""
    require_same_heights(points, dem, path)
    if dem is not None:
        row, column = dem.index(points["lon"], points["lat"])
        heights = dem.sample(row, column)
        slope, aspect = np.full((2, len(points)), np.nan)
        on = np.isfinite(heights)
        slope[on], aspect[on] = dem.slope_aspect(row[on], column[on])
        points = _filled(points, elevation=heights, slope=slope, aspect=aspect)
    if len(lacking := points["id"][points["elevation"].isna()]):
        cause, remedy = ("", "Add an `elevation` column, or set `terrain.dem`.")
        if dem is not None:
            cause = ", and lie where the elevation model has none"
            remedy = "Give their elevation, or check that longitude and latitude are not swapped."
        raise InputError(
            f"{path}: {len(lacking):,} of {len(points):,} points have no elevation{cause} "
            f"({notes.some(lacking)}).\n{remedy}"
        )
    unknown = points["slope"].isna() | (points["aspect"].isna() & (points["slope"] > 0))
    if unknown.any():
        notes.warn(
            f"{path.name}: {unknown.sum():,} of {len(points):,} points lack a slope or an aspect "
            f"({notes.some(points['id'][unknown])}), and are taken as flat. On a slope, "
            "rsds_slope and pet would differ.",
            "Give both, or an elevation model in terrain.dem.",
            weight=notes.weight_of(unknown.mean(), at_most="moderate"),
        )
    return points.assign(slope=points["slope"].mask(unknown, 0), aspect=points["aspect"].fillna(0))


def _grid_cells(targets: Targets, grid: Dem, mask: Path | None) -> Located:
    wanted = np.isfinite(grid.heights)
    if mask:
        inside = grids.inside_mask(mask, grid, targets)
        notes.count("cells inside a mask left out for lack of a height", (inside & ~wanted).sum())
        wanted &= inside
    if not wanted.any():
        raise InputError(
            f"{mask or 'The grid'}: no cell of it has a height.\n"
            "Check that it overlaps the elevation model, and that both have the right CRS."
        )
    row, column = np.nonzero(wanted)
    order = np.argsort(patch_of(row, column), kind="stable")
    row, column = row[order].astype(np.int32), column[order].astype(np.int32)
    sites = pd.DataFrame({"row": row, "column": column})
    for name, path, highest in (("slope", targets.slope, 90), ("aspect", targets.aspect, 360)):
        if path:
            values = read_raster(path, name, targets).on_grid(grid, "nearest")[row, column]
            if np.isnan(values).all() or np.nanmax(values) > highest:
                raise InputError(
                    f"{path}: should cover the grid with a {name} of 0-{highest} degrees.\n"
                    f"State its unit with `units: {{{name}: ...}}`, or leave it out to take the "
                    "values from the heights."
                )
            sites[name] = np.where(values < 0, np.nan, values)  # flat cells have an aspect of -1
    if targets.aspect:
        question_angles(sites[:: 1 + len(sites) // 100_000], targets.units, str(targets.aspect))
    return Located(sites, grid)


def _polygon_cells(targets: Targets, dem: Dem) -> pd.DataFrame:
    from topomet.terrain.polygons import covered_cells

    assert targets.polygons is not None
    parts, partly_covered = [], []
    for name, shape in zip(*grids.shapes_in(targets.polygons, dem.crs, targets), strict=True):
        cells = covered_cells(shape, dem).assign(id=name, polygon=name)
        if cells.empty:
            raise InputError(
                f"{targets.polygons}: '{name}' lies where the elevation model has no heights.\n"
                "Give a model that covers it, and check the CRS of both."
            )
        cell_area = abs(np.linalg.det(dem.cell_vectors(cells.row.mean(), cells.column.mean())))
        if cells["area"].sum() < 0.98 * shape.area / abs(dem.transform.determinant) * cell_area:
            partly_covered.append(name)
        if step := targets.height_bands:
            lower = (dem.heights[cells.row, cells.column] // step * step).astype(int)
            ids = [f"{name}_{height}-{height + step}m" for height in lower]
            cells = cells.assign(id=ids).iloc[np.argsort(lower, kind="stable")]
        parts.append(cells)
    if partly_covered:
        notes.warn(
            f"{targets.polygons.name}: part of {notes.some(partly_covered)} has no heights in the "
            "elevation model. Means are over the rest.",
            "Use a model that covers them.",
        )
    cells = pd.concat(parts, ignore_index=True)
    if not (targets.height_bands and targets.whole_polygons):
        return cells
    if taken := {*cells["id"].unique()} & {*cells["polygon"].unique()}:
        raise InputError(
            f"{targets.polygons}: '{min(taken)}' is the id of a polygon, and of another's height "
            "band.\nRename that polygon."
        )
    return cells.assign(whole=cells["polygon"])


def joint_extent(targets: Mapping[str, Targets], dem: Path | None) -> Bounds | None:
    """The WGS84 box around all the targets, given the path of the elevation model if it has one."""
    boxes = [extent(one) or (dem and extent(Targets(grid=dem))) for one in targets.values()]
    return around([box for box in boxes if box]) if any(boxes) else None
