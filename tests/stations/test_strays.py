import datetime

import pandas as pd
import pytest

from topomet.config import Period
from topomet.core import notes
from topomet.stations import make_network
from topomet.stations.strays import without_strays

TODAY = datetime.date(2022, 7, 1)
LIVE, ARCHIVE = ("2022-01-01", "2022-06-30"), ("2003-01-01", "2003-12-31")


def span(*stretches, **period):
    """The days kept of stretches of (first day, last day, stations), and the warnings."""
    rows = [
        (f"S{number}", day, 1.0)
        for first, last, count in stretches
        for day in pd.date_range(first, last)
        for number in range(count)
    ]
    table = pd.DataFrame(rows, columns=["station_id", "date", "pr"])
    stations = table[["station_id"]].drop_duplicates().assign(lon=0, lat=0, elevation=0)
    with notes.collect() as told:
        kept = without_strays(make_network(stations, table), TODAY, Period(**period), "a.csv")
    return tuple(kept.indexes["time"][[0, -1]].strftime("%Y-%m-%d")), told.warnings


@pytest.mark.parametrize(
    ("record", "strays"),
    [
        (LIVE, [("2024-06-30", "2024-06-30", 1)]),
        (LIVE, [("2022-07-06", "2022-07-06", 8)]),
        (LIVE, [("2023-01-01", "2023-04-30", 1)]),
        (ARCHIVE, [("2005-03-01", "2005-03-01", 1), ("2013-03-01", "2013-03-02", 1)]),
        (ARCHIVE, [("1903-03-01", "1903-03-01", 1)]),
        (("2041-01-01", "2041-12-31"), [("2141-03-01", "2141-03-01", 1)]),
    ],
)
def test_strays_are_set_aside_with_a_warning(record, strays):
    kept, (warning,) = span((*record, 8), *strays)
    assert kept == record and f"a.csv: set aside S0 on {strays[0][0]}" in warning


@pytest.mark.parametrize(
    "stretches",
    [
        [("2041-01-01", "2041-01-10", 8), ("2081-01-01", "2081-01-10", 8)],
        [(*LIVE, 8), ("2041-01-01", "2041-12-31", 8)],
        [("2022-01-01", "2022-07-10", 8)],
        [(*ARCHIVE, 8), ("2022-06-30", "2022-06-30", 8)],
        [(*ARCHIVE, 8), ("2010-01-01", "2010-03-01", 1)],
    ],
)
def test_scenarios_forecasts_and_records_that_resume_stay_whole(stretches):
    assert span(*stretches) == ((stretches[0][0], stretches[-1][1]), [])


def test_a_period_that_takes_in_a_lone_day_keeps_it():
    kept, warnings = span((*ARCHIVE, 8), ("2005-03-01", "2005-03-01", 1), end="2005-12-31")
    assert kept[1] == "2005-03-01" and not warnings


def test_strays_beyond_the_period_go_without_a_warning_and_the_rest_of_the_record_stays():
    strays = ("1903-03-01", "1903-03-01", 1), ("2005-03-01", "2005-03-01", 1)
    assert span((*ARCHIVE, 8), *strays, start="2003-06-01", end="2003-06-30") == (ARCHIVE, [])
