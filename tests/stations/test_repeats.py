import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from topomet.core import notes
from topomet.stations.network import Flag
from topomet.stations.repeats import settle_repeats


def rows(days, **columns):
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    return pd.DataFrame({"station_id": "A", "date": dates, **columns})


def test_a_station_and_day_twice_gives_one_row_and_the_conflict_is_reported():
    with notes.collect() as noted:
        settled = settle_repeats(rows([0, 0, 1, 1], tasmax=[20.0, 20.0, 20.0, 21.0]), "obs.csv")
    assert settled["tasmax"].tolist() == [20, 21]
    assert noted.counts == {"values given twice": 2, "values given twice that differ": 1}
    assert "station A on 2020-01-02, 20 and 21" in noted.warnings[0]


def test_a_final_value_beats_later_provisional_failed_and_missing_ones():
    flags = [Flag.TRACE, Flag.PROVISIONAL, Flag.FAILED, Flag.NONE, Flag.DEFERRED, Flag.NONE]
    given = rows([0, 0, 0, 0, 1, 1], pr=[0, 2, 3, np.nan, np.nan, np.nan], pr_flag=flags)
    with notes.collect() as noted:
        settled = settle_repeats(given, "obs.csv")
    np.testing.assert_array_equal(settled["pr"], [0, np.nan])
    assert settled["pr_flag"].tolist() == [Flag.TRACE, Flag.DEFERRED]
    assert not noted.warnings


@given(st.lists(st.tuples(st.integers(0, 4), *[st.none() | st.integers(0, 3)] * 2), min_size=1))
def test_without_flags_the_rule_is_the_last_value_of_each_variable(records):
    days, *columns = np.array(records, float).T
    table = rows(days, tas=columns[0], pr=columns[1])
    settled = settle_repeats(table, "obs.csv").sort_values("date")
    np.testing.assert_array_equal(
        settled[["tas", "pr"]], table.groupby("date")[["tas", "pr"]].last()
    )
