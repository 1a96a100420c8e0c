"""Gap-filled station series."""

import numpy as np
import pytest
from support.sound_network import ALL, sound_network

from topomet.config.interpolation import Interpolation
from topomet.interpolation import calibrate
from topomet.qc import fill_gaps


def filled(network):
    calibration = calibrate(network, Interpolation(method="gaussian"))
    table = fill_gaps(network, calibration, network.indexes["time"])
    return {name: table[name].to_numpy().reshape(network.sizes["station"], -1) for name in table}


@pytest.fixture(scope="module")
def case():
    whole = sound_network(only=ALL)
    whole["tasmin"][0] -= 5
    random = np.random.default_rng(0)
    gappy = whole.map(lambda series: series.where(random.random(series.shape) > 0.15))
    gappy["pr"][:, 30] = np.nan
    return whole, gappy, filled(gappy)


@pytest.mark.parametrize("name", ALL)
def test_every_value_is_marked_and_the_estimates_beat_the_stations_mean(case, name):
    whole, gappy, table = case
    measured = gappy[name].notnull().values
    assert ((table[f"{name}_status"] == "measured") == measured).all()
    assert (table[name][measured] == gappy[name].values[measured]).all()
    assert ((table[f"{name}_status"] == "missing") == np.isnan(table[name])).all()
    estimated, truth = table[f"{name}_status"] == "estimated", whole[name].values
    assert estimated.sum() >= (~measured).sum() - 14
    naive = np.abs(truth - truth.mean(1, keepdims=True))[estimated].mean()
    assert np.abs(table[name] - truth)[estimated].mean() < naive


def test_a_day_on_which_nobody_reported_stays_missing(case):
    assert set(case[2]["pr_status"][:, 30]) == {"missing"}


def test_a_frost_hollow_stays_cold_through_its_gaps(case):
    whole, gappy, table = case
    gaps = gappy["tasmin"][0].isnull().values
    assert abs((table["tasmin"][0] - whole["tasmin"].values[0])[gaps].mean()) < 1


def test_an_estimate_never_crosses_a_measurement():
    network = sound_network()
    network["tasmax"][3, 9], network["tasmin"][3, 9] = network["tasmin"][3, 9] - 3, np.nan
    table = filled(network)
    assert table["tasmin"][3, 9] == table["tasmax"][3, 9] == network["tasmax"][3, 9]
