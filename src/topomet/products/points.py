"""Results for points and polygons: long Parquet tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from topomet.parallel import thread_map
from topomet.products.content import PROVISIONAL, Content, in_steps
from topomet.products.tables import parquet_metadata
from topomet.terrain.sites import blocks

_ROWS_IN_A_GROUP = 400_000


def write_points(path: Path, ids: Sequence[str], content: Content, threads: int = 1) -> None:
    """One row for each id and time, in that order."""
    names, time = pa.array(ids, pa.string()), content.time.to_numpy("datetime64[ms]")

    def table(rows: slice) -> pa.Table:
        values, count = content.read(rows), rows.stop - rows.start
        columns = {
            "id": names.take(np.arange(rows.start, rows.stop).repeat(len(time))),
            content.time_column: np.tile(time, count),
        }
        for name, variable in content.variables.items():
            rounded = in_steps(values[name], variable).ravel() / np.float32(1 / variable.step) + 0
            columns[name] = pa.array(rounded, from_pandas=True)
        if content.provisional is not None:
            columns[PROVISIONAL] = np.tile(content.provisional.astype(np.int8), count)
        return pa.table(columns)

    units = {name: variable.units for name, variable in content.variables.items()}
    metadata = parquet_metadata(units=units, **content.attributes)
    schema = table(slice(0, 1)).schema.with_metadata(metadata)
    groups = blocks(slice(0, len(ids)), max(1, _ROWS_IN_A_GROUP // len(time)))
    with pq.ParquetWriter(path, schema) as file:
        for group in thread_map(table, groups, threads):
            file.write_table(group)
