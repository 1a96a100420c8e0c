import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.expected import assert_near, reference

from topomet import physics
from topomet.core.errors import InputError
from topomet.physics.daylight import SUN_DEPRESSIONS
from topomet.physics.insolation import open_sky_totals


def test_declination_and_irradiance_match_the_exact_values():
    t = reference("meteoland/solar-day")
    assert_near(physics.solar_declination(date=t.date), t.exact_declination, 0, np.degrees(1e-4))
    assert_near(physics.solar_irradiance(date=t.date), 1000 * t.exact_solar_constant, 2e-4)


@pytest.mark.parametrize(("lat", "lon"), [(42, 2), (-34, -58), (0, 170), (78, 15)])
def test_solar_position_agrees_with_pvlib(lat, lon):
    times = pd.date_range("1980", "2060", 300, tz="Etc/GMT-3").floor("min")
    expected = pvlib.solarposition.spa_python(times, lat, lon)
    where = {"lon": lon, "date": times, "utc_offset": 3}
    hour = times.hour + times.minute / 60
    elevation, azimuth = physics.solar_position(lat=lat, hour=hour, **where)
    assert_near(elevation, expected.elevation, margin=0.015)
    turn = (azimuth - expected.azimuth + 180) % 360 - 180
    assert_near(turn * np.cos(np.radians(elevation)), 0, margin=0.015)
    minutes = 60 * physics.equation_of_time(date=times, utc_hour=hour - 3)
    assert_near(minutes, expected.equation_of_time, margin=0.06)
    _, at_noon = physics.solar_position(lat=50, hour=physics.solar_noon(**where), **where)
    assert_near(at_noon, 180, margin=0.01)


def test_potential_radiation_and_daylength_on_slopes_match_the_exact_values():
    t = reference("meteoland/slope-sun")
    surface = {"lat": t.lat, "slope": t.slope, "aspect": t.aspect}
    made = physics.daily_insolation(
        **surface, declination=t.declination, irradiance=1000 * t.solar_constant
    )
    assert (t.flag == "window").any()
    assert_near(made, t.exact_rpot, margin=0.025)
    hours = open_sky_totals(t.lat, t.declination, t.slope, t.aspect)[1] * 12 / np.pi
    assert_near(hours, t.exact_daylength_h, margin=0.03)


def test_beam_ratio_matches_numerical_integration():
    t = reference("published/slope_beam_ratio")
    day = {"lat": t.lat, "declination": t.declination_deg}
    on_slope = physics.daily_insolation(**day, slope=t.slope_deg, aspect=t.aspect_deg)
    assert_near(on_slope / physics.daily_insolation(**day), t.ratio, margin=2e-4)


@given(st.floats(-89, 89), st.integers(0, 364), st.floats(0, 90), st.floats(0, 360))
def test_closed_forms_equal_a_sum_over_minutes(lat, day, slope, aspect):
    date, hour = np.datetime64("2022-01-01") + day, (np.arange(1440) + 0.5) / 60
    sun = {"declination": physics.solar_declination(date=date), "hour_angle": 15 * (hour - 12)}
    up, azimuth = np.radians(physics.sun_angles(lat=lat, **sun))
    tilt = np.radians(slope)
    facing = np.cos(up) * np.sin(tilt) * np.cos(azimuth - np.radians(aspect))
    cosine = np.sin(up) * np.cos(tilt) + facing
    assert_near(physics.cos_incidence(lat=lat, slope=slope, aspect=aspect, **sun), cosine, 0, 1e-9)
    lit = (up > 0) & (cosine > 0)
    where = {"lat": lat, "date": date, "slope": slope, "aspect": aspect}
    total = cosine[lit].sum() * 60e-6 * physics.solar_irradiance(date=date)
    assert_near(physics.potential_radiation(**where), total, margin=0.09)
    assert_near(physics.slope_daylength(**where), lit.sum() / 60, margin=0.04)
    if lit.any():
        assert_near(physics.sunrise_sunset(**where), hour[lit][[0, -1]], margin=0.02)


def test_polar_night_and_day():
    days = ["2022-12-21", "2022-06-21"]
    assert physics.daylength(lat=72, doy=[355, 172]).tolist() == [0, 24]
    assert_near(
        physics.possible_sunshine(lat=[[90], [-90]], date=days), [[0, 24], [24, 0]], 0, 1e-9
    )
    night, day = physics.potential_radiation(lat=72, date=days)
    assert night == 0
    # The sun circles, at a mean height of sin(lat) sin(declination), 1.016 AU away.
    assert day == pytest.approx(0.0864 * 1361 / 1.0163**2 * 0.95106 * 0.39775, 1e-3)
    assert_near(physics.sunrise_sunset(lat=72, date=days), [[12, 0], [12, 24]], margin=1e-9)


def test_daylength_models_match_their_equations():
    t = reference("published/daylength_models")
    day = {"lat": t.lat, "doy": t.doy}
    assert_near(physics.daylength(**day, sun_depression=0), t.cbm_p0, 1e-9)
    assert_near(physics.daylength(**day, sun_depression=0, circular=True), t.cbm_circular_p0, 1e-9)
    assert_near(physics.daylength_brock(**day), t.brock_283, 1e-9)
    assert_near(physics.daylength_ceres(**day), t.ceres, 1e-9)
    north = t[t.lat >= 0]
    assert_near(physics.daylength_bgc(lat=north.lat, doy=north.doy), north.bgc, 1e-9)
    with pytest.raises(InputError, match="northern hemisphere"):
        physics.daylength_bgc(**day)


def test_cbm_daylength_follows_the_solar_position_algorithm():
    t = reference("published/daylength_spa")
    hours = physics.daylength(lat=t.lat, doy=t.doy, sun_depression=t.p_deg)
    assert_near(hours, t.cbm_hours, margin=1e-9)
    moderate = (t.lat.abs() <= 40) & (t.p_deg < 1)
    assert_near(hours[moderate], t.spa_hours[moderate], margin=4 / 60)


def test_the_six_definitions_of_daylength_have_names():
    assert list(SUN_DEPRESSIONS.values()) == reference("published/forsythe_table1").p_deg.tolist()
    day = {"lat": 40, "doy": 100}
    civil = physics.daylength(**day, sun_depression="civil")
    assert civil == physics.daylength(**day, sun_depression=6)
    with pytest.raises(InputError, match="sun_depression must be one of"):
        physics.daylength(**day, sun_depression="dusk")


def test_accumulated_and_operational_daylength():
    periods = {"first_doy": [1, 100, 360, 1], "last_doy": [365, 100, 5, 366]}
    at_equator = physics.accumulated_daylength(lat=0, sun_depression=0, **periods)
    assert_near(at_equator, 12 * np.array([365, 1, 11, 366]), 1e-12)
    assert physics.operational_daylength(lat=80, doy=172) == pytest.approx(0.85 * 24)


def test_the_sun_of_meeus_examples_25a_and_28a():
    """13 October 1992 at 0 h. By noon its distance of 0.99766 AU has changed the light 0.03 %."""
    when = {"date": "1992-10-13", "utc_hour": 0}
    assert_near(physics.solar_declination(**when), -7.78507, margin=1e-4)
    assert_near(3600 * physics.equation_of_time(**when), 13 * 60 + 42.6, margin=1)
    assert_near(physics.solar_irradiance(date="1992-10-13"), 1361 / 0.99766**2, 5e-4)


def test_solar_noon_agrees_with_pvlib():
    dates = pd.date_range("2022", periods=12, freq="MS", tz="Etc/GMT+7")
    transit = pvlib.solarposition.sun_rise_set_transit_spa(dates, 40, -111).transit
    expected = (transit - dates).dt.total_seconds()
    assert_near(3600 * physics.solar_noon(lon=-111, date=dates, utc_offset=-7), expected, margin=4)


def test_sun_angles_and_incidence_agree_with_pvlib():
    sun = {"lat": [42, -34, 70], "declination": [10, -20, 23], "hour_angle": [-40, 75, 170]}
    lat, declination, hour_angle = np.radians(list(sun.values()))
    zenith = pvlib.solarposition.solar_zenith_analytical(lat, hour_angle, declination)
    azimuth = pvlib.solarposition.solar_azimuth_analytical(lat, hour_angle, declination, zenith)
    zenith, azimuth = np.degrees([zenith, azimuth])
    assert_near(physics.sun_angles(**sun), [90 - zenith, azimuth], margin=1e-9)
    expected = pvlib.irradiance.aoi_projection(35, 120, zenith, azimuth)
    assert_near(physics.cos_incidence(**sun, slope=35, aspect=120), expected, margin=1e-9)


def test_the_day_of_fao56_examples_8_and_9():
    """20° S on 3 September. Only the last two lines use our astronomy in place of the book's."""
    sun = {"lat": -20, "declination": np.degrees(0.120)}
    assert_near(np.radians(physics.sunset_hour_angle(**sun)), 1.527, margin=5e-4)
    made = physics.daily_insolation(**sun, irradiance=0.985 * 0.0820e6 / 60)
    assert_near(made, 32.2, margin=0.05)
    assert_near(physics.possible_sunshine(lat=-20, date="2001-09-03"), 11.7, 0.01)
    assert_near(physics.potential_radiation(lat=-20, date="2001-09-03"), 32.2, 0.02)


def test_a_slope_along_the_meridian_gets_the_equinox_sun_of_another_latitude():
    """At 45° N, slopes of 30° lie parallel to level ground at 75° and at 15°."""
    made = physics.daily_insolation(lat=45, declination=0, slope=30, aspect=[0, 180])
    assert_near(made, 1361 * 0.0864 / np.pi * np.cos(np.radians([75, 15])), 1e-9)


def test_sun_on_a_slope_gives_single_values_of_meteoland():
    """From meteoland 2.2.6, whose declination is up to 0.4° off. Its times are hour angles."""
    where = {"lat": [54.49, -5.03], "date": ["2017-09-01", "2014-03-04"]}
    where |= {"slope": [40.37, 14.22], "aspect": [303.46, 44.07]}
    assert_near(physics.slope_daylength(**where), [8.685, 11.340], margin=0.08)
    angles = np.array([[-28.302, -90.568], [101.974, 79.533]])
    assert_near(physics.sunrise_sunset(**where), 12 + angles / 15, margin=0.05)


def test_daylength_models_at_40_north():
    """Worked from eqs. 1-10 and 12 of Forsythe et al. (1995); then by NREL's SPA, for 1992."""
    days = {"lat": 40, "doy": [1, 80, 172]}
    for made, expected in (
        (physics.daylength(**days, sun_depression=0), [9.2076, 11.9908, 14.8455]),
        (physics.daylength(**days, sun_depression=0, circular=True), [9.2127, 11.9260, 14.8455]),
        (physics.daylength_brock(**days), [9.2058, 11.9097, 14.8452]),
        (physics.daylength_bgc(**days), [9.2681, 12.0483, 14.8035]),
        (physics.daylength_ceres(**days), [10.3889, 12.9467, 16.1128]),
    ):
        assert_near(made, expected, margin=1e-4)
    assert_near(physics.daylength(**days), [9.3835, 12.1486, 15.0171], margin=1 / 60)
