import numpy as np
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.expected import assert_near, reference

from topomet import physics
from topomet.physics.atmosphere import air_density, latent_heat, psychrometric_constant
from topomet.physics.humidity import saturation_slope


def test_conversions_match_meteoland():
    t = reference("meteoland/humidity")
    assert_near(physics.saturation_vapour_pressure(t.tas), t.svp, 5e-4)
    assert_near(saturation_slope(t.tas), t.svp_slope, 5e-4)
    vapour = physics.vapour_pressure(tas=t.tas, hurs=t.hurs)
    assert_near(physics.dew_point(vapour).clip(upper=40), t.tdew_from_hurs, margin=0.01)
    at_dew_point = physics.saturation_vapour_pressure(t.tdew_in)
    hurs = physics.relative_humidity(tas=t.tas, vapour_pressure=at_dew_point)
    assert_near(hurs, t.hurs_from_tdew, 1e-3)
    # The peer neglects the vapour's share of the air's mass.
    huss = physics.specific_humidity(vapour_pressure=vapour, pressure=101.325)
    assert_near(huss, t.huss_from_hurs / (1 - 0.378 * vapour / 101.325), 2e-3, 1e-6)


def test_properties_of_air_match_meteoland():
    t = reference("meteoland/atmosphere")
    extremes = {"tasmin": t.tasmin, "tasmax": t.tasmax}
    assert_near(physics.air_pressure(t.elevation), t.pressure, 0.003)
    assert_near(air_density(tas=t.tas, pressure=t.pressure), t.air_density, 1e-3)
    assert_near(latent_heat(t.tas), t.latent_heat, 2e-3)
    psychrometric = psychrometric_constant(pressure=t.pressure, tas=t.tas)
    assert_near(psychrometric, t.psychrometric, 2e-3)
    assert_near(physics.daylight_temperature(**extremes), t.tas_daylight, margin=1e-9)
    vapour = physics.daily_vapour_pressure(**extremes, hursmin=t.hursmin, hursmax=t.hursmax)
    assert_near(vapour, t.vp_daily, 5e-4)


@given(st.floats(-50, 50), st.floats(1, 100), st.floats(50, 105))
def test_conversions_undo_each_other(tas, hurs, pressure):
    vapour = physics.vapour_pressure(tas=tas, hurs=hurs)
    assert physics.relative_humidity(tas=tas, vapour_pressure=vapour) == pytest.approx(hurs)
    assert physics.saturation_vapour_pressure(physics.dew_point(vapour)) == pytest.approx(vapour)
    huss = physics.specific_humidity(vapour_pressure=vapour, pressure=pressure)
    back = physics.vapour_pressure_from_specific(huss=huss, pressure=pressure)
    assert back == pytest.approx(vapour)


def test_perfectly_dry_air_has_a_dew_point_in_the_valid_range():
    assert -89.4 < physics.dew_point(0) < -80


def test_conversions_give_single_values_of_meteoland():
    """From meteoland 2.2.6, for air at 6.8 °C and 82.4 %, and at 29.7 °C and 62.9 %."""
    tas, hurs, saturation = [6.8, 29.7], np.array([82.4, 62.9]), np.array([0.98812, 4.1700])
    vapour = saturation * hurs / 100
    assert_near(physics.saturation_vapour_pressure(tas), saturation, 5e-4)
    assert_near(physics.vapour_pressure(tas=tas, hurs=hurs), vapour, 5e-4)
    assert_near(physics.relative_humidity(tas=tas, vapour_pressure=vapour), hurs, 5e-4)
    assert_near(physics.dew_point(vapour), [4.017, 21.871], margin=0.01)


def test_specific_humidity_follows_from_the_molar_masses():
    """At 2 kPa in 100, two moles of water (18.015 g) go with 98 of dry air (28.964 g)."""
    huss = 2 * 18.015 / (2 * 18.015 + 98 * 28.964)
    assert_near(physics.specific_humidity(vapour_pressure=2, pressure=100), huss, 1e-4)
    assert_near(physics.vapour_pressure_from_specific(huss=huss, pressure=100), 2, 1e-4)


def test_air_pressure_agrees_with_pvlib():
    elevation = np.array([-400, 0, 1500, 5000])
    assert_near(1000 * physics.air_pressure(elevation), pvlib.atmosphere.alt2pres(elevation), 1e-3)


def test_daylight_temperature_gives_single_values_of_meteoland():
    """From meteoland 2.2.6."""
    made = physics.daylight_temperature(tasmin=[8.2, 4.1], tasmax=[12.6, 18.8])
    assert_near(made, [10.8664, 13.0082], margin=1e-9)
