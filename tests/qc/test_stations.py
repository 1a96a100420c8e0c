"""Findings about whole stations."""

import numpy as np
import pytest
import xarray as xr
from support.sound_network import checked, sound_network

from topomet.qc import check_network


def findings(result, check):
    return result.stations[result.stations["check"] == check]


def test_a_height_far_from_the_elevation_models_is_reported_and_nothing_rejected():
    network = sound_network(count=4)
    result = check_network(network, dem_heights=network["elevation"] + [0, 150, -320, np.nan])
    assert result.stations[["station_id", "check"]].values.tolist() == [["S002", "height"]]
    assert result.stations["size"].item() == pytest.approx(320)
    assert result.flags.empty


def test_a_wrong_height_shows_in_the_temperatures():
    network = sound_network(count=25)
    row = int(np.abs(network["elevation"] - 400).argmin("station"))
    network["elevation"].values[row] += 1000
    found = findings(checked(network), "position")
    assert found["station_id"].tolist() == [f"S{row:03}"]
    assert found["size"].item() == pytest.approx(6, abs=1)


def test_a_station_listed_in_the_wrong_region_is_traced_to_its_own():
    here, there = sound_network(seed=1), sound_network(seed=2)
    there = there.assign_coords(
        lon=there["lon"] + 6, station_id=np.char.add("T", there["station_id"])
    )
    there["lon"].values[5] -= 6
    found = findings(checked(xr.concat([here, there], "station")), "position")
    assert found["station_id"].tolist() == ["TS005"]
    assert "than like that of TS" in found["evidence"].item()


def test_duplicates_by_position_and_by_series_are_reported():
    network = sound_network()
    for name in ("lon", "lat"):
        network[name].values[3] = network[name].values[1]
    network["tasmin"][9] = network["tasmin"].values[5]
    assert findings(checked(network), "duplicate")[["station_id", "evidence"]].values.tolist() == [
        ["S003", "it has the position of S001"],
        ["S009", "its tasmin equals that of S005 on 61 days"],
    ]
