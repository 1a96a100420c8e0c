"""Real data and peers' values, which live beside the checkout and are not distributed."""

from pathlib import Path

import pandas as pd
import pytest

from topomet.stations.network import make_network

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(path):
    """A path in ../shared. The test is skipped where it is absent."""
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is absent: it is not distributed with topomet")
    return SHARED / path


def real_network(name, start=None, end=None):
    folder = shared(f"data/{name}")
    stations = pd.read_csv(folder / "stations.csv", dtype={"station_id": str})
    network = make_network(stations, pd.read_parquet(folder / "observations.parquet"))
    return network.sel(time=slice(start, end))
