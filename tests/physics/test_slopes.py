import numpy as np
import pvlib
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.expected import assert_near, reference

from topomet import physics
from topomet.core.errors import InputError
from topomet.physics.shading import horizon_elevation
from topomet.physics.slopes import PAR_SHARE, open_sky_view

AZIMUTHS = np.radians(np.arange(32) * 11.25)


def test_daily_split_matches_meteoland():
    t = reference("meteoland/direct-diffuse-daily").query("slope == 0 and clear_day == 0")
    t = t[t.flag.isna()]
    flat = physics.daily_insolation(
        lat=t.lat, declination=t.declination, irradiance=1000 * t.solar_constant
    )
    direct, diffuse = physics.slope_radiation(
        rsds=t.rsds, potential=flat, potential_slope=flat, sky_view=1
    )
    assert_near(direct, t.direct, 0.02, 0.05)
    assert_near(diffuse, t.diffuse, 0.02, 0.05)
    share = physics.diffuse_par_fraction(diffuse_fraction=diffuse / t.rsds)
    assert_near(share * PAR_SHARE * t.rsds, t.par_diffuse, 0.02, 0.05)


def test_a_vertical_face_in_shade_gets_half_the_sky_and_half_the_ground():
    direct, diffuse = physics.slope_radiation(
        rsds=8, potential=10, potential_slope=0, sky_view=open_sky_view(90)
    )
    assert (direct, diffuse) == (0, pytest.approx(0.23 * 8 / 2 + 0.2 * 8 / 2))


def test_tian_follows_its_printed_equation():
    """S7 with S14 (short days) and S15 (long days), at a clearness of 0.5."""
    kr = np.array([0.391125, 0.429125])
    expected = 10 * (1.4 * (1 - kr) + 5 / 6 * kr + 0.12 / 6)
    made = physics.tian_radiation(
        rsds=10, potential=20, potential_slope=28, slope=30, sunset_hour_angle=[70, 100]
    )
    assert_near(made, expected, 1e-9)
    held = physics.erbs_monthly_diffuse_fraction(kt=[0.1, 0.3, 0.8, 1], sunset_hour_angle=90)
    assert held[0] == held[1] > held[2] == held[3]


def test_simple_scaling_has_a_floor_and_leaves_level_ground_alone():
    made = physics.scaled_radiation(rsds=[10, 10, 1], potential=20, potential_slope=[30, 0, 20])
    assert_near(made, [15, 3, 1], 1e-9)


@example(0, 358, 0, 180, 823)  # the sun climbs along a cliff's edge, and crosses it twice
@given(st.floats(-89, 89), st.integers(0, 364), st.floats(0, 90), st.floats(0, 360), st.integers(0))
def test_shading_by_a_jagged_skyline_equals_a_sum_over_short_steps(lat, day, slope, aspect, seed):
    date = np.datetime64("2022-01-01") + day
    horizon = np.random.default_rng(seed).uniform(-5, 50, 32)
    sun = {"lat": lat, "declination": physics.solar_declination(date=date)}
    sun["hour_angle"] = np.linspace(-180, 180, 7200, endpoint=False)
    elevation, azimuth = physics.sun_angles(**sun)
    cosine = physics.cos_incidence(**sun, slope=slope, aspect=aspect)
    lit = (cosine > 0) & (elevation > horizon_elevation(horizon=horizon, azimuth=azimuth))
    energy, hours = physics.shaded_potential_radiation(
        lat=lat, date=date, slope=slope, aspect=aspect, horizon=horizon
    )
    assert_near(
        energy, (cosine * lit).mean() * 0.0864 * physics.solar_irradiance(date=date), 0, 0.1
    )
    assert_near(hours, 24 * lit.mean(), margin=0.05)


def test_an_open_horizon_hides_nothing():
    where = {"lat": np.linspace(-90, 90, 13)[:, None, None], "date": ["2022-01-01", "2022-04-01"]}
    surface = {"slope": [[0], [40], [90]], "aspect": 70}
    energy, _ = physics.shaded_potential_radiation(**where, **surface, horizon=np.zeros(32))
    assert_near(energy, physics.potential_radiation(**where, **surface), margin=1e-6)
    view = physics.sky_view_factor(horizon=np.zeros(32), slope=[0, 60, 90])
    assert_near(view, [1, 0.75, 0.5], 1e-9)


def test_a_north_south_valley_at_the_equator_at_the_equinox():
    """The sun passes overhead, and is hidden within 30° of either end of its path."""
    horizon = np.degrees(np.arctan(np.tan(np.radians(30)) * np.abs(np.sin(AZIMUTHS))))
    day = {"lat": 0, "date": "2022-03-20"}
    energy, hours = physics.shaded_potential_radiation(**day, horizon=horizon)
    assert_near([hours, energy / physics.potential_radiation(**day)], [8, 0.75**0.5], 1e-4)
    assert physics.sky_view_factor(horizon=horizon) == pytest.approx(0.75**0.5)


def test_a_gap_in_the_horizon_gives_nan_and_a_wrong_shape_an_error():
    horizon = [[10, 10, 10, 10], [10, np.nan, 10, 10]]
    energy, _ = physics.shaded_potential_radiation(lat=42, date="2022-06-01", horizon=horizon)
    assert np.isnan(energy).tolist() == [False, True]
    with pytest.raises(InputError, match="even number of directions"):
        physics.sky_view_factor(horizon=np.zeros(7))


def test_spitters_diffuse_fraction_on_each_branch():
    """By hand from the meteoland guide's eqs. 43-46: 1 - 2.3 × 0.2², and 1.33 - 1.46 × 0.5."""
    made = physics.spitters_diffuse_fraction([0.05, 0.27, 0.5, 0.8])
    assert_near(made, [1, 0.908, 0.6, 0.23], 1e-9)


def test_diffuse_par_fraction_agrees_with_pvlib():
    fraction, elevation = np.array([0.23, 0.5, 0.8]), np.array([60, 15, 35])
    made = physics.diffuse_par_fraction(diffuse_fraction=fraction, sun_elevation=elevation)
    assert_near(made, pvlib.irradiance.diffuse_par_spitters(90 - elevation, fraction), 1e-9)


def test_erbs_monthly_diffuse_fraction_on_short_and_long_days():
    """By hand from eqs. S14 and S15 of Rachid-Casnati et al., at a clearness of 0.5."""
    made = physics.erbs_monthly_diffuse_fraction(kt=0.5, sunset_hour_angle=[81, 82])
    assert_near(made, [0.391125, 0.429125], 1e-9)
