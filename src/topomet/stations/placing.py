"""Stations set in their terrain."""

from pathlib import Path

import numpy as np
import xarray as xr

from topomet.core import notes
from topomet.terrain.covariates import terrain_covariates
from topomet.terrain.dem import Dem


def place_stations(network: xr.Dataset, dem: Dem | None, coast: Path | None) -> xr.Dataset:
    """The network with terrain covariates, `dem_height`, and that height where one was lacking."""
    if dem is None:
        return network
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
