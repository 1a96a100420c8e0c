"""Properties of the air near the ground. Temperatures are °C and pressures kPa."""

import numpy as np

from topomet.physics.arguments import Values, formula

SEA_LEVEL_PRESSURE = 101.325
ZERO_CELSIUS = 273.15
STEFAN_BOLTZMANN = 5.670374e-8
"""W m-2 K-4."""
USUAL_WIND = 2.0
"""At 2 m [m s-1]: the world's average, which FAO-56 advises where none is measured."""


@formula
def air_pressure(elevation: Values) -> Values:
    """Pressure [kPa] of the standard atmosphere at an elevation [m] (Winslow 2001, eq. 4a)."""
    return SEA_LEVEL_PRESSURE * (1 - 2.2569e-5 * elevation) ** 5.2553


@formula
def air_density(*, tas: Values, pressure: Values) -> Values:
    """Density [kg m-3] of moist air (FAO-56 annex 3)."""
    return pressure / (1.01 * 0.287 * (tas + 273))


@formula
def latent_heat(tas: Values) -> Values:
    """Latent heat of vaporisation [MJ kg-1] (FAO-56 annex 3)."""
    return 2.501 - 0.002361 * tas


@formula
def psychrometric_constant(*, pressure: Values, tas: Values = None) -> Values:
    """The psychrometric constant [kPa K-1]; without `tas`, FAO-56's fixed form (eq. 8)."""
    return 0.665e-3 * pressure if tas is None else 0.00163 * pressure / latent_heat(tas)


@formula
def daylight_temperature(*, tasmin: Values, tasmax: Values) -> Values:
    """Mean temperature [°C] of the daylight hours (Running et al. 1987), not of the whole day."""
    return 0.606 * tasmax + 0.394 * tasmin


@formula(height=(0.1, 500, "m"), to_height=(0.1, 500, "m"))
def wind_over_grass(*, wind: Values, height: Values, to_height: Values = 2.0) -> Values:
    """Wind speed measured at `height` [m], brought to `to_height` over short grass.

    The logarithmic profile of FAO-56 eq. 47, which takes 4 m/s at 10 m to 2.99 m/s at 2 m.
    """

    def profile(z: Values) -> Values:
        # The equation's rounded 4.87 stands for this logarithm at 2 m.
        return np.where(z == 2, 4.87, np.log(67.8 * z - 5.42))

    return wind * (profile(to_height) / profile(height)).astype(np.result_type(wind, 1.0))
