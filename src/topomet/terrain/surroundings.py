"""What the land around a site adds to its table."""

from pathlib import Path

import pandas as pd

from topomet.terrain.covariates import terrain_covariates
from topomet.terrain.dem import Dem


def with_surroundings(
    sites: pd.DataFrame, dem: Dem | None, coast: Path | None, shading: Dem | None, threads: int = 1
) -> pd.DataFrame:
    """`sites` with the terrain covariates of `dem` and the horizons of `shading`."""
    place = sites["lon"].values, sites["lat"].values, sites["elevation"].values
    tables = [sites]
    if dem:
        tables.append(terrain_covariates(dem, *place, coast))
    if shading:
        from topomet.terrain.horizon import horizon_table  # imports numba

        tilt = sites["slope"].values, sites["aspect"].values
        tables.append(horizon_table(shading, *place, *tilt, threads=threads))
    return pd.concat(tables, axis=1)
