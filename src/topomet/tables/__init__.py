"""Tables as people save them: text, spreadsheets, Parquet and vector files."""

from topomet.tables.formats import read_table, read_tables
from topomet.tables.table import Column, Table

__all__ = ["Column", "Table", "read_table", "read_tables"]
