"""Finished datasets, written by the workflow's own writers from made-up weather."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from support.rasters import surface
from topomet.core.variables import DEFAULT_OUTPUT, describe
from topomet.releases.folder import make_current
from topomet.store.content import Content
from topomet.store.manifest import write_manifest
from topomet.store.tables import write_table
from topomet.store.write import write_content, write_targets
from topomet.terrain.grid import axes
from topomet.terrain.sites import SiteFile, patch_of, write_sites


@dataclass
class Targets:
    sites: pd.DataFrame
    layout: str = "points"
    dem: object = None


def points(ids=("a", "b", "c")):
    """Points 0.1 degrees apart, eastwards and northwards from 1.5 E, 42 N."""
    n = np.arange(len(ids))
    return Targets(
        pd.DataFrame({"id": ids, "lon": 1.5 + n / 10, "lat": 42 + n / 10, "elevation": 500.0 + n})
    )


def grid(size=6, crs="EPSG:25831", cell=1000, empty=((0, 0),)):
    """A square centred on 1.5 E, 42 N, without the cells at the `empty` rows and columns."""
    dem = surface(lambda east, north: 800 + north / 100, crs, cell, size)
    for at in empty:
        dem.heights[at] = np.nan
    row, column = np.nonzero(np.isfinite(dem.heights))
    cells = pd.DataFrame({"row": row, "column": column, "elevation": dem.heights[row, column]})
    return Targets(cells.iloc[np.argsort(patch_of(row, column), kind="stable")], "grid", dem)


def plausible(name, sites, dates):
    """Seeded (site, day) values with a yearly cycle, consistent between variables."""
    noise = np.random.default_rng(dates[0].year).random((len(sites), len(dates)))
    summer = -np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    if name == "pr":
        return np.maximum(noise - 0.7, 0) ** 2 * 400
    mean, yearly, daily = {
        **{"tasmin": (4, 8, 4), "tas": (9, 8, 4), "tasmax": (15, 8, 4)},
        **{"hursmin": (40, -5, 10), "hurs": (60, -5, 10), "hursmax": (80, -5, 10)},
        **{"rsds": (14, 9, 3), "rsds_slope": (15, 9, 3), "pet": (2.5, 2, 1)},
        **{"sfcWind": (1, 0, 4), "wind_dir": (0, 0, 359), "rsds_source": (0, 0, 0)},
    }.get(name, (1, 0, 1))
    return mean + yearly * summer + daily * noise


def write_results(
    folder,
    series,
    start="2020-12-01",
    end="2021-02-28",
    *,
    variables=DEFAULT_OUTPUT,
    values=plausible,
    grid_suffix=".nc",
    provisional_from=None,
    tables=None,
):
    """A results folder with one release.

    `series` is like {"weather/plots": points()}. `values(name, sites, dates)` gives one year's
    (site, day) array. `tables` are further Parquet files by their path in the release.
    """
    folder, days = Path(folder), pd.date_range(start, end, unit="ns")
    release, listed = folder / "releases" / "first", {}
    (release / "targets").mkdir(parents=True)
    for path, targets in series.items():
        name, is_grid = Path(path).name, targets.layout == "grid"
        table = targets.sites.assign(slope=0.0, aspect=0.0, station_distance=5000.0)
        table[["outside_plan", "outside_height", "outside_network"]] = False
        about = {"grid": axes(targets.dem)} if is_grid else {}
        write_sites(folder / ".sites", [table], layout=targets.layout, **about)
        sites = SiteFile(folder / ".sites")
        write_targets(
            release / "targets" / (name + (".nc" if is_grid else ".parquet")), sites, table
        )
        (release / path).mkdir(parents=True)
        for year, dates in days.groupby(days.year).items():
            made = {v: np.asarray(values(v, table, dates), np.float32) for v in variables}
            content = Content(
                dates,
                {v: describe(v) for v in variables},
                lambda rows, made=made: {v: array[rows] for v, array in made.items()},
                {"title": "Test"},
                dates >= provisional_from if provisional_from else None,
            )
            suffix = grid_suffix if is_grid else ".parquet"
            write_content(release / path / f"{year}{suffix}", sites, content)
        years = sorted({*days.year})
        listed[path] = {
            "targets": name,
            "layout": targets.layout,
            "sites": len(table),
            "years": years,
        }
    for path, table in (tables or {}).items():
        (release / path).parent.mkdir(parents=True, exist_ok=True)
        write_table(release / path, table)
    period = {"start": start, "end": end}
    description = {"name": "Test", "release": "first", "period": period, "series": listed}
    write_manifest(release, description | {"attribution": ["Made up"]})
    make_current(folder, release)
    return folder
