"""Checking only what has changed gives exactly what checking everything does."""

import sys
import types

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.sound_network import sound_network

from benchmarks.planting import KINDS, STRETCHES, Planted
from topomet.config.base import Period
from topomet.config.qc import QualityControl
from topomet.core import notes
from topomet.core.parts import Check, parts
from topomet.jobs.quality import last_memory, write_memory
from topomet.qc import memory, record, run

DAYS = 1600
"""The record that is calibrated on ends on 19 May 2005."""


@pytest.fixture(scope="module")
def truth():
    """With every kind of error, and a station whose tasmax runs a day late from 2003."""
    network = sound_network(9, DAYS + 250)
    network["tasmax"][2, 800:] = network["tasmax"].values[2, 799:-1]
    return Planted(network, KINDS | STRETCHES, seed=1, share=0.03).network


@pytest.fixture(scope="module")
def first(truth):
    """The first build's network, calibration and memory. It lacks the first station."""
    network = truth.isel(station=slice(1, None), time=slice(DAYS))
    checked, remembered, _ = check(network, None, None)
    assert len(checked.flags) > 100 and len(checked.redated) > 100
    return network, checked.calibration, remembered


@pytest.fixture
def examined(monkeypatch):
    """The numbers of days that the costly checks have been run on."""
    lengths, part = [], memory.part_of
    spy = lambda self, days: lengths.append(days.stop - days.start) or part(self, days)  # noqa: E731
    monkeypatch.setattr(memory, "part_of", spy)
    return lengths


def check(network, calibration, earlier, period=None, **settings):
    with notes.collect() as told:
        given = QualityControl(**settings), calibration, None, 1, period or Period(), earlier
        return *run.check_changes(network, *given), told.as_dict()


def same_as_from_nothing(network, calibration, earlier, **settings):
    ours, remembered, told = check(network, calibration, earlier, **settings)
    theirs, whole, expected = check(network, calibration, None, **settings)
    xr.testing.assert_identical(ours.network, theirs.network)
    xr.testing.assert_identical(remembered.estimates, whole.estimates)
    for table in ("flags", "stations", "redated"):
        pd.testing.assert_frame_equal(
            getattr(ours, table), getattr(theirs, table), check_exact=True
        )
    assert told == expected
    return remembered


def edited(network, truth, kind, random):
    network, row = network.copy(deep=True), random.integers(network.sizes["station"])
    count = network.sizes["time"]
    day = random.integers(100, count - 100)
    match kind:
        case "new days":
            end = network.indexes["time"][-1] + pd.Timedelta(days=random.integers(1, 80))
            later = truth.isel(station=np.isin(truth["station_id"], network["station_id"]))
            later = later.sel(time=slice(network.indexes["time"][-1], end))
            return xr.concat([network, later.isel(time=slice(1, None))], "time")
        case "new station":
            station = truth.isel(station=[0]).reindex(time=network["time"])
            return xr.concat(
                [station.where(station["time"] > np.datetime64("2005-02")), network], "station"
            )
        case "station gone":
            return network.drop_isel(station=row)
        case "station moved":
            network["elevation"][row] += 900
        case "shorter":
            return network.isel(time=slice(random.integers(200), -random.integers(1, 200)))
        case "revised":
            network["tasmin"][row, day : day + random.integers(1, 60)] += 11
        case "late":
            network["pr"][row, -90:] = network["pr"].values[row, -91:-1]
        case "copied":
            network["tasmax"][row, day : day + 30] = network["tasmax"].values[row, 20:50]
    return network


@pytest.mark.parametrize("seed", [0, 1])
def test_any_series_of_nights_equals_a_check_from_nothing(truth, first, tmp_path, seed):
    (network, calibration, remembered), random = first, np.random.default_rng(seed)
    kinds = ["new days", "new station", "station gone", "station moved"]
    kinds += ["shorter", "revised", "late", "copied"]
    for night, kind in enumerate(random.permutation(kinds[seed % 2 :: 2])):
        write_memory(remembered, tmp_path / f"{night}.folder", "code")
        network = edited(network, truth, kind, random)
        remembered = same_as_from_nothing(network, calibration, last_memory(tmp_path, "code"))


def test_a_new_day_and_a_new_station_take_the_last_three_half_years(truth, first, examined):
    network = truth.isel(station=slice(1, None), time=slice(DAYS + 1))
    check(edited(network, truth, "new station", np.random.default_rng(0)), *first[1:])
    assert examined == [len(pd.date_range("2004-01-01", "2005-05-20"))]


def test_an_override_is_a_change_like_any_other(first, tmp_path, examined):
    network, calibration, remembered = first
    rules = (
        "station_id,action,start,end\nS003,reject,2001-02-01,2001-03-09\nS002,accept,2005-05-01,"
    )
    (tmp_path / "overrides.csv").write_text(rules)
    same_as_from_nothing(network, calibration, remembered, overrides=tmp_path / "overrides.csv")
    assert len(examined) == 3 and max(examined[:2]) < DAYS / 2


@pytest.mark.parametrize(
    "settings",
    [{"thresholds": {"spatial_temperature": 2}}, {"period": Period(start="2002-03-01")}],
)
def test_other_settings_are_not_mistaken_for_the_remembered_ones(first, settings):
    same_as_from_nothing(*first, **settings)


def test_runs_that_disagree_where_they_meet_are_not_joined(first, examined):
    network, calibration, remembered = first
    seam = network.indexes["time"].get_loc("2004-07-01")
    flags = pd.concat([remembered.flags, remembered.flags[:1].assign(day=seam - 100)])
    forged = memory.Memory(**vars(remembered) | {"flags": flags})
    check(network.isel(time=slice(-1)), calibration, forged)
    assert examined[-1] == DAYS - 1


def warmest(record):
    """A plugin's check, which looks at all the record."""
    for name, values in record.series("tasmax"):
        record.reject(name, values == np.nanmax(values, 1, keepdims=True), "the warmest")


@pytest.mark.parametrize("after", ["valid_range", "spatial", None])
def test_a_plugins_check_sees_the_whole_record(first, monkeypatch, after):
    monkeypatch.setitem(sys.modules, "plugin", types.SimpleNamespace(warmest=warmest))
    known = parts(Check) | {"warmest": Check("warmest", "Warm", run="plugin:warmest", after=after)}
    for module in (run, record, memory):
        monkeypatch.setattr(module, "parts", lambda _: known)
    network, calibration, _ = first
    remembered = check(network, calibration, None)[1]
    network = network.copy(deep=True)
    network["tasmax"][:, -1] = network["tasmax"].max("time") + 0.1
    same_as_from_nothing(network, calibration, remembered)


def test_a_memory_of_other_code_or_with_a_damaged_file_is_not_used(first, tmp_path):
    write_memory(first[2], tmp_path / "a.folder", "code")
    write_memory(None, tmp_path / "b.folder", "code")
    assert last_memory(tmp_path, "code") and not last_memory(tmp_path, "other")
    for file in (tmp_path / "a.folder").glob("*.*"):
        whole = file.read_bytes()
        file.write_bytes(whole[: len(whole) // 2])
        assert not last_memory(tmp_path, "code")
        file.write_bytes(whole)


def test_one_station_with_wind_alone_has_a_memory_too(tmp_path):
    network = sound_network(1, 700, ["sfcWind"])
    checked, remembered, _ = check(network.isel(time=slice(-1)), None, None)
    write_memory(remembered, tmp_path / "a.folder", "code")
    earlier = last_memory(tmp_path, "code")
    assert earlier
    same_as_from_nothing(network, checked.calibration, earlier)
