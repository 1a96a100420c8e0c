"""GeoJSON, GeoPackage and other files of features."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from topomet.config.files import TableLayout
from topomet.core.errors import InputError
from topomet.core.text import check_size, first_bytes, read_text
from topomet.tables.table import Column, Table, chosen_sheets, stored_text, typed_table

MAX_GEOJSON_BYTES = 500_000_000

Layer = tuple[Table, NDArray[np.object_]]
"""The features' attributes, and their shapely geometries."""


def is_vector(path: Path) -> bool:
    suffixes = (".geojson", ".json", ".shp", ".fgb")
    return first_bytes(path).startswith(b"SQLite format") or path.suffix.lower() in suffixes


def read_layers(path: Path, layout: TableLayout) -> list[Layer]:
    """The layers of a vector file. The first column of each has the features' own numbers."""
    if not is_vector(path):
        raise InputError(f"{path}: is not GeoJSON, a GeoPackage or a shapefile.\nExport it as one.")
    if path.suffix.lower().endswith("json"):
        return [_read_geojson(path, layout)]
    import pyogrio
    import shapely

    layers = []
    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, geometry in pyogrio.list_layers(path) if geometry]
            for name in chosen_sheets(path, names, layout):
                about, content = pyogrio.read_arrow(path, layer=name, return_fids=True)
                geometry = about["geometry_name"] or "wkb_geometry"
                table = typed_table(path, layout, content.drop_columns(geometry), "feature")
                table.sheet, table.crs = name if len(names) > 1 else "", about["crs"]
                layers.append((table, shapely.from_wkb(content[geometry].to_numpy())))
    except (RuntimeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: is damaged or incomplete ({error}).\nExport it again.") from None
    if not layers:
        raise InputError(f"{path}: has no layer with geometries.\nExport it again.")
    return layers


def point_table(table: Table, geometries: NDArray[np.object_]) -> Table:
    """`table` with the positions of its points as `x` and `y`, in place of any in its columns."""
    import shapely

    single = shapely.get_num_coordinates(geometries) == 1
    if not single.any():
        return table
    positions = np.full((len(table), 2), np.nan)
    positions[single] = shapely.get_coordinates(geometries[single])
    stale = [column for name in ("x", "y", "lon", "lat") for _, column in table.candidates(name)]
    columns = [column for column in table.columns if column not in stale]
    for name, values in zip("xy", positions.T, strict=True):
        columns.append(Column(name, len(table.columns), pa.chunked_array([values])))
    return replace(table, columns=columns)


def _read_geojson(path: Path, layout: TableLayout) -> Layer:
    """Read here and not by GDAL, which retypes ids and does not say where a mistake is."""
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    check_size(path, path.stat().st_size, MAX_GEOJSON_BYTES)
    where = str(path)
    try:
        content = json.loads(read_text(path, layout.encoding))
        lone = content if content["type"] == "Feature" else {"geometry": content}
        features = content.get("features", [lone])
        crs = (content.get("crs") or {}).get("properties", {}).get("name", "OGC:CRS84")
        geometries = np.full(len(features), None, object)
        rows: list[dict[str, Any]] = []
        for number, feature in enumerate(features):
            where = f"{path}, feature {number + 1}"
            geometries[number] = feature["geometry"] and shape(feature["geometry"])
            rows.append({"": feature.get("id", number + 1), **(feature.get("properties") or {})})
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: is not JSON ({error.msg}).\n"
            "Correct it, or export the file again."
        ) from None
    except (
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        RecursionError,
        ShapelyError,
    ) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{where}: is not GeoJSON ({error!r}).\nExport it again.") from None
    names = dict.fromkeys(["", *(name for row in rows for name in row)])
    cells = {name: pa.array([stored_text(row.get(name)) for row in rows], "str") for name in names}
    table = typed_table(path, layout, pa.table(cells), "feature")
    return replace(table, crs=crs), geometries
