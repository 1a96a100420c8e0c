"""CF NetCDF in plain float32: one file for the whole period, or one for each day.

Points and polygons are a `timeSeries` in the orthogonal layout (CF 1.8, appendix H.2.1).
"""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import netCDF4
import numpy as np

from topomet.core.slices import blocks, runs
from topomet.exports.selection import WINDOW, Selection
from topomet.store import cf
from topomet.store.axes import local_time

_FILES_AT_ONCE = 61
"""Daily files that are open at once: the days of a published chunk, so it is unpacked once."""
_GAP = np.float32(netCDF4.default_fillvals["f4"])


def write_whole(source: Selection, folder: Path) -> None:
    _write(source, {folder / "weather.nc": slice(0, len(source.time))})


def write_days(source: Selection, folder: Path) -> None:
    dates = local_time(source.dataset).strftime("%Y-%m-%d").to_numpy()
    days = runs(dates)
    for some in blocks(slice(0, len(days)), _FILES_AT_ONCE):
        _write(source, {folder / f"{dates[day.start]}.nc": day for day in days[some]})


def _write(source: Selection, paths: Mapping[Path, slice]) -> None:
    """Write files that each hold a range of times. Each range follows the one before."""
    spans = list(paths.values())
    with ExitStack() as stack:
        files = [stack.enter_context(_create(path, source, span)) for path, span in paths.items()]
        whole = slice(spans[0].start, spans[-1].stop)
        for name in source.variables:
            for (times, *window), values in source.pieces(name, whole):
                values = np.where(np.isnan(values), _GAP, values)
                for file, span in zip(files, spans, strict=True):
                    first, last = max(times.start, span.start), min(times.stop, span.stop)
                    if first >= last:
                        continue
                    part = values[first - times.start : last - times.start]
                    index = (slice(first - span.start, last - span.start), *window)
                    if source.is_grid:
                        file[name][index] = part
                    else:
                        file[name][index[::-1]] = part.T


def _create(path: Path, source: Selection, span: slice) -> netCDF4.Dataset:
    """An open file for a `span` of the times, which lacks only the values of its series."""
    dataset, time = source.dataset, source.time[span]
    kept = {name: value for name, value in dataset.attrs.items() if name != "topomet_format"}
    origin = {"source": "topomet", "history": "Exported by topomet"}
    attributes = {"title": "Weather", **kept, **cf.CONVENTIONS, **origin}
    marks = dataset[cf.PROVISIONAL].values[span] if cf.PROVISIONAL in dataset.coords else None
    coordinates = cf.time_coordinates(time, source.time.is_normalized, marks)
    if source.is_grid:
        for name in source.space:
            coordinates[name] = (name,), dataset[name].values, dataset[name].attrs
        # The transform would be wrong for a box cut out of the grid, and the axes say the same.
        mapping = {key: item for key, item in dataset["crs"].attrs.items() if key != "GeoTransform"}
        coordinates |= cf.crs_coordinate(mapping)
        axes, side = ["time", *source.space], WINDOW if len(time) == 1 else 32
        chunk = [min(len(time), _FILES_AT_ONCE), *(min(side, length) for length in source.shape)]
    else:
        attributes["featureType"], axes = "timeSeries", ["station", "time"]
        for name, about in cf.PLACE.items():
            coordinates[name] = ("station",), source.sites[name].to_numpy(float), about
        ids = np.array([text.encode() for text in source.sites["id"]])
        about = {"long_name": "Id", "cf_role": "timeseries_id", "_Encoding": "utf-8"}
        coordinates["id"] = ("station", "id_length"), ids.view("S1").reshape(len(ids), -1), about
        chunk = [min(len(ids), WINDOW**2 if len(time) == 1 else 64), min(len(time), 366)]
    file = cf.create_netcdf(path, coordinates, attributes)
    links = cf.links({name: file[name].dimensions for name in coordinates})
    for name in source.variables:
        packing = {"complevel": 1, "shuffle": False, "chunksizes": chunk, "fill_value": _GAP}
        stored = file.createVariable(name, "f4", axes, "zlib", **packing)
        stored.set_var_chunk_cache(1, 1)  # pieces are whole chunks, and many files are open
        stored.setncatts({"long_name": name} | cf.float_attributes(dataset[name]) | links)
    return file
