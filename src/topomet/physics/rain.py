"""How rain is spread over its days, and how much it erodes."""

import numpy as np

from topomet.physics.arguments import Values, checked, formula, zero_unless

WET_DAY = 0.1
"""The least precipitation [mm] of a wet day."""
_ROUNDING = 1e-4  # 3 mm can be stored as 2.9999998


def precipitation_concentration(pr: Values) -> Values:
    """The daily precipitation concentration index: how much of the rain falls on few days.

    Wet days, of 0.1 mm or more, are classed by 1 mm. Y = a X exp(b X) is fitted, by least squares
    on ln(Y / X), to the cumulated percentages of the classes' amounts (Y) and days (X). The index
    is twice the area between that curve and the diagonal of the unit square.

    Parameters
    ----------
    pr : array_like
        Daily precipitation [mm], with the days along the first axis, or along `time` if it is an
        xarray object. Missing days are left out.

    Returns
    -------
    concentration : array_like
        The index, 0-1, for each series. NaN where the wet days fill fewer than two classes.

    References
    ----------
    Martin-Vide (2004), International Journal of Climatology 24, 959-971.
    """
    if "time" in getattr(pr, "dims", ()):
        return pr.reduce(
            lambda a, axis: precipitation_concentration(np.moveaxis(a, axis, 0)), "time"
        )
    values = np.atleast_1d(checked("pr", pr))
    series = values.reshape(len(values), int(np.prod(values.shape[1:])))
    wet = series >= WET_DAY - _ROUNDING
    classes, rank = np.unique(np.floor(series[wet] + _ROUNDING), return_inverse=True)
    shape = len(classes), series.shape[1]
    days = np.bincount(rank * shape[1] + wet.nonzero()[1], minlength=np.prod(shape)).reshape(shape)
    amount, used = days * (classes[:, None] + 0.5), days > 0
    with np.errstate(invalid="ignore", divide="ignore"):
        # As shares, not percentages: the index is the same.
        x, y = days.cumsum(0) / days.sum(0), amount.cumsum(0) / amount.sum(0)
        pairs = np.where(used, [x, np.log(y / x)], 0)
        means = pairs.sum(1) / used.sum(0)
        dx, dz = zero_unless(used, pairs - means[:, None])
        b = (dx * dz).sum(0) / (dx * dx).sum(0)
        area = np.exp(means[1] - b * means[0]) * (b * np.exp(b) - np.expm1(b)) / b**2
    return np.clip(1 - 2 * area, 0, 1).reshape(values.shape[1:])[()]


@formula(total=(0, np.inf, "mm"), wettest_day=(0, np.inf, "mm"))
def rainfall_erosivity(total: Values, wettest_day: Values, lon: Values) -> Values:
    """Rainfall erosivity of a period, by MedREM: 0.117 total √wettest_day (2 - 0.015 lon).

    The model was fitted around the Mediterranean, and does not hold elsewhere.

    Parameters
    ----------
    total, wettest_day : array_like
        Precipitation of the period, and of its wettest day [mm]. Over several years, average each
        first.
    lon : array_like
        Longitude [degrees east].

    Returns
    -------
    erosivity : array_like
        Erosivity of the period [MJ mm ha-1 h-1]. NaN east of 133°, where it would be negative.

    References
    ----------
    Diodato and Bellocchi (2010), Journal of Hydrology 387, 119-127.
    """
    factor = 2 - 0.015 * ((lon + 180) % 360 - 180)
    return 0.117 * total * np.sqrt(wettest_day) * np.where(factor > 0, factor, np.nan)
