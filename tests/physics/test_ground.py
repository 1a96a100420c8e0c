import numpy as np
import pytest
from numpy.testing import assert_allclose

from topomet import physics
from topomet.physics.ground import run_ground
from topomet.physics.humidity import wet_bulb
from topomet.physics.soil import SOIL_NODES

SOIL = {"conductivity": 1.2, "heat_capacity": 2.0, "albedo": 0.2, "emissivity": 0.96}
PLACE = {"shade": 0.0, "elevation": 0.0, "z_ref": 2.0, "z0": 0.01}
HOURS = np.arange(24 * 30)[None]
SUN = np.maximum(-np.cos(2 * np.pi * HOURS / 24), 0)
FUSION = 334e6 * (0.3 - 0.05)


def run(start=5.0, bucket=200.0, cover=0.0, water=0.3, depths=(0, 0.05), **series):
    usual = {"tas": 5, "wind": 2, "rsds_slope": 0, "rlds": 300, "vapour_pressure": 0.3}
    given = usual | {"snd": 0, "pr": 0} | series
    hours = {name: np.full(HOURS.shape, value, float) for name, value in given.items()}
    state = {"soil": np.full((1, len(SOIL_NODES)), start), "bucket": np.full((1, 1), bucket)}
    return run_ground(hours, state, depths=depths, cover=cover, water=water, **SOIL, **PLACE)


def heat(temperature):
    """Of the column [J m-2], with that of its water, which freezes from 0 to -1 °C."""
    return np.trapezoid(2e6 * temperature + FUSION * np.clip(temperature, -1, 0), SOIL_NODES)


@pytest.mark.parametrize("cover", [0, 0.15])
@pytest.mark.parametrize("snow", [0, 0.2])
def test_energy_is_conserved_through_frost_thaw_and_snow(cover, snow):
    random = np.random.default_rng(0)
    tas = 12 * np.sin(HOURS / 90) - 4 + random.normal(0, 2, HOURS.shape)
    snd = snow * np.maximum(np.sin(HOURS / 50), 0)
    made = run(cover=cover, tas=tas, rsds_slope=500 * SUN, rlds=250, snd=snd)
    assert made.temperature.min() < -0.1 and made.latent_heat.min() > -0.1
    gained = 3600 * (made.net_radiation - made.sensible_heat - made.latent_heat).sum()
    assert gained == pytest.approx(heat(made.state["soil"][0]) - heat(np.full(35, 5.0)), abs=1)


def test_the_bucket_loses_what_evaporates_and_wet_ground_is_cooler():
    summer = {"tas": 20, "rsds_slope": 700 * SUN, "start": 20}
    wet, dry = run(pr=0.01, **summer), run(bucket=0, **summer)
    evaporated = wet.latent_heat.sum() * 3600 / 2.45e6
    assert 60 < evaporated < 200
    assert wet.state["bucket"].item() == pytest.approx(200 + 7.2 - evaporated, abs=0.1)
    assert wet.surface.mean() < dry.surface.mean() - 2
    assert not dry.latent_heat.any()


def test_frost_goes_as_deep_as_stefans_solution():
    """Soil at 0 °C under a surface at -10 °C, less the tenth that cooling the ice takes."""
    depths = np.linspace(0, 1.5, 151)
    made = run(start=0.0, tas=-10, wind=100, rlds=272, depths=depths)
    front = np.interp(-0.5, made.temperature[:, 0, -1], depths)
    stefan = np.sqrt(2 * 1.2 * 9.5 * 30 * 86400 / FUSION)
    assert 0.88 * stefan < front < stefan


def test_daily_freezing_and_thawing_leave_no_spikes():
    made = run(start=0.5, tas=10 * SUN - 5, rsds_slope=500 * SUN, rlds=240)
    turns = np.diff(np.sign(np.round(np.diff(made.surface[0, -240:]) / 2)))
    assert made.surface.max() > 5 and made.surface.min() < -3
    assert not (np.abs(turns) == 2).any()


def test_snow_keeps_the_soil_near_freezing_in_frost_and_in_thaw():
    for tas in -15, 10:
        made = run(snd=1.0, tas=tas, rsds_slope=500 * SUN)
        assert made.surface.max() <= 0
        assert -0.5 < made.temperature[0].min() <= made.temperature[0].max() < 0.31


def test_dry_bare_ground_is_the_public_formula():
    weather = {"tas": 5 + 0 * SUN, "wind": 2, "shortwave": 600 * SUN, "longwave": 300}
    public = physics.soil_temperature(**weather, depths=[0, 0.05], state=5, **SOIL)
    made = run(bucket=0, water=0, rsds_slope=600 * SUN)
    assert_allclose(made.temperature, public.temperature, atol=1e-6)
    assert_allclose(made.surface, public.temperature[0], atol=1e-6)


def test_the_wet_bulb_of_fao56_example_4():
    """At 1,200 m, bulbs at 25.6 and 19.5 °C mean 1.91 kPa."""
    assert wet_bulb(tas=25.6, vapour_pressure=1.91, pressure=87.9) == pytest.approx(19.5, abs=0.05)
