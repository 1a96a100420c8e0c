"""A tiny synthetic release in format 1, without its report. Every later topomet must open it.

Never build it again. Plot `007` lies at the centre of the middle cell.
"""

import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest

import topomet
from topomet.config.qc import Thresholds
from topomet.core import notes
from topomet.interpolation import fit
from topomet.jobs.calibration import frozen_calibration, learnt_under, whole_calibration
from topomet.releases.rebuild import configuration_to_repeat
from topomet.sources import read_source
from topomet.store.manifest import verify

RELEASE = Path(__file__).parent / "1" / "release"
STORED = pd.read_parquet(RELEASE / "weather" / "plots").query("id == '007'")


def test_it_verifies():
    assert verify(RELEASE) == {}


def test_points_grids_and_zarr_open_whole():
    plots, cells = (topomet.open(RELEASE / "weather" / name) for name in ("plots", "cells"))
    zarr = topomet.open(RELEASE.with_name("2021.zarr"))
    assert plots["provisional"].values.tolist() == [0, 0, 0, 1] and plots["elevation"][0] == 800
    for name in ("tasmin", "pr", "pet"):
        np.testing.assert_array_equal(plots[name].sel(id="007"), STORED[name])
        np.testing.assert_allclose(cells[name][:, 1, 1], STORED[name], atol=0.011)
        np.testing.assert_allclose(zarr[name], cells[name].sel(time="2021"), atol=1e-6)
    assert topomet.open(RELEASE / "qc" / "observations").sizes == {"time": 4, "id": 6}


def test_its_configuration_and_calibration_still_serve(tmp_path):
    config = configuration_to_repeat(RELEASE, tmp_path)
    stored = frozen_calibration(config.model_copy(update={"calibration": RELEASE}))
    network = read_source(config.sources[0], raw=tmp_path)
    fitted = fit(network, json.loads(stored.read_text())["interpolation"], network.indexes["time"])
    weather = fitted.predict(pd.read_parquet(RELEASE / "targets" / "plots.parquet"))
    np.testing.assert_allclose(weather["tasmin"][0], STORED["tasmin"], atol=0.3)


def test_a_grid_of_a_newer_format_is_refused(tmp_path):
    path = shutil.copy(RELEASE / "weather" / "cells" / "2021.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file.topomet_format = 99
    with pytest.raises(topomet.InputError, match="format version 99"):
        topomet.open(path)


def test_its_hashed_settings_are_compared_over_the_keys_that_it_knew(tmp_path):
    settings = learnt_under(configuration_to_repeat(RELEASE, tmp_path))
    settings["qc"]["added_later"] = True
    settings["qc"]["thresholds"] = Thresholds().model_dump()  # some defaults have changed since
    with notes.collect() as told:
        whole_calibration([], RELEASE / "calibration.json", settings)
        assert not told.warnings
        settings["qc"]["thresholds"]["spike"] += 1
        whole_calibration([], RELEASE / "calibration.json", settings)
    assert "learnt under other settings of qc," in told.warnings[0]
