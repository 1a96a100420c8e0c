"""Conversions between measures of humidity. Temperatures are °C and pressures kPa.

Saturation is over liquid water at all temperatures, as weather stations report it.
"""

import numpy as np

from topomet.physics.arguments import Values, formula

_AT_FREEZING, _RATE, _OFFSET = 0.6108, 17.27, 237.3
_WATER_TO_AIR = 0.622
"""The molar mass of water over that of dry air."""


@formula(tas=(-237, 100, "°C"))
def saturation_vapour_pressure(tas: Values) -> Values:
    """Saturation vapour pressure over liquid water, by Tetens's formula.

    Parameters
    ----------
    tas : array_like
        Air temperature [°C]. The dew point in its place gives the actual vapour pressure.

    Returns
    -------
    vapour_pressure : array_like
        Vapour pressure of saturated air [kPa].

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eqs. 11 and 14.
    """
    return _AT_FREEZING * np.exp(_RATE * tas / (tas + _OFFSET))


@formula
def saturation_slope(tas: Values) -> Values:
    """Slope [kPa K-1] of the saturation vapour pressure curve (FAO-56 eq. 13)."""
    return 4098 * saturation_vapour_pressure(tas) / (tas + _OFFSET) ** 2


@formula
def vapour_pressure(*, tas: Values, hurs: Values) -> Values:
    """Vapour pressure of air at a temperature and a relative humidity.

    Parameters
    ----------
    tas : array_like
        Air temperature [°C].
    hurs : array_like
        Relative humidity over liquid water [%], 0-100.

    Returns
    -------
    vapour_pressure : array_like
        Actual vapour pressure [kPa].

    References
    ----------
    The definition of relative humidity, with `saturation_vapour_pressure`.
    """
    return saturation_vapour_pressure(tas) * hurs / 100


@formula
def daily_vapour_pressure(
    *, tasmin: Values, tasmax: Values, hursmin: Values, hursmax: Values
) -> Values:
    """A day's mean vapour pressure, from its extremes of temperature and humidity.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    hursmin, hursmax : array_like
        The day's minimum and maximum relative humidity [%].

    Returns
    -------
    vapour_pressure : array_like
        Actual vapour pressure [kPa].

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 17.
    """
    at_dawn = vapour_pressure(tas=tasmin, hurs=hursmax)
    return (at_dawn + vapour_pressure(tas=tasmax, hurs=hursmin)) / 2


@formula
def vapour_pressure_deficit(*, tasmin: Values, tasmax: Values, vapour_pressure: Values) -> Values:
    """A day's mean vapour pressure deficit.

    Saturation is the mean of that at `tasmin` and that at `tasmax`.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    vapour_pressure : array_like
        Actual vapour pressure [kPa].

    Returns
    -------
    vpd : array_like
        Saturation less the actual vapour pressure [kPa], at least 0.

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 12.
    """
    saturation = (saturation_vapour_pressure(tasmin) + saturation_vapour_pressure(tasmax)) / 2
    return np.maximum(saturation - vapour_pressure, 0)


@formula
def dew_point(vapour_pressure: Values) -> Values:
    """The temperature at which air of a given vapour pressure is saturated.

    Parameters
    ----------
    vapour_pressure : array_like
        Actual vapour pressure [kPa].

    Returns
    -------
    tdew : array_like
        Dew point over liquid water [°C]; -89 for perfectly dry air.

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 14, solved for the temperature.
    """
    log = np.log(np.maximum(vapour_pressure, 2e-5) / _AT_FREEZING)
    return _OFFSET * log / (_RATE - log)


@formula
def relative_humidity(*, tas: Values, vapour_pressure: Values) -> Values:
    """Relative humidity of air at a temperature and a vapour pressure.

    Parameters
    ----------
    tas : array_like
        Air temperature [°C].
    vapour_pressure : array_like
        Actual vapour pressure [kPa].

    Returns
    -------
    hurs : array_like
        Relative humidity over liquid water [%], at most 100.

    References
    ----------
    Its definition: the actual vapour pressure over the `saturation_vapour_pressure`.
    """
    return np.minimum(100 * vapour_pressure / saturation_vapour_pressure(tas), 100)


@formula
def specific_humidity(*, vapour_pressure: Values, pressure: Values) -> Values:
    """Specific humidity from vapour pressure: 0.622 e / (p - 0.378 e).

    Parameters
    ----------
    vapour_pressure, pressure : array_like
        Actual vapour pressure e, and air pressure p [kPa].

    Returns
    -------
    huss : array_like
        Mass of vapour in a mass of moist air [kg kg-1].

    References
    ----------
    Its definition for ideal gases, with 0.622 for the molar mass of water over that of dry air.
    """
    return _WATER_TO_AIR * vapour_pressure / (pressure - (1 - _WATER_TO_AIR) * vapour_pressure)


@formula
def vapour_pressure_from_specific(*, huss: Values, pressure: Values) -> Values:
    """Vapour pressure from specific humidity: q p / (0.622 + 0.378 q).

    Parameters
    ----------
    huss : array_like
        Specific humidity q [kg kg-1], not in g kg-1.
    pressure : array_like
        Air pressure p [kPa].

    Returns
    -------
    vapour_pressure : array_like
        Actual vapour pressure [kPa].

    References
    ----------
    The definition of `specific_humidity`, solved for the vapour pressure.
    """
    return huss * pressure / (_WATER_TO_AIR + (1 - _WATER_TO_AIR) * huss)


def wet_bulb(*, tas: Values, vapour_pressure: Values, pressure: Values) -> Values:
    """Wet-bulb temperature [°C] of air at `tas` [°C], from the two pressures [kPa].

    Newton's method solves the psychrometer's equation (FAO-56 eq. 15).
    """
    wet, psychrometric = tas, 0.665e-3 * pressure
    for _ in range(3):
        excess = saturation_vapour_pressure(wet) - psychrometric * (tas - wet) - vapour_pressure
        wet = wet - excess / (saturation_slope(wet) + psychrometric)
    return wet
