"""Results for grids: CF NetCDF or Zarr, streamed one patch of cells at a time."""

import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import pandas as pd
from isal import isal_zlib
from numpy.typing import NDArray

from topomet.core.parallel import thread_map
from topomet.core.slices import blocks, runs
from topomet.core.variables import Variable, code
from topomet.store.content import FORMAT_VERSION, PROVISIONAL, Content, in_steps
from topomet.terrain.sites import PATCH, SiteFile, patch_of

_CHUNK = (61, 32, 32)
"""Times, rows and columns: a map reads 2 months of the grid, a series 1,024 cells of it."""
_LONG_CHUNK = (168, 4, PATCH)
"""For more times than a year has days. A patch is then written in strips this many rows high."""

Corner = tuple[int, int]
Small = tuple[tuple[str, ...], NDArray, dict[str, Any]]
"""The dimensions, values and attributes of a variable that is written whole."""


def write_netcdf(path: Path, sites: SiteFile, content: Content, threads: int = 1) -> None:
    """Packed integers under shuffle and deflate, which every NetCDF reader opens.

    The chunks are compressed here, by ISA-L and in threads, and handed to HDF5 as they are: the
    library's own deflate would take longer than all the science.
    """
    small = _coordinates(sites.grid, content)
    dimensions, shape = _dimensions(sites.grid, content)
    chunk = tuple(map(min, _layout(content)[0], shape))
    with _create(path, small, content.attributes) as file:
        for name, variable in content.variables.items():
            kind = _packing(variable)
            options = {"complevel": 1, "chunksizes": chunk, "fill_value": np.iinfo(kind).min}
            stored = file.createVariable(name, kind, dimensions, "zlib", **options)
            stored.setncatts(_attributes(variable, content))

    def compress(name: str, corner: Corner, cube: NDArray) -> list[tuple[str, tuple, bytes]]:
        chunks: list[tuple[str, tuple, bytes]] = []
        starts = (range(0, length, step) for length, step in zip(cube.shape, chunk, strict=True))
        for time, row, column in itertools.product(*starts):
            part = cube[time : time + chunk[0], row : row + chunk[1], column : column + chunk[2]]
            # A chunk that is not written reads as gaps, but h5py needs a variable to have one.
            if chunks and part.max() == np.iinfo(part.dtype).min:
                continue
            if part.shape != chunk:
                part = np.pad(part, [(0, n - m) for n, m in zip(chunk, part.shape, strict=True)])
            # HDF5's shuffle: all the lowest bytes, then all the next.
            planes = np.empty((cube.itemsize, *chunk), np.uint8)
            for byte, plane in enumerate(planes):
                np.right_shift(part, 8 * byte, out=plane, casting="unsafe")
            place = time, corner[0] + row, corner[1] + column
            chunks.append((name, place, _deflated(planes)))
        return chunks

    with h5py.File(path, "r+", locking=False) as file:
        arrays = {name: file[name].id for name in content.variables}
        for chunks in _map_patches(compress, sites, content, threads):
            for name, place, data in chunks:
                arrays[name].write_direct_chunk(place, data)


def write_zarr(path: Path, sites: SiteFile, content: Content, threads: int = 1) -> None:
    """The same dataset as Zarr 3, with the chunks of each patch in one file."""
    import zarr

    def plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in attributes.items()}

    group = zarr.create_group(path, attributes=_global_attributes(content.attributes))
    for name, (axes, values, attributes) in _coordinates(sites.grid, content).items():
        group.create_array(name, data=values, dimension_names=axes, attributes=plain(attributes))
    dimensions, shape = _dimensions(sites.grid, content)
    chunk, strip = _layout(content)
    chunk = (min(chunk[0], shape[0]), *chunk[1:])
    arrays = {}
    for name, variable in content.variables.items():
        gap = np.iinfo(_packing(variable)).min
        arrays[name] = group.create_array(
            name,
            shape=shape,
            dtype=_packing(variable),
            chunks=chunk,
            shards=(-(-shape[0] // chunk[0]) * chunk[0], strip, PATCH),
            compressors=zarr.codecs.BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
            fill_value=gap,
            dimension_names=dimensions,
            attributes=plain({**_attributes(variable, content), "_FillValue": gap}),
        )

    def store(name: str, corner: Corner, cube: NDArray) -> list[None]:
        arrays[name][:, corner[0] : corner[0] + strip, corner[1] : corner[1] + PATCH] = cube
        return []

    list(_map_patches(store, sites, content, threads))
    with warnings.catch_warnings(action="ignore"):  # not in the standard, but xarray expects it
        zarr.consolidate_metadata(path)


def write_maps(
    path: Path, grid: dict[str, Any], cells: pd.DataFrame, variables: Mapping[str, Variable]
) -> None:
    """Columns of `cells`, which have a `row` and a `column`, as maps without a time axis."""
    dimensions = [axis["name"] for axis in grid["axes"]]
    with _create(path, _coordinates(grid), {"title": "Target cells"}) as file:
        for name, variable in variables.items():
            kind, gap = ("i1", -1) if variable.codes else ("f4", np.nan)
            stored = file.createVariable(name, kind, dimensions, "zlib", 1, fill_value=gap)
            stored.setncatts(variable.cf_attributes(kind) | {"grid_mapping": "crs"})
            values = np.full(stored.shape, gap, kind)
            values[cells["row"], cells["column"]] = cells[name]
            stored[:] = values


def _layout(content: Content) -> tuple[tuple[int, ...], int]:
    """The shape of a chunk, and how many rows of a patch are held in memory at once."""
    return (_CHUNK, PATCH) if len(content.time) <= 366 else (_LONG_CHUNK, _LONG_CHUNK[1])


def _map_patches(
    function: Callable[[str, Corner, NDArray], list],
    sites: SiteFile,
    content: Content,
    threads: int,
) -> Iterator[list]:
    """Call `function` with each variable's packed (time, row, column) cube of each strip."""
    row, column = sites.read(columns=["row", "column"]).to_numpy().T
    times, *grid = _dimensions(sites.grid, content)[1]
    strip = _layout(content)[1]

    def patch(rows: slice) -> list:
        top, left = int(row[rows.start]) // strip * strip, int(column[rows.start]) // PATCH * PATCH
        height, width = min(strip, grid[0] - top), min(PATCH, grid[1] - left)
        packed = {}
        for name, variable in content.variables.items():
            kind = _packing(variable)
            packed[name] = np.full((height * width, times), np.iinfo(kind).min, kind)
        for some in blocks(rows, content.sites_at_once):
            cells, values = (row[some] - top) * width + column[some] - left, content.read(some)
            for name, variable in content.variables.items():
                packed[name][cells] = _pack(values[name], variable)
        results = []
        for name in content.variables:
            cube = _transposed(packed.pop(name)).reshape(times, height, width)
            results += function(name, (top, left), cube)
        return results

    return thread_map(patch, runs(patch_of(row // strip * PATCH, column)), threads)


def _deflated(values: NDArray[np.uint8]) -> bytes:
    """The same bytes in every process.

    Given a whole chunk at once, ISA-L compresses it differently in about one process in a hundred.
    It does not once a few bytes have been flushed on their own.
    """
    data, stream = values.ravel().data, isal_zlib.compressobj(1)
    start = stream.compress(data[:8]) + stream.flush(isal_zlib.Z_SYNC_FLUSH)
    return b"".join([start, stream.compress(data[8:]), stream.flush()])


def _transposed(values: NDArray) -> NDArray:
    result = np.empty(values.shape[::-1], values.dtype)
    for start in range(0, len(values), 64):  # in strips that stay in the cache
        result[:, start : start + 64] = values[start : start + 64].T
    return result


def _packing(variable: Variable) -> type[np.signedinteger]:
    most_steps = max(map(abs, variable.valid)) / variable.step
    return next(kind for kind in (np.int8, np.int16, np.int32) if most_steps < np.iinfo(kind).max)


def _pack(values: NDArray, variable: Variable) -> NDArray:
    limits = np.iinfo(_packing(variable))
    steps = in_steps(values, variable)
    largest = min(limits.max, 2**30)
    np.clip(steps, -largest, largest, out=steps)
    return np.fmax(steps, limits.min, out=steps).astype(limits.dtype)  # fmax turns NaN to the gap


def _attributes(variable: Variable, content: Content) -> dict[str, Any]:
    kind = _packing(variable)
    attributes = variable.cf_attributes(kind) | {"grid_mapping": "crs"}
    if not variable.codes:
        attributes["cell_methods"] = f"time: {variable.daily}"
        attributes["scale_factor"] = (np.float64 if kind == np.int32 else np.float32)(variable.step)
    if content.provisional is not None:
        attributes["coordinates"] = PROVISIONAL
    return attributes


def _dimensions(grid: dict[str, Any], content: Content) -> tuple[list[str], list[int]]:
    names, lengths = zip(*((a["name"], len(a["values"])) for a in grid["axes"]), strict=True)
    return ["time", *names], [len(content.time), *lengths]


def _coordinates(grid: dict[str, Any], content: Content | None = None) -> dict[str, Small]:
    small: dict[str, Small] = {}
    if content is not None:
        daily = content.time.is_normalized
        unit = "days" if daily else "minutes"
        since = (content.time - pd.Timestamp(0, tz=content.time.tz)) / pd.Timedelta(1, unit)
        attributes = {"standard_name": "time", "axis": "T", "calendar": "proleptic_gregorian"}
        attributes["units"] = f"{unit} since 1970-01-01 00:00:00"
        small["time"] = ("time",), since.to_numpy(np.int32), attributes
        if content.provisional is not None:
            mark = code("Likely to be revised", "settled", "provisional")
            small[PROVISIONAL] = (
                ("time",),
                content.provisional.astype("i1"),
                mark.cf_attributes("i1"),
            )
    for axis in grid["axes"]:
        small[axis["name"]] = (axis["name"],), np.array(axis["values"]), axis["attrs"]
    small["crs"] = (), np.array(0, np.int32), grid["mapping"]
    return small


def _global_attributes(more: Mapping[str, str]) -> dict[str, Any]:
    # No date and no version here: the same inputs must give the same bytes.
    origin = {"source": "topomet", "history": "Built by topomet; see manifest.json"}
    return {"Conventions": "CF-1.8", "topomet_format": FORMAT_VERSION, **origin, **more}


def _create(path: Path, small: dict[str, Small], attributes: Mapping[str, str]) -> netCDF4.Dataset:
    file = netCDF4.Dataset(path, "w")
    file.setncatts(_global_attributes(attributes) | {"topomet_format": np.int32(FORMAT_VERSION)})
    for name, (dimensions, values, own_attributes) in small.items():
        if dimensions == (name,):
            file.createDimension(name, len(values))
        stored = file.createVariable(name, values.dtype, dimensions)
        stored.setncatts(own_attributes)
        stored[...] = values
    return file
