import numpy as np
import pandas as pd
import pytest
from pyproj import Geod
from support.toy_network import network_of, scattered

from topomet.interpolation import coverage
from topomet.interpolation.marks import heights_by_year, years_outside


def places(*rows):
    return pd.DataFrame(rows, columns=["lon", "lat", "elevation"])


def moved(table, east):
    return table.assign(lon=(table.lon + east + 180) % 360 - 180)


@pytest.mark.parametrize("east", [0, 178.5], ids=["Europe", "across 180 degrees"])
def test_sites_outside_the_network_are_marked(east):
    stations = places((1, 41, 100), (2, 41, 500), (2, 42, 900), (1, 42, np.nan))
    sites = places(
        (1.5, 41.5, 300), (2.025, 41.5, 300), (1.5, 41.5, 950), (2, 42, 900), (-178.5, -41.5, 0)
    )
    marks = coverage(moved(stations, east), moved(sites, east))
    assert marks.outside_plan.tolist() == [False, True, False, False, True]
    assert marks.outside_height.tolist() == [False, False, True, False, True]
    assert marks.outside_network.tolist() == [False, True, True, False, True]
    on_the_ground = Geod(ellps="WGS84").inv(2.025, 41.5, 2, 41)[2]
    assert marks.station_distance[1] == pytest.approx(on_the_ground, abs=1)


@pytest.mark.parametrize("count", [1, 2])
def test_a_network_with_no_area_covers_only_itself(count):
    stations = places((1, 41, 0), (2, 41, 0))[:count]
    marks = coverage(stations, places((1, 41, 0), (1.5, 41.2, 0)))
    assert marks.outside_plan.tolist() == [False, True]


def test_marks_of_height_follow_the_variable_and_the_years():
    stations = scattered(3).assign(elevation=[200, 2100, 2750])
    tasmax = np.ones((3, 3 * 365))
    tasmax[2, : 365 + 300] = np.nan  # the summit's thermometer starts late in the second year
    network = network_of(stations, "2001-01-01", tasmax=tasmax, pr=np.ones_like(tasmax))
    sites = places((1, 41, 100), (1, 41, 2100), (1, 41, 2750))
    assert years_outside(heights_by_year(network), sites).to_dict("list") == {
        "outside_years_tasmax": [3, 0, 2],
        "outside_until_tasmax": [2003, 0, 2002],
        "outside_years_pr": [3, 0, 0],
        "outside_until_pr": [2003, 0, 0],
    }
