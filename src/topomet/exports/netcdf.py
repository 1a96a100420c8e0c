"""CF NetCDF in plain float32: one file for the whole period, or one for each day.

Points and polygons are a `timeSeries` in the orthogonal layout (CF 1.8, appendix H.2.1).
"""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core.slices import blocks, runs
from topomet.exports.selection import WINDOW, Selection
from topomet.store.axes import local_time
from topomet.store.content import PROVISIONAL

_FILES_AT_ONCE = 61
"""As many days as a chunk of a published grid holds, so that each is unpacked once."""
_GAP = np.float32(netCDF4.default_fillvals["f4"])
_PLACE = {
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
}


def write_whole(source: Selection, folder: Path) -> None:
    _write(source, {folder / "weather.nc": slice(0, len(source.time))})


def write_days(source: Selection, folder: Path) -> None:
    dates = local_time(source.dataset).strftime("%Y-%m-%d").to_numpy()
    days = runs(dates)
    for some in blocks(slice(0, len(days)), _FILES_AT_ONCE):
        _write(source, {folder / f"{dates[day.start]}.nc": day for day in days[some]})


def _write(source: Selection, paths: Mapping[Path, slice]) -> None:
    """Files that each hold a range of times, one after the other."""
    spans = list(paths.values())
    with ExitStack() as stack:
        files = [stack.enter_context(netCDF4.Dataset(path, "w")) for path in paths]
        for file, span in zip(files, spans, strict=True):
            _describe(file, source, span)
        for name in source.variables:
            for (times, *window), values in source.pieces(
                name, slice(spans[0].start, spans[-1].stop)
            ):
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


def _describe(file: netCDF4.Dataset, source: Selection, span: slice) -> None:
    """All but the values of the series."""
    dataset, time = source.dataset, source.time[span]

    def add(name: str, axes: tuple, values: NDArray, about: Mapping, gap: Any = None) -> None:
        for axis, length in zip(axes, values.shape, strict=True):
            if axis not in file.dimensions:
                file.createDimension(axis, length)
        stored = file.createVariable(name, values.dtype, axes, fill_value=gap)
        stored[...] = values
        stored.setncatts(about)

    kept = {name: value for name, value in dataset.attrs.items() if name != "topomet_format"}
    file.setncatts({"title": "Weather", **kept, "Conventions": "CF-1.8", "source": "topomet"})
    file.history = "Exported by topomet"
    unit = "days" if source.time.is_normalized else "minutes"
    clock = {"standard_name": "time", "axis": "T", "calendar": "proleptic_gregorian"}
    since = ((time - pd.Timestamp(0)) // pd.Timedelta(1, unit)).to_numpy(np.int32)
    add("time", ("time",), since, clock | {"units": f"{unit} since 1970-01-01 00:00:00"})
    links, coordinates = {}, []
    if PROVISIONAL in dataset.coords:
        meaning = {
            "flag_values": np.arange(2, dtype=np.int8),
            "flag_meanings": "settled provisional",
        }
        marks = dataset[PROVISIONAL].values[span].astype(np.int8)
        add(PROVISIONAL, ("time",), marks, {"long_name": "Likely to be revised", **meaning})
        coordinates.append(PROVISIONAL)
    if source.is_grid:
        for name in source.space:
            add(name, (name,), dataset[name].values, dataset[name].attrs)
        # The transform would be wrong for a box cut out of the grid, and the axes say the same.
        mapping = {key: item for key, item in dataset["crs"].attrs.items() if key != "GeoTransform"}
        add("crs", (), np.array(0, np.int32), mapping)
        links["grid_mapping"], axes = "crs", ["time", *source.space]
        side = WINDOW if len(time) == 1 else 32
        chunk = [min(len(time), _FILES_AT_ONCE), *(min(side, length) for length in source.shape)]
    else:
        file.featureType, sites = "timeSeries", source.sites
        ids = np.array([text.encode() for text in sites["id"]])
        about = {"long_name": "Id", "cf_role": "timeseries_id", "_Encoding": "utf-8"}
        add("id", ("station", "id_length"), ids.view("S1").reshape(len(ids), -1), about)
        for name, about in _PLACE.items():
            add(name, ("station",), sites[name].to_numpy(float), about)
        coordinates += [*_PLACE, "id"]
        axes = ["station", "time"]
        chunk = [min(len(ids), WINDOW**2 if len(time) == 1 else 64), min(len(time), 366)]
    links |= {"coordinates": " ".join(coordinates)} if coordinates else {}
    for name in source.variables:
        packing = {"complevel": 1, "shuffle": False, "chunksizes": chunk, "fill_value": _GAP}
        stored = file.createVariable(name, "f4", axes, "zlib", **packing)
        stored.set_var_chunk_cache(1, 1)  # pieces are whole chunks, and many files are open
        about = {"long_name": name, **dataset[name].attrs, **links}
        codes = {"flag_values": np.float32(about["flag_values"])} if "flag_values" in about else {}
        stored.setncatts(about | codes)
