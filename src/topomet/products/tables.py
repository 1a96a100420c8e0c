"""Tables as a release stores them."""

import json
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from topomet.products.content import FORMAT_VERSION


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Parquet in plain types that every reader takes, with its format version."""
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    fields = [(column.name, _plain(column.type)) for column in arrow.schema]
    pq.write_table(arrow.cast(pa.schema(fields, parquet_metadata())), path)


def write_csv(file: Path | IO[str], table: pd.DataFrame, header: bool = True) -> None:
    """CSV that is safe in a spreadsheet: text that would run as a formula gets a leading `'`."""
    safe = table.copy(deep=False)
    for name in table.select_dtypes(["object", "string", "category"]):
        text = table[name].astype("string")
        formula = text.str.match(r"\s*[=+@-]|[\t\r]") & ~text.str.fullmatch(r"[+-]?[\d.]+")
        safe[name] = text.mask(formula.fillna(False), "'" + text)
    safe.to_csv(file, index=False, header=header, float_format="%.7g", lineterminator="\n")


def parquet_metadata(**more: object) -> dict[str, str]:
    return {"topomet": json.dumps({"format": FORMAT_VERSION, **more})}


def _plain(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.timestamp("ms")
    is_text = pa.types.is_dictionary(kind) or kind in (pa.large_string(), pa.null())
    return pa.string() if is_text else kind
