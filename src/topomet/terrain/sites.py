"""The stored table of one set of targets' sites, read a range of rows at a time.

Row order is the order of every later file. The cells of a grid come patch by patch and those of
a polygon together, so that a tile is a compact range of rows and results can be streamed.
"""

import itertools
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from topomet.core.files import require_format
from topomet.core.slices import BLOCK

FORMAT_VERSION = 1
PATCH = 64
"""Cells along the side of a patch."""


def patch_of(row: NDArray, column: NDArray) -> NDArray[np.int64]:
    """A number that is the same for the cells of a patch, and grows row by row."""
    return (row.astype(np.int64) // PATCH << 32) + column // PATCH


def write_sites(path: Path, parts: Iterable[pd.DataFrame], **description: Any) -> None:
    """Store the parts as one table, with its `layout` and, for a grid, its `grid`."""
    tables = (pa.Table.from_pandas(part, preserve_index=False) for part in parts)
    first = next(tables)
    metadata = {"topomet": json.dumps({"format": FORMAT_VERSION, **description})}
    with pq.ParquetWriter(path, first.schema.with_metadata(metadata), use_dictionary=False) as file:
        for table in itertools.chain([first], tables):
            file.write_table(table, row_group_size=16 * BLOCK)


class SiteFile:
    """A stored table of sites, from which any range of rows can be read."""

    def __init__(self, path: str | Path) -> None:
        self._file = pq.ParquetFile(path)
        description = json.loads(self._file.schema_arrow.metadata[b"topomet"])
        require_format(path, description["format"], FORMAT_VERSION)
        self.layout: str = description["layout"]
        self.grid: dict[str, Any] = description.get("grid", {})
        self.columns: list[str] = self._file.schema_arrow.names
        self.rows = slice(0, self._file.metadata.num_rows)

    def read(self, rows: slice | None = None, columns: list[str] | None = None) -> pd.DataFrame:
        rows, stored = rows or self.rows, self._file.metadata
        ends = np.cumsum([0] + [stored.row_group(i).num_rows for i in range(stored.num_row_groups)])
        first, last = np.searchsorted(ends, [rows.start, rows.stop - 1], side="right") - 1
        table = self._file.read_row_groups(range(first, last + 1), columns, use_threads=False)
        return table.slice(rows.start - ends[first], rows.stop - rows.start).to_pandas()
