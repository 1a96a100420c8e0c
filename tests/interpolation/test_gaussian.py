import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plain_filter
from support.toy_network import scattered

from topomet.config.interpolation import GaussianFilters
from topomet.core import notes
from topomet.interpolation.gaussian import Gaussian, filters
from topomet.interpolation.method import Field
from topomet.interpolation.skill import loss, spread_sample
from topomet.terrain.geodesy import geocentric

DAYS = 70  # more than one block of lanes


def field_of(values, kind="temperature", stations=None):
    stations = scattered(len(values)) if stations is None else stations
    dates = pd.date_range("2022-01-01", periods=values.shape[1])
    return Field("pr" if kind == "rain" else "x", kind, stations, dates, values.astype("f4"))


def fitted(field, **changes):
    parameters = Gaussian().defaults(field) | changes
    return Gaussian().fit(field, parameters, np.arange(len(field.dates)))


@pytest.mark.parametrize("count", [1, 7, 700])
def test_stations_are_ordered_by_distance_and_those_at_one_place_by_number(count):
    stations = scattered(count).sample(2 * count, replace=True, random_state=0)
    places = filters.Reports(stations, np.ones((2 * count, 1), "f4")).places(None, slice(None))
    positions = geocentric(stations["lon"].to_numpy(), stations["lat"].to_numpy()) / 1000
    squared = filters.squared_distances(positions, positions)
    np.fill_diagonal(squared, np.inf)
    np.testing.assert_array_equal(places.order, squared.argsort(kind="stable"))
    np.testing.assert_array_equal(places.squared, np.sort(squared))


def each_site_and_day(field, sites, days):
    """The plain filter's view: distances and heights [km] of the stations that reported."""
    ends = geocentric(field.stations.lon, field.stations.lat)
    heights = field.stations.elevation.to_numpy() / 1000
    for row, site in enumerate(sites.itertuples()):
        distance = np.linalg.norm(ends - geocentric(site.lon, site.lat), axis=1) / 1000
        for day in days:
            on = np.isfinite(field.values[:, day])
            seen = distance[on], heights[on], field.values[on, day].astype(float)
            yield (row, day), on, seen, site.elevation / 1000


def gappy(values, rng):
    return np.where(rng.random(values.shape) < 0.3, np.nan, values)


shapes = st.tuples(st.floats(1, 60), st.floats(0.5, 8))
SITES = scattered(4, seed=9).assign(lon=[1.5, 1.1, 2.3, 9.0])


@given(st.integers(0, 99), shapes, st.floats(5, 300), st.integers(1, 4))
def test_the_kernel_agrees_with_the_plain_filter(seed, shape, radius, iterations):
    rng, gradient = np.random.default_rng(seed), [-6.5, 0.05, 9.8, 6.0]
    field = field_of(gappy(rng.normal(10, 4, (30, DAYS)), rng))
    settings = {"radius": 1000 * radius, "iterations": iterations, "gradient": gradient}
    predicted = fitted(field, temperature=shape, **settings).predict(SITES)
    for cell, _, seen, height in each_site_and_day(field, SITES, (0, 63, 69)):
        expected = plain_filter.smooth(*seen, height, (*shape, radius, iterations), gradient)
        assert predicted[cell] == pytest.approx(expected, abs=0.02)


@given(st.integers(0, 99), shapes, shapes)
def test_the_rain_kernel_agrees_with_the_plain_filter(seed, occurrence, amount):
    rng = np.random.default_rng(seed)
    rain = np.maximum(rng.normal(rng.normal(0, 6, DAYS), 5, (30, DAYS)), 0)
    field = field_of(gappy(rain, rng), "rain")
    settings = {"rain_occurrence": occurrence, "rain_amount": amount, "radius": 50_000}
    predicted = fitted(field, **settings).predict(SITES)
    for cell, on, seen, height in each_site_and_day(field, SITES, (0, 30, 69)):
        usual = plain_filter.usual_rain(field.values, cell[1])[on]
        expected = plain_filter.rain(*seen, usual, height, (*occurrence, 50, 3), (*amount, 50, 3))
        assert predicted[cell] == pytest.approx(expected, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("kind", ["temperature", "rain"])
def test_leaving_a_station_out_is_predicting_without_it(kind, monkeypatch):
    monkeypatch.setattr(filters, "_PAIRS", 50)  # in several pieces
    rng = np.random.default_rng(1)
    field = field_of(gappy(np.maximum(rng.normal(3, 4, (15, 20)), 0), rng), kind)
    held_out = fitted(field, radius=40_000).leave_one_out()
    for row in (0, 7, 14):
        rest = field_of(np.delete(field.values, row, 0), kind, field.stations.drop(row))
        expected = fitted(rest, radius=40_000).predict(field.stations.iloc[[row]])
        np.testing.assert_allclose(held_out[row], expected[0], atol=1e-4)


def test_a_linear_profile_is_recovered():
    km = scattered(30)[["elevation"]].to_numpy() / 1000
    sites = scattered(10, seed=3)
    predicted = fitted(field_of(20 - km * [8, 4, -2])).predict(sites)
    np.testing.assert_allclose(
        predicted, 20 - sites[["elevation"]] / 1000 @ [[8, 4, -2]], atol=0.02
    )


@pytest.mark.parametrize(("upper", "summit"), [(-20, -5 - 9.8 * 2.85), (40, 25 + 6)])
def test_no_lapse_rate_is_absurd(upper, summit):
    """Two stations at one spot, 100 m and 30 degrees apart."""
    stations = scattered(2).assign(lon=1.5, lat=41.5, elevation=[100, 200])
    surface = fitted(field_of(np.array([[10], [upper]]), stations=stations))
    assert surface.predict(stations[:1].assign(elevation=3000)).item() == pytest.approx(summit)


def test_a_site_with_no_station_in_its_radius_takes_the_nearest_and_says_so():
    stations = scattered(4).assign(lon=[1, 1.01, 1.02, 1.03], lat=41)
    field = field_of(np.array([[1], [2], [3], [4]]), "wind", stations)
    surface = fitted(field, wind=[1, 3], radius=100_000, iterations=1)
    with notes.collect() as heard:
        predicted = surface.predict(stations[:1].assign(lon=1.53))
    assert predicted.item() == 4
    assert sum(heard.counts.values()) == 1


def test_the_radius_grows_to_reach_a_site_far_from_all_stations():
    surface = fitted(field_of(np.array([[1], [2], [3], [4]]), "wind"), wind=[3, 3])
    assert 1 < surface.predict(SITES[:1].assign(lon=170)).item() < 4


def test_calibration_follows_the_field():
    stations, rng = scattered(80), np.random.default_rng(0)
    waves = np.sin(9 * stations[["lon"]].to_numpy() + rng.uniform(0, 7, 20))
    n_waves, _ = Gaussian().calibrate(field_of(waves, "wind"))["wind"]
    n_noise, _ = Gaussian().calibrate(field_of(rng.normal(size=(80, 20)), "wind"))["wind"]
    assert n_waves <= 8
    assert n_noise >= 45


def test_what_the_user_fixes_is_kept():
    field = field_of(np.random.default_rng(0).gamma(1, 3, (20, 10)), "rain")
    settings = GaussianFilters(
        rain_amount={"n": 7, "alpha": 2}, rain_occurrence={"n": 4}, initial_radius=9000
    )
    learnt = Gaussian(settings).calibrate(field)
    assert (learnt["rain_amount"], learnt["rain_occurrence"][0]) == ([7, 2], 4)
    assert learnt["radius"] == 9000


def test_rain_is_not_judged_by_its_mean_error_alone():
    observed = np.tile([0, 0, 0, 10.0], 50)
    showers_misplaced = np.where(np.arange(200) < 120, np.roll(observed, 1), observed)
    assert np.abs(showers_misplaced - observed).mean() > observed.mean()
    assert loss("pr", observed, showers_misplaced) < loss("pr", observed, 0 * observed)


def test_a_sample_of_days_meets_every_season():
    """Forty even steps through forty years would all fall on one date."""
    days = spread_sample(np.ones(40 * 365, bool), 40)
    assert np.bincount(days % 365 // 92).min() >= 8


def test_a_neighbour_list_longer_than_the_network_is_refused():
    stations = pd.DataFrame({"lon": [0.0, 0.1], "lat": 40.0, "elevation": 0.0})
    wide = np.zeros((1, 3), np.float32)
    at = filters.Places(wide.astype(np.uint32), wide, wide[:, 0], slice(1))
    with pytest.raises(ValueError, match="longer than the list of stations"):
        filters.Reports(stations, np.ones((2, 4), np.float32)).smooth(at, (3.0, 3.0, 10.0, 3))
