"""Area-weighted means over cells."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core.slices import blocks, runs
from topomet.store.content import Content


def polygon_means(cells: pd.DataFrame, content: Content) -> tuple[list[str], Content]:
    """The polygons' ids and their mean series, from the `content` of their `cells`.

    `cells` has an `id` and an `area` for each site, with the sites of one polygon together.

    A gap in any cell is a gap in the mean. Directions are averaged as vectors, weighted by wind
    speed where there is one. Codes take the highest.
    """
    from scipy import sparse  # slow to import, and only polygons need it

    ids, area = cells["id"].to_numpy(), cells["area"].to_numpy()
    members = runs(ids)
    owner = np.repeat(np.arange(len(members)), [rows.stop - rows.start for rows in members])
    weight = area / np.bincount(owner, area)[owner]

    def read(polygons: slice) -> Mapping[str, NDArray]:
        shape = polygons.stop - polygons.start, len(content.time)
        means = {
            name: np.zeros(shape, complex if variable.summary == "direction" else float)
            for name, variable in content.variables.items()
        }
        cells = slice(members[polygons.start].start, members[polygons.stop - 1].stop)
        for rows in blocks(cells, content.sites_at_once):
            values, at = content.read(rows), owner[rows] - polygons.start
            shares = sparse.csr_array((weight[rows], (at, np.arange(len(at)))), (shape[0], len(at)))
            for name, variable in content.variables.items():
                if variable.codes:
                    np.maximum.at(means[name], at, values[name])
                elif variable.summary == "direction":
                    speed = values.get("sfcWind", 1.0)
                    means[name] += shares @ (speed * np.exp(1j * np.radians(values[name])))
                else:
                    means[name] += shares @ values[name]
        return {
            name: np.angle(mean, deg=True) % 360 if np.iscomplexobj(mean) else mean
            for name, mean in means.items()
        }

    return [ids[rows.start] for rows in members], replace(content, read=read)


def describe_polygons(cells: pd.DataFrame) -> pd.DataFrame:
    """Each id's area [km2], centroid, mean height and slope, and the way that it mostly faces.

    The distance to a station is the mean, and a polygon has the worst marks of its cells.
    """
    facing = np.sin(np.radians(cells["slope"])) * np.exp(1j * np.radians(cells["aspect"]))
    turned = cells.assign(facing=facing, lon=np.exp(1j * np.radians(cells["lon"])))
    groups = turned.groupby("id", sort=False)
    averaged = ["lon", "lat", "elevation", "slope", "facing", "station_distance"]
    weighted = turned.filter(averaged).mul(cells["area"] / groups["area"].transform("sum"), axis=0)
    means = weighted.groupby(cells["id"], sort=False).sum()
    means = means.assign(
        lon=np.angle(means["lon"], deg=True), facing=np.angle(means["facing"], deg=True) % 360
    )
    marks = groups[[name for name in cells if name.startswith("outside_")]].max()
    parts = [groups["polygon"].first(), means, marks, groups["area"].sum() / 1e6]
    table = pd.concat(parts, axis=1).rename(columns={"facing": "aspect", "area": "area_km2"})
    return table.reset_index()
