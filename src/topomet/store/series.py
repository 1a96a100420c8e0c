"""Intermediate series: uncompressed arrays of (site, day) in HDF5, as thirds or else float32.

A file holds some variables for a range of sites and a run of days, and says which. So any set
of files can be read as one, however the work was split.
"""

import functools
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core.files import require_format
from topomet.core.slices import runs
from topomet.core.thirds import GAP, from_thirds, step_of, to_thirds
from topomet.core.variables import Weather

FORMAT_VERSION = 2
"""Version 1 held float32 alone."""
_MOST_OPEN = 64
"""How many files a reader keeps open. Some systems allow a process only 256."""


def write_series(
    path: str | Path, rows: slice, dates: pd.DatetimeIndex, blocks: Iterable[Mapping[str, NDArray]]
) -> None:
    """Store consecutive blocks of sites, which together are `rows` of their targets.

    `dates` may have gaps, which take no room and read as NaN.
    """
    first_day, days = _day_number(dates), (dates - dates[0]).days.to_numpy()
    shape, stretches = (rows.stop - rows.start, days[-1] + 1), runs(days - np.arange(len(days)))
    # Without chunks, reading one year out of many would pass over the whole file.
    is_long = shape[1] > 400 or len(stretches) > 1
    chunks = (min(16, shape[0]), min(256, shape[1])) if is_long else None
    with h5py.File(path, "w", locking=False, track_order=True) as file:
        file.attrs["topomet_format"] = FORMAT_VERSION
        file.attrs["rows"] = rows.start, rows.stop
        file.attrs["days"] = first_day, first_day + shape[1]
        arrays: dict[str, h5py.Dataset] = {}
        at = 0
        for block in blocks:
            for name, values in block.items():
                step = step_of(name)
                if name not in arrays:
                    arrays[name] = _create(file, name, shape, chunks, step)
                stored = to_thirds(values, step) if step else values
                for run in stretches:
                    there = slice(days[run.start], days[run.stop - 1] + 1)
                    arrays[name][at : at + len(values), there] = stored[:, run]
            at += max(map(len, block.values()), default=0)


def _create(
    file: h5py.File, name: str, shape: tuple, chunks: tuple | None, step: float | None
) -> h5py.Dataset:
    kind, gap = ("i2", GAP) if step else ("f4", np.nan)
    array = file.create_dataset(name, shape, kind, chunks=chunks, fillvalue=gap if chunks else None)
    array.attrs.update({"step": step} if step else {})
    return array


class SeriesReader:
    """Files of `write_series`, read as one. Where two hold the same value, the later one counts."""

    def __init__(self, paths: Iterable[str | Path]) -> None:
        # A file that drops out of the cache closes once no thread holds one of its arrays.
        self._open = functools.lru_cache(_MOST_OPEN)(_open)
        self._files: list[tuple[str | Path, slice, slice]] = []
        names: list[str] = []
        for path in paths:
            arrays, rows, days = self._open(path)
            self._files.append((path, rows, days))
            names += arrays
        self.variables = list(dict.fromkeys(names))

    def read(
        self, rows: slice, dates: pd.DatetimeIndex, variables: Iterable[str] | None = None
    ) -> Weather:
        """Values for a range of sites and consecutive dates; NaN where no file has them."""
        days = slice(_day_number(dates), _day_number(dates) + len(dates))
        names = self.variables if variables is None else list(variables)
        shape = rows.stop - rows.start, len(dates)
        weather: Weather = defaultdict(lambda: np.full(shape, np.nan, np.float32))
        for path, own_rows, own_days in self._files:
            there = _within(rows, own_rows), _within(days, own_days)
            if any(axis.start >= axis.stop for axis in there):
                continue
            arrays = self._open(path)[0]
            for name in arrays.keys() & names:
                if (part := arrays[name].read(*there)).shape == shape:
                    weather[name] = part
                else:
                    weather[name][_within(own_rows, rows), _within(own_days, days)] = part
        return {name: weather[name] for name in names}


class _Array:
    """One variable of an open file."""

    def __init__(self, stored: h5py.Dataset) -> None:
        self._stored, self._days = stored, stored.shape[1]
        self._file, self._offset = stored.file.id.get_vfd_handle(), stored.id.get_offset()
        self._kind, self._step = stored.dtype, stored.attrs.get("step")

    def read(self, rows: slice, days: slice) -> NDArray[np.float32]:
        stored = self._as_stored(rows, days)
        return from_thirds(stored, self._step) if self._step else stored

    def _as_stored(self, rows: slice, days: slice) -> NDArray:
        """Whole rows are read without h5py, which lets only one thread run at a time."""
        if self._offset is not None and days == slice(0, self._days):
            values = np.empty((rows.stop - rows.start, self._days), self._kind)
            at = self._offset + rows.start * values.strides[0]
            if os.preadv(self._file, [values.data], at) == values.nbytes:
                return values
        return self._stored[rows, days]


def _open(path: str | Path) -> tuple[dict[str, _Array], slice, slice]:
    """A file's arrays by name, and the rows and the days that they hold."""
    file = h5py.File(path, "r", locking=False)
    require_format(path, file.attrs.get("topomet_format"), FORMAT_VERSION)
    rows, days = (slice(*file.attrs[axis].tolist()) for axis in ("rows", "days"))
    return {name: _Array(stored) for name, stored in file.items()}, rows, days


def _day_number(dates: pd.DatetimeIndex) -> int:
    return int(dates.values[0].astype("datetime64[D]").astype(int))


def _within(part: slice, whole: slice) -> slice:
    """The overlap of two ranges, counted from the start of `whole`."""
    return slice(
        max(part.start, whole.start) - whole.start, min(part.stop, whole.stop) - whole.start
    )
