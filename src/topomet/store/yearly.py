"""The yearly files of a grid, of points or of stations, as one lazy dataset.

Only the first file is opened in full. The others give their dates, and later the values asked for.
"""

import functools
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import xarray as xr
from isal import isal_zlib
from numpy.typing import NDArray

from topomet.core.errors import InputError
from topomet.core.files import require_format
from topomet.core.parallel import thread_map
from topomet.core.variables import VARIABLES
from topomet.stations.network import STATION_KEY
from topomet.store.cf import PLACE, PROVISIONAL, old_column_attributes, series_attributes
from topomet.store.chunks import GridFile
from topomet.store.content import FORMAT_VERSION
from topomet.store.lazy import compact, groups, lazy_variable, pick, take

_THREADS = 2
"""How many files are read at once: one is unpacked while Python looks up the next."""
_KEPT_ENCODING = ("grid_mapping", "dtype", "scale_factor", "_FillValue", "zlib", "complevel")
_InflateError: Any = isal_zlib.error


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Turn a failure to read `path` within the block into an `InputError` that names it."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, _InflateError) as error:
        raise InputError(f"{path}: cannot be read ({error}).\nTry `topomet verify`.") from None


def open_cf(path: Path) -> xr.Dataset:
    """One NetCDF file or Zarr store, as xarray opens it."""
    engine = "zarr" if path.suffix == ".zarr" else "netcdf4"
    with readable(path):
        dataset = xr.open_dataset(path, engine=engine, decode_coords="all", decode_timedelta=False)
    require_format(path, dataset.attrs.get("topomet_format"), FORMAT_VERSION)
    return dataset


def table_header(path: Path) -> tuple[list[str], dict[str, Any], dict[str, dict]]:
    """A Parquet file's columns, its attributes and, if it is a series, those of each variable."""
    with readable(path):
        schema = pq.read_schema(path)
        about = json.loads((schema.metadata or {}).get(b"topomet", "{}"))
        require_format(path, about.pop("format", None), FORMAT_VERSION)
        stored = json.loads(schema.metadata.get(b"topomet_variables", "{}"))
    variables = {
        name: stored.get(name) or old_column_attributes(name, units, "time" in schema.names)
        for name, units in about.pop("units", {}).items()
    }
    return schema.names, about, variables


def open_grids(files: Sequence[Path]) -> xr.Dataset:
    """Open NetCDF files or Zarr stores whose series are packed (time, row, column) arrays."""
    first = open_cf(files[0])
    layers, grids, times, marks = dict(first.data_vars), [], [], []
    if not layers or any(a.ndim != 3 or a.encoding["dtype"].kind != "i" for a in layers.values()):
        return _open_unpacked(files)  # the targets' maps, or what a command has saved
    axes = next(iter(layers.values())).dims[1:]
    for file in files:
        with readable(file):
            grids.append(GridFile(file))
            store = grids[-1].store()
            require_format(file, np.squeeze(store.attrs.get("topomet_format", "")), FORMAT_VERSION)
            if not all(axis in store and np.array_equal(store[axis], first[axis]) for axis in axes):
                raise _unlike(file, files[0])
            shared = {*store} & {*layers}
            if any(store[name].dtype != layers[name].encoding["dtype"] for name in shared):
                return _open_unpacked(files)
            units = store["time"].attrs["units"]
            unit, origin = (units if isinstance(units, str) else units.decode()).split(" since ")
            times.append(pd.Timestamp(origin) + pd.to_timedelta(store["time"][:], unit))
            marks.append(store[PROVISIONAL][:] if PROVISIONAL in store else None)
            if {*store} - {*layers, *first.coords, PROVISIONAL}:
                layers = dict(open_cf(file).data_vars) | layers
    dataset = first.drop_dims("time").load().assign_coords(_time_axis(times, marks))
    dataset["time"].attrs = first["time"].attrs
    if PROVISIONAL in first.coords:
        dataset[PROVISIONAL].attrs = first[PROVISIONAL].attrs
    first.close()
    for name, layer in layers.items():
        read = functools.partial(_read_grid, str(name), layer.encoding, layer.dtype)
        dataset[name] = _joined(dataset, axes, grids, times, read, layer.attrs, layer.dtype)
        dataset[name].encoding = {k: v for k, v in layer.encoding.items() if k in _KEPT_ENCODING}
    return dataset


def _open_unpacked(files: Sequence[Path]) -> xr.Dataset:
    """Open CF files of topomet's in any layout, joined along their time if there are several."""
    first, *later = parts = [open_cf(file) for file in files]
    if not later:
        return first
    for file, part in zip(files, parts, strict=True):
        if "time" not in part.dims or any(array.dims[:1] != ("time",) for array in part.values()):
            raise InputError(f"{file}: is no series, so it cannot be joined.\nOpen it on its own.")
        space = first.sizes.keys() - {"time"}
        if not all(first.indexes[axis].equals(part.indexes.get(axis)) for axis in space):
            raise _unlike(file, files[0])
    times = [part["time"].values for part in parts]
    marks = [part[PROVISIONAL].values if PROVISIONAL in part.coords else None for part in parts]
    dataset = first.drop_dims("time").assign_coords(_time_axis(times, marks))

    def read(name: str, dims: tuple, part: xr.Dataset, *at: NDArray) -> Any:
        positions = dict(zip(dims, at, strict=True))
        return take(part.variables[name], **positions) if name in part else np.nan

    for name, array in {k: v for part in parts for k, v in part.items()}.items():
        one = functools.partial(read, str(name), array.dims)
        dataset[name] = _joined(dataset, array.dims[1:], parts, times, one, array.attrs)
    return dataset


def _read_grid(name: str, encoding: dict, dtype: np.dtype, file: GridFile, *at: NDArray) -> Any:
    with readable(file.path):
        if (packed := file.read(name, at)) is None:
            return np.nan
    values = packed.astype(dtype)
    # Dividing gives the number nearest to the decimal one, as the tables hold it.
    values /= dtype.type(f"{1 / encoding.get('scale_factor', 1):.6g}")
    values[packed == encoding.get("_FillValue")] = np.nan
    return values


def open_tables(files: Sequence[Path]) -> xr.Dataset:
    """Open Parquet files with a row for each id and time, in that order, and no id split."""
    variables: dict[str, dict] = {}
    times, marks, headers = [], [], [table_header(file) for file in files]
    for path, (columns, _, own) in zip(files, headers, strict=True):
        with readable(path):
            file = pq.ParquetFile(path, read_dictionary=["id"])
            head = file.read_row_group(0, sorted({*columns[:2], PROVISIONAL} & {*columns}))
            head = head.filter(pc.equal(head["id"], head["id"][0].as_py()))
            times.append(head[columns[1]].to_numpy())
            marks.append(head[PROVISIONAL].to_numpy() if PROVISIONAL in columns else None)
            variables |= own
            if path == files[0]:
                wanted = [name for name in ("id", *PLACE) if name in columns]
                parts = (file.read_row_group(i, wanted) for i in range(file.num_row_groups))
                firsts = (part.take(np.arange(0, len(part), len(head))) for part in parts)
                places = pd.concat(part.to_pandas().astype({"id": str}) for part in firsts)
            rows, first_id = len(places) * len(head), head["id"][0].as_py()
            if file.metadata.num_rows != rows or first_id != places["id"].iloc[0]:
                raise _unlike(path, files[0])
    dataset = xr.Dataset({}, _time_axis(times, marks) | place_coordinates(places), headers[0][1])
    lengths = dict(zip(files, map(len, times), strict=True))
    for name, attributes in variables.items():
        read = functools.partial(_read_table, name, lengths)
        dataset[name] = _joined(dataset, ["id"], files, times, read, attributes)
    return dataset


def _read_table(name: str, lengths: dict[Path, int], path: Path, at: NDArray, ids: NDArray) -> Any:
    with readable(path):
        file, length = pq.ParquetFile(path), lengths[path]
        if name not in file.schema.names:
            return np.nan
        rows = [file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)]
        starts, parts = np.cumsum([0, *rows]) // length, []
        for group, where in groups(np.searchsorted(starts, ids, "right") - 1):
            column = file.read_row_group(group, [name], use_threads=False)[name].to_numpy()
            parts.append(pick(column.reshape(-1, length), [ids[where] - starts[group], at]))
    return np.concatenate(parts).T


def open_stations(files: Sequence[Path], stations: pd.DataFrame) -> xr.Dataset:
    """Open long tables of observations. Where sources share an id, it becomes `<source>:<id>`."""
    own = stations["station_id"]
    ids = own.mask(own.duplicated(keep=False), stations["source"] + ":" + own)
    keys = pd.MultiIndex.from_frame(stations[STATION_KEY])
    ends, names = {}, []
    for path in files:
        names += [name for name in table_header(path)[0] if name in VARIABLES]
        with readable(path):
            span = pc.min_max(pq.read_table(path, columns=["date"])["date"]).as_py()
        if span["min"] is not None:
            ends[path] = span["min"], span["max"]
    if not ends:
        raise InputError(f"{files[0].parent}: holds no observations.")
    # Every day from the first to the last: each file also stands for the gap that follows it.
    days = pd.date_range(min(ends.values())[0], max(ends.values())[1])
    edges = [*days.searchsorted([pd.Timestamp(first) for first, _ in ends.values()]), len(days)]
    times = {path: days[a:b] for path, a, b in zip(ends, edges, edges[1:], strict=False)}

    @functools.cache
    def positions(path: Path) -> tuple[NDArray, NDArray]:
        table = pd.read_parquet(path, columns=[*STATION_KEY, "date"])
        day = (pd.to_datetime(table["date"]) - times[path][0]).dt.days.to_numpy(np.int32)
        return day, keys.get_indexer(pd.MultiIndex.from_frame(table[STATION_KEY])).astype(np.int32)

    def read(name: str, path: Path, *at: NDArray) -> NDArray:
        # The last column takes the rows of stations that are not listed.
        values = np.full((len(times[path]), len(keys) + 1), np.nan, np.float32)
        with readable(path):
            if name in pq.read_schema(path).names:
                values[positions(path)] = pq.read_table(path, columns=[name])[name].to_numpy()
        return pick(values, at)

    labels = {name: ("id", stations[name].to_numpy()) for name in (*STATION_KEY, "name")}
    coords = _time_axis([days], [None]) | place_coordinates(stations.assign(id=ids)) | labels
    dataset = xr.Dataset(coords=coords, attrs={"title": "Quality-controlled observations"})
    for name in dict.fromkeys(names):
        attributes, one = series_attributes(VARIABLES[name]), functools.partial(read, name)
        dataset[name] = _joined(dataset, ["id"], [*times], [*times.values()], one, attributes)
    return dataset


def place_coordinates(places: pd.DataFrame) -> dict[str, Any]:
    """A table's `id`, and what it has of `PLACE`, as coordinates."""
    return {"id": places["id"].to_numpy(object)} | {
        name: ("id", places[name].to_numpy(), PLACE[name]) for name in PLACE if name in places
    }


def _time_axis(times: list, marks: list[NDArray | None]) -> dict[str, Any]:
    coords: dict[str, Any] = {"time": np.concatenate(times).astype("datetime64[ns]")}
    if any(mark is not None for mark in marks):
        pairs = zip(times, marks, strict=True)
        filled = [np.zeros(len(time), np.int8) if mark is None else mark for time, mark in pairs]
        coords[PROVISIONAL] = "time", np.concatenate(filled)
    return coords


def _joined(
    dataset: xr.Dataset,
    axes: Sequence,
    files: Sequence,
    times: list,
    read: Callable[..., Any],
    attributes: dict,
    dtype: Any = np.float32,
) -> xr.Variable:
    """One variable of all `files`, from `read(file, positions in its time, positions in space)`."""
    starts = np.cumsum([0, *map(len, times)])
    across = functools.partial(_read_across, read, files, starts, dtype)
    sizes = {axis: dataset.sizes[axis] for axis in ("time", *axes)}
    return lazy_variable(sizes, across, attributes, dtype)


def _read_across(
    read: Callable, files: Sequence, starts: NDArray, dtype: Any, at: NDArray, *space: NDArray
) -> NDArray:
    values = np.empty([len(at), *map(len, space)], dtype)

    def fill(part: tuple[int, NDArray]) -> None:
        file, where = part
        values[compact(where)] = read(files[file], at[where] - starts[file], *space)

    parts = list(groups(np.searchsorted(starts, at, "right") - 1))
    list(thread_map(fill, parts, min(len(parts), _THREADS)))
    return values


def _unlike(path: Path, first: Path) -> InputError:
    return InputError(f"{path}: has other targets than {first.name}.\nTry `topomet verify`.")
