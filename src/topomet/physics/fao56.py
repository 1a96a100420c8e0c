"""The simpler astronomy and atmosphere that FAO-56 (Allen et al. 1998) prescribes."""

import numpy as np

from topomet.physics.arguments import Values, formula
from topomet.physics.insolation import daily_insolation


@formula
def fao56_declination(doy: Values) -> Values:
    """The sun's declination [degrees] by FAO-56 eq. 24, which is up to 1° off."""
    return np.degrees(0.409 * np.sin(2 * np.pi / 365 * doy - 1.39))


@formula
def fao56_irradiance(doy: Values) -> Values:
    """Irradiance [W m-2] above the atmosphere: 0.0820 MJ m-2 min-1 times FAO-56 eq. 23."""
    return 0.0820e6 / 60 * (1 + 0.033 * np.cos(2 * np.pi / 365 * doy))


@formula
def fao56_potential_radiation(*, lat: Values, doy: Values) -> Values:
    """A day's radiation above the atmosphere, by FAO-56's simpler astronomy.

    Use it to reproduce the standard. `potential_radiation` is more accurate.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    doy : array_like
        Day of the year, 1-366.

    Returns
    -------
    potential : array_like
        Extraterrestrial radiation Ra on the horizontal [MJ m-2 d-1].

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eqs. 21 and 23-25.
    """
    declination, irradiance = fao56_declination(doy), fao56_irradiance(doy)
    return daily_insolation(lat=lat, declination=declination, irradiance=irradiance)


@formula
def fao56_pressure(elevation: Values) -> Values:
    """Air pressure [kPa] at an elevation [m] by FAO-56 eq. 7, whose sea level is at 20 °C."""
    return 101.3 * ((293 - 0.0065 * elevation) / 293) ** 5.26
