"""How much of a day's precipitation is snow, and how much of it a gauge catches."""

import numpy as np

from topomet.core.errors import InputError
from topomet.physics.arguments import Values, formula

_SHIELDS = {"unshielded": (0.0785, 0.729, 0.407), "single_alter": (0.0348, 1.366, 0.779)}
_STRONGEST_WIND = 7.2


@formula(threshold=(-10, 10, "°C"))
def snow_share(tas: Values, elevation: Values, threshold: Values = None) -> Values:
    """The share of a day's precipitation that falls as snow.

    It falls from 1 to 0 over the 4 K around a threshold. That is 1.6 °C at 2,000 m and rises by 1 K
    for each km, within 0.5 to 3.5 °C, since flakes last longer in thin, dry air. These numbers were
    fitted to SNOTEL snow pillows in the western United States.

    Parameters
    ----------
    tas : array_like
        The day's mean air temperature [°C].
    elevation : array_like
        Height above sea level [m].
    threshold : array_like, optional
        The temperature at which half is snow [°C], in place of that from `elevation`.

    Returns
    -------
    share : array_like
        From 0 to 1.

    References
    ----------
    The linear form is that of the US Army Corps of Engineers (1956), Snow Hydrology.
    """
    if threshold is None:
        threshold = np.clip(1.6 + (elevation - 2000) / 1000, 0.5, 3.5)
    return np.clip(0.5 - (tas - threshold) / 4, 0, 1)


@formula
def catch_efficiency(tas: Values, wind_2m: Values, shield: str) -> Values:
    """The share of precipitation that a weighing gauge catches in wind, by WMO-SPICE.

    It is exp(-a U (1 - arctan(b T) + c)), and at most 1. It was fitted to half hours.

    Parameters
    ----------
    tas : array_like
        Air temperature [°C].
    wind_2m : array_like
        Wind speed at the gauge's height [m s-1]. More than 7.2 counts as 7.2.
    shield : str
        `unshielded` or `single_alter`.

    Returns
    -------
    share : array_like
        From about 0.19 to 1.

    References
    ----------
    Kochendorfer et al. (2017), Hydrology and Earth System Sciences 21, 3525, eq. 3 and table 2.
    """
    if shield not in _SHIELDS:
        raise InputError(f"shield must be {' or '.join(_SHIELDS)}, but '{shield}' was given.")
    a, b, c = _SHIELDS[shield]
    wind = np.minimum(wind_2m, _STRONGEST_WIND)
    return np.minimum(np.exp(-a * wind * (1 - np.arctan(b * tas) + c)), 1)
