"""The cells of a raster that polygons cover, and by how much."""

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from rasterio.features import geometry_mask
from shapely.affinity import affine_transform

from topomet.terrain.dem import Dem


def covered_cells(shape: shapely.Geometry, raster: Dem) -> pd.DataFrame:
    """`row`, `column` and `area` [m2] within `shape` of each cell that has a value.

    `shape` is in the raster's CRS. Cells on its edge count by the exact part that it covers.
    """
    outline = affine_transform(shape, (~raster.transform).to_shapely())
    rows, columns = raster.heights.shape
    left, top = np.clip(np.floor(outline.bounds[:2]), 0, (columns - 1, rows - 1)).astype(int)
    right, bottom = np.clip(np.floor(outline.bounds[2:]), 0, (columns - 1, rows - 1)).astype(int)
    heights = raster.heights[top : bottom + 1, left : right + 1]
    window = Affine.translation(left, top)
    touched = geometry_mask([outline], heights.shape, window, all_touched=True, invert=True)
    row, column = np.nonzero(touched & np.isfinite(heights))
    row, column = row + top, column + left
    cells = shapely.box(column, row, column + 1, row + 1)
    shapely.prepare(outline)
    on_edge = ~shapely.contains(outline, cells)
    share = np.ones(len(cells))
    share[on_edge] = shapely.area(shapely.intersection(cells[on_edge], outline))
    area = share * np.abs(np.linalg.det(raster.cell_vectors(row, column)))
    return pd.DataFrame({"row": row, "column": column, "area": area})[share > 1e-9]
