"""Conversions between measures of humidity. Temperatures are °C and pressures kPa.

Saturation is over liquid water at all temperatures, as weather stations report it.
"""

import numpy as np

from topomet.physics.arguments import Values, formula

_AT_FREEZING, _RATE, _OFFSET = 0.6108, 17.27, 237.3
_WATER_TO_AIR = 0.622
"""The ratio of their molar masses."""


@formula(tas=(-237, 100, "°C"))
def saturation_vapour_pressure(tas: Values) -> Values:
    """Saturation vapour pressure [kPa], by Tetens's formula (FAO-56 eq. 11).

    At the dew point it is the actual vapour pressure.
    """
    return _AT_FREEZING * np.exp(_RATE * tas / (tas + _OFFSET))


@formula
def saturation_slope(tas: Values) -> Values:
    """Slope [kPa K-1] of the saturation vapour pressure curve (FAO-56 eq. 13)."""
    return 4098 * saturation_vapour_pressure(tas) / (tas + _OFFSET) ** 2


@formula
def vapour_pressure(*, tas: Values, hurs: Values) -> Values:
    """Vapour pressure [kPa] of air at a temperature and relative humidity [%]."""
    return saturation_vapour_pressure(tas) * hurs / 100


@formula
def daily_vapour_pressure(
    *, tasmin: Values, tasmax: Values, hursmin: Values, hursmax: Values
) -> Values:
    """A day's mean vapour pressure [kPa] from its extremes (FAO-56 eq. 17)."""
    at_dawn = vapour_pressure(tas=tasmin, hurs=hursmax)
    return (at_dawn + vapour_pressure(tas=tasmax, hurs=hursmin)) / 2


@formula
def vapour_pressure_deficit(*, tasmin: Values, tasmax: Values, vapour_pressure: Values) -> Values:
    """A day's mean deficit [kPa], at least 0, with saturation by FAO-56 eq. 12."""
    saturation = (saturation_vapour_pressure(tasmin) + saturation_vapour_pressure(tasmax)) / 2
    return np.maximum(saturation - vapour_pressure, 0)


@formula
def dew_point(vapour_pressure: Values) -> Values:
    """The temperature [°C] at which a vapour pressure saturates; -89 °C for perfectly dry air."""
    log = np.log(np.maximum(vapour_pressure, 2e-5) / _AT_FREEZING)
    return _OFFSET * log / (_RATE - log)


@formula
def relative_humidity(*, tas: Values, vapour_pressure: Values) -> Values:
    """Relative humidity [%], at most 100."""
    return np.minimum(100 * vapour_pressure / saturation_vapour_pressure(tas), 100)


@formula
def specific_humidity(*, vapour_pressure: Values, pressure: Values) -> Values:
    """Mass of vapour in a mass of moist air [kg kg-1]."""
    return _WATER_TO_AIR * vapour_pressure / (pressure - (1 - _WATER_TO_AIR) * vapour_pressure)


@formula
def vapour_pressure_from_specific(*, huss: Values, pressure: Values) -> Values:
    """Vapour pressure [kPa] from specific humidity [kg kg-1]."""
    return huss * pressure / (_WATER_TO_AIR + (1 - _WATER_TO_AIR) * huss)
