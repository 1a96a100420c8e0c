"""The VP-RAD model of solar radiation (Winslow, Hunt and Piper 2001).

`tas_annual` and `dtr_annual` are the site's long-term mean temperature and mean daily range [°C].
"""

import numpy as np

from topomet.physics.arguments import Dates, Values, formula
from topomet.physics.atmosphere import SEA_LEVEL_PRESSURE, air_pressure
from topomet.physics.clearness import wet
from topomet.physics.solar import possible_sunshine, potential_radiation


def cloud_free_transmittance(
    lat: Values,
    elevation: Values,
    tas_annual: Values,
    pr: Values,
    vapour_absorption: bool,
    wet_loss: Values = 0.13,
) -> Values:
    """Eq. 4, with the loss on days of more than 1 mm."""
    dry_air = np.where(np.abs(lat) > 80, 0.774, 0.947 - 1.033e-5 * np.abs(lat) ** 2.22)
    vapour = 1.0
    if vapour_absorption:
        vapour = 0.9636 - 9.092e-5 * np.maximum(tas_annual + 30, 0) ** 1.8232
    vapour = vapour - wet_loss * wet(pr, 1)
    return (dry_air * vapour) ** (air_pressure(elevation) / SEA_LEVEL_PRESSURE)


def afternoon_correction(hours: Values) -> Values:
    """D of eq. 5: the whole day's radiation over that until 15:00, for a day this long."""
    half_day = np.maximum(hours * (np.pi / 24), np.pi / 4)
    return 1 / (1 - (half_day - np.pi / 4) ** 2 / (2 * half_day**2))


def humidity_coefficient(tas_annual: Values, dtr_annual: Values) -> Values:
    """β of eq. 9."""
    return np.maximum(23.753 * dtr_annual / (tas_annual + 273.16), 1.041)


def _log_saturation(tas: Values) -> Values:
    # The paper's own curve, over ice below 0 °C: its coefficients were fitted with it.
    return np.where(tas < 0, 21.875 * tas / (265.3 + tas), 17.269 * tas / (237.7 + tas))


def _dew_point(tasmin: Values, offset: Values) -> Values:
    return np.minimum(tasmin - offset, 20)


def afternoon_humidity(tasmin: Values, tasmax: Values, dew_point_offset: Values) -> Values:
    """Relative humidity (0-1) at the warmest hour, if the night cooled to the dew point."""
    return np.exp(_log_saturation(_dew_point(tasmin, dew_point_offset)) - _log_saturation(tasmax))


def vp_rad_clearness(cloud_free: Values, hours: Values, humidity: Values, beta: Values) -> Values:
    """Eqs. 3 and 6, with the ceiling and the floor that the text gives them."""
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
    """Solar radiation on the horizontal [MJ m-2 d-1] from the day's fall in relative humidity.

    That is the measured `hursmin` [%] if given. Otherwise the dew point is taken to lie
    `dew_point_offset` [°C] below `tasmin`: 0, but for arid sites. `vapour_absorption` applies
    eq. 4d, which dims the clear sky of warm climates. `tas_annual` and `dtr_annual` are the site's
    long-term mean temperature and mean daily range.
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
    """The a, b and c with which `bristow_campbell` equals `vp_rad` short of its clamps (§2.4).

    They belong to the range from `tasmin`, capped at 20 °C, to `tasmax`. The exponent c is 1 where
    it has no solution: at a range of 1 °C, and at one so small that VP-RAD is at its floor.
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
