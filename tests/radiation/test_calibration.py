import json

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from support.expected import assert_near
from support.shared import real_network

from topomet import interpolation, physics
from topomet.config.interpolation import Interpolation
from topomet.config.radiation import Radiation
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.radiation import calibrate_radiation, estimate_radiation, required_fields
from topomet.radiation.calibration import learn
from topomet.radiation.fitting import _held_out
from topomet.radiation.spline import evaluate_spline, fit_spline
from topomet.stations.network import station_table

DATES = pd.date_range("2021-01-01", periods=200)
STATIONS = pd.DataFrame(
    {"lon": np.arange(9) % 3 * 1.0, "lat": 40.0 + np.arange(9) // 3, "elevation": 300.0}
)
DAY = {"lat": STATIONS[["lat"]].to_numpy(), "date": DATES}
RANDOM = np.random.default_rng(0)
TASMIN, DTR, SUNSHINE = RANDOM.uniform([0, 2, 0], [10, 18, 1], (200, 9, 3)).T
AIR = {"tasmin": TASMIN, "tasmax": TASMIN + DTR, "pr": 0 * DTR}
SUND = SUNSHINE * physics.possible_sunshine(**DAY)


def test_auto_finds_the_model_and_the_coefficient_that_made_the_measurements():
    rsds = physics.hargreaves_radiation(**DAY, tasmin=TASMIN, tasmax=TASMIN + DTR, k=0.19)
    calibration = learn(AIR | {"rsds": rsds}, STATIONS, DATES, Radiation())
    assert calibration["sources"] == ["measured", "hargreaves"]
    assert calibration["coefficients"]["hargreaves"]["k"] == pytest.approx(0.19, 1e-3)
    assert calibration["validated"]


def test_bristow_campbell_coefficients_are_recovered():
    following = np.hstack([TASMIN[:, 1:], TASMIN[:, -1:]])
    dtr = physics.two_day_range(tasmin=TASMIN, tasmax=TASMIN + DTR, tasmin_next=following)
    rsds = np.where(
        dtr > 3, physics.bristow_campbell(**DAY, dtr=dtr, a=0.76, b=0.02, c=1.9), np.nan
    )
    settings = Radiation(method="bristow_campbell", coefficients="fitted")
    calibration = learn(AIR | {"rsds": rsds}, STATIONS, DATES, settings)
    fitted = calibration["coefficients"]["bristow_campbell"]
    assert_near([fitted["a"], fitted["c"]], [0.76, 1.9], 0.03)
    assert calibration["rmse"]["bristow_campbell"] < 0.4


def test_given_coefficients_are_used():
    settings = Radiation(method="angstrom", coefficients={"a": 0.2, "b": 0.6})
    calibration = learn({"sund": SUND}, STATIONS, DATES, settings)
    made = estimate_radiation(
        {"sunshine_fraction": SUNSHINE}, STATIONS, DATES, calibration, settings
    )
    assert_near(made["rsds"], physics.angstrom_prescott(**DAY, sund=SUND, a=0.2, b=0.6), 3e-4)


def test_angstrom_coefficients_are_fitted_at_stations_and_spread_between_them():
    a = 0.18 + 0.04 * STATIONS[["lon"]].to_numpy()
    record = {"sund": SUND, "rsds": physics.angstrom_prescott(**DAY, sund=SUND, a=a, b=0.55)}
    settings = Radiation(method="angstrom", coefficients="fitted")
    calibration = json.loads(json.dumps(learn(record, STATIONS, DATES, settings)))
    sites = pd.DataFrame({"lon": [0.5, 30], "lat": 41, "elevation": 0})
    weather = {"sunshine_fraction": np.full((2, 200), 0.5)}
    made = estimate_radiation(weather, sites, DATES, calibration, settings)
    kt = made["rsds"] / physics.potential_radiation(lat=41, date=DATES)
    # Far outside the network, the coefficient stays within those fitted.
    assert_near(kt, [[0.20 + 0.275], [0.26 + 0.275]], margin=0.004)


@pytest.mark.parametrize(("bias", "fitted"), [(0, False), (0.08, True)])
def test_auto_fits_angstrom_only_if_that_helps_at_held_out_stations(bias, fitted):
    """Each pyranometer has an error of its own, which tells nothing about the others."""
    a = 0.25 + bias + 0.03 * np.array([1, -1, 1, -1, 0, -1, 1, -1, 1])[:, None]
    record = {"sund": SUND, "rsds": physics.angstrom_prescott(**DAY, sund=SUND, a=a)}
    assert ("a" in learn(record, STATIONS, DATES, Radiation())["maps"]) == fitted
    assert "a" in learn(record, STATIONS, DATES, Radiation(coefficients="fitted"))["maps"]


def test_without_measurements_coefficients_are_published_and_radiation_unvalidated():
    with notes.collect() as noted:
        calibration = learn(AIR | {"rsds": DTR * np.nan}, STATIONS, DATES, Radiation())
    assert (calibration["sources"], calibration["coefficients"]) == (["thornton_running"], {})
    assert not calibration["validated"]
    assert "unvalidated" in noted.warnings[0]


def test_sunshine_alone_tunes_the_temperature_model_but_validates_nothing():
    calibration = learn(AIR | {"sund": SUND}, STATIONS, DATES, Radiation())
    assert calibration["sources"] == ["angstrom", *calibration["coefficients"]]
    assert not calibration["validated"]


def test_too_few_measurements_leave_the_published_coefficients_with_a_warning():
    rsds = np.where(np.arange(200) < 2, 5.0, DTR * np.nan)
    settings = Radiation(method="hargreaves", coefficients="fitted")
    with notes.collect() as noted:
        assert not learn(AIR | {"rsds": rsds}, STATIONS, DATES, settings)["coefficients"]
    assert "Too few measurements" in noted.warnings[0]


@pytest.mark.parametrize("method", ["measured", "angstrom", "vp_rad_humidity"])
def test_a_method_without_its_input_is_an_error(method):
    with pytest.raises(InputError, match=f"radiation.method is {method}, but no station"):
        learn(AIR, STATIONS, DATES, Radiation(method=method))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"coefficients": {"a": 0.2}}, "Name the method"),
        ({"coefficients": "vp_rad"}, "needs `method: bristow_campbell`"),
        (
            {"method": "angstrom", "coefficients": {"k": 0.2}},
            "unknown coefficient 'k'. Known: a, b",
        ),
        ({"method": "angstrom", "coefficients": {"a": 25}}, "'a' is 25, outside"),
    ],
)
def test_coefficients_must_suit_the_method(settings, message):
    with pytest.raises(ValidationError, match=message):
        Radiation(**settings)


def test_held_out_residuals_equal_refitting_for_a_linear_model():
    design, groups = np.stack([DTR[0], TASMIN[0]], 1), np.arange(200) // 50

    def residuals(rows):
        return design @ np.linalg.lstsq(design[rows], SUND[0, rows])[0] - SUND[0]

    refitted = np.concatenate([residuals(groups != k)[groups == k] for k in range(4)])
    assert_near(_held_out(residuals(groups >= 0), design, groups), refitted, margin=1e-9)


def test_splines_recover_a_smooth_field_and_survive_awkward_stations():
    lon, lat = np.random.default_rng(1).uniform(0, 3, (2, 90))
    field = np.sin(lon) * np.cos(lat)
    spline = fit_spline(lon[:70], lat[:70], field[:70])
    assert np.abs(evaluate_spline(spline, lon[70:], lat[70:]) - field[70:]).mean() < 0.02
    for at in (0 * lon, lat), (0 * lon, 0 * lat):  # on one line; all in one place
        assert np.abs(evaluate_spline(fit_spline(*at, field), lon, lat)).max() <= 1


def test_interpolated_measurements_halve_the_error_of_thornton_running():
    network = real_network("catalonia-2022")[["tasmin", "tasmax", "pr", "rsds"]]
    dates, stations = network.indexes["time"], station_table(network)
    learnt = interpolation.calibrate(network, Interpolation(method="gaussian"))

    def rmse(settings):
        calibration = json.loads(json.dumps(calibrate_radiation(network, learnt, settings)))
        fitted = interpolation.fit(network, learnt, dates, required_fields(calibration, settings))
        made = estimate_radiation(fitted.leave_one_out(), stations, dates, calibration, settings)
        return np.nanmean((made["rsds"] - network["rsds"].to_numpy()) ** 2) ** 0.5

    assert rmse(Radiation()) < 0.5 * rmse(Radiation(method="thornton_running"))
