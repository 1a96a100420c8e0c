import numpy as np
import pytest
from support.expected import assert_near, reference

from topomet import physics
from topomet.physics.clearness import dry_transmittance


def test_thornton_running_matches_meteoland():
    t = reference("meteoland/solar-radiation")
    t = t[t.flag.isna()]
    surface = t[["lat", "slope", "aspect"]]
    made = physics.thornton_running(
        **surface,
        **t[["date", "elevation", "dtr", "pr"]],
        dtr_mean=t.dtr_smooth,
        vapour_pressure=t.vp,
    )
    level = t.slope == 0
    assert np.median(np.abs(made / t.rsds - 1)) < 0.015
    assert_near(made[level], t.rsds[level], 0.03, 0.06)
    # On slopes the peer's 10-minute steps add to the error of its solar constant.
    assert_near(made, t.rsds, 0.03, 0.3)


def test_dry_transmittance_equals_a_fine_sum():
    lat, declination = np.array([[0, 42, 60, 80, -35], [0, -23, -23, 20, -23]], float)
    hours = np.linspace(0, 180, 5000)[:, None]
    height = np.sin(
        np.radians(physics.sun_angles(lat=lat, declination=declination, hour_angle=hours)[0])
    )
    height = np.maximum(height, 1e-9)
    expected = (height * 0.87 ** (1 / height)).sum(0) / height.sum(0)
    assert_near(dry_transmittance(lat, declination, 0.0), expected, 2e-3)


@pytest.mark.parametrize("eq_4d", [False, True])
def test_vp_rad_and_its_bristow_campbell_coefficients_match_the_worked_cases(eq_4d):
    t = reference("published/winslow_worked").query("use_eq4d == @eq_4d")
    day = {"lat": t.lat, "date": np.datetime64("2000-12-31") + t.doy.to_numpy()}
    given = day | {"elevation": t.elev, "tasmin": t.T_min, "tasmax": t.T_max, "pr": t.precip_mm}
    given |= {"tas_annual": t.T_mean, "dtr_annual": t.mean_daily_range, "vapour_absorption": eq_4d}
    made = physics.vp_rad(**given)
    # The table has another declination, so clearness is compared.
    assert_near(made / physics.potential_radiation(**day), t.Rs / t.Q0, 4e-3)
    a, b, c = physics.bristow_campbell_coefficients(**given)
    assert_near(a, t.bc_A, 4e-3)
    assert_near(b, t.bc_B, 1e-9)
    assert_near(c, t.bc_C, 1e-9)
    free = ~t.case.isin(["floor", "ceiling"])
    assert_near(physics.bristow_campbell(**day, dtr=t.bc_dT, a=a, b=b, c=c)[free], made[free], 1e-9)


def test_vp_rad_takes_measured_humidity_or_a_dew_point_offset():
    given = {"lat": 32, "date": "2022-05-01", "elevation": 1200, "tasmax": 25, "pr": 0}
    given |= {"tas_annual": 19, "dtr_annual": 12}
    arid = physics.vp_rad(**given, tasmin=15, dew_point_offset=5)
    assert arid == physics.vp_rad(**given, tasmin=10) > physics.vp_rad(**given, tasmin=15)
    # Air with a dew point of 10 °C is at 38.8 % when it reaches 25 °C.
    assert physics.vp_rad(**given, tasmin=15, hursmin=38.8) == pytest.approx(arid, 2e-3)


def test_angstrom_and_hargreaves_come_near_fao56_examples_10_and_15():
    """The book's simpler astronomy accounts for the difference."""
    rio = physics.angstrom_prescott(lat=-22.9, date="2001-05-15", sund=7.1)
    lyon = physics.hargreaves_radiation(lat=45.72, date="2001-07-15", tasmin=14.8, tasmax=26.6)
    assert_near([rio, lyon], [14.5, 22.3], 0.015)


def test_bristow_campbell_with_published_coefficients():
    dtr = physics.two_day_range(tasmin=4, tasmax=15, tasmin_next=6)
    day = {"lat": 47, "date": "2022-06-01"}
    kt = physics.bristow_campbell(**day, dtr=dtr, dtr_mean=12) / physics.potential_radiation(**day)
    assert kt == pytest.approx(0.7 * (1 - np.exp(-0.005672 * 10**2.4)), 1e-4)


def test_thornton_running_gives_single_values_of_meteoland():
    """From meteoland 2.2.6, whose solar constant is up to 1.7 % off. The last is a wet slope."""
    made = physics.thornton_running(
        lat=[26.06, -45.92, 20.06],
        date=["1982-01-03", "2035-03-21", "2099-03-21"],
        elevation=[1304, 368, 105],
        dtr=[10.2, 7.5, 13.8],
        dtr_mean=[11.4, 13.1, 14.6],
        vapour_pressure=[0.6457, 1.1729, 1.1048],
        pr=[0, 0, 35.1],
        slope=[0, 0, 23.32],
        aspect=121.48,
    )
    assert_near(made, [13.736, 12.062, 18.360], 0.02)


def test_vp_rad_and_its_coefficients_on_a_dry_and_a_wet_day_at_oak_ridge():
    """Worked from eqs. 4-6 and 9 of Winslow et al. (2001), with a simpler declination."""
    day = {"lat": 36, "date": "2001-06-21"}
    given = day | {"elevation": 305, "tasmin": 16, "tasmax": 29, "pr": [0, 8]}
    given |= {"tas_annual": 14.91, "dtr_annual": 11.87}
    kt = physics.vp_rad(**given) / physics.potential_radiation(**day)
    assert_near(kt, np.array([24.3906, 21.3255]) / 41.6969, 1e-3)
    a, b, c = physics.bristow_campbell_coefficients(**given)
    assert_near(a, [1.11013, 0.97062], 1e-3)
    assert_near([b, c], [[0.060667], [0.979613]], 1e-5)


def test_two_day_range_starts_from_the_mean_minimum_and_is_never_negative():
    assert physics.two_day_range(tasmin=4, tasmax=15, tasmin_next=[6, 30]).tolist() == [10, 0]
