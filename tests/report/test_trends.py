import numpy as np
import pandas as pd
import pytest
from support.toy_network import network_of, scattered

from topomet.core import notes
from topomet.jobs.trends import sample_sites
from topomet.report.trends import trend_table, warn_of_doubtful_trends, what_to_compare
from topomet.terrain.sites import SiteFile, write_sites

YEARS = np.arange(2000, 2012)
DECADES = (YEARS - YEARS.mean()) / 10


def values(variable, dataset, complete):
    labels = {"targets": "plots", "variable": variable, "place": "A", "year": YEARS}
    return pd.DataFrame(labels | {"dataset": dataset, "complete": complete})


def warnings_of(table):
    with notes.collect() as told:
        warn_of_doubtful_trends(trend_table(table))
    return told.warnings


def test_complete_stations_are_those_of_each_variable_in_the_years_that_have_ended():
    tasmin, pr = np.zeros((2, 5, 3653 + 340))
    tasmin[0, :800], tasmin[1, 3653:], pr[:3, 1000:1400] = np.nan, np.nan, np.nan
    network = network_of(scattered(5), "2000-01-01", tasmin=tasmin, pr=pr)
    found = what_to_compare(network)
    assert found["years"] == [str(year) for year in range(2000, 2010)]
    assert [name for _, name in found["complete"]["tasmin"]] == ["S001", "S002", "S003", "S004"]
    assert found["complete"]["pr"] == []
    assert what_to_compare(network.sel(time=slice("2001", None)))["complete"] == {}
    assert what_to_compare(network.sel(time=slice("2008", None)))["years"] == []


def test_trends_are_a_decade_s_and_rain_s_in_per_cent():
    planted = values("tasmax", 9 + 0.9 * DECADES, 5 + 0.3 * DECADES)
    planted.loc[0, "complete"] = np.nan
    table = trend_table(pd.concat([planted, values("pr", 2 + 0.1 * DECADES, 4 - 0.4 * DECADES)]))
    assert table[["years", "dataset", "complete"]].to_numpy().tolist() == [
        [11, 0.9, 0.3],
        [12, 5, -10],
    ]


@pytest.mark.parametrize(
    ("complete", "warning"),
    [
        (0.8 * DECADES, None),
        (0.3 * DECADES, "tasmax changes by +0.90 °C a decade, but by +0.30"),
        (np.nan, "The trends of tasmax cannot be checked"),
    ],
)
def test_a_trend_that_the_complete_stations_do_not_bear_out_is_warned_of(complete, warning):
    told = warnings_of(values("tasmax", 0.9 * DECADES, complete))
    assert warning in told[0] if warning else not told


def test_nine_years_have_no_trend():
    assert not warnings_of(short := values("tasmax", DECADES, np.nan)[:9])
    assert trend_table(short).empty


def test_the_sample_of_a_grid_is_bounded_and_reaches_its_summit(tmp_path):
    cells = scattered(5000).drop(columns="station_id")
    write_sites(tmp_path / "sites", [cells], layout="grid")
    sample = sample_sites({"region": SiteFile(tmp_path / "sites")})
    assert len(sample) == sample["place"].nunique() == 100
    assert sample["elevation"].tolist() == cells["elevation"][sample["number"]].tolist()
    assert sample["elevation"].max() == cells["elevation"].max()
    assert sample["elevation"].mean() == pytest.approx(cells["elevation"].mean(), abs=5)
