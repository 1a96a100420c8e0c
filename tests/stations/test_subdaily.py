import numpy as np
import pandas as pd
import pytest
from support.shared import shared

from topomet.core import notes
from topomet.stations.network import Flag
from topomet.stations.subdaily import daily_values


def hours(start="2022-01-01 01:00", periods=24, freq="h", tz=None, **columns):
    time = pd.date_range(start, periods=periods, freq=freq, tz=tz)
    return pd.DataFrame({"station_id": "A", "time": time, **columns})


def test_a_full_day_gives_means_extremes_and_totals():
    records = hours(tas=np.arange(24.0), hurs=50.0, pr=0.5, rsds_wm2=100.0, sund=0.25)
    (day,) = daily_values(records, "test").itertuples()
    assert day.date == pd.Timestamp("2022-01-01")
    assert (day.tasmin, day.tas, day.tasmax, day.hursmin, day.pr) == (0, 11.5, 23, 50, 12)
    assert (day.rsds, day.sund) == pytest.approx((8.64, 6))


def test_the_steps_own_extremes_widen_those_of_the_day():
    daily = daily_values(hours(tas=10.0, tasmin=9.0, tasmax=12.0), "test")
    assert daily[["tasmin", "tas", "tasmax"]].values.tolist() == [[9, 10, 12]]


@pytest.mark.parametrize(
    ("speeds", "directions", "expected"),
    [([3, 3], [340, 20], 0), ([1, 3**0.5], [90, 180], 150), ([0, 2], [np.nan, 270], 270)],
)
def test_direction_is_that_of_the_mean_vector(speeds, directions, expected):
    daily = daily_values(hours(sfcWind=speeds * 12, wind_dir=directions * 12), "test")
    assert daily["wind_dir"].item() == pytest.approx(expected, abs=1e-3)
    assert daily["sfcWind"].item() == pytest.approx(np.mean(speeds))


def test_a_station_without_a_vane_gets_no_direction_from_its_calms():
    vane = hours(sfcWind=2.0, wind_dir=90.0)
    none = hours(sfcWind=0.0).assign(station_id="B")
    daily = daily_values(pd.concat([vane, none]), "test")
    np.testing.assert_array_equal(daily["wind_dir"], [90, np.nan])


@pytest.mark.parametrize(("lost", "has_mean"), [(1, True), (4, True), (5, False)])
def test_a_gap_stops_a_total_at_once_and_a_mean_below_the_completeness(lost, has_mean):
    with notes.collect() as noted:
        daily = daily_values(hours(periods=48, tas=5.0, pr=1.0).drop(range(3, 3 + lost)), "test")
    first = daily.set_index("date").reindex([pd.Timestamp("2022-01-01")]).iloc[0]
    assert np.isnan(first["pr"])
    assert (first["tas"] == 5) == has_mean
    assert daily["pr"].iloc[-1] == 24
    assert sum(noted.counts.values()) == (1 if has_mean else 4)


def test_failed_values_are_left_out():
    records = hours(tas=[61.0] + [5.0] * 23, tas_flag=[Flag.FAILED] + [Flag.NONE] * 23)
    assert daily_values(records, "test")["tasmax"].item() == 5


@pytest.mark.parametrize("zoned", [True, False])
@pytest.mark.parametrize(("day", "length"), [("2022-03-27", 23), ("2022-10-30", 25)])
def test_days_follow_the_time_zone_when_the_clocks_change(day, length, zoned):
    records = hours(day, length, tz="Europe/Madrid", pr=1.0)
    records["time"] = records["time"].dt.tz_convert("UTC") if zoned else records["time"]
    if not zoned:
        records["time"] = records["time"].dt.tz_localize(None)
    daily = daily_values(records, "test", time_zone="Europe/Madrid", time_marks="start")
    assert daily[["date", "pr"]].values.tolist() == [[pd.Timestamp(day), length]]


def test_the_rain_day_can_start_in_the_morning():
    records = hours(periods=48, pr=np.arange(1.0, 49))
    daily = daily_values(records, "test", rain_day_start=7)
    assert daily["pr"].tolist() == [sum(range(8, 32))]


def test_a_logger_may_change_its_step():
    hourly = hours("2022-01-30 01:00", 48, pr=1.0)
    finer = hours("2022-02-01 00:10", 288, "10min", pr=1.0)
    assert daily_values(pd.concat([hourly, finer]), "test")["pr"].tolist() == [24, 24, 144, 144]


def test_no_records_give_no_days():
    assert daily_values(hours(periods=0, tas=1.0), "test").empty


def test_real_partial_days_are_refused():
    records = pd.read_parquet(shared("data/spain-2022-01/subdaily.parquet"))
    assert daily_values(records, "test").empty
