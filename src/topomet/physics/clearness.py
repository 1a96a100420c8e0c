"""Daily solar radiation on the horizontal from sunshine, temperature, humidity and rain.

Every model gives a clearness index, the share of potential radiation that reaches the ground. The
public functions multiply it by `potential_radiation`, and return MJ m-2 d-1.
"""

import numpy as np

from topomet.physics.arguments import FRACTION, Dates, Values, formula, keep_gaps, ratio
from topomet.physics.atmosphere import SEA_LEVEL_PRESSURE, air_pressure
from topomet.physics.insolation import possible_sunshine, potential_radiation
from topomet.physics.solar import solar_declination, sunset_hour_angle

_POSITIVE = (0, np.inf, "(no unit)")
# Six-point Gauss-Legendre quadrature from 0 to 1.
_POINTS = (0.03376524, 0.16939531, 0.38069041, 0.61930959, 0.83060469, 0.96623476)
_WEIGHTS = (0.08566225, 0.18038079, 0.23395697, 0.23395697, 0.18038079, 0.08566225)


def wet(pr: Values, threshold: float) -> Values:
    """1 on days with more than `threshold` [mm] of precipitation, else 0; NaN where `pr` is."""
    return keep_gaps(pr > threshold, of=pr)


def measured_share(measured: Values, possible: Values) -> Values:
    """Radiation or sunshine over what was possible, within 0-1.

    It is NaN around polar night: with under 1 MJ m-2 or 1 h to be had, the ratio is noise.
    """
    return np.clip(measured / np.where(possible < 1, np.nan, possible), 0, 1)


def dry_transmittance(
    lat: Values, declination: Values, elevation: Values, tau: Values = 0.87
) -> Values:
    """A day's transmittance of dry, cloudless air, which lets `tau` through one air mass."""
    sunset = np.radians(sunset_hour_angle(lat=lat, declination=declination))
    lat, declination = np.radians(lat), np.radians(declination)
    amplitude, offset = np.cos(lat) * np.cos(declination), np.sin(lat) * np.sin(declination)
    at_zenith = np.log(tau ** (air_pressure(elevation) / SEA_LEVEL_PRESSURE))
    passed = total = 0
    for point, weight in zip(_POINTS, _WEIGHTS, strict=True):
        height = np.maximum(amplitude * np.cos(point * sunset) + offset, 1e-6)
        passed = passed + weight * height * np.exp(at_zenith / height)
        total = total + weight * height
    return passed / total


def thornton_running_clearness(
    transmittance: Values,
    dtr: Values,
    dtr_mean: Values,
    vapour_pressure: Values,
    pr: Values,
    b0: Values = 0.031,
    b1: Values = 0.201,
    wet_factor: Values = 0.75,
) -> Values:
    """Thornton and Running's clearness index from the `dry_transmittance`, with no floor."""
    cloudless = np.maximum(transmittance - 0.061 * vapour_pressure, 0)
    b = b0 + b1 * np.exp(-0.185 * dtr_mean)
    realised = 1 - 0.9 * np.exp(-b * dtr * np.sqrt(dtr))
    return cloudless * realised * (1 - (1 - wet_factor) * wet(pr, 0))


def overcast_floor(kt: Values) -> Values:
    """The least clearness index that meteoland grants any surface: 30 % of what is held back."""
    return 0.3 * (1 - kt)


@formula(tau=(0.01, 1, "(a fraction)"), b0=_POSITIVE, b1=_POSITIVE, wet_factor=FRACTION)
def thornton_running(
    *,
    lat: Values,
    date: Dates,
    elevation: Values,
    dtr: Values,
    dtr_mean: Values,
    vapour_pressure: Values,
    pr: Values,
    slope: Values = 0.0,
    aspect: Values = 0.0,
    tau: Values = 0.87,
    b0: Values = 0.031,
    b1: Values = 0.201,
    wet_factor: Values = 0.75,
) -> Values:
    """A day's solar radiation from its temperature range, humidity and rain.

    As in meteoland, a slope scales the result by its potential radiation, and diffuse light sets a
    floor.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    elevation : array_like
        Elevation above sea level [m].
    dtr, dtr_mean : array_like
        The day's temperature range, and its mean over the 15 days either side [°C].
    vapour_pressure : array_like
        Actual vapour pressure [kPa].
    pr : array_like
        The day's precipitation [mm]. Any amount makes it a wet day.
    slope, aspect : array_like, default 0
        The surface's tilt, 0-90, and the way that it faces, clockwise from north [degrees].
    tau : array_like, default 0.87
        Transmittance of dry air at sea level with the sun overhead, 0.01-1.
    b0, b1 : array_like, default 0.031 and 0.201
        Coefficients, 0 or more, of B = b0 + b1 exp(-0.185 dtr_mean). The day gets a share 1 - 0.9
        exp(-B dtr^1.5) of its cloudless radiation.
    wet_factor : array_like, default 0.75
        Share of that radiation which is left on a wet day, 0-1.

    Returns
    -------
    rsds : array_like
        Solar radiation on the slope, by default the horizontal [MJ m-2 d-1].

    References
    ----------
    Thornton and Running (1999), Agricultural and Forest Meteorology 93, 211-228.
    De Cáceres (2018), User's guide to meteoland 0.7.2, eqs. 35-39.
    """
    transmittance = dry_transmittance(lat, solar_declination(date=date), elevation, tau)
    kt = thornton_running_clearness(
        transmittance, dtr, dtr_mean, vapour_pressure, pr, b0, b1, wet_factor
    )
    return np.maximum(
        kt * potential_radiation(lat=lat, date=date, slope=slope, aspect=aspect),
        overcast_floor(kt) * potential_radiation(lat=lat, date=date),
    )


def angstrom_clearness(sunshine_fraction: Values, a: Values = 0.25, b: Values = 0.5) -> Values:
    """The Ångström-Prescott clearness index from relative sunshine (0-1), at most 1."""
    return np.minimum(a + b * np.clip(sunshine_fraction, 0, 1), 1)


@formula(a=FRACTION, b=FRACTION)
def angstrom_prescott(
    *, lat: Values, date: Dates, sund: Values, a: Values = 0.25, b: Values = 0.5
) -> Values:
    """A day's solar radiation from its hours of sunshine: (a + b n / N) Ra.

    n is `sund`, N the `possible_sunshine` and Ra the `potential_radiation`. Neither n / N nor a + b
    n / N exceeds 1.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    sund : array_like
        Duration of sunshine [h].
    a, b : array_like, default 0.25 and 0.5
        The share of Ra that an overcast day gets, and what a cloudless day adds, 0-1.

    Returns
    -------
    rsds : array_like
        Solar radiation on the horizontal [MJ m-2 d-1].

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 35.
    """
    fraction = ratio(sund, possible_sunshine(lat=lat, date=date))
    return angstrom_clearness(fraction, a, b) * potential_radiation(lat=lat, date=date)


def hargreaves_clearness(dtr: Values, k: Values = 0.16) -> Values:
    """Hargreaves's clearness index from the day's temperature range [°C], at most 1."""
    return np.minimum(k * np.sqrt(np.maximum(dtr, 0)), 1)


@formula(k=FRACTION)
def hargreaves_radiation(
    *, lat: Values, date: Dates, tasmin: Values, tasmax: Values, k: Values = 0.16
) -> Values:
    """A day's solar radiation from its temperature range: k √(tasmax - tasmin) Ra.

    Ra is the `potential_radiation`, which the result never exceeds.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    k : array_like, default 0.16
        Coefficient [°C-0.5]: 0.16 inland and 0.19 on coasts.

    Returns
    -------
    rsds : array_like
        Solar radiation on the horizontal [MJ m-2 d-1].

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 50.
    """
    return hargreaves_clearness(tasmax - tasmin, k) * potential_radiation(lat=lat, date=date)


@formula
def two_day_range(*, tasmin: Values, tasmax: Values, tasmin_next: Values) -> Values:
    """A day's temperature range, from the mean of the minima before and after its maximum.

    It offsets the arrival of a warmer or colder air mass.

    Parameters
    ----------
    tasmin, tasmax, tasmin_next : array_like
        The day's minimum and maximum air temperature, and the next day's minimum [°C].

    Returns
    -------
    dtr : array_like
        Temperature range [°C], at least 0.

    References
    ----------
    Bristow and Campbell (1984), Agricultural and Forest Meteorology 31, 159-166.
    """
    return np.maximum(tasmax - (tasmin + tasmin_next) / 2, 0)


def bristow_campbell_clearness(
    dtr: Values,
    dtr_mean: Values,
    a: Values = 0.7,
    b: Values = None,
    c: Values = 2.4,
    decay: Values = None,
) -> Values:
    """Bristow and Campbell's clearness index, a (1 - exp(-B dtr^c)), at most 1.

    B is b exp(-decay dtr_mean). A `b` given without `decay` is constant.
    """
    if decay is None:
        decay = 0.154 if b is None else 0.0
    b = (0.036 if b is None else b) * np.exp(-decay * dtr_mean)
    return np.minimum(a * (1 - np.exp(-b * np.maximum(dtr, 1e-6) ** c)), 1)


@formula(a=_POSITIVE, b=_POSITIVE)
def bristow_campbell(
    *,
    lat: Values,
    date: Dates,
    dtr: Values,
    dtr_mean: Values = None,
    a: Values = 0.7,
    b: Values = None,
    c: Values = 2.4,
) -> Values:
    """A day's solar radiation from its temperature range: a (1 - exp(-b dtr^c)) Ra.

    Ra is the `potential_radiation`, which the result never exceeds.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    dtr : array_like
        The day's `two_day_range` [°C].
    dtr_mean : array_like, optional
        The month's mean range [°C], by default `dtr`. It serves only to find `b`.
    a : array_like, default 0.7
        Share of Ra that a cloudless day gets.
    b : array_like, optional
        How fast the sky clears as the range grows [°C^-c]; by default 0.036 exp(-0.154 dtr_mean).
    c : array_like, default 2.4
        Exponent of the range.

    Returns
    -------
    rsds : array_like
        Solar radiation on the horizontal [MJ m-2 d-1].

    References
    ----------
    Bristow and Campbell (1984), Agricultural and Forest Meteorology 31, 159-166.
    Winslow et al. (2001), Ecological Modelling 143, 227-243, eqs. 1 and 2.
    """
    kt = bristow_campbell_clearness(dtr, dtr if dtr_mean is None else dtr_mean, a, b, c)
    return kt * potential_radiation(lat=lat, date=date)
