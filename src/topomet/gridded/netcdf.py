"""Daily CF NetCDF files of climate models and reanalyses."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import cftime
import netCDF4
import numpy as np
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.gridded.calendars import ordinary_dates
from topomet.gridded.cells import Cells
from topomet.gridded.conventions import CONVENTIONS, recognise
from topomet.gridded.pieces import Piece
from topomet.terrain.geodesy import reproject

_CREDITS = (
    *("institution", "institute_id", "institution_id", "model_id", "source_id"),
    *("driving_model_id", "driving_source_id", "experiment_id", "driving_experiment_id"),
    *("variant_label", "driving_model_ensemble_member", "license", "licence"),
)
_SLAB = 8_000_000
"""How many values are read at a time."""


def netcdf_pieces(path: Path) -> Iterator[Piece]:
    """The usable variables of a file. Only their coordinates are read."""
    with _opened(path) as file:
        credits = {name: str(file.getncattr(name)) for name in _CREDITS if name in file.ncattrs()}
        for name, variable in _recognised(path, file).items():
            cells, space = _cells(path, file, variable)
            time = next((d for d in variable.dimensions if _is_time(file.variables.get(d))), None)
            for other in set(variable.dimensions) - {*space, time}:
                if len(file.dimensions[other]) > 1:
                    raise InputError(
                        f"{path}: {variable.name} has {len(file.dimensions[other])} values along "
                        f"'{other}', which is neither time nor place.\nKeep one level or member."
                    )
            if name == "orog":
                calendar, dates, steps = "standard", np.array([], "datetime64[D]"), np.array([0])
            elif time is None:
                raise InputError(f"{path}: {variable.name} has no time coordinate.")
            else:
                calendar, dates, steps = _days(path, file, file[time])
            read = partial(_read, path, variable.name, time, space)
            every = slice(0, steps.max() + 1, max(steps.max() // 2, 1))
            sample = partial(read, np.arange(cells.lon.size), every)
            unit = _attribute(variable, "units")
            if variable.name in ("tp", "ssrd") and "_daily-mean" in path.name:
                unit += " h-1"  # ERA5's daily mean of hourly amounts
            yield Piece(path, name, unit, cells, calendar, dates, steps, sample, read, credits)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with netCDF4.Dataset(path) as file:
            yield file
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"{path}: cannot be read as NetCDF ({reason}).\nIts download may have been cut short."
        ) from error


def _attribute(variable: Any, name: str) -> str:
    return str(getattr(variable, name, "")).strip()


def _is_time(variable: Any) -> bool:
    return " since " in _attribute(variable, "units")


def _numbers(values: Any, dtype: type = np.float64) -> NDArray:
    return np.ma.filled(values.astype(dtype), np.nan)


def _recognised(path: Path, file: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    # ERA5's daily extremes are all called `t2m`, and only the file's name tells them apart.
    extreme = re.search(r"daily.?(min|max)", path.name.lower())
    by_name = f"time: {extreme[1]}imum" if extreme else ""
    # Several variables can share a standard name: the one with the usual name goes first.
    for variable in sorted(file.variables.values(), key=lambda v: v.name not in CONVENTIONS):
        methods = _attribute(variable, "cell_methods") or by_name
        name = recognise(variable.name, _attribute(variable, "standard_name"), methods)
        if variable.ndim and name:
            found.setdefault(name, variable)
    return found


def _days(path: Path, file: Any, time: Any) -> tuple[str, NDArray, NDArray]:
    calendar = _attribute(time, "calendar").lower() or "standard"
    stamps = _numbers(time[:])
    # Some files stamp a day at its end, which only the bounds reveal.
    if (bounds := file.variables.get(_attribute(time, "bounds"))) is not None:
        middles = _numbers(bounds[:]).reshape(len(stamps), 2).mean(1)
        stamps = middles if np.isfinite(middles).all() else stamps
    if not stamps.size or not np.isfinite(stamps).all():
        raise InputError(f"{path}: its time coordinate is empty or has missing values.")
    try:
        moments = cftime.num2date(stamps, time.units, calendar)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot read times in '{time.units}' with calendar '{calendar}' ({error})."
        ) from error
    if len(moments) > 1:
        middle = np.argsort(np.diff(stamps))[(len(stamps) - 1) // 2]
        hours = abs((moments[middle + 1] - moments[middle]).total_seconds()) / 3600
        if hours and not 23 <= hours <= 25:
            raise InputError(
                f"{path}: has a value every {hours:g} hours, and topomet needs one a day.\n"
                "Download the daily files, or aggregate finer ones with `cdo daymean` "
                "(`daysum` for amounts such as ERA5's tp and ssrd)."
            )
    year, month, day = np.array([(at.year, at.month, at.day) for at in moments]).T
    return calendar, *ordinary_dates(year, month, day, calendar)


def _cells(path: Path, file: Any, variable: Any) -> tuple[Cells, tuple[str, ...]]:
    """The variable's cells, and its dimensions of rows and columns."""
    within = [v for v in file.variables.values() if set(v.dimensions) < set(variable.dimensions)]
    within += [v for v in file.variables.values() if v.dimensions == variable.dimensions]

    def find(names: tuple[str, ...], standard_names: tuple[str, ...]) -> Any:
        named = (v for v in within if v.name.lower() in names)
        standard = (v for v in within if _attribute(v, "standard_name") in standard_names)
        return next(named, next(standard, None))

    lon = find(("lon", "longitude", "nav_lon"), ("longitude",))
    lat = find(("lat", "latitude", "nav_lat"), ("latitude",))
    if lon is not None and lat is not None:
        east, north = _numbers(lon[:]), _numbers(lat[:])
        space = lon.dimensions
        if lon.dimensions != lat.dimensions:
            space, (east, north) = lat.dimensions + lon.dimensions, np.meshgrid(east, north)
        if len(space) <= 2 and np.isfinite(east).all() and (np.abs(north) <= 90).all():
            return Cells(np.atleast_2d(east), np.atleast_2d(north)), space
    x = find(("rlon", "x"), ("grid_longitude", "projection_x_coordinate"))
    y = find(("rlat", "y"), ("grid_latitude", "projection_y_coordinate"))
    mappings = (v for v in file.variables.values() if "grid_mapping_name" in v.ncattrs())
    mapping = file.variables.get(_attribute(variable, "grid_mapping"), next(mappings, None))
    if x is None or y is None or mapping is None:
        raise InputError(
            f"{path}: does not say where the cells of {variable.name} are.\n"
            "It needs variables lon and lat, or x and y (or rlon and rlat) with a grid_mapping."
        )
    scale = 1000 if _attribute(x, "units").lower().startswith(("km", "kilomet")) else 1
    axes = [tuple(_numbers(axis[:]) * scale) for axis in (x, y)]
    described = json.dumps({k: np.asarray(v).tolist() for k, v in mapping.__dict__.items()})
    try:
        return _projected_cells(described, *axes), y.dimensions + x.dimensions
    except (KeyError, RuntimeError) as error:  # pyproj's errors are RuntimeErrors
        raise InputError(
            f"{path}: its grid mapping '{mapping.name}' is incomplete or unknown ({error}).\n"
            f"It has {notes.some(mapping.ncattrs())}. Add variables lon and lat to the file."
        ) from error


@lru_cache(maxsize=4)  # a model's hundreds of files share one grid
def _projected_cells(mapping: str, x: tuple[float, ...], y: tuple[float, ...]) -> Cells:
    from pyproj import CRS

    columns, rows = np.meshgrid(x, y)
    return Cells(*reproject(columns, rows, CRS.from_cf(json.loads(mapping))))


def _read(
    path: Path, name: str, time: str | None, space: tuple[str, ...], cells: NDArray, steps: slice
) -> NDArray[np.float32]:
    with _opened(path) as file:
        variable = file[name]
        wanted = range(len(file.dimensions[time]) if time else 1)[steps]
        values = np.empty((len(cells), len(wanted)), np.float32)
        shape = [len(file.dimensions[dimension]) for dimension in space] or [1]
        places = np.array(np.unravel_index(cells, shape))
        for members in _boxes(places[-1], shape[-1]):
            first, last = places[:, members].min(1), places[:, members].max(1)
            box = {d: slice(a, b + 1) for d, a, b in zip(space, first, last, strict=False)}
            inside = np.ravel_multi_index(places[:, members] - first[:, None], last - first + 1)
            length = max(_SLAB // int(np.prod(last - first + 1)), 1)
            for start in range(0, len(wanted), length):
                part = wanted[start : start + length]
                at = box | ({time: slice(part.start, part[-1] + 1, part.step)} if time else {})
                slab = variable[tuple(at.get(d, slice(None)) for d in variable.dimensions)]
                order = [variable.dimensions.index(d) for d in (*space, time) if d]
                slab = np.moveaxis(_numbers(slab, np.float32), order, range(len(order)))
                values[members, start : start + length] = slab.reshape(-1, len(part))[inside]
    values[~(np.abs(values) < 1e19)] = np.nan  # 1e20 is missing, even where it is not declared
    return values


def _boxes(columns: NDArray, width: int) -> list[NDArray]:
    """The cells to read together: two lots if they lie at both ends of a 0-360° grid."""
    used = np.unique(columns)
    starts = used[1:][np.diff(used) > width / 2]
    lot = np.searchsorted(starts, columns, "right")
    return [np.flatnonzero(lot == number) for number in range(len(starts) + 1)]
