"""Checks against a station's own history."""

import numpy as np
from support.sound_network import all_of, checked, flagged, sound_network

JULY = 560


def lone_station():
    return sound_network(count=1, days=2200)


def test_a_value_cut_off_from_its_calendar_month_is_rejected():
    network = lone_station()
    network["tasmin"][0, JULY : JULY + 2] -= 21
    assert flagged(network) == all_of("climate", "tasmin", 0, [JULY, JULY + 1])
    assert not flagged(network.isel(time=slice(1000)))  # three Julys are too few


def test_six_deviations_are_too_many_where_a_gap_is_allowed():
    network = lone_station()
    network["tasmin"][0, JULY : JULY + 2] -= 26
    flags = checked(network, thresholds={"gap": 40}, skip=["lagged_range"]).flags
    assert flags["evidence"].str.contains("standard deviations").tolist() == [True, True]


def test_a_record_heat_wave_that_the_neighbours_share_is_kept():
    network = sound_network(days=1500, only=["tasmax"])
    calibration = checked(network).calibration
    july = network["time"].dt.month == 7
    network["tasmax"][:, JULY] = network["tasmax"][:, july].max("time") + 11
    assert not flagged(network, calibration)
    assert flagged(network.isel(station=[0]), calibration) == {("tasmax", 0, JULY): "climate"}


def test_a_tasmin_above_the_months_highest_tasmax_is_rejected():
    network = lone_station()
    network["tasmin"][0, JULY] = network["tasmax"][0].max() + 1
    network["tasmax"][0, JULY] = np.nan
    assert flagged(network, skip=["climate"]) == {("tasmin", 0, JULY): "month_wide"}


def test_rain_far_above_the_stations_wet_days_is_rejected():
    network = lone_station()
    network["pr"].values[0, [JULY, JULY + 8]] = 280, 120
    assert flagged(network) == {("pr", 0, JULY): "rain_climate"}


def test_a_large_amount_that_keeps_recurring_is_rejected():
    network = lone_station()
    days = range(JULY, JULY + 40, 8)
    network["pr"][0, days] = 44.4
    assert flagged(network) == all_of("frequent_value", "pr", 0, days)
