"""Tables as people save them: text, spreadsheets, Parquet and vector files."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from topomet.tables.formats import read_table, read_tables
    from topomet.tables.table import Column, Table

__all__ = ["Column", "Table", "read_table", "read_tables"]


def __getattr__(name: str) -> Any:
    # The configuration is decoded by `tables.text`, which must load without pandas and Arrow.
    if name not in __all__:
        raise AttributeError(name)
    from topomet.tables import formats, table

    return getattr(formats if name.startswith("read") else table, name)
