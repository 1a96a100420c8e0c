"""Any result as a lazy xarray dataset."""

import json
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import xarray as xr

from topomet import notes
from topomet.errors import InputError
from topomet.files import require_format
from topomet.products.content import FORMAT_VERSION, PROVISIONAL
from topomet.products.manifest import read_manifest
from topomet.products.releases import MANIFEST, current_release
from topomet.variables import VARIABLES, describe

SUFFIXES = (".nc", ".parquet", ".zarr")
_CELLS_ALONG_A_CHUNK = 128


def open_result(path: str | Path) -> xr.Dataset:
    """Open a result lazily, with the dimensions `time` and `id`, or `time` and the grid's two.

    `path` is a folder such as `results/weather/plots`, one file in it, a targets' table, or a
    results folder that holds a single series. The dataset stays with the release that was current
    when it was opened. Points and polygons carry their `lon`, `lat` and `elevation`.
    """
    files = result_files(path)
    parts = [_open_file(file) for file in files]
    dataset = parts[0]
    if len(parts) > 1:
        alike = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
        dataset = xr.concat(parts, "time", join="exact", **alike)  # type: ignore[call-overload]
    return _with_places(dataset, files[0]) if "time" in dataset.dims else dataset


def result_files(path: str | Path) -> list[Path]:
    """The real files that `open_result` reads, in the order of time."""
    real = current_release(Path(path)) or Path(path).resolve()
    if (real / MANIFEST).is_file():
        series = list(read_manifest(real)["series"])
        if len(series) > 1:
            choices = notes.some(Path(path, name) for name in series)
            raise InputError(f"{path}: holds several series.\nName one: {choices}.")
        real = real / series[0]
    is_one = real.suffix == ".zarr" or real.is_file()
    found = [real] if is_one else sorted(real.glob("[!.]*"))
    files = [file for file in found if file.suffix in SUFFIXES and file.exists()]
    if not files or not (is_one or all(file.stem.isdigit() for file in files)):
        raise InputError(f"{path}: is no series.\nGive a folder such as results/weather/plots.")
    return files


def _open_file(path: Path) -> xr.Dataset:
    try:
        if path.suffix == ".parquet":
            return _open_table(path)
        engine = "zarr" if path.suffix == ".zarr" else "netcdf4"
        dataset = xr.open_dataset(path, engine=engine, decode_coords="all", decode_timedelta=False)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}).\nTry `topomet verify`.") from None
    require_format(path, dataset.attrs.get("topomet_format"), FORMAT_VERSION)
    return dataset.chunk({axis: _CELLS_ALONG_A_CHUNK for axis in dataset.dims if axis != "time"})


def _open_table(path: Path) -> xr.Dataset:
    file = pq.ParquetFile(path)
    about = json.loads((file.schema_arrow.metadata or {}).get(b"topomet", "{}"))
    require_format(path, about.pop("format", None), FORMAT_VERSION)
    if "units" not in about:  # not a series, but a table such as the targets' own
        table = file.read().to_pandas()
        return (table.set_index("id") if "id" in table else table.rename_axis("row")).to_xarray()
    units, time_column = about.pop("units"), file.schema_arrow.names[1]
    first = file.read_row_group(0, sorted({"id", time_column, PROVISIONAL} & {*file.schema.names}))
    first = first.filter(np.asarray(first["id"].to_numpy() == first["id"][0].as_py()))
    time = first[time_column].to_numpy().astype("datetime64[ns]")
    groups = range(file.num_row_groups)
    ids = [file.read_row_group(i, ["id"])["id"][:: len(time)].to_numpy() for i in groups]
    coords: dict = {"time": time, "id": np.concatenate(ids)}
    if PROVISIONAL in first.column_names:
        coords[PROVISIONAL] = "time", first[PROVISIONAL].to_numpy()
    chunks = (len(time),), tuple(map(len, ids))
    series = {}
    for name, unit in units.items():
        empty = np.empty((0, 0), np.float32)
        values = dask.array.map_blocks(
            _read_group, path, name, len(time), chunks=chunks, meta=empty
        )
        known = name.removesuffix("_lower").removesuffix("_upper") in VARIABLES
        attributes = describe(name).cf_attributes(np.float32) if known else {}
        if known and attributes.get("units") == unit:
            attributes["cell_methods"] = f"time: {describe(name).daily}"
        elif "flag_values" not in attributes:
            attributes = {"units": unit}
        series[name] = ("time", "id"), values, attributes
    return xr.Dataset(series, coords, about)


def _read_group(path: Path, name: str, times: int, block_id: tuple = (0, 0)) -> np.ndarray:
    column = pq.ParquetFile(path).read_row_group(block_id[1], [name])[name]
    return column.to_numpy().reshape(-1, times).T


def _with_places(dataset: xr.Dataset, file: Path) -> xr.Dataset:
    tables = (folder / "targets" / f"{file.parent.name}.parquet" for folder in file.parents[:5])
    table = next(filter(Path.is_file, tables), None)
    if table is None or "id" not in dataset.dims:
        return dataset
    places = pd.read_parquet(table).set_index("id").reindex(dataset["id"].values)
    units = {"lon": "degrees_east", "lat": "degrees_north", "elevation": "m"}
    return dataset.assign_coords(
        {name: ("id", places[name].to_numpy(), {"units": unit}) for name, unit in units.items()}
    )
