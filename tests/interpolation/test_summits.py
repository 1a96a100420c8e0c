"""The daily range of valleys is not carried up to crests."""

import numpy as np
import pytest
from support.toy_network import days_of, network_of, scattered

from topomet.config.interpolation import Interpolation
from topomet.core import notes
from topomet.interpolation import calibrate, fit

STATIONS = scattered(8).assign(elevation=np.linspace(200, 1000, 8))
KRIGING = Interpolation(method="kriging")


def valleys(daily_range=15, days=5, stations=STATIONS):
    """Both extremes fall by 6 °C a kilometre."""
    tasmin = np.zeros(days) - 0.006 * stations[["elevation"]].to_numpy()
    return network_of(stations, tasmin=tasmin, tasmax=tasmin + daily_range)


def daily_range(network, learnt, height, above_surroundings):
    covariate = np.arcsinh(above_surroundings / 20)
    site = STATIONS[:1].assign(elevation=height, terrain_position_10km=covariate)
    weather = fit(network, learnt, days_of(network)).predict(site)
    return (weather["tasmax"] - weather["tasmin"])[0]


@pytest.mark.parametrize(
    ("below", "height", "above_surroundings", "expected"),
    [
        (15, 1000, 700, 15),
        (15, 1800, 0, 15),
        (15, 1800, 900, 15 - 0.7 * 10 * (1 - 1 / np.e)),
        (4, 1800, 900, 4),
    ],
    ids=["among the stations", "plateau", "crest", "overcast"],
)
def test_the_range_shrinks_with_exposure(below, height, above_surroundings, expected):
    network = valleys(below)
    found = daily_range(network, calibrate(network, KRIGING), height, above_surroundings)
    np.testing.assert_allclose(found, expected, atol=0.2)


def test_a_calibration_of_format_1_keeps_the_range():
    learnt = calibrate(valleys(), KRIGING) | {"format": 1}
    np.testing.assert_allclose(daily_range(valleys(), learnt, 1800, 900), 15, atol=0.2)


def test_the_top_of_a_long_record_stays_when_its_highest_stations_are_silent():
    network = valleys(days=4 * 365)
    learnt = calibrate(network, KRIGING)
    whole, low = (daily_range(network.isel(station=slice(n)), learnt, 1800, 900) for n in (8, 4))
    np.testing.assert_allclose(low, whole, atol=0.05)
    assert whole.max() < 12


def test_only_a_network_in_hills_is_told_what_an_elevation_model_would_gain():
    def told(network):
        with notes.collect() as found:
            calibrate(network, KRIGING)
        return any("no elevation model" in text for text in found.warnings)

    assert told(valleys())
    assert not told(valleys(stations=STATIONS.assign(elevation=50.0)))
    assert not told(valleys().assign_coords(terrain_sea_5km=("station", np.zeros(8))))
