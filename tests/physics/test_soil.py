import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from support.expected import reference

from topomet.core.errors import InputError
from topomet.physics import soil
from topomet.physics.soil import SOIL_NODES, soil_temperature

SIGMA = 5.670374e-8


def sunny_days(days, wind=2.0):
    angle = 2 * np.pi * (np.arange(24 * days) + 0.5) / 24
    return {
        "tas": 15 - 7 * np.cos(angle - 0.6),
        "shortwave": np.maximum(-850 * np.cos(angle), 0),
        "wind": np.full(angle.size, wind),
    }


def test_properties_match_trenchr():
    t = reference("trenchr/soil_properties")
    parts = {
        "minerals": t.x_clay + t.x_quartz + t.x_other,
        "organic": t.x_organic,
        "water": t.x_water,
    }
    specific_heat = 1e6 * soil.soil_heat_capacity(**parts) / t.bulk_density
    assert_allclose(specific_heat, t.specific_heat_fixed)
    # The table's clay conducts 2.92 W m-1 K-1, against 2.93 for all minerals but quartz here.
    found = soil.soil_conductivity(
        **parts,
        quartz=t.x_quartz,
        k_quartz=t.k_quartz,
        k_water=t.k_water,
        k_air=t.k_air,
        shape=t.g_a,
    )
    assert_allclose(found, t.conductivity_fixed, rtol=2e-3)


def test_conductivity_rises_with_water_from_that_of_dry_sand():
    water = np.linspace(0, 0.4, 41)
    found = soil.soil_conductivity(minerals=0.6, quartz=0.5, organic=0, water=water)
    assert 0.2 < found[0] < 0.4
    assert (np.diff(found) > 0).all()
    with pytest.raises(InputError, match="water"):
        soil.soil_conductivity(minerals=0.6, quartz=0.5, organic=0, water=0.5)


@pytest.mark.parametrize(("conductivity", "capacity"), [(0.3, 1.3), (1.2, 2.0), (2.2, 2.9)])
@pytest.mark.parametrize("steps", [24, 8760])
def test_a_sine_wave_is_damped_and_delayed_as_in_theory(conductivity, capacity, steps):
    """At depth z the amplitude falls by exp(-z/D) and the phase lags by z/D radians."""
    damping_depth = np.sqrt(conductivity / (1e6 * capacity) * steps * 3600 / np.pi)
    scaled = np.array([0.25, 0.5, 1, 1.5, 2])
    angle = 2 * np.pi * np.arange(10 * steps) / steps
    result = soil_temperature(
        tas=10 + 5 * np.sin(angle),
        shortwave=100,
        wind=5,
        depths=np.r_[0, scaled * damping_depth],
        conductivity=conductivity,
        heat_capacity=capacity,
    )
    wave = result.temperature[:, -steps:] @ np.exp(-1j * angle[:steps])
    assert_allclose(np.abs(wave[1:] / wave[0]), np.exp(-scaled), rtol=0.02)
    assert_allclose(-np.angle(wave[1:] / wave[0]), scaled, rtol=0.02)


@pytest.mark.parametrize("wind", [0, 0.1, 3, 30])
def test_the_soil_stores_what_the_surface_gains(wind):
    result = soil_temperature(**sunny_days(5, wind), depths=0, heat_capacity=2.0, state=5)
    stored = 2e6 * np.trapezoid(result.state - 5, SOIL_NODES)
    assert stored > 1e6
    assert 3600 * (result.net_radiation - result.sensible_heat).sum() == pytest.approx(
        stored, rel=1e-9
    )


@pytest.mark.parametrize(("wind", "shade"), [(0, 0), (3, 0), (3, 0.7)])
def test_steady_weather_settles_at_the_root_of_the_energy_balance(wind, shade):
    forced = 101.325 / (1.01 * 0.287 * 293) * 1006 * 0.41**2 * wind / np.log(201) ** 2
    sky = (1 - shade) * (0.0552 * 293.15**1.5) ** 4 + shade * 293.15**4

    def gain(surface):
        transfer = np.cbrt(forced**3 + 1.52**3 * max(surface - 20, 0))
        longwave = 0.96 * SIGMA * (sky - (surface + 273.15) ** 4)
        return 0.8 * (1 - shade) * 500 + longwave - transfer * (surface - 20)

    result = soil_temperature(
        tas=np.full(240, 20), shortwave=500, wind=wind, shade=shade, depths=[0, 3]
    )
    assert_allclose(result.temperature, brentq(gain, 0, 100), atol=0.05)


def test_the_error_falls_with_the_square_of_the_step():
    def run(substeps):
        days = sunny_days(3, wind=0.5)
        return soil_temperature(**days, depths=[0, 0.1], state=15, substeps=substeps).temperature

    errors = [np.abs(run(substeps) - run(256)).max() for substeps in (1, 4, 8, 16)]
    assert errors[0] < 0.25
    assert errors[0] > errors[1] > 3 * errors[2] > 9 * errors[3]


def test_a_daily_step_is_stable():
    tas = np.tile([-30.0, 40.0], 50)
    found = soil_temperature(tas=tas, shortwave=100, wind=10, depths=[0, 0.3], step=86400)
    assert ((found.temperature > -35) & (found.temperature < 45)).all()


def test_a_run_in_two_parts_equals_the_whole():
    days = sunny_days(4)
    whole = soil_temperature(**days, depths=0.1, state=10)
    first = soil_temperature(**{k: v[:50] for k, v in days.items()}, depths=0.1, state=10)
    second = soil_temperature(**{k: v[50:] for k, v in days.items()}, depths=0.1, state=first.state)
    assert_array_equal(np.r_[first.temperature, second.temperature], whole.temperature)


def test_the_spin_up_equals_decades_of_the_same_year():
    season = -np.cos(2 * np.pi * np.arange(365) / 365)
    year = {"tas": 10 + 12 * season, "shortwave": 180 + 110 * season}
    options = {"wind": 2, "depths": [0, 0.5, 2, 5], "step": 86400}
    decades = soil_temperature(**{k: np.tile(v, 40) for k, v in year.items()}, state=0, **options)
    spun_up = soil_temperature(**year, **options)
    assert_allclose(spun_up.temperature, decades.temperature[:, -365:], atol=0.05)


def test_a_missing_day_is_a_gap_and_sites_are_independent():
    days = sunny_days(3)
    tas = np.tile(days["tas"], (3, 1))
    tas[1, 24:48] = tas[2] = np.nan
    found = soil_temperature(**days | {"tas": tas}, depths=0.05).temperature
    assert_array_equal(np.isnan(found), np.isnan(tas))
    assert_array_equal(found[0], soil_temperature(**days, depths=0.05).temperature)


def test_xarray_keeps_its_labels_whatever_the_order_of_dimensions():
    days = sunny_days(2)
    labelled = {name: xr.DataArray(values, dims="time") for name, values in days.items()}
    conductivity = xr.DataArray([0.5, 2.0], {"plot": ["dry", "wet"]})
    found = soil_temperature(**labelled, depths=[0, 0.2], conductivity=conductivity).temperature
    assert found.dims == ("depth", "plot", "time")
    expected = soil_temperature(**days, depths=0.2, conductivity=2.0).temperature
    assert_array_equal(found.sel(plot="wet", depth=0.2), expected)


@pytest.mark.parametrize(
    "change",
    [
        {"depths": -0.1},
        {"depths": [np.nan]},
        {"step": 0},
        {"z0": 0},
        {"heat_capacity": 2e6},
        {"conductivity": np.linspace(1, 2, 24)},
        {"state": [1, 2]},
        {"tas": 10, "shortwave": 0, "wind": 1},
    ],
)
def test_a_bad_argument_is_named(change):
    with pytest.raises(InputError, match=f"^{next(iter(change))}"):
        soil_temperature(**sunny_days(1) | {"depths": 0} | change)


def test_importing_the_physics_leaves_numba_alone():
    code = "import sys, topomet.physics.soil; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_properties_give_single_values_of_trenchr():
    """From TrenchR 1.1.1's equations, with water's heat counted and every ratio to water."""
    parts = {"minerals": [0.495, 0.278], "organic": [0.009, 0.01], "water": [0.119, 0.281]}
    specific_heat = 1e6 * soil.soil_heat_capacity(**parts) / [1323, 750]
    assert_allclose(specific_heat, [1255.56, 2453.96], rtol=1e-5)
    conductivities = {"k_quartz": [7.63, 7.48], "k_water": [0.574, 0.589], "k_air": [0.093, 0.148]}
    found = soil.soil_conductivity(**parts, quartz=[0.283, 0.191], **conductivities)
    assert_allclose(found, [1.2332, 0.8301], rtol=2e-3)


def test_swinbank_longwave_is_that_of_a_black_body_at_the_skys_temperature():
    """By hand: 0.0552 T^1.5 is 226.10 K over air at 256 K, and 271.20 K over air at 289 K."""
    found = soil.swinbank_longwave(np.array([256, 289]) - 273.15)
    assert_allclose(found, SIGMA * np.array([226.10, 271.20]) ** 4, rtol=1e-4)
