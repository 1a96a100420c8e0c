import numpy as np
import pvlib
import pytest
from numpy.testing import assert_allclose
from support.expected import reference

from topomet import physics
from topomet.core.errors import InputError
from topomet.physics import irradiance
from topomet.physics.daylight import cbm_declination

METHODS = [
    "erbs",
    "olyphant",
    "liu_jordan",
    "orgill_hollands",
    "spencer",
    "reindl1",
    "reindl2",
    "lam_li",
]


def test_solar_geometry_matches_trenchr():
    t = reference("trenchr/solar_geometry")
    declination = cbm_declination(t.doy)
    assert_allclose(np.radians(declination), t.declination_rad, atol=1e-4)
    assert_allclose(
        physics.daylength(lat=t.lat, doy=t.doy, sun_depression=6), t.daylength_p6, atol=0.01
    )
    # TrenchR's equation of time is the same in every year, and ours is not.
    date = np.datetime64("2021-12-31") + t.doy.to_numpy()
    noon = physics.solar_noon(lon=t.lon, date=date, utc_offset=t.utc_offset)
    assert_allclose(noon, t.solar_noon, atol=30 / 3600)
    elevation, azimuth = physics.sun_angles(
        lat=t.lat, declination=declination, hour_angle=15 * (t.hour - t.solar_noon)
    )
    assert_allclose(np.minimum(90 - elevation, 90), t.zenith_deg_max90, atol=0.01)
    assert_allclose(azimuth, t.azimuth_fixed, atol=0.05)


def test_clear_sky_irradiance_and_pressure_match_trenchr():
    t = reference("trenchr/solar_radiation")
    assert_allclose(irradiance.isothermal_pressure(t.elev), t.pressure_kpa)
    parts = irradiance.clear_sky_irradiance(
        sun_elevation=90 - t.zenith_deg, elevation=t.elev, transmissivity=t.tau, albedo=t.albedo
    )
    assert_allclose(np.transpose(parts), t[["direct_fixed", "diffuse_fixed", "reflected_fixed"]])


def test_campbell_and_gates_match_trenchr():
    """The table uses another declination, hence 3 W m-2."""
    t = reference("trenchr/direct_solar_radiation")
    sun, _ = physics.sun_angles(
        lat=t.lat,
        declination=cbm_declination(t.doy),
        hour_angle=15 * (t.hour - t.solar_noon),
    )
    site = {"sun_elevation": sun, "elevation": t.elev}
    assert_allclose(irradiance.campbell_direct(**site), t.campbell, atol=3)
    assert_allclose(irradiance.gates_direct(**site, doy=t.doy), t.gates_fixed, atol=3)


def test_no_light_comes_from_below_the_horizon():
    site = {"sun_elevation": [-30, -1e-9, 0], "elevation": 500}
    assert not np.any(irradiance.clear_sky_irradiance(**site))
    assert not irradiance.gates_direct(**site, doy=100).any()


def test_solrad_ratio_matches_trenchr():
    t = reference("trenchr/diffuse_to_direct_ratio")
    ratio = irradiance.diffuse_to_direct_ratio(
        sun_elevation=90 - t.zenith_deg, pressure=t.pressure_kpa, albedo=t.albedo
    )
    assert_allclose(ratio, t.ratio)


def test_monthly_irradiance_matches_trenchr():
    """The table uses another declination."""
    t = reference("trenchr/monthly_solar_radiation")
    cloud = irradiance.monthly_cloud_fraction(tas=t.T_mean, hurs=t.rh_pct, pr=t.precip_mm)
    assert_allclose(10 * cloud, t.cloud_tenths, atol=0.002)
    found = irradiance.monthly_irradiance(
        lat=t.lat, doy=t.doy, elevation=t.elev, cloud_fraction=cloud
    )
    assert_allclose(found, t.radiation_fixed, atol=1)


def test_monthly_irradiance_is_bounded_from_pole_to_pole():
    lat, doy = np.linspace(-90, 90, 61)[:, None], np.arange(15, 365, 30)
    elevation = np.array([-400, 0, 5000])[:, None, None]
    found = irradiance.monthly_irradiance(lat=lat, doy=doy, elevation=elevation, cloud_fraction=0.5)
    assert ((found >= 0) & (found < 580)).all()
    assert not found[:, -1, 0].any()


def test_a_month_without_rain_is_cloudless():
    assert irradiance.monthly_cloud_fraction(tas=20, hurs=50, pr=0) == 0


def test_cloud_is_drawn_by_seed_around_its_mean():
    draws = irradiance.draw_cloud_fraction(cloud_fraction=np.full(5000, 0.5), seed=1)
    assert_allclose([draws.mean(), draws.std()], [0.5, 0.15], atol=0.01)
    assert draws[0] == irradiance.draw_cloud_fraction(cloud_fraction=0.5, seed=1)
    assert irradiance.draw_cloud_fraction(cloud_fraction=np.ones(100), seed=1).max() < 1


@pytest.mark.parametrize("method", METHODS)
def test_diffuse_fraction_matches_trenchr(method):
    t = reference("trenchr/diffuse_fraction")
    found = irradiance.diffuse_fraction(
        kt=t.kt, method=method, lat=t.lat, sun_elevation=t.sun_elev_deg
    )
    expected = t[method if method in t else f"{method}_fixed"]
    assert_allclose(found, expected, atol=1e-3 if method == "liu_jordan" else 1e-9)


@pytest.mark.parametrize("method", ["erbs", "orgill_hollands"])
def test_diffuse_fraction_matches_pvlib(method):
    ghi = np.linspace(10, 1100, 50)
    peer = getattr(pvlib.irradiance, method)(ghi, 30, 100)
    assert_allclose(irradiance.diffuse_fraction(peer["kt"], method), peer["dhi"] / ghi)


@pytest.mark.parametrize("method", METHODS)
def test_diffuse_fraction_is_a_fraction_and_keeps_gaps(method):
    kt = np.r_[np.nan, np.linspace(0, 1.2, 121)].astype(np.float32)
    found = irradiance.diffuse_fraction(kt=kt, method=method, lat=70, sun_elevation=5)
    assert found.dtype == np.float32
    assert np.isnan(found[0])
    assert ((found[1:] >= 0) & (found[1:] <= 1)).all()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"kt": 0.5, "method": "spencer"}, "lat"),
        ({"kt": 0.5, "method": "reindl2"}, "sun_elevation"),
        ({"kt": 0.5, "method": "Erbs"}, "method"),
        ({"kt": -0.1}, "kt"),
    ],
)
def test_diffuse_fraction_names_a_bad_argument(arguments, named):
    with pytest.raises(InputError, match=named):
        irradiance.diffuse_fraction(**arguments)


def test_clear_sky_irradiance_and_pressure_give_single_values_of_trenchr():
    """From TrenchR 1.1.1, with its beam put on the horizontal."""
    elevation = [3164, 59]
    assert_allclose(irradiance.isothermal_pressure(elevation), [68.8708, 100.574], rtol=1e-5)
    parts = irradiance.clear_sky_irradiance(
        sun_elevation=[19.44, 37.55],
        elevation=elevation,
        transmissivity=[0.51, 0.76],
        albedo=[0.18, 0.54],
    )
    assert_allclose(parts, [[114.389, 530.052], [101.474, 89.641], [38.855, 334.635]], atol=1e-3)


def test_campbell_and_gates_give_single_values_of_trenchr():
    """From TrenchR 1.1.1, with Gates's pressure counted once. It has another declination."""
    doy, since_noon = np.array([196, 274]), np.array([11.03 - 12, 9.74 - 12.41])
    sun, _ = physics.sun_angles(
        lat=[34.08, 61.12], declination=cbm_declination(doy), hour_angle=15 * since_noon
    )
    site = {"sun_elevation": sun, "elevation": [2106, 3645]}
    assert_allclose(irradiance.campbell_direct(**site), [1112.6, 304.1], atol=3)
    assert_allclose(irradiance.gates_direct(**site, doy=doy), [976.1, 257.0], atol=3)


def test_solrad_ratio_gives_single_values_of_trenchr():
    """From TrenchR 1.1.1, for a high sun and a low one, which have a fit each."""
    ratio = irradiance.diffuse_to_direct_ratio(
        sun_elevation=[61.31, 6.77], pressure=[89.5, 78.67], albedo=[0.56, 0.41]
    )
    assert_allclose(ratio, [0.0655496, 0.192567], rtol=1e-5)


def test_monthly_cloud_and_irradiance_give_single_values_of_trenchr():
    """From TrenchR 1.1.1's equations, with the mean cloud and a day without twilight."""
    cloud = [0.77895, 0.60339]
    found = irradiance.monthly_cloud_fraction(
        tas=[21.37, 10.38], hurs=[30.22, 81.71], pr=[209.88, 87.28]
    )
    assert_allclose(found, cloud, atol=2e-4)
    found = irradiance.monthly_irradiance(
        lat=[31.3, 45.97], doy=[319, 74], elevation=[2078, 990], cloud_fraction=cloud
    )
    assert_allclose(found, [141.05, 143.77], atol=1)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("olyphant", [0.9773, 0.4367, 0.125]),
        ("liu_jordan", [1, 0.2220, 0.0594]),
        ("spencer", [0.6837, 0.2423, 0.0618]),
        ("reindl1", [0.9616, 0.4459, 0.147]),
        ("reindl2", [0.9635, 0.5163, 0.2265]),
        ("lam_li", [0.9163, 0.4187, 0.273]),
    ],
)
def test_diffuse_fractions_that_pvlib_lacks_give_single_values_of_trenchr(method, expected):
    """From TrenchR 1.1.1's equations, corrected as docs/methods/hourly.md lists."""
    sun = {"lat": [-22.4, -4.02, 6.29], "sun_elevation": [16.03, 71.58, 65.45]}
    found = irradiance.diffuse_fraction([0.23565, 0.60125, 0.80665], method, **sun)
    assert_allclose(found, expected, atol=1e-3 if method == "liu_jordan" else 1e-4)
