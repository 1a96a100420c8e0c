"""Tables as people save them: text, spreadsheets, Parquet and vector files."""

from topomet.tables.formats import frame_table, read_table, read_tables  # noqa: F401
from topomet.tables.table import Column, Table  # noqa: F401
