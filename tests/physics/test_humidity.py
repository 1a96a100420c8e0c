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
