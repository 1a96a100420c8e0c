"""What holds for the whole run, whichever checks fire."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support.shared import real_network
from support.sound_network import ALL, checked, flagged, sound_network

from benchmarks.planting import KINDS, STRETCHES, Planted
from benchmarks.quality_control import plantings, shares_flagged
from topomet.core.errors import InputError
from topomet.qc import check_network
from topomet.qc.run import checks_in_order
from topomet.qc.windows import Months


@pytest.fixture(scope="module")
def spoilt():
    """From January 2001 to 14 July 2005, with every kind of error."""
    return Planted(sound_network(days=1656), KINDS | STRETCHES, seed=1, share=0.03).network


@pytest.fixture(scope="module")
def result(spoilt):
    return checked(spoilt)


def test_plain_errors_go_before_neighbours_are_compared_and_a_climate_is_learnt():
    order = checks_in_order()
    assert order[0] == "valid_range"
    assert order.index("units") < order.index("spatial") < order.index("climate")


def test_each_removed_value_has_one_row_with_its_raw_value_and_evidence(spoilt):
    before = spoilt.copy(deep=True)
    result = checked(spoilt, redate=False)
    xr.testing.assert_identical(spoilt, before)
    keys = ["station_id", "date", "variable"]
    assert list(result.flags) == ["source", *keys, "value", "check", "evidence"]
    assert not result.flags.duplicated(keys).any()
    assert result.flags["evidence"].str.len().min() > 10
    for name, flags in result.flags.groupby("variable"):
        removed = spoilt[name].notnull() & result.network[name].isnull()
        assert flags["value"].tolist() == spoilt[name].values[removed].tolist()


def test_the_calibration_just_learnt_gives_the_same_result(spoilt, result):
    stored = json.loads(json.dumps(result.calibration, allow_nan=False))
    again = checked(spoilt, stored)
    pd.testing.assert_frame_equal(again.flags, result.flags)
    pd.testing.assert_frame_equal(again.stations, result.stations)
    pd.testing.assert_frame_equal(again.redated, result.redated)
    assert again.calibration == result.calibration


def test_station_order_and_threads_change_nothing(spoilt, result):
    order = np.random.default_rng(0).permutation(spoilt.sizes["station"])
    shuffled = check_network(spoilt.isel(station=order), threads=3)
    pd.testing.assert_frame_equal(shuffled.flags, result.flags)
    xr.testing.assert_identical(shuffled.network, result.network.isel(station=order))
    assert shuffled.calibration == result.calibration


def test_new_days_and_a_new_station_leave_earlier_years_alone(spoilt):
    first = checked(spoilt.isel(station=slice(1, None), time=slice(-30)))
    later = spoilt.copy(deep=True)
    for name in later:
        later[name][0, :-30] = np.nan
    later["tasmax"][0, -3] += 14
    later["tasmin"][5, -30:] = later["tasmin"].values[5, 165:195]
    flags = checked(later, first.calibration).flags
    earlier = [
        table[table["date"] < "2005"].reset_index(drop=True) for table in (first.flags, flags)
    ]
    pd.testing.assert_frame_equal(*earlier)
    new = flags[flags["date"] > "2005-06-14"].groupby(["station_id", "variable", "check"]).size()
    assert new["S000", "tasmax", "spatial"] == 1
    assert new["S005", "tasmin", "copied"] >= 28


def test_thresholds_can_be_set_and_checks_skipped():
    network = sound_network()
    network["tasmax"][1, 9] += 6
    lower = {"thresholds": {"spatial_temperature": 4}}
    assert not flagged(network)
    assert flagged(network, **lower) == {("tasmax", 1, 9): "spatial"}
    assert not flagged(network, skip=["spatial"], **lower)


@settings(max_examples=25)
@given(
    st.integers(1, 6),
    st.sampled_from([1, 2, 7, 9, 40]),
    st.sets(st.sampled_from(ALL), min_size=1, max_size=4),
    st.lists(st.sampled_from([np.nan, 0, -0.0, 7, -99.9, 999.9, 1e30, -np.inf]), min_size=1),
    st.sampled_from([0.1, 0.6, 1]),
)
def test_any_rubbish_leaves_only_values_that_were_given(count, days, names, rubbish, share):
    network = sound_network(count, days, sorted(names), start="2003-12-28")
    random = np.random.default_rng(0)
    for series in network.values():
        spoil = random.random(series.shape) < share
        series.values[spoil] = random.choice(rubbish, spoil.sum())
    kept = checked(network).network
    xr.testing.assert_identical(kept, network.where(kept.notnull()))
    assert not (np.abs(kept.to_dataarray()) > 360).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda network: network.isel(time=[0, 1, 5]), "not consecutive"),
        (lambda network: network.isel(time=[]), "no values"),
        (lambda network: network.assign_coords(lat=network["lat"] * np.nan), "no longitude or"),
    ],
)
def test_an_unusable_network_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        checked(change(sound_network()))


@given(st.integers(0, 10_000))
def test_stretches_are_the_best_of_all_possible_paths(seed):
    evidence = np.random.default_rng(seed).normal(0.3, 3, 10)
    paths = np.array(list(itertools.product([0, 1], repeat=10)))
    faults = (np.diff(paths, prepend=0) == 1).sum(1)
    best = paths[(paths @ evidence - 5 * faults).argmax()]
    calendar = Months(pd.date_range("2001-01-27", periods=10))
    assert calendar.stretches(evidence[None], 5)[0].tolist() == best.astype(bool).tolist()


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [("catalonia-2022", None, None), ("spain-aemet", "2001", "2010"), ("trentino", "1986", "1995")],
)
def test_planted_errors_are_found_in_real_networks_and_little_else(name, start, end):
    shares = shares_flagged(plantings(real_network(name, start, end), KINDS, seed=7))
    assert shares.pop("untouched") <= 0.15
    assert shares["all kinds"] >= 97
    assert min(shares.values()) >= 88


def test_real_cloudbursts_survive():
    rain = real_network("spain-aemet")[["pr", "pr_flag"]]
    assert (checked(rain).network["pr"] > 100).sum() >= 0.97 * (rain["pr"] > 100).sum()
