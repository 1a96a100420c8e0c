"""Analytic landscapes, and files of them."""

import json

import numpy as np
import rasterio
import shapely
from affine import Affine
from pyproj import CRS, Transformer

from topomet.terrain.dem import Dem


def surface(height, crs="EPSG:32631", cell=100, size=41, at=(1.5, 42)):
    """A square raster centred on `at`, of `height(metres east, metres north)` from there."""
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*at)
    transform = Affine(cell, 0, x - cell * size / 2, 0, -cell, y + cell * size / 2)
    row, column = np.mgrid[:size, :size] + 0.5
    local = Transformer.from_crs(crs, f"+proj=aeqd +lon_0={at[0]} +lat_0={at[1]}", always_xy=True)
    heights = height(*local.transform(*(transform @ (column, row))))
    return Dem(heights.astype(np.float32), transform, CRS(crs).to_wkt())


def write_raster(path, dem, **options):
    rows, columns = dem.heights.shape
    options = {"crs": dem.crs, "transform": dem.transform, "dtype": "float32", "count": 1} | options
    with rasterio.open(path, "w", width=columns, height=rows, **options) as file:
        file.write(dem.heights, 1)
    return path


def write_shapes(path, shapes, crs):
    """GeoJSON in WGS84, from {id: polygon} in `crs`."""
    to_wgs84 = Transformer.from_crs(crs, 4326, always_xy=True).transform
    features = []
    for name, shape in shapes.items():
        moved = shapely.transform(shape, lambda xy: np.column_stack(to_wgs84(*xy.T)))
        geometry = moved.__geo_interface__
        features.append({"type": "Feature", "properties": {"id": name}, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_vrt(path, tile, name=None):
    """A VRT of one tile, which it names by its absolute path unless `name` is given."""
    with rasterio.open(tile) as raster:
        path.write_text(
            f'<VRTDataset rasterXSize="{raster.width}" rasterYSize="{raster.height}">'
            f"<SRS>{raster.crs}</SRS>"
            f"<GeoTransform>{str(raster.transform.to_gdal())[1:-1]}</GeoTransform>"
            '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
            f'<SourceFilename relativeToVRT="{int(bool(name))}">{name or tile}</SourceFilename>'
            "<SourceBand>1</SourceBand></SimpleSource></VRTRasterBand></VRTDataset>"
        )
