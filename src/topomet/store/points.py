"""Results for points and polygons: long Parquet tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from topomet.core.parallel import thread_map
from topomet.core.slices import blocks
from topomet.store.cf import PROVISIONAL, series_attributes
from topomet.store.content import Content, rounded
from topomet.store.tables import series_metadata, write_row_groups


def write_points(path: Path, ids: Sequence[str], content: Content, threads: int = 1) -> None:
    """Write a row for each id and time, in that order, with whole ids in each row group."""
    names, time = pa.array(ids, pa.string()), content.time.to_numpy("datetime64[ms]")
    stamp = pa.timestamp("ms", content.time.tz and "UTC")

    def table(rows: slice) -> pa.Table:
        values, count = content.read(rows), rows.stop - rows.start
        columns = {
            "id": names.take(np.arange(rows.start, rows.stop).repeat(len(time))),
            content.time_column: pa.array(np.tile(time, count), stamp),
        }
        for name, variable in content.variables.items():
            columns[name] = pa.array(rounded(values[name], variable).ravel(), from_pandas=True)
        if content.provisional is not None:
            columns[PROVISIONAL] = np.tile(content.provisional.astype(np.int8), count)
        return pa.table(columns)

    about = {name: series_attributes(variable) for name, variable in content.variables.items()}
    groups = thread_map(table, blocks(slice(0, len(ids)), content.sites_at_once), threads)
    write_row_groups(path, groups, series_metadata(about, content.attributes))
