"""Series that run a day off are moved back, and the record says what moved."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.shared import real_network
from support.sound_network import checked, sound_network

SOUND = sound_network(days=400)


def off_by(lag, days, names=("tasmin", "tasmax", "pr")):
    """The network, in which station 2 enters each value of `days` so many days late."""
    network = SOUND.copy(deep=True)
    for name in names:
        network[name].values[2, days] = np.roll(SOUND[name].values[2], lag)[days]
    return network


@pytest.mark.parametrize("lag", [1, -1])
def test_a_stretch_is_moved_back_and_every_given_value_is_accounted_for(lag):
    given = off_by(lag, slice(100, 300))
    result = checked(given)
    sure = np.r_[:93, 107:293, 307:400]
    xr.testing.assert_identical(result.network.isel(time=sure), SOUND.isel(time=sure))
    moved = result.redated
    assert set(moved["station_id"]) == {"S002"}
    assert set((moved["date"] - moved["moved_to"]).dt.days) == {lag}
    for name in given:
        series = result.network[name][2].to_series()
        rows, flags = (table[table["variable"] == name] for table in (moved, result.flags))
        assert series[rows["moved_to"]].tolist() == rows["value"].tolist()
        parts = [table.set_index("date")["value"] for table in (rows, flags)]
        whole = pd.concat([series.drop(rows["moved_to"]).dropna(), *parts]).sort_index()
        assert whole.tolist() == given[name].values[2].tolist()


def test_a_flag_in_a_moved_stretch_has_the_given_date_and_an_override_keeps_the_date(tmp_path):
    given = off_by(1, slice(None), ["tasmax"])
    given["tasmax"][2, 40] += 15
    flags = checked(given).flags.query("check == 'spatial'")
    assert flags["date"].tolist() == [pd.Timestamp("2001-02-10")]
    (tmp_path / "own.csv").write_text("station_id,action\nS002,accept\n")
    xr.testing.assert_identical(checked(given, overrides=tmp_path / "own.csv").network, given)


def test_new_days_follow_a_custom_and_find_a_new_one_without_moving_the_past():
    given = off_by(1, slice(None), ["tasmax"])
    given["tasmin"].values[5, 250:] = SOUND["tasmin"].values[5, 249:-1]
    first = checked(given.isel(time=slice(200)))
    moved = first.redated
    for end in (201, 240, 260, 330, 400):
        before, moved = moved, checked(given.isel(time=slice(end)), first.calibration).redated
        assert moved.query("variable == 'tasmax'")["date"].max() == given.indexes["time"][end - 1]
        settled = before["date"].max() - pd.Timedelta(days=22)
        past = (it[it["date"] < settled].reset_index(drop=True) for it in (before, moved))
        pd.testing.assert_frame_equal(*past)
    assert len(moved.query("station_id == 'S005'")) == pytest.approx(150, abs=5)


def test_a_calibration_that_knows_no_redating_moves_nothing():
    given = off_by(1, slice(None))
    old = checked(given.isel(time=slice(200)), redate=False).calibration
    assert checked(given, old).redated.empty


@pytest.mark.parametrize("name", ["catalonia-2022", "swiss-2025"])
def test_automatic_mountain_networks_are_left_as_they_are(name):
    assert checked(real_network(name)[["tasmin", "tasmax", "pr"]]).redated.empty
