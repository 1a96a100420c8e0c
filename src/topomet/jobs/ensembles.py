"""The change that each ensemble of projections shows, at each target and over all of them."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from topomet.correction.change import summarise_ensemble
from topomet.store.tables import parquet_metadata
from topomet.terrain.sites import SiteFile

_PLACE = {"id": pa.string(), "lon": pa.float64(), "lat": pa.float64()}
_COLUMNS = {
    **dict.fromkeys(("ensemble", "targets"), pa.string()),
    **_PLACE,
    **dict.fromkeys(("variable", "period", "unit"), pa.string()),
    "members": pa.int32(),
    **dict.fromkeys(("mean", "sd", "min", "max", "agreement"), pa.float32()),
}
Changes = dict[str, pd.DataFrame]
"""Each member's `mean_change`."""


def summarise(ensembles: Sequence[Mapping[str, Any]], by_target: Path) -> pd.DataFrame:
    """Write the summary for each target, and return that of the mean over each set of targets.

    An ensemble has its `ensemble` label, the name of its `targets`, their `sites` file and
    `tiles`, and for each of its `members` the files of the tiles' changes.
    """
    schema, overall = pa.schema(_COLUMNS, parquet_metadata()), []
    with pq.ParquetWriter(by_target, schema) as file:
        for ensemble in ensembles:
            labels = {name: ensemble[name] for name in ("ensemble", "targets")}
            totals: list[Changes] = []
            for places, changes in _targets(ensemble, totals):
                table = summarise_ensemble(changes).join(places, on="site").assign(**labels)
                table = table.reindex(columns=schema.names).astype({"id": "string"})
                file.write_table(pa.Table.from_pandas(table, schema, preserve_index=False))
            if totals:
                overall.append(summarise_ensemble(_means(totals)).assign(**labels))
    columns = [name for name in _COLUMNS if name not in _PLACE]
    return pd.concat(overall)[columns] if overall else pd.DataFrame(columns=columns)


def _targets(
    ensemble: Mapping[str, Any], totals: list[Changes]
) -> Iterator[tuple[pd.DataFrame, Changes]]:
    """Places and their changes, a tile at a time. `totals` gathers the sums over all of them."""
    file, by_polygon = SiteFile(ensemble["sites"]), []
    columns = [name for name in (*_PLACE, "area") if name in file.columns]
    for tile, rows in enumerate(ensemble["tiles"]):
        sites = file.read(slice(*rows), columns)
        tables = {name: pd.read_parquet(files[tile]) for name, files in ensemble["members"].items()}
        changes = {name: _keyed(table) for name, table in tables.items() if not table.empty}
        if not changes:  # no member reaches beyond its reference
            return
        area = sites.get("area", pd.Series(1.0, sites.index))
        totals.append(_sums(changes, area, pd.Series(0, sites.index)))
        if file.layout == "polygons":
            by_polygon.append(_sums(changes, area, sites["id"]))
        else:
            yield sites, changes
    if by_polygon:  # a polygon's cells can lie in several tiles
        changes = _means(by_polygon)
        yield next(iter(changes.values())).index.to_series().to_frame("id"), changes


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    keys = [tuple(name.split()) for name in table.columns]
    return table.set_axis(pd.MultiIndex.from_tuples(keys, names=["variable", "period"]), axis=1)


def _sums(changes: Changes, weight: pd.Series, groups: pd.Series) -> Changes:
    """For each group, the weighted `total` of the known changes and the sum of their `weight`."""

    def summed(table: pd.DataFrame) -> pd.DataFrame:
        return table.mul(weight, axis=0).groupby(groups).sum()

    return {
        name: pd.concat({"total": summed(table), "weight": summed(table.notna())})
        for name, table in changes.items()
    }


def _means(tiles: list[Changes]) -> Changes:
    """From the `_sums` of several tiles."""
    sums = {name: pd.concat(tile[name] for tile in tiles) for name in tiles[0]}
    sums = {name: table.groupby(level=[0, 1]).sum() for name, table in sums.items()}
    return {name: table.loc["total"] / table.loc["weight"] for name, table in sums.items()}
