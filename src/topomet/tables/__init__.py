"""Tables as people save them: text, spreadsheets, Parquet and vector files."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from topomet.tables.formats import read_table, read_tables  # noqa: F401
    from topomet.tables.table import Column, Table  # noqa: F401


def __getattr__(name: str) -> Any:
    # The configuration is decoded by `tables.text`, which must load without pandas and Arrow.
    if name not in ("Column", "Table", "read_table", "read_tables"):
        raise AttributeError(name)
    from topomet.tables import formats, table

    return getattr(formats if name.startswith("read") else table, name)
