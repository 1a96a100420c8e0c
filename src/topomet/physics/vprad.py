"""The VP-RAD model of solar radiation (Winslow, Hunt and Piper 2001)."""

import numpy as np

from topomet.physics.arguments import Dates, Values, formula
from topomet.physics.atmosphere import SEA_LEVEL_PRESSURE, air_pressure
from topomet.physics.clearness import wet
from topomet.physics.insolation import possible_sunshine, potential_radiation


def cloud_free_transmittance(
    lat: Values,
    elevation: Values,
    tas_annual: Values,
    pr: Values,
    vapour_absorption: bool,
    wet_loss: Values = 0.13,
) -> Values:
    """VP-RAD's transmittance of a cloudless sky (Winslow et al. 2001, eq. 4).

    Its vapour term is lowered by `wet_loss` on days with more than 1 mm of precipitation.
    """
    dry_air = np.where(np.abs(lat) > 80, 0.774, 0.947 - 1.033e-5 * np.abs(lat) ** 2.22)
    vapour = 1.0
    if vapour_absorption:
        vapour = 0.9636 - 9.092e-5 * np.maximum(tas_annual + 30, 0) ** 1.8232
    vapour = vapour - wet_loss * wet(pr, 1)
    return (dry_air * vapour) ** (air_pressure(elevation) / SEA_LEVEL_PRESSURE)


def afternoon_correction(hours: Values) -> Values:
    """A day's radiation over that until 15:00, from its `hours` (Winslow et al. 2001, eq. 5)."""
    half_day = np.maximum(hours * (np.pi / 24), np.pi / 4)
    return 1 / (1 - (half_day - np.pi / 4) ** 2 / (2 * half_day**2))


def humidity_coefficient(tas_annual: Values, dtr_annual: Values) -> Values:
    """VP-RAD's β, the weight of humidity, from the site's climate (Winslow et al. 2001, eq. 9)."""
    return np.maximum(23.753 * dtr_annual / (tas_annual + 273.16), 1.041)


def _log_saturation(tas: Values) -> Values:
    """The logarithm of saturation vapour pressure over that at 0 °C, by VP-RAD's own curve.

    It is over ice below 0 °C. The model's coefficients were fitted with it.
    """
    return np.where(tas < 0, 21.875 * tas / (265.3 + tas), 17.269 * tas / (237.7 + tas))


def _dew_point(tasmin: Values, offset: Values) -> Values:
    """The dew point [°C] that VP-RAD assumes: `offset` below `tasmin`, and 20 °C at most."""
    return np.minimum(tasmin - offset, 20)


def afternoon_humidity(tasmin: Values, tasmax: Values, dew_point_offset: Values) -> Values:
    """Relative humidity (0-1) at the warmest hour, if the night cooled to the dew point."""
    return np.exp(_log_saturation(_dew_point(tasmin, dew_point_offset)) - _log_saturation(tasmax))


def vp_rad_clearness(cloud_free: Values, hours: Values, humidity: Values, beta: Values) -> Values:
    """VP-RAD's clearness index, within 0.1-1 (Winslow et al. 2001, eqs. 3 and 6)."""
    realised = np.minimum(afternoon_correction(hours) * (1 - beta * humidity), 1)
    return np.clip(cloud_free * realised, 0.1, 1)


@formula
def vp_rad(
    *,
    lat: Values,
    date: Dates,
    elevation: Values,
    tasmin: Values,
    tasmax: Values,
    pr: Values,
    tas_annual: Values,
    dtr_annual: Values,
    hursmin: Values = None,
    dew_point_offset: Values = 0.0,
    vapour_absorption: bool = False,
) -> Values:
    """A day's solar radiation from its fall in relative humidity, by the VP-RAD model.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    elevation : array_like
        Elevation above sea level [m].
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    pr : array_like
        The day's precipitation [mm]. More than 1 mm makes it a wet day.
    tas_annual, dtr_annual : array_like
        The site's long-term mean temperature and mean daily range [°C].
    hursmin : array_like, optional
        The day's measured minimum relative humidity [%]. Without it, that follows from `tasmax` and
        the dew point.
    dew_point_offset : array_like, default 0
        How far the dew point lies below `tasmin` [°C]: 0, but for arid sites.
    vapour_absorption : bool, default False
        Whether to apply eq. 4d, which dims the clear sky of warm climates.

    Returns
    -------
    rsds : array_like
        Solar radiation on the horizontal [MJ m-2 d-1], at least a tenth of the potential one.

    References
    ----------
    Winslow et al. (2001), Ecological Modelling 143, 227-243, eqs. 3-6 and 9.
    """
    if hursmin is None:
        humidity = afternoon_humidity(tasmin, tasmax, dew_point_offset)
    else:
        humidity = hursmin / 100
    kt = vp_rad_clearness(
        cloud_free_transmittance(lat, elevation, tas_annual, pr, vapour_absorption),
        possible_sunshine(lat=lat, date=date),
        humidity,
        humidity_coefficient(tas_annual, dtr_annual),
    )
    return kt * potential_radiation(lat=lat, date=date)


@formula(outputs=3)
def bristow_campbell_coefficients(
    *,
    lat: Values,
    date: Dates,
    elevation: Values,
    tasmin: Values,
    tasmax: Values,
    pr: Values,
    tas_annual: Values,
    dtr_annual: Values,
    vapour_absorption: bool = False,
) -> tuple[Values, Values, Values]:
    """The coefficients with which `bristow_campbell` equals `vp_rad`, short of its clamps.

    They belong to the range from `tasmin`, capped at 20 °C, to `tasmax`.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    elevation : array_like
        Elevation above sea level [m].
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    pr : array_like
        The day's precipitation [mm]. More than 1 mm makes it a wet day.
    tas_annual, dtr_annual : array_like
        The site's long-term mean temperature and mean daily range [°C].
    vapour_absorption : bool, default False
        Whether to apply eq. 4d, which dims the clear sky of warm climates.

    Returns
    -------
    a, b, c : array_like
        The coefficients of a (1 - exp(-b dtr^c)), for `dtr` in °C. The exponent c is 1 where it has
        no solution: at a range of 1 °C, and at one so small that VP-RAD is at its floor.

    References
    ----------
    Winslow et al. (2001), Ecological Modelling 143, 227-243, section 2.4, whose expression for c is
    misprinted.
    """
    cloud_free = cloud_free_transmittance(lat, elevation, tas_annual, pr, vapour_absorption)
    a = cloud_free * afternoon_correction(possible_sunshine(lat=lat, date=date))
    low = _dew_point(tasmin, 0)
    dtr = np.maximum(tasmax - low, 0.01)
    b = (_log_saturation(low + dtr) - _log_saturation(low)) / dtr
    effective = dtr - np.log(humidity_coefficient(tas_annual, dtr_annual)) / b
    unsolved = (effective <= 0) | (np.abs(dtr - 1) < 0.01)
    effective, dtr = np.where(unsolved, 2, effective), np.where(unsolved, 2, dtr)  # so that c is 1
    return a, b, np.log(effective) / np.log(dtr)
