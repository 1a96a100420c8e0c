import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.expected import reference
from support.shared import shared

from topomet import physics
from topomet.core.errors import InputError
from topomet.physics import diurnal
from topomet.physics.daylight import cbm_declination

PARTS = ["direct", "diffuse", "par_direct", "par_diffuse"]
ANGLES = np.arange(-179.9, 180, 0.2)[:, None]
MJ_PER_WATT_DAY = 0.0864


def level_rows(name):
    """Those that the peer gets right: no slope, and no circumsolar correction."""
    table = pd.read_csv(shared(f"reference/meteoland/direct-diffuse-{name}.csv"))
    table = table[(table.slope_rad == 0) & (table.clear_day == 0) & table.flag.isna()]
    assert len(table) > 20
    return table


def spitters(t, hour_angle):
    return diurnal.spitters_irradiance(
        rsds=t.rsds.to_numpy(),
        lat=np.degrees(t.lat_rad.to_numpy()),
        declination=np.degrees(t.declination_rad.to_numpy()),
        irradiance=1000 * t.solar_constant.to_numpy(),
        hour_angle=hour_angle,
    )


@pytest.mark.parametrize("name", ["instant", "hourly"])
def test_spitters_matches_meteoland_at_an_instant(name):
    t = level_rows(name)
    for part, found in zip(PARTS, spitters(t, np.degrees(t.hour_angle_rad)), strict=True):
        assert list(found / 1000) == pytest.approx(list(t[f"{part}_kw"]), rel=0.02, abs=0.002)


def test_spitters_matches_meteoland_over_the_day():
    t = level_rows("daily")
    for part, found in zip(PARTS, spitters(t, ANGLES), strict=True):
        total = found.mean(0) * MJ_PER_WATT_DAY
        assert list(total) == pytest.approx(list(t[part]), rel=0.02, abs=0.05)


def test_a_clear_day_moves_the_glow_around_the_sun_into_the_beam():
    """By hand: diffuse share 0.23, sun at 60 degrees, so 0.23 / (1 + 0.9471 × 0.75 × 0.125)."""
    direct, diffuse, *par = diurnal.spitters_irradiance(
        rsds=26, lat=30, declination=0, hour_angle=0, clear=True
    )
    assert diffuse / (direct + diffuse) == pytest.approx(0.21124, abs=1e-5)
    assert sum(par) == pytest.approx((direct + diffuse) / 2)


def test_a_slope_in_its_own_shade_gets_diffuse_light_alone():
    direct, diffuse, *_ = diurnal.spitters_irradiance(
        rsds=8, lat=42, declination=-23, hour_angle=0, slope=40, aspect=0
    )
    assert direct == 0 < diffuse


def test_tham_matches_trenchr():
    t = reference("trenchr/diurnal_radiation")
    found = diurnal.tham_irradiance(
        rsds=t.daily_wh_m2 * 0.0036,
        lat=t.lat,
        declination=cbm_declination(t.doy),
        hour_angle=15 * (t.hour - t.solar_noon),
        rescale=False,
    )
    assert_allclose(found, t.radiation_fixed, rtol=1e-3, atol=0.1)


def test_both_courses_add_up_to_the_day_and_are_dark_at_night():
    day = {"lat": np.array([0, 45, -60, 72, 90, 72]), "declination": np.array([0, *[23] * 4, -23])}
    rsds = np.array([20, 30, 1, 25, 25, 0])
    direct, diffuse, *_ = diurnal.spitters_irradiance(rsds=rsds, hour_angle=ANGLES, **day)
    night = physics.sun_angles(hour_angle=ANGLES, **day)[0] < 0
    for course in direct + diffuse, diurnal.tham_irradiance(rsds=rsds, hour_angle=ANGLES, **day):
        assert_allclose(course.mean(0) * MJ_PER_WATT_DAY, rsds, rtol=1e-4)
        assert not course[night].any()
        assert (course[~night] > 0).all()


def test_temperature_curves_match_trenchr():
    t = reference("trenchr/diurnal_temperature")
    day = {"tasmin": t.T_min, "tasmax": t.T_max, "hour": t.hour}
    assert_allclose(diurnal.sine_temperature(**day), t.sine)
    day |= {"sunrise": t.sunrise, "sunset": t.sunset}
    found = diurnal.sine_exponential_temperature(**day, alpha=t.alpha, beta=t.beta, gamma=t.gamma)
    assert_allclose(found, t.sine_exp)
    assert_allclose(diurnal.sine_root_temperature(**day, tasmin_next=t.T_min_next), t.sine_sqrt)


@pytest.mark.parametrize(
    "curve", [diurnal.sine_exponential_temperature, diurnal.sine_root_temperature]
)
def test_temperature_stays_within_the_extremes_from_polar_night_to_polar_day(curve):
    half, hour = np.linspace(0, 12, 25)[:, None], np.linspace(0, 24, 97)
    found = curve(tasmin=-5, tasmax=7, hour=hour, sunrise=12 - half, sunset=12 + half)
    assert ((found >= -5) & (found <= 7)).all()
    day = {"tasmin": -5, "tasmax": 7, "hour": 3, "sunrise": 6, "sunset": 18}
    for name in day:
        assert np.isnan(curve(**day | {name: np.nan}))
    with pytest.raises(InputError, match="tasmin must not be above tasmax"):
        curve(**day | {"tasmin": 8})
    with pytest.raises(InputError, match="sunrise"):
        curve(**day | {"sunrise": 19})


def test_spitters_gives_a_days_totals_of_meteoland():
    """From meteoland 2.2.6, in MJ m-2: direct, diffuse, direct PAR and diffuse PAR."""
    parts = diurnal.spitters_irradiance(
        rsds=15.039, lat=-42.67, declination=-15.2282, irradiance=1372.13, hour_angle=ANGLES
    )
    totals = [part.mean() * MJ_PER_WATT_DAY for part in parts]
    assert_allclose(totals, [3.688, 11.351, 1.111, 6.408], rtol=0.005)


def test_tham_gives_single_values_of_trenchr():
    """From TrenchR 1.1.1, which takes the day's total in Wh m-2."""
    found = diurnal.tham_irradiance(
        rsds=np.array([5503, 7700]) * 0.0036,
        lat=[-19.41, 1.03],
        declination=cbm_declination([194, 46]),
        hour_angle=15 * np.array([7.59 - 12.5823, 9.53 - 11.9752]),
        rescale=False,
    )
    assert_allclose(found, [78.423, 808.06], rtol=1e-3)


def test_temperature_curves_give_single_values_of_trenchr():
    """From TrenchR 1.1.1: before dawn, in the morning, in the afternoon and after sunset."""
    day = {"tasmin": [0.25, 13.51, 2.5, -3.03], "tasmax": [10.6, 30.49, 12.21, 11.32]}
    day["hour"] = [3.07, 8.8, 16.17, 22.03]
    assert_allclose(diurnal.sine_temperature(**day), [0.760, 20.159, 10.911, 0.603], atol=1e-3)
    day |= {"sunrise": [5.78, 6.06, 8.09, 5.23], "sunset": [17.84, 17.02, 16.36, 19.61]}
    found = diurnal.sine_exponential_temperature(**day)
    assert_allclose(found, [1.908, 18.312, 11.400, 2.661], atol=1e-3)
    found = diurnal.sine_root_temperature(**day, tasmin_next=[1.08, 12.97, 2.68, -6.11])
    assert_allclose(found, [1.781, 23.354, 8.770, -0.810], atol=1e-3)
