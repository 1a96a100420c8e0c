"""Station series in NetCDF, in any of the CF conventions' arrangements of time series."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from topomet.config.files import TableLayout
from topomet.core import limits
from topomet.core.errors import InputError
from topomet.core.variables import READABLE
from topomet.tables.dialects import Dialect, Said
from topomet.tables.names import meanings
from topomet.tables.table import Column, Table

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

_STANDARD_NAMES = {
    **{
        it.standard_name: name
        for name, it in READABLE.items()
        if it.daily == "mean" and it.standard_name
    },
    **dict.fromkeys(("precipitation_amount", "precipitation_flux"), "pr"),
    "lwe_thickness_of_precipitation_amount": "pr",
    "surface_air_pressure": "ps",
    "longitude": "lon",
    "latitude": "lat",
    "surface_altitude": "elevation",
}


def read_netcdf(path: Path, layout: TableLayout) -> list[Table]:
    """The table of the file's stations, if it describes any, and that of their records."""
    import netCDF4

    try:
        with netCDF4.Dataset(path) as file:
            return _tables(path, layout, file)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot be read as station series ({error}).\nCopy it again, or save as CSV."
        ) from None


def _tables(path: Path, layout: TableLayout, file: Any) -> list[Table]:
    variables = list(file.variables.values())
    bounds = {getattr(it, "bounds", "") for it in variables}
    clocks = [
        it
        for it in variables
        if " since " in str(getattr(it, "units", "")) and it.ndim and it.name not in bounds
    ]
    if not clocks:
        raise InputError(f"{path}: has no times.\nGive their variable units like 'days since ...'.")
    clock = max(clocks, key=lambda it: (it.name == "time", it.size))
    along = [
        it
        for it in variables
        if set(clock.dimensions) <= set(_dimensions(it)) and it.name not in bounds
    ]
    sizes = {name: len(dimension) for name, dimension in file.dimensions.items()}
    others = {name for it in along for name in _dimensions(it) if sizes[name] > 1} - {
        clock.dimensions[-1]
    }
    if len(others) > 1:
        raise InputError(
            f"{path}: has the dimensions {', '.join(sorted(others))} besides time, so it is not a "
            "set of station series.\nExtract the cells or the level that you need."
        )
    dimensions = [*others, clock.dimensions[-1]]
    shape = [sizes[name] for name in dimensions]
    if np.prod(shape, dtype=float) > limits.STATION_DAYS:
        raise InputError(
            f"{path}: has over the limit of {limits.STATION_DAYS:,} values.\nSplit it."
        )

    def spread(variable: Any, values: NDArray) -> NDArray:
        """`values` of `variable`, for each record."""
        own = [name for name in _dimensions(variable) if name in dimensions]
        values = values.reshape([sizes[name] for name in own])
        values = values.transpose([own.index(name) for name in dimensions if name in own])
        return np.broadcast_to(
            values.reshape([sizes[it] if it in own else 1 for it in dimensions]), shape
        ).ravel()

    owners = np.repeat(np.arange(shape[0] if others else 1), shape[-1])
    for variable in variables:  # ragged arrays
        if hasattr(variable, "sample_dimension"):
            others, owners = (
                set(variable.dimensions),
                np.repeat(np.arange(variable.size), variable[:]),
            )
        elif hasattr(variable, "instance_dimension"):
            others, owners = {variable.instance_dimension}, np.asarray(variable[:])
    count = max((sizes.get(name, 1) for name in others), default=1)
    about = [
        it
        for it in variables
        if it not in along
        and {name for name in _dimensions(it) if sizes[name] > 1} <= others
        and _values(it).size == count
    ]
    stations = [_column(it, at, _values(it).ravel()) for at, it in enumerate(about)]
    listed = Table(path, layout, stations, np.arange(1, count + 1), "station")
    ids = next(
        (it for _, it in (*listed.candidates("station_id"), *listed.candidates("name"))), None
    )
    named = [str(getattr(file, "station_id", path.stem))] if count == 1 else np.arange(count)
    cells = ids.cells.combine_chunks() if ids else pa.array(named)
    if not ids:
        stations.append(Column("station_id", len(stations), pa.chunked_array([cells])))

    moments, codes = _times(file, clock)
    keys = {"station_id": (owners, cells), "date": (spread(clock, codes), moments)}
    columns = [
        Column(
            name,
            at,
            pa.chunked_array([pa.DictionaryArray.from_arrays(rows.astype(np.int32), texts)]),
            said=Said(name),
        )
        for at, (name, (rows, texts)) in enumerate(keys.items())
    ]
    if len(columns[0].cells) != len(columns[1].cells):
        raise ValueError("its stations' counts do not add up to its times")
    series = (it for it in along if it not in clocks and not hasattr(it, "instance_dimension"))
    columns += [_column(it, at, spread(it, _values(it))) for at, it in enumerate(series, 2)]
    is_bounded = getattr(clock, "bounds", "") in file.variables
    dialect = Dialect("NetCDF", time_marks="start" if is_bounded else None, utc_offset=0)
    return [
        listed,
        Table(path, layout, columns, np.arange(1, len(owners) + 1), "record", dialect=dialect),
    ]


def _dimensions(variable: Any) -> tuple[str, ...]:
    """Its dimensions, without that of the letters of a text."""
    return variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions


def _values(variable: Any) -> NDArray:
    """Its values, unpacked, with NaN for those that are missing or outside its valid range."""
    values = np.ma.asarray(variable[...])
    if values.dtype == "S1" and values.ndim:
        letters = np.ascontiguousarray(values.filled(b""))
        return np.char.decode(letters.view(f"S{letters.shape[-1]}")[..., 0], "utf-8", "replace")
    if values.dtype.kind in "iuf" and np.ma.is_masked(values):
        return np.ma.filled(values.astype(np.result_type(values.dtype, np.float32)), np.nan)
    return values.data.astype(values.dtype.newbyteorder("="))


def _column(variable: Any, position: int, values: NDArray) -> Column:
    name = _STANDARD_NAMES.get(str(getattr(variable, "standard_name", "")), "")
    method = re.search(r": (min|max)imum", str(getattr(variable, "cell_methods", "")))
    if name in READABLE and method:
        name += method[1]  # the greatest wind of the day is then no known variable
    elif name in ("tas", "hurs") and meanings(variable.name).keys() & {f"{name}min", f"{name}max"}:
        name = ""
    if getattr(variable, "cf_role", "") == "timeseries_id":
        name = "station_id"
    unit = str(getattr(variable, "units", ""))
    cells = pa.chunked_array([pa.array(values)])
    return Column(variable.name, position, cells, below=unit, said=Said(name) if name else None)


def _times(file: Any, clock: Any) -> tuple[pa.Array, NDArray]:
    """The distinct times as text, and which of them each of `clock`'s values is."""
    import cftime

    values = _values(clock).astype(float)
    if getattr(clock, "bounds", "") in file.variables:  # a step's middle is surely in its own day
        values = _values(file[clock.bounds]).mean(-1)
    distinct, codes = np.unique(values, return_inverse=True)
    known = distinct[np.isfinite(distinct)]
    dates = cftime.num2date(known, clock.units, getattr(clock, "calendar", "standard"))
    texts = [date.isoformat(timespec="seconds") for date in dates]
    return pa.array(texts + [""] * (len(distinct) - len(known))), codes.reshape(values.shape)
