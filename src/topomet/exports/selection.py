"""The series that an export is made of, read a bounded piece at a time."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from topomet.core.errors import InputError
from topomet.core.slices import blocks, runs
from topomet.core.variables import Weather
from topomet.store.axes import as_list, between, grid_axes, grid_crs, require_known
from topomet.terrain.geodesy import reproject
from topomet.terrain.sites import PATCH, patch_of

SITE_COLUMNS = ("lon", "lat", "elevation", "slope", "aspect")
"""What an export says of each site, beside its id."""
WINDOW = 256
"""Cells along the side of the part of a grid that `pieces` reads at once."""

_TIMES_AT_ONCE = 366
_VALUES_AT_ONCE = 24_000_000


@dataclass(frozen=True)
class Selection:
    """A lazy result, with the dimensions `time` and `id`, or `time` and a grid's two."""

    origin: str
    """What messages call the result, such as its path."""
    dataset: xr.Dataset
    targets: xr.Dataset | None = None
    """The targets' `SITE_COLUMNS`, by id or as maps, if it is at hand."""

    def select(
        self, start: Any, end: Any, variables: list[str] | None, ids: list[str] | None = None
    ) -> Self:
        """The part with some days, variables, and points or polygons. None stands for all."""
        dataset = self.dataset
        try:
            if "time" not in dataset.dims or not ("id" in dataset.dims or self.is_grid):
                raise InputError("is no series.\nGive a folder such as results/weather/plots.")
            if ids and self.is_grid:
                raise InputError("is a grid, so it has no ids.\nUse `topomet extract` first.")
            dataset = between(dataset, start, end)
            if variables:
                require_known("variable", variables, self.variables)
                dataset = dataset[as_list(variables)]
            if ids:
                require_known("id", ids, dataset.indexes["id"])
                dataset = dataset.isel(id=np.flatnonzero(dataset.indexes["id"].isin(ids)))
        except InputError as error:
            raise InputError(f"{self.origin}: {error}") from None
        return replace(self, dataset=dataset)

    @cached_property
    def time(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.dataset["time"].values)

    @cached_property
    def variables(self) -> list[str]:
        return [str(name) for name, array in self.dataset.items() if "time" in array.dims]

    @property
    def space(self) -> tuple[str, ...]:
        """The dimensions other than time. A grid's rows come first."""
        return grid_axes(self.dataset) or ("id",)

    @property
    def shape(self) -> list[int]:
        return [self.dataset.sizes[name] for name in self.space]

    @property
    def is_grid(self) -> bool:
        return grid_axes(self.dataset) is not None

    @cached_property
    def sites(self) -> pd.DataFrame:
        """Each site's `id`, its `SITE_COLUMNS` or NaN, and in a grid its `row` and `column`."""
        table = self._cells() if self.is_grid else pd.DataFrame({"id": self.dataset["id"].values})
        at = [table[name].to_numpy() for name in ("row", "column")] if self.is_grid else []
        for name in (name for name in SITE_COLUMNS if name not in table):
            table[name] = self.places[name].values[*at] if name in self.places else np.nan
        return table

    @cached_property
    def places(self) -> xr.Dataset:
        """What is known of the targets, along `space`."""
        if self.targets is None:
            return self.dataset.coords.to_dataset()
        labels = {name: self.dataset[name].values for name in self.space}
        return self.targets.reindex(labels)

    def read(self, name: str, *index: slice) -> NDArray[np.float32]:
        """A variable's values for slices of time and then of `space`."""
        axes, variable = ["time", *self.space], self.dataset.variables[name]
        values = variable.isel(dict(zip(axes, index, strict=True))).load().transpose(*axes).values
        return values.astype(np.float32, copy=False)

    def pieces(self, name: str, times: slice) -> Iterator[tuple[tuple[slice, ...], NDArray]]:
        """All of a variable's values at some times, as the slices of each piece and its values."""
        side = WINDOW if self.is_grid else WINDOW**2
        windows = [blocks(slice(0, length), side) for length in self.shape]
        for index in itertools.product(blocks(times, _TIMES_AT_ONCE), *windows):
            yield index, self.read(name, *index)

    def series(self, names: Sequence[str]) -> Iterator[tuple[slice, Weather]]:
        """Ranges of `sites`, each with its whole series as (site, time) arrays."""
        most = max(1, _VALUES_AT_ONCE // (len(self.time) * max(1, len(names))))
        if not self.is_grid:
            for rows in blocks(slice(0, len(self.sites)), most):
                yield rows, {name: self.read(name, slice(None), rows).T for name in names}
            return
        row, column = self.sites[["row", "column"]].to_numpy().T
        # A few rows of one patch at a time: the box around a masked grid's cells may be far larger.
        for strip in runs(patch_of(row, column) * PATCH + row % PATCH // max(1, most // PATCH)):
            for rows in blocks(strip, most):
                at = row[rows] - row[rows].min(), column[rows] - column[rows].min()
                box = [slice(axis[rows].min(), axis[rows].max() + 1) for axis in (row, column)]
                yield rows, {n: self.read(n, slice(None), *box)[:, *at].T for n in names}

    def _cells(self) -> pd.DataFrame:
        """The cells that have a series, patch by patch, named by their row and column."""
        y, x = (self.dataset[name].values for name in self.space)
        if "elevation" in self.places:
            used = self.places["elevation"].notnull().values
        else:
            used = np.zeros(self.shape, bool)
            for index, values in self.pieces(self.variables[0], slice(0, len(self.time))):
                used[index[1:]] |= ~np.isnan(values).all(axis=0)
        if not used.any():
            raise InputError(f"{self.origin}: has no cell with a value.\nChoose another area.")
        row, column = np.nonzero(used)
        order = np.argsort(patch_of(row, column), kind="stable")
        row, column = row[order], column[order]
        lon, lat = reproject(x[column], y[row], grid_crs(self.dataset))
        ids = [f"r{r}c{c}" for r, c in zip(row.tolist(), column.tolist(), strict=True)]
        return pd.DataFrame({"id": ids, "lon": lon, "lat": lat, "row": row, "column": column})
