"""Planted fields are recovered, results are invariant, and bad networks do no harm."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fields import field_of, kriged, noisy_field, only, scattered, waves
from support.shared import real_network

from topomet.core import notes
from topomet.interpolation.kriging import Kriging
from topomet.stations.network import station_table

both = pytest.mark.parametrize("name", ["tasmax", "pr"])


def column(heights):
    return pd.DataFrame({"lon": 1.7, "lat": 41.7, "elevation": heights})


def test_the_profile_bends_at_the_top_of_an_inversion():
    def truth(sites):
        z = sites[["elevation"]].to_numpy()
        return np.minimum(0.01 * z, 7 - 0.0065 * (z - 700)) + 0.3 * waves(sites, 10)

    stations, sites = scattered(100), column([100, 400, 1000, 1800])
    assert kriged(field_of(stations, truth(stations))).predict(sites) == pytest.approx(
        truth(sites), abs=0.5
    )


def test_a_valley_inversion_is_not_carried_up_to_the_summits():
    stations = scattered(40, top=500)
    values = 0.02 * stations[["elevation"]].to_numpy() + 0.2 * waves(stations, 5)
    at_1000, at_3000 = kriged(field_of(stations, values, "tasmin")).predict(column([1000, 3000]))
    assert (at_1000 < values.max(0) + 1).all()
    assert ((at_3000 - at_1000) / 2).tolist() == pytest.approx([-6.5] * 5, abs=3.3)


def test_intervals_widen_above_the_stations_however_regular_they_are():
    stations = scattered(60, top=1000)
    values = 20 - 0.004 * stations[["elevation"]].to_numpy()
    values = values + np.random.default_rng(1).normal(0, 0.1, (60, 5))
    lower, upper = kriged(field_of(stations, values)).interval(column([500, 3000]))
    inside, summit = upper - lower
    assert (inside < 1).all()
    assert (summit > 5).all()


def test_a_cold_pool_is_learnt_from_a_covariate_and_its_absence_is_counted():
    stations = scattered(80).assign(terrain_hollow=np.random.default_rng(1).uniform(-1, 1, 80))
    field = noisy_field(stations)
    field.values[:] -= 3 * stations[["terrain_hollow"]].to_numpy()
    sites, surface = column([500] * 4).assign(terrain_hollow=[-0.5, 0.5, np.nan, 50]), kriged(field)
    with notes.collect() as noted:
        ridge, hollow, unknown, extreme = surface.predict(sites).mean(1)
    assert ridge - hollow == pytest.approx(3, abs=0.3)
    assert hollow < unknown < ridge
    assert hollow - extreme < 2
    assert list(noted.counts.values()) == [len(field.dates)]
    widths = np.subtract(*surface.interval(sites)[::-1]).mean(1)
    assert widths[2] > 1.5 * widths[0]


def test_a_covariate_that_most_stations_lack_is_dropped_with_a_warning():
    field = noisy_field(scattered(20))
    scarce = field.stations.assign(terrain_rare=np.r_[np.arange(9), [np.nan] * 11])
    with notes.collect() as noted:
        assert Kriging().calibrate(replace(field, stations=scarce)) == Kriging().calibrate(field)
    assert "terrain_rare" in noted.warnings[0]


def test_intervals_hold_nine_tenths_of_new_stations_values():
    field = noisy_field(scattered(300), gaps=0)
    lower, upper = kriged(only(field, slice(100))).interval(field.stations[100:])
    assert 0.86 < np.mean((lower < field.values[100:]) & (field.values[100:] < upper)) < 0.94


@pytest.mark.parametrize("kind", ["humidity", "wind", "ratio"])
def test_units_do_not_matter(kind):
    field = replace(noisy_field(scattered(30)), name="other", kind=kind)
    scaled = kriged(replace(field, values=field.values / 128)).leave_one_out_interval()
    expected = kriged(field).leave_one_out_interval()
    assert 128 * np.array(scaled) == pytest.approx(np.array(expected), abs=1e-2, nan_ok=True)


@both
def test_calibration_is_plain_json_and_ignores_station_order(name):
    field = noisy_field(scattered(40), name)
    parameters = Kriging().calibrate(field)
    assert json.loads(json.dumps(parameters, allow_nan=False)) == parameters
    assert Kriging().calibrate(only(field, np.arange(40)[::-1])) == parameters


@both
def test_a_value_depends_on_no_other_day_site_or_silent_station(name):
    field, sites = noisy_field(scattered(40, top=1000), name), scattered(2100, seed=1)
    parameters = Kriging().calibrate(field)
    whole = kriged(field, parameters).predict(sites)
    reporting = only(field, np.flatnonzero(np.isfinite(field.values[:, 7]))[::-1])
    part = Kriging().fit(reporting, parameters, np.array([7])).predict(sites[-50:])
    assert part[:, 0] == pytest.approx(whole[-50:, 7], abs=3e-3)


def test_a_station_with_a_wrong_height_shapes_no_covariance():
    field = noisy_field(scattered(60))
    expected = kriged(field).leave_one_out()
    wrong = field.stations.copy()
    wrong.loc[wrong["elevation"].idxmin(), "elevation"] += 1900
    found = kriged(replace(field, stations=wrong)).leave_one_out()
    assert np.median(np.abs(found - expected)) < 0.15
    assert np.abs(found - expected).max() < 13


def test_stations_at_one_height_give_the_usual_lapse_rate():
    stations = scattered(15).assign(elevation=200.0)
    low, high = kriged(noisy_field(stations)).predict(column([500, 1500]))
    assert high - low == pytest.approx(-6.5, abs=0.01)


@both
def test_constant_dry_lonely_and_empty_days(name):
    field = noisy_field(scattered(30).assign(elevation=300.0), name)
    field.values[:, :4] = [7, 0, np.nan, np.nan]
    field.values[0, 2] = 4
    surface = kriged(field)
    predicted = surface.predict(column([300, np.nan]))
    assert predicted[0, :4] == pytest.approx([7, 0, 4, np.nan], abs=1e-4, nan_ok=True)
    assert np.isnan(predicted[1]).all()
    held_out = surface.leave_one_out()
    assert held_out[:2, 2] == pytest.approx([np.nan, 4], abs=1e-4, nan_ok=True)
    assert np.isnan(held_out[:, 3]).all()


@given(
    places=st.lists(st.tuples(*[st.sampled_from([0, 1e-5, 0.3, 9])] * 3), min_size=1, max_size=7),
    name=st.sampled_from(["tasmax", "pr"]),
    gaps=st.sampled_from([0, 0.5, 1]),
    days=st.sampled_from([1, 60]),
    seed=st.integers(0, 99),
)
def test_any_handful_of_stations_gives_plausible_values(places, name, gaps, days, seed):
    stations = pd.DataFrame(np.multiply(places, [1, 1, 300]), columns=["lon", "lat", "elevation"])
    field = noisy_field(stations, name, days, gaps, seed)
    surface, sites = kriged(field), scattered(5, west=-2, south=-2, size=15, top=3000)
    reported = np.isfinite(field.values).any(0)
    predicted, (lower, upper) = surface.predict(sites), surface.interval(sites)
    assert (np.isfinite(predicted) == reported).all()
    assert ((lower <= predicted) & (predicted <= upper))[:, reported].all()
    least, most = (0, 100) if name == "pr" else (-25, 50)
    for values in (predicted, surface.leave_one_out()):
        assert not ((values < least) | (values > most)).any()


def test_rain_has_the_right_total_and_wet_days_both_between_gauges_and_at_them():
    network = real_network("catalonia-2016-2018", "2016-01-01", "2016-12-31")
    field = field_of(station_table(network), network["pr"].values, "pr")
    surface, known = kriged(field), np.isfinite(field.values)
    observed = field.values[known]
    for predicted in (surface.leave_one_out()[known], surface.predict(field.stations)[known]):
        assert predicted.sum() == pytest.approx(observed.sum(), rel=0.04)
        assert np.mean(predicted >= 1) == pytest.approx(np.mean(observed >= 1), rel=0.06)
        assert np.mean(predicted == 0) == pytest.approx(np.mean(observed == 0), rel=0.06)


def test_too_little_rain_to_learn_from_is_reported():
    with notes.collect() as noted:
        Kriging().calibrate(noisy_field(scattered(10), "pr", days=3))
    assert "too little rain" in noted.warnings[0]


def test_a_season_of_showers_and_one_of_fronts_both_keep_their_totals():
    stations, random = scattered(40), np.random.default_rng(0)
    summer = (np.arange(730) + 90) // 183 % 2 == 1
    showers = random.lognormal(0, 0.9, (40, 730)) * (random.random((40, 730)) < 0.7)
    rain = 6 * np.maximum(waves(stations, 730), 0) ** 2 * np.where(summer, showers, 1)
    held_out = kriged(field_of(stations, rain, "pr")).leave_one_out()
    for season in summer, ~summer:
        assert held_out[:, season].sum() == pytest.approx(rain[:, season].sum(), rel=0.05)
