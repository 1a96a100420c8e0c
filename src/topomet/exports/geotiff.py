"""A GeoTIFF for each variable and year, with a band for each day."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from topomet.core.errors import InputError
from topomet.core.slices import runs
from topomet.exports.selection import WINDOW, Selection
from topomet.store.axes import grid_crs, grid_transform, local_time

_CACHE_MB = 64


def write(source: Selection, folder: Path) -> None:
    if not source.is_grid:
        raise InputError(
            f"{source.origin}: holds points or polygons, and a GeoTIFF needs a grid.\n"
            "Use the format `csv` or `netcdf`."
        )
    time, (height, width) = source.time, source.shape
    stamps = time.strftime("%Y-%m-%d" if time.is_normalized else "%Y-%m-%dT%H:%MZ")
    profile = {"driver": "GTiff", "height": height, "width": width}
    profile |= {"crs": grid_crs(source.dataset), "transform": grid_transform(source.dataset)}
    profile |= {"dtype": "float32", "nodata": np.nan}
    profile |= {"compress": "deflate", "zlevel": 1, "interleave": "band", "bigtiff": "if_safer"}
    if max(source.shape) > WINDOW:  # each piece is then whole tiles, and is compressed only once
        profile |= {"tiled": True, "blockxsize": WINDOW, "blockysize": WINDOW}
    years = local_time(source.dataset).year.to_numpy()
    for year in runs(years):
        for name in source.variables:
            path, count = folder / f"{name}_{years[year.start]}.tif", year.stop - year.start
            about = source.dataset[name].attrs
            with (
                rasterio.Env(GDAL_CACHEMAX=_CACHE_MB << 20),
                rasterio.open(path, "w", count=count, **profile) as file,
            ):
                file.descriptions, file.units = stamps[year].tolist(), [about.get("units")] * count
                tags = {key: about[key] for key in ("long_name", "flag_meanings") if key in about}
                file.update_tags(variable=name, **tags)
                for (times, rows, columns), values in source.pieces(name, year):
                    bands = np.arange(times.start, times.stop) - year.start + 1
                    file.write(values, bands.tolist(), Window.from_slices(rows, columns))
