import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.expected import reference

from topomet.core.errors import InputError
from topomet.physics import profiles


def levels(table, prefix, count):
    return [table[f"{prefix}{level + 1}"] for level in range(count)]


def test_profiles_match_trenchr():
    t = reference("trenchr/profiles")
    heights = {"z_ref": t.z_ref, "z0": t.z0, "z": t.z}
    assert_allclose(profiles.wind_at_height(wind=t.u_ref, **heights), t.wind_neutral)
    air = {"tas": t.T_ref, "surface": t.T_surface, **heights}
    assert_allclose(profiles.temperature_at_height(**air), t.T_neutral)
    found = profiles.sublayer_temperature(wind=t.u_ref, **air)
    assert_allclose(found, t.T_sublayer_fixed, atol=1e-6)


def test_segmented_wind_matches_trenchr():
    t = reference("trenchr/profiles_segmented")
    found = profiles.segmented_wind(
        wind=levels(t, "u_ref_", 3), z_ref=levels(t, "z_ref_", 3), z0=levels(t, "z0_", 3), z=t.z
    )
    assert_allclose(found, t.wind_fixed)


def test_segments_pass_through_their_measurements_in_any_order():
    mast = {"wind": [2, 1, 3], "z_ref": [0.5, 0.1, 2], "z0": [0.05, 0.01, 0.1]}
    z = xr.DataArray([0.1, 0.5, 2, np.nan], dims="z")
    found = profiles.segmented_temperature(tas=[22, 25, 20], surface=30, z=z, **mast)
    assert found.dims == ("z",)
    assert_allclose(found, [25, 22, 20, np.nan])
    assert profiles.segmented_wind(z=4, **mast) == pytest.approx(3 * np.log(41) / np.log(21))


def test_calm_air_and_heights_within_the_roughness_are_finite():
    heights = {"z_ref": 2, "z0": 0.1, "z": [0, 0.05, 0.1]}
    assert_allclose(
        profiles.wind_at_height(wind=3, **heights), 3 * np.log([1, 1.5, 2]) / np.log(21)
    )
    calm = profiles.sublayer_temperature(tas=20, surface=40, wind=0, **heights)
    assert_allclose(calm, 40 - 20 * np.log([1, 1.5, 2]) / np.log(21))


@pytest.mark.parametrize("change", [{"z": -1}, {"z0": 0}, {"z_ref": 0}, {"wind": -1}])
def test_a_bad_argument_is_named(change):
    with pytest.raises(InputError, match=f"^{next(iter(change))} must"):
        profiles.wind_at_height(**{"wind": 3, "z_ref": 10, "z0": 0.1, "z": 2} | change)


def test_roughness_recovers_the_profile_that_made_the_winds():
    t = reference("trenchr/surface_roughness")
    mast = {"wind": levels(t, "u", 5), "z": levels(t, "z", 5)}
    found = profiles.surface_roughness(**mast)
    assert_allclose(np.transpose(found), t[["true_z0", "true_d", "true_ustar"]], atol=1e-8)
    assert_allclose(profiles.surface_roughness(**mast, method="two_step").z0, t.z0_two_step)


def test_two_step_roughness_matches_the_tutorial():
    found = profiles.surface_roughness(
        wind=[0.01, 0.025, 0.05, 0.1, 0.2], z=[0.1, 0.25, 0.5, 0.75, 1], method="two_step"
    )
    assert found.z0 == pytest.approx(0.06485225)


@pytest.mark.parametrize("method", ["least_squares", "two_step"])
@pytest.mark.parametrize("wind", [[0, 0, 0], [3, 2, 1], [1, np.nan, 3]])
def test_roughness_is_a_gap_unless_wind_rises_with_height(method, wind):
    assert np.isnan(profiles.surface_roughness(wind=wind, z=[1, 2, 4], method=method)).all()


def test_roughness_from_two_heights_and_not_from_one():
    found = profiles.surface_roughness(wind=[2, 3], z=[1, 10])
    assert found[:2] == pytest.approx((0.01, 0))
    with pytest.raises(InputError, match="two heights"):
        profiles.surface_roughness(wind=[2], z=[1])
    with pytest.raises(InputError, match="wind, z must each have one item per height"):
        profiles.surface_roughness(wind=[1, 2, 3], z=[1, 2])


def test_profiles_give_single_values_of_trenchr():
    """From TrenchR 1.1.1; the sublayer with its Stanton number in cm and cm/min."""
    heights, wind = (
        {"z_ref": [1.71, 2.27], "z0": [0.0924, 0.024], "z": [1.412, 0.596]},
        [0.76, 4.41],
    )
    assert_allclose(profiles.wind_at_height(wind=wind, **heights), [0.7138, 3.1447], atol=1e-4)
    air = {"tas": [9.47, -4.86], "surface": [21.84, 3.64], **heights}
    assert_allclose(profiles.temperature_at_height(**air), [10.2225, -2.4212], atol=1e-4)
    assert_allclose(profiles.sublayer_temperature(wind=wind, **air), [9.5838, -4.3330], atol=1e-4)


def test_friction_velocity_recovers_that_of_a_logarithmic_profile():
    z_ref = np.array([0.5, 2, 10])
    wind = 0.3 / 0.41 * np.log(z_ref / 0.02 + 1)
    assert_allclose(profiles.friction_velocity(wind=wind, z_ref=z_ref, z0=0.02), 0.3)
