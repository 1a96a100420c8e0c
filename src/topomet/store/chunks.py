"""The packed values of a grid's file, taken straight from its chunks.

A series at one cell touches thousands of chunks, and the libraries spend several times longer on
each than unpacking it needs. They read only the chunks that `grids` did not write itself.
"""

import itertools
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from isal import isal_zlib
from numpy.typing import NDArray

from topomet.core.files import read_json
from topomet.store.lazy import compact, groups, pick

_ABSENT = 2**64 - 1
"""The offset, in a shard's index, of a chunk that holds only gaps."""


class GridFile:
    """One NetCDF file or Zarr store. Threads may share it, and it can be pickled."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.suffix == ".zarr":
            import zarr

            self._group = zarr.open_group(path, mode="r")
        else:
            import h5py

            self._file = xr.backends.CachingFileManager(h5py.File, path, mode="r")

    def store(self) -> Any:
        """The open h5py file or Zarr group."""
        return self._group if self.path.suffix == ".zarr" else self._file.acquire()

    def read(self, name: str, at: Sequence[NDArray]) -> NDArray | None:
        """The packed values at every combination of the sorted positions `at`; None if absent."""
        if self.path.suffix != ".zarr":
            array = self.store().get(name)
            return None if array is None else _from_hdf5(array, at)
        if not (self.path / name).is_dir():
            return None
        values = _from_shards(self.path / name, at)
        return self.store()[name].oindex[*map(compact, at)] if values is None else values


def _pieces(at: Sequence[NDArray], chunk: Sequence[int]) -> Iterator[tuple]:
    """For each chunk touched: its corner, its part of the result, and the positions within it."""
    along_axes = [
        [
            (number * size, slice(where[0], where[-1] + 1), compact(positions[where] % size))
            for number, where in groups(positions // size)
        ]
        for positions, size in zip(at, chunk, strict=True)
    ]
    return (tuple(zip(*parts, strict=True)) for parts in itertools.product(*along_axes))


def _from_hdf5(array: Any, at: Sequence[NDArray]) -> NDArray:
    chunk = array.chunks or array.shape
    is_ours = array.shuffle and array.compression == "gzip" and not array.fletcher32
    values = np.empty([len(positions) for positions in at], array.dtype)
    in_bytes = values[..., None].view(np.uint8)
    for corner, where, within in _pieces(at, chunk):
        try:
            skipped_filters, data = array.id.read_direct_chunk(corner) if is_ours else (True, b"")
        except (RuntimeError, OSError):  # never written, since it has no target
            skipped_filters = True
        if skipped_filters:
            whole = array[*(slice(i, i + size) for i, size in zip(corner, chunk, strict=True))]
            values[where] = pick(whole, within)
            continue
        planes = isal_zlib.decompress(data, bufsize=values.itemsize * math.prod(chunk))
        # HDF5's shuffle stores all the lowest bytes, then all the next.
        for byte, plane in enumerate(np.frombuffer(planes, np.uint8).reshape(-1, *chunk)):
            in_bytes[*where, byte] = pick(plane, within)
    return values


def _from_shards(folder: Path, at: Sequence[NDArray]) -> NDArray | None:
    """Read from Zarr 3 shards as `write_zarr` lays them out; None if they are otherwise.

    A shard holds Blosc chunks, then the offset and length of each, then a 4-byte checksum.
    """
    from numcodecs import blosc

    about = read_json(folder / "zarr.json") if (folder / "zarr.json").is_file() else {}
    layout = about.get("codecs", [{}])[0].get("configuration", {})
    codecs = [codec["name"] for key in ("codecs", "index_codecs") for codec in layout.get(key, ())]
    if codecs != ["bytes", "blosc", "bytes", "crc32c"] or layout["index_location"] != "end":
        return None
    shard, chunk = about["chunk_grid"]["configuration"]["chunk_shape"], layout["chunk_shape"]
    counts = [whole // part for whole, part in zip(shard, chunk, strict=True)]
    values = np.full([len(positions) for positions in at], about["fill_value"], about["data_type"])
    for corner, where, within in _pieces(at, chunk):
        which, inside = np.divmod(corner, shard)
        if not (path := folder.joinpath("c", *map(str, which))).exists():
            continue
        with path.open("rb") as file:
            from_end = math.prod(counts) - np.ravel_multi_index(inside // chunk, counts)
            file.seek(-16 * from_end - 4, os.SEEK_END)
            offset, length = np.frombuffer(file.read(16), "<u8").tolist()
            if offset != _ABSENT:
                file.seek(offset)
                whole = np.frombuffer(blosc.decompress(file.read(length)), values.dtype)
                values[where] = pick(whole.reshape(chunk), within)
    return values
