"""Results for points and polygons: long Parquet tables."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from topomet.core.parallel import thread_map
from topomet.core.slices import blocks
from topomet.store.content import PROVISIONAL, Content, in_steps
from topomet.store.tables import parquet_metadata


def write_points(path: Path, ids: Sequence[str], content: Content, threads: int = 1) -> None:
    """One row for each id and time, in that order."""
    names, time = pa.array(ids, pa.string()), content.time.to_numpy("datetime64[ms]")
    stamp = pa.timestamp("ms", content.time.tz and "UTC")

    def table(rows: slice) -> pa.Table:
        values, count = content.read(rows), rows.stop - rows.start
        columns = {
            "id": names.take(np.arange(rows.start, rows.stop).repeat(len(time))),
            content.time_column: pa.array(np.tile(time, count), stamp),
        }
        for name, variable in content.variables.items():
            rounded = in_steps(values[name], variable).ravel() / np.float32(1 / variable.step) + 0
            columns[name] = pa.array(rounded, from_pandas=True)
        if content.provisional is not None:
            columns[PROVISIONAL] = np.tile(content.provisional.astype(np.int8), count)
        return pa.table(columns)

    units = {name: variable.units for name, variable in content.variables.items()}
    metadata = parquet_metadata(units=units, **content.attributes)
    groups = thread_map(table, blocks(slice(0, len(ids)), content.sites_at_once), threads)
    first = next(groups)
    with pq.ParquetWriter(path, first.schema.with_metadata(metadata)) as file:
        for group in itertools.chain([first], groups):
            file.write_table(group)
