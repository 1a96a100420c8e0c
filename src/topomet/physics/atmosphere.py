"""Properties of the air near the ground. Temperatures are °C and pressures kPa."""

import numpy as np

from topomet.physics.arguments import Values, formula

SEA_LEVEL_PRESSURE = 101.325
ZERO_CELSIUS = 273.15
STEFAN_BOLTZMANN = 5.670374e-8
"""The Stefan-Boltzmann constant [W m-2 K-4]."""
USUAL_WIND = 2.0
"""The world's average wind at 2 m [m s-1], which FAO-56 advises where none is measured."""


@formula
def air_pressure(elevation: Values) -> Values:
    """Air pressure of the standard atmosphere at an elevation.

    Parameters
    ----------
    elevation : array_like
        Elevation above sea level [m].

    Returns
    -------
    pressure : array_like
        Air pressure [kPa]; 101.325 at sea level.

    References
    ----------
    Winslow et al. (2001), Ecological Modelling 143, 227-243, eq. 4a.
    """
    return SEA_LEVEL_PRESSURE * (1 - 2.2569e-5 * elevation) ** 5.2553


@formula
def air_density(*, tas: Values, pressure: Values) -> Values:
    """Density [kg m-3] of moist air at `tas` [°C] and `pressure` [kPa] (FAO-56 annex 3)."""
    return pressure / (1.01 * 0.287 * (tas + 273))


@formula
def latent_heat(tas: Values) -> Values:
    """Latent heat of vaporisation [MJ kg-1] at `tas` [°C] (FAO-56 annex 3)."""
    return 2.501 - 0.002361 * tas


@formula
def psychrometric_constant(*, pressure: Values, tas: Values = None) -> Values:
    """The psychrometric constant [kPa K-1]; without `tas`, FAO-56's fixed form (eq. 8)."""
    return 0.665e-3 * pressure if tas is None else 0.00163 * pressure / latent_heat(tas)


@formula
def daylight_temperature(*, tasmin: Values, tasmax: Values) -> Values:
    """Mean air temperature of the daylight hours: 0.606 tasmax + 0.394 tasmin.

    It lies above the mean of the whole day.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].

    Returns
    -------
    tas_daylight : array_like
        Mean temperature from sunrise to sunset [°C].

    References
    ----------
    Running et al. (1987), Canadian Journal of Forest Research 17, 472-483.
    De Cáceres (2018), User's guide to meteoland 0.7.2, section 2.4.
    """
    return 0.606 * tasmax + 0.394 * tasmin


@formula(height=(0.1, 500, "m"), to_height=(0.1, 500, "m"))
def wind_over_grass(*, wind: Values, height: Values, to_height: Values = 2.0) -> Values:
    """Wind speed at another height over short grass, by a logarithmic profile.

    It takes 4 m s-1 at 10 m to 2.99 m s-1 at 2 m.

    Parameters
    ----------
    wind : array_like
        Wind speed at `height` [m s-1].
    height : array_like
        Height of the measurement above the ground [m], 0.1-500.
    to_height : array_like, default 2
        Height wanted [m], 0.1-500.

    Returns
    -------
    wind : array_like
        Wind speed at `to_height` [m s-1].

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 47.
    """

    def profile(z: Values) -> Values:
        # The equation's rounded 4.87 stands for this logarithm at 2 m.
        return np.where(z == 2, 4.87, np.log(67.8 * z - 5.42))

    return wind * (profile(to_height) / profile(height)).astype(np.result_type(wind, 1.0))
