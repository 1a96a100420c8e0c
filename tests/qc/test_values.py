"""Checks of a station's own values."""

import numpy as np
import pytest
from support.sound_network import ALL, all_of, checked, flagged, sound_network

from topomet.core import notes
from topomet.stations.network import Flag


def test_a_sound_network_has_no_flags_and_no_findings():
    result = checked(sound_network(days=1500, only=ALL))
    assert result.flags.empty
    assert result.stations.empty


@pytest.mark.parametrize(
    ("name", "value", "check"),
    [
        ("tasmax", 57.8, "valid_range"),
        ("tasmin", -99.9, "valid_range"),
        ("tasmin", np.inf, "valid_range"),
        ("pr", -0.1, "valid_range"),
        ("hurs", 120, "valid_range"),
        ("pr", 999.9, "missing_code"),
        ("hursmax", 0, "false_zero"),
        ("sund", 11, "sunlight"),  # 11 January at 41-42 °N lasts 9.2 h
        ("rsds", 16, "sunlight"),  # and brings 14 MJ m-2 to the top of the atmosphere
        ("rsds", 0, "sunlight"),
        ("hurs", 95, "out_of_order"),
    ],
)
def test_an_impossible_value_is_rejected_alone(name, value, check):
    network = sound_network(only=ALL)
    network[name][3, 10] = value
    assert flagged(network) == {(name, 3, 10): check}


def test_no_sun_in_the_polar_night_is_not_a_fault():
    network = sound_network(days=20, only=("rsds", "sund"))
    assert not flagged((network * 0).assign_coords(lat=network["lat"] + 37))


@pytest.mark.parametrize("zero", [0, -17.8])
def test_both_extremes_at_zero_are_a_gap(zero):
    network = sound_network()
    network["tasmin"][2, 5] = network["tasmax"][2, 5] = zero
    assert flagged(network) == all_of("false_zero", "tasmin tasmax", 2, [5])


def test_ten_days_of_equal_extremes_condemn_the_month():
    network = sound_network(count=1)
    network["tasmax"][0, :9] = network["tasmin"][0, :9]
    assert not flagged(network)
    network["tasmax"][0, 9] = network["tasmin"][0, 9]
    assert flagged(network) == all_of("equal_extremes", "tasmin tasmax", 0, range(31))


@pytest.mark.parametrize("name", ["tasmin", "hurs", "sfcWind", "rsds"])
def test_a_stuck_sensor_is_found_across_a_gap(name):
    network = sound_network(only=[name])
    network[name][1, 20:30] = network[name][1, 20]
    network[name][1, 24] = np.nan
    assert flagged(network) == all_of("streak", name, 1, {*range(20, 30)} - {24})


def test_a_streak_of_rain_skips_the_dry_days():
    network = sound_network()
    network["pr"][1, 8:44:4] = 11.13
    assert flagged(network) == all_of("streak", "pr", 1, range(8, 44, 4))


def test_repeats_that_are_natural_are_kept():
    network = sound_network(count=1, days=730, only=("tasmin", "hursmax"))
    network["tasmin"][:] = np.random.default_rng(0).normal(24, 0.45, 730).round()  # the tropics
    network["hursmax"][:, 10:50] = 100
    assert not flagged(network)


def test_a_streak_does_not_run_from_one_station_into_the_next():
    network = sound_network(only=["sfcWind"])
    network["sfcWind"][0, -5:] = network["sfcWind"][1, :5] = 4.05
    assert not flagged(network)


def test_a_lone_station_still_has_its_spikes_and_lagged_range_checked():
    network = sound_network(count=1)
    network["tasmin"][0, 10] -= 31
    network["tasmax"][0, 30:32] = 55
    expected = all_of("lagged_range", "tasmin tasmax", 0, [30, 31])
    assert flagged(network) == expected | {("tasmin", 0, 10): "spike"}


def test_the_providers_flags_apply_even_with_the_checks_off():
    network = sound_network()
    network["pr_flag"] = network["pr"].astype(np.uint8) * 0
    network["pr_flag"].values[0, [0, 4, 7, 12]] = (
        Flag.FAILED,
        Flag.ACCUMULATED,
        Flag.DEFERRED,
        Flag.PROVISIONAL,
    )
    network["pr"][0, 7], network["tasmax"][1, 1] = np.nan, 99
    assert flagged(network, enabled=False) == all_of("provider", "pr", 0, [0, 4, 8])
    assert "pr_flag" not in checked(network).network


@pytest.mark.parametrize(("name", "source"), [("tasmax", 365), ("tasmin", 31), ("pr", 100)])
def test_a_copied_month_and_its_source_are_rejected(name, source):
    network = sound_network(count=2, days=430, only=[name])
    network[name][0, source : source + 31] = network[name].values[0, :31]
    network[name][0, source + 12] = np.nan
    copies = all_of(
        "copied", name, 0, {*range(31), *range(source, source + 31)} - {12, source + 12}
    )
    found = flagged(network)
    assert found.items() >= copies.items()
    assert len(found) <= len(copies) + 6  # dry days next to the copy are equal too


def test_a_second_error_does_not_hide_a_copy():
    network = sound_network(count=1, days=120, only=["tasmax"])
    network["tasmax"][0, 90:120] = network["tasmax"].values[0, :30]
    network["tasmax"][0, 100] += 3
    assert len(flagged(network)) == 58


def test_a_month_that_the_whole_network_repeats_is_kept_with_a_warning():
    network = sound_network(only=["tasmax"])
    network["tasmax"][:, 31:59] = network["tasmax"].values[:, :28]
    with notes.collect() as noted:
        assert not flagged(network)
    assert any("many stations repeat their tasmax" in text for text in noted.warnings)
