"""What is assumed where a measurement is missing. Series are (site, day), and columns (site, 1)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.gaps import lagged, mean, otherwise
from topomet.core.variables import Weather
from topomet.physics.arguments import Dates, Values, as_dates, ratio, unchecked
from topomet.physics.evaporation import hargreaves_et
from topomet.physics.humidity import saturation_vapour_pressure

USUAL_ARIDITY = 0.65
"""Precipitation over evaporation where it is unknown: the lower limit of a humid climate."""
YEAR = 330
"""The fewest days from which a climate's aridity is taken."""
_WETTEST = 2.0  # beyond this, aridity makes no difference
_FEWEST_WINDS = 5
_MID_MONTHS = np.arange("2001-01", "2002-01", dtype="datetime64[M]") + np.timedelta64(14, "D")


def vapour_pressure_or_assumed(known: Values, dew_point: Callable[[], Values]) -> Values:
    """The `known` vapour pressure [kPa], with that of `dew_point()` in its gaps, counted."""
    if not (gaps := np.isnan(known)).any():
        return known
    assumed = saturation_vapour_pressure(dew_point())
    count = np.count_nonzero(gaps & ~np.isnan(assumed))
    notes.count("site-days with the dew point estimated from temperature", count)
    return otherwise(known, assumed) if np.ndim(known) else assumed


@unchecked()
def assumed_dew_point(
    weather: Weather, *, lat: Values, elevation: Values, dates: Dates, aridity: Values
) -> NDArray:
    """The day's mean dew point [°C] where no humidity is measured.

        tasmin - 0.6 - 3.7 E exp(-5 aridity) - 1.5 z + 2.1 wet + 0.23 (tomorrow's tasmin - tasmin)

    E is Hargreaves's evaporation [mm], z the elevation [km], and a wet day has 1 mm or more. The
    result is at most the midrange. A term is left out where `weather` lacks its `tasmax`, `pr` or
    tomorrow, which is `tasmin_next` or else the next of `dates`.

    Setting evaporation against rain is the idea of Kimball et al. (1997, Agricultural and Forest
    Meteorology 85, 87-98). The coefficients were fitted at 32 sites, from deserts to the Alps.
    """
    low, days = weather["tasmin"], as_dates(dates).astype("datetime64[D]")
    high = np.fmax(weather.get("tasmax", low), low)
    if (tomorrow := weather.get("tasmin_next")) is None:
        tomorrow = np.where(np.isin(days + 1, days), lagged(low, 1), np.nan)
    evaporation = hargreaves_et(lat=lat, date=days, tasmin=low, tasmax=high)
    dew_point = low - (0.6 + 1.5e-3 * elevation) - 3.7 * np.exp(-5 * aridity) * evaporation
    dew_point += np.float32(2.1) * (weather.get("pr", 0) >= 1)
    dew_point += 0.23 * otherwise(tomorrow - low, 0)
    return np.minimum(dew_point, (low + high) / 2).astype(low.dtype, copy=False)


def months_of(dates: Dates) -> NDArray:
    """The month of each date, from 0 for January."""
    return as_dates(dates).astype("datetime64[M]").astype(int) % 12


def _by_month(series: NDArray, dates: Dates, fewest: int = 1) -> NDArray:
    """(site, 12) means of each calendar month; NaN with fewer than `fewest` values."""
    months = months_of(dates)
    return np.stack([mean(series[:, months == month], fewest, float) for month in range(12)], 1)


def seasonal_wind(wind: NDArray, dates: Dates) -> NDArray:
    """(site, 12) means of each calendar month. One with too few days takes the mean of all."""
    whole = mean(wind, _FEWEST_WINDS, float)[:, None]
    return otherwise(_by_month(wind, dates, _FEWEST_WINDS), whole)


@unchecked()
def water_balance(weather: Weather, lat: NDArray, dates: Dates) -> tuple[NDArray, NDArray]:
    """Columns of mean precipitation and Hargreaves evaporation [mm d-1]; NaN without a `YEAR`.

    Every calendar month counts alike, so that a year and a half is not biased by its extra season.
    """

    def months(name: str) -> NDArray:
        if name not in weather:
            return np.full((len(lat), 12), np.nan)
        enough = np.count_nonzero(~np.isnan(weather[name]), axis=1, keepdims=True) >= YEAR
        return np.where(enough, _by_month(weather[name], dates), np.nan)

    extremes = {name: months(name) for name in ("tasmin", "tasmax")}
    evaporation = hargreaves_et(lat=lat, date=_MID_MONTHS, **extremes)
    return mean(months("pr"))[:, None], mean(evaporation)[:, None]


def aridity_index(precipitation: NDArray, evaporation: NDArray) -> NDArray:
    """Their ratio: under 0.2 in a desert, and above 0.65 in a humid climate."""
    return np.minimum(ratio(precipitation, evaporation, _WETTEST), _WETTEST)


def own_aridity(weather: Weather, lat: NDArray, dates: Dates) -> NDArray:
    """A column of each site's aridity from its own record, or `USUAL_ARIDITY` without a `YEAR`."""
    index = aridity_index(*water_balance(weather, lat, dates))
    return otherwise(index, USUAL_ARIDITY).astype(np.float32)
