"""Arrays that are read or computed only where they are asked for.

This is the only module that uses names outside xarray's public interface. They spare the cost
of dask, which serves instead if a version of xarray lacks one of them.
"""

import functools
import itertools
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

Read = Callable[..., NDArray]
"""A function that takes a sorted array of positions for each axis, and returns the values
at every combination of them."""

SIDE = 32
"""Cells along the side of a stored chunk: reading one of them costs as much as reading all."""
VALUES_AT_ONCE = 12_000_000
"""How many values of one variable are held at once: 30 years of one stored chunk's cells."""

_indexing: Any = sys.modules.get("xarray.core.indexing")
_UNDOCUMENTED = (
    *("IndexingSupport", "explicit_indexing_adapter"),
    *("LazilyIndexedArray", "CopyOnWriteArray", "MemoryCachedArray"),
)


class _Array(xr.backends.BackendArray):
    def __init__(self, read: Read, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.read, self.shape, self.dtype = read, shape, np.dtype(dtype)

    def __getitem__(self, key: Any) -> NDArray:
        support = _indexing.IndexingSupport.OUTER
        return _indexing.explicit_indexing_adapter(key, self.shape, support, self.values_at)

    def values_at(self, key: tuple) -> NDArray:
        at = [np.arange(length)[part] for length, part in zip(self.shape, key, strict=True)]
        shape = [len(positions) for positions in at if positions.ndim]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        return np.asarray(self.read(*map(np.atleast_1d, at)), self.dtype).reshape(shape)


def lazy_variable(
    sizes: Mapping[Any, int], read: Read, attributes: Mapping, dtype: DTypeLike = np.float32
) -> xr.Variable:
    """A variable that calls `read` only for what is selected, like one of `xarray.open_dataset`."""
    array: Any = _Array(read, tuple(sizes.values()), dtype)
    if all(hasattr(_indexing, name) for name in _UNDOCUMENTED):
        array = _indexing.CopyOnWriteArray(_indexing.LazilyIndexedArray(array))
        array = _indexing.MemoryCachedArray(array)
    else:
        from dask.array import from_array

        array = from_array(array, name=False, getitem=_Array.values_at, meta=np.empty(0, dtype))
    return xr.Variable(tuple(sizes), array, dict(attributes))


class _Library:
    """What xarray knows of a library of arrays. It has no arrays until it has been imported."""

    def __init__(self, module: str, look_up: Callable[[str], Any]) -> None:
        self._module, self._look_up = module, look_up

    def __getattr__(self, name: str) -> Any:
        if name == "type" and self._module not in sys.modules:
            return ()
        return getattr(self._look_up(self._module.partition(".")[0]), name)


def spare_imports() -> None:
    """Keep xarray from importing dask and pint only to ask whether an array is one of theirs."""
    with suppress(ImportError, AttributeError):
        from xarray.namedarray import pycompat

        known: Any = pycompat._cached_duck_array_modules
        look_up = functools.cache(pycompat.DuckArrayModule)
        known.update(dask=_Library("dask.array", look_up), pint=_Library("pint", look_up))


def groups(labels: NDArray) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each distinct whole number in `labels`, with the positions at which it stands."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def compact(positions: NDArray) -> slice | NDArray:
    """A slice if the positions are consecutive, since that is read faster."""
    consecutive = (positions[1:] - positions[:-1] == 1).all()
    return slice(int(positions[0]), int(positions[-1]) + 1) if consecutive else positions


def pick(values: NDArray, positions: Sequence[Any]) -> NDArray:
    """The values at every combination of `positions`: a slice or an array for each axis."""
    for axis, part in enumerate(positions):
        values = values[(slice(None),) * axis + (part,)]
    return values


def take(variable: xr.Variable, **positions: NDArray) -> NDArray:
    """The values at every combination of `positions`, with the axes in the order given."""
    part = variable.isel({axis: compact(at) for axis, at in positions.items()})
    return part.to_numpy().transpose(part.get_axis_num(tuple(positions)))


def space_blocks(
    sizes: Mapping[Any, int], times: int, values: int = VALUES_AT_ONCE
) -> Iterator[dict[Any, slice]]:
    """Blocks of places that hold about `values` over all `times`, in whole chunks if they fit.

    A block has one `member`, since each has files of its own.
    """
    room, steps = max(1, values // max(1, times)), {"member": 1}
    space = [axis for axis in sizes if axis != "member"]
    for left, axis in zip(range(len(space), 0, -1), reversed(space), strict=True):
        step = room if left == 1 else min(room, max(SIDE, math.isqrt(room)))
        steps[axis] = max(1, min(sizes[axis], step // SIDE * SIDE or step))
        room //= steps[axis]
    for corner in itertools.product(*(range(0, sizes[axis], steps[axis]) for axis in sizes)):
        yield {axis: slice(at, at + steps[axis]) for axis, at in zip(sizes, corner, strict=True)}


def place_blocks(
    places: Mapping[str, NDArray], times: int
) -> Iterator[tuple[tuple[slice, ...], dict[str, NDArray]]]:
    """The `space_blocks` of some positions on each axis: a block's slices, and its positions."""
    for block in space_blocks({axis: len(at) for axis, at in places.items()}, times):
        yield tuple(block.values()), {axis: at[block[axis]] for axis, at in places.items()}
