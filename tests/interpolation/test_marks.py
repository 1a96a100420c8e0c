import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from topomet.interpolation import coverage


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
