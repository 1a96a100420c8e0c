import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from support.hours import by_day, daily_table, site_table

from topomet.config.hourly import Microclimate
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.hourly import degree_day_table, hourly_table, microclimate_table

SITES = site_table()
SUMMER = daily_table(SITES, "2022-06-01", 20).assign(rsds=28.0)


def test_the_daily_wave_fades_with_depth_and_height():
    near = microclimate_table(
        SUMMER, SITES, Microclimate(heights=[0.025, 2, 10], depths=[0, 0.1, 1])
    )
    hours = hourly_table(SUMMER, SITES)
    swing = {name: np.ptp(by_day(near[name]), axis=1).mean() for name in near.columns[2:]}
    assert swing["tsoil_0cm"] > swing["tas_2p5cm"] > swing["tas_200cm"]
    assert swing["tsoil_0cm"] > 2 * swing["tsoil_10cm"] > 100 * swing["tsoil_100cm"]
    assert_allclose(near.tas_200cm, hours.tas, atol=1e-4)
    assert_allclose(near.wind_1000cm, hours.sfcWind, rtol=1e-5)


def test_shade_and_a_slope_away_from_the_sun_cool_the_surface():
    def hottest(sites=SITES, **settings):
        return microclimate_table(SUMMER, sites, Microclimate(**settings)).tsoil_0cm.max()

    assert hottest() > hottest(site_table(slope=40.0, aspect=0.0)) > hottest(shade=0.9)
    assert hottest(shade=1) < SUMMER.tasmax.max()


@pytest.mark.parametrize("profile", ["sublayer", "neutral"])
def test_calm_polar_days_and_nights_are_finite(profile):
    sites = site_table(lat=[-85.0, 85.0])
    daily = daily_table(sites, days=10).assign(sfcWind=0.0)
    near = microclimate_table(daily, sites, Microclimate(heights=[0, 0.01], profile=profile))
    assert (near.iloc[:, 2:].abs() < 60).all(axis=None)


def test_without_wind_the_assumption_is_counted():
    with notes.collect() as found:
        near = microclimate_table(SUMMER.drop(columns="sfcWind"), SITES)
    assert list(near)[2:] == ["tas_10cm", "tsoil_0cm", "tsoil_5cm", "tsoil_20cm", "ts"]
    assert found.counts["site-hours of soil temperature with a wind of 2 m/s"] == 480
    assert "shorter than a year" in found.warnings[0]
    with pytest.raises(InputError, match="needs daily rsds"):
        microclimate_table(SUMMER.drop(columns="rsds"), SITES)


def test_a_missing_day_is_a_gap_after_which_the_soil_goes_on():
    near = microclimate_table(SUMMER.drop(5), SITES)
    assert_array_equal(np.flatnonzero(near.tsoil_20cm.isna()), np.arange(120, 144))


def steady_sums(start, gap=(), **heat):
    """Five degree days a day, from 20 December."""
    daily = daily_table(SITES, "2021-12-20", 30).assign(tasmin=12.0, tasmax=18.0).drop(list(gap))
    settings = Microclimate(degree_days={"name": "heat", "lower": 10, "start": start, **heat})
    return degree_day_table(daily, SITES, settings).set_index("date").heat_sum


def test_a_sum_restarts_with_its_season():
    with notes.collect() as found:
        assert_allclose(steady_sums(None), 5 * np.r_[1:13, 1:19])
    assert "starts on that day" in found.warnings[0]
    assert_allclose(steady_sums("12-20"), 5 * np.r_[1:31])


def test_a_season_with_unknown_days_has_no_sum():
    assert_allclose(steady_sums("12-25"), np.r_[[np.nan] * 5, 5 * np.r_[1:26]])
    assert_allclose(steady_sums(None, gap=[9]), 5 * np.r_[1:10, [np.nan] * 3, 1:19])


def test_heat_in_the_soil_is_summed_from_its_hours():
    settings = Microclimate(degree_days={"lower": 20, "upper": 28, "depth": 0.05})
    soil = microclimate_table(SUMMER, SITES).tsoil_5cm
    found = degree_day_table(SUMMER, SITES, settings).degree_days
    assert found.min() > 0
    assert_allclose(found, by_day(soil.clip(20, 28) - 20).mean(1), rtol=1e-5)


def test_double_methods_take_the_next_minimum():
    daily = pd.DataFrame({"id": "P0", "date": ["2022-01-01", "2022-01-02"], "tasmin": [10, 14]})
    settings = Microclimate(degree_days={"lower": 0, "method": "double_triangle"})
    assert_allclose(
        degree_day_table(daily.assign(tasmax=20), SITES, settings).degree_days, [16, 17]
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"heights": [-1]}, "heights"),
        ({"roughness": 0}, "roughness"),
        ({"soil": {"water": 0.6}}, "for pores"),
        ({"heights": [], "depths": []}, "asks for nothing"),
        ({"degree_days": {"lower": 10, "upper": 5}}, "must be above lower"),
        ({"degree_days": {"lower": 10, "start": "02-29"}}, "month and day"),
        ({"degree_days": {"lower": 10, "height": 1, "depth": 1}}, "both height and depth"),
        ({"degree_days": [{"lower": 5}, {"lower": 10}]}, "is taken"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        Microclimate(**settings)


def test_a_cover_damps_the_soil_but_not_its_own_surface_and_trees_slow_the_wind():
    bare, grass, forest = (
        microclimate_table(SUMMER, SITES, Microclimate(cover=cover))
        for cover in ("bare", "grass", "forest")
    )
    assert_allclose(bare.ts, bare.tsoil_0cm, atol=1e-4)
    assert np.ptp(bare.tsoil_5cm) > 2 * np.ptp(grass.tsoil_5cm) > 2 * np.ptp(forest.tsoil_5cm)
    assert grass.ts.min() < bare.ts.min()
    assert_allclose(3 * forest.wind_10cm, grass.wind_10cm, rtol=1e-5)
    assert Microclimate(cover="forest", shade=0.5).shade == 0.5


def test_irrigation_cools_a_rainless_soil_and_so_does_unknown_rain():
    rainless = SUMMER.assign(pr=0.0)
    watered = microclimate_table(rainless, SITES, Microclimate(irrigated=True)).tsoil_5cm
    assert watered.mean() < microclimate_table(rainless, SITES).tsoil_5cm.mean() - 1
    with notes.collect() as found:
        assert_allclose(microclimate_table(SUMMER.drop(columns="pr"), SITES).tsoil_5cm, watered)
    assert any("wet and free of snow" in warning for warning in found.warnings)


def test_snow_shelters_the_soil_also_on_a_day_without_a_rain_record():
    winter = daily_table(SITES, days=20).assign(tasmin=-20.0, tas=-15.0, tasmax=-10.0, pr=10.0)
    winter.loc[15, "pr"] = np.nan
    near = microclimate_table(winter, SITES)[24 * 10 :]
    assert np.ptp(by_day(near.tsoil_0cm), axis=1).max() < 0.5 < 5 < np.ptp(near.ts)
