"""A small made-up network as the user's files, to save in other forms and read back."""

import numpy as np
import pandas as pd
import xarray as xr

from topomet.config.files import FilesSource
from topomet.sources.files import read_files
from topomet.stations.network import make_network

NAMES = ["tasmin", "tasmax", "pr"]
STATIONS = pd.DataFrame(
    {
        "station_id": ["007", "1e3", "NA", "Lleidà"],
        "name": ["Tàrrega", "la Seu d'Urgell, Bellestar", "Núria", "Cañete"],
        "lon": [1.16234, 1.432, 2.15, -1.648],
        "lat": [41.66695, 42.37, 42.398, 40.04],
        "elevation": [427.0, 849.5, 1971.0, 1074.0],
    }
)


def _records():
    days = pd.date_range("2020-01-25", "2020-03-05")
    rows = pd.MultiIndex.from_product([STATIONS["station_id"], days], names=["station_id", "date"])
    random = np.random.default_rng(4)
    tasmin = random.normal(1, 4, len(rows))
    rain = random.exponential(5, len(rows)) * (random.random(len(rows)) < 0.4)
    values = pd.DataFrame({"tasmin": tasmin, "tasmax": tasmin + 14, "pr": rain}, rows).round(1)
    return values.mask(random.random(values.shape) < 0.05).reset_index()


RECORDS = _records()


def read(folder, observations="observations.csv", stations="stations.csv", **settings):
    """The network in `folder`, with the clean form of either default file that is not there."""
    for name, table in (("stations.csv", STATIONS), ("observations.csv", RECORDS)):
        if name in (stations, observations) and not (folder / name).exists():
            table.to_csv(folder / name, index=False)
    given = {"name": "stations", "observations": observations, "stations": stations, **settings}
    return read_files(FilesSource.model_validate(given, context={"folder": folder}))


def assert_same(network, names=NAMES, atol=0):
    """`network` has just the made-up stations, and their records of `names`."""
    expected = make_network(STATIONS, RECORDS)[names]
    assert set(network) == set(names)
    xr.testing.assert_allclose(network, expected, rtol=0, atol=atol)


def read_text(folder, text, **settings):
    """The records in `text`, or in a DataFrame, of the first station: 007."""
    content = text if isinstance(text, str) else text.to_csv(index=False)
    (folder / "007.txt").write_text(content, "utf-8")
    return read(folder, "007.txt", **settings).isel(station=0)
