"""The daily radiation balance of a surface. Radiation is MJ m-2 d-1."""

import numpy as np

from topomet.physics.arguments import Values, formula, ratio
from topomet.physics.atmosphere import STEFAN_BOLTZMANN, ZERO_CELSIUS


@formula
def clear_sky_radiation(*, potential: Values, elevation: Values) -> Values:
    """A day's solar radiation under a cloudless sky: (0.75 + 2e-5 elevation) potential.

    Parameters
    ----------
    potential : array_like
        Potential radiation on the horizontal [MJ m-2 d-1].
    elevation : array_like
        Elevation above sea level [m].

    Returns
    -------
    clear_sky : array_like
        Clear-sky radiation on the horizontal [MJ m-2 d-1].

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 37.
    """
    return (0.75 + 2e-5 * elevation) * potential


@formula
def net_longwave(
    *, tasmin: Values, tasmax: Values, vapour_pressure: Values, rsds: Values, clear_sky: Values
) -> Values:
    """A day's net loss of longwave radiation from level ground.

    The ratio of `rsds` to `clear_sky` stands for cloud. It is kept within 0.3-1, as by ASCE, and is
    0.5 in polar night.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    vapour_pressure : array_like
        Actual vapour pressure [kPa].
    rsds, clear_sky : array_like
        Solar radiation on the horizontal, and its `clear_sky_radiation` [MJ m-2 d-1].

    Returns
    -------
    net_longwave : array_like
        Longwave radiation emitted less that received [MJ m-2 d-1]. A loss is positive.

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 39.
    ASCE-EWRI (2005), The ASCE Standardized Reference Evapotranspiration Equation, eq. 18.
    """
    fourth_powers = np.square(np.square(tasmin + 273.16)) + np.square(np.square(tasmax + 273.16))
    emissivity = 0.34 - 0.14 * np.sqrt(vapour_pressure)
    cloud = 1.35 * np.clip(ratio(rsds, clear_sky, 0.5), 0.3, 1) - 0.35
    return 4.903e-9 / 2 * fourth_powers * emissivity * cloud


@formula
def net_radiation(*, rsds: Values, net_longwave: Values, albedo: Values = 0.25) -> Values:
    """A day's net radiation: the solar radiation absorbed, less the longwave loss.

    Parameters
    ----------
    rsds : array_like
        Solar radiation that reaches the surface itself, level or not [MJ m-2 d-1].
    net_longwave : array_like
        Net loss of longwave radiation [MJ m-2 d-1].
    albedo : array_like, default 0.25
        Share of sunlight that the surface reflects, 0-1.

    Returns
    -------
    net_radiation : array_like
        Radiation that the surface gains [MJ m-2 d-1]. It can be negative.

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eqs. 38 and 40.
    """
    return (1 - albedo) * rsds - net_longwave


@formula
def sky_longwave(*, tas: Values, vapour_pressure: Values, cloud_fraction: Values) -> Values:
    """Longwave irradiance from a clear or cloudy sky.

    The emissivity is (1 - 0.84 c) 1.72 (e / T)^(1/7) + 0.84 c, with c the cloud fraction, e the
    vapour pressure and T the air temperature in kelvin.

    Parameters
    ----------
    tas : array_like
        Air temperature [°C].
    vapour_pressure : array_like
        Actual vapour pressure [kPa].
    cloud_fraction : array_like
        Share of the sky that is covered, 0-1.

    Returns
    -------
    rlds : array_like
        Longwave irradiance on the horizontal [W m-2].

    References
    ----------
    Campbell and Norman (1998), An Introduction to Environmental Biophysics, 2nd edition.
    """
    kelvin = tas + ZERO_CELSIUS
    clear = 1.72 * (vapour_pressure / kelvin) ** (1 / 7)
    emissivity = (1 - 0.84 * cloud_fraction) * clear + 0.84 * cloud_fraction
    return emissivity * STEFAN_BOLTZMANN * kelvin**4


def all_sky_longwave(*, tas: Values, vapour_pressure: Values, cloud_fraction: Values) -> Values:
    """Longwave irradiance [W m-2] from the sky, with the arguments of `sky_longwave`.

    The clear sky is that of Dilley and O'Brien (1998, Quarterly Journal of the Royal Meteorological
    Society 124, 1391-1401). Cloud radiates as a black body at the air's temperature (Crawford and
    Duchon 1999, Journal of Applied Meteorology 38, 474-480).
    """
    kelvin = tas + ZERO_CELSIUS
    water = 4650 * vapour_pressure / kelvin  # precipitable, in mm
    squared = np.square(kelvin / 273.16)
    clear = 59.38 + 113.7 * squared * np.square(squared) + 96.96 * np.sqrt(water / 25)
    return clear + cloud_fraction * (STEFAN_BOLTZMANN * np.square(np.square(kelvin)) - clear)


def cloud_from_sunlight(*, rsds: Values, potential: Values, elevation: Values) -> Values:
    """The share of a day's clear-sky radiation that did not arrive; a half in polar night."""
    clear = clear_sky_radiation(potential=potential, elevation=elevation)
    return np.clip(1 - ratio(rsds, clear, 0.5), 0, 1)
