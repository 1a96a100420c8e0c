"""Stations and targets set in their terrain."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from topomet import notes
from topomet.config.targets import Targets
from topomet.terrain.dem import Dem, read_dem
from topomet.terrain.sites import SiteFile, blocks, write_sites

_SITES_AT_ONCE = 500_000


def elevation_model(downloaded: str | list, given: Path | None) -> Dem | None:
    """The model that was downloaded, or the user's file, or None."""
    path = downloaded or given
    return read_dem(str(path)) if path else None


def place_stations(network: xr.Dataset, dem: Dem | None, coast: Path | None) -> xr.Dataset:
    """The network with terrain covariates, `dem_height`, and that height where one was lacking."""
    if dem is None:
        return network
    from topomet.terrain.covariates import terrain_covariates

    lon, lat, given = (network[name].values for name in ("lon", "lat", "elevation"))
    heights = dem.sample(*dem.index(lon, lat))
    if (taken := np.isnan(given) & np.isfinite(heights)).any():
        notes.warn(
            f"{taken.sum():,} stations have no elevation, and take the elevation model's "
            f"({notes.some(network['station_id'].values[taken])})."
        )
    elevation = np.where(taken, heights, given)
    columns = terrain_covariates(dem, lon, lat, elevation, coast)
    columns = columns.assign(elevation=elevation, dem_height=heights)
    return network.assign_coords({name: ("station", columns[name].to_numpy()) for name in columns})


def prepare_targets(
    path: Path, targets: Targets, dem: Dem | None, coast: Path | None, shadows: bool, threads: int
) -> None:
    """Store the sites of `targets` with all that later stages need to know of the terrain."""
    from topomet.terrain.covariates import terrain_covariates
    from topomet.terrain.grid import axes
    from topomet.terrain.horizon import horizon_table
    from topomet.terrain.targets import locate, with_position

    located = locate(targets, dem)
    surroundings = (dem or located.raster) if shadows else None

    def parts() -> Iterator[pd.DataFrame]:
        for rows in blocks(slice(0, len(located.sites)), _SITES_AT_ONCE):
            sites = with_position(located.sites[rows].reset_index(drop=True), located.raster)
            place = sites["lon"].values, sites["lat"].values, sites["elevation"].values
            tilt = sites["slope"].values, sites["aspect"].values
            tables = [sites]
            if dem:
                tables.append(terrain_covariates(dem, *place, coast))
            if surroundings:
                tables.append(horizon_table(surroundings, *place, *tilt, threads=threads))
            yield pd.concat(tables, axis=1)

    grid = axes(located.raster) if targets.grid and located.raster else {}
    write_sites(path, parts(), layout=targets.layout, grid=grid)


def in_network(name: str, sites: SiteFile, stations: pd.DataFrame) -> pd.DataFrame:
    """The sites' own columns, with the distance to a station and the marks for lying outside."""
    from topomet.interpolation import coverage

    own = [column for column in sites.columns if not column.startswith(("terrain_", "horizon_"))]
    table = sites.read(columns=own)
    marks = coverage(stations[stations["days"] > 0], table)
    if outside := marks["outside_network"].sum():
        what = "points" if sites.layout == "points" else "cells"
        notes.warn(
            f"{name}: {outside:,} of {len(table):,} {what} lie outside the network, in plan or in "
            "height. Their errors may be larger than the scores; the targets' table marks them."
        )
    return pd.concat([table, marks], axis=1)
