"""Station series with their gaps estimated."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.gaps import otherwise, window_sum
from topomet.core.variables import OBSERVED, VARIABLES
from topomet.interpolation import MARGIN_DAYS, fit
from topomet.interpolation.measurements import CATCH
from topomet.interpolation.method import Values
from topomet.physics import possible_sunshine, potential_radiation, wind_over_grass
from topomet.stations.network import STATION_KEY

STATUSES = ("measured", "estimated", "missing")
_SHARES = {
    "rsds": ("clearness", potential_radiation),
    "sund": ("sunshine_fraction", possible_sunshine),
}
_ORDERED = (("tasmin", "tas", "tasmax"), ("hursmin", "hurs", "hursmax"))


def fill_gaps(
    network: xr.Dataset, interpolation_calibration: Mapping[str, Any], dates: pd.DatetimeIndex
) -> pd.DataFrame:
    """Every station's series on `dates`, with gaps estimated from the other stations.

    `network` is the checked one. The table has `source`, `station_id`, `date`, each variable, and
    `<variable>_status`: `measured`, `estimated`, or `missing` where nothing could be estimated.
    Measured values are never changed. An estimate takes on the station's mean difference from the
    others within 15 days, so that a frost hollow stays one through a gap.
    """
    dates, margin = pd.DatetimeIndex(dates), pd.Timedelta(days=MARGIN_DAYS)
    span = pd.date_range(dates.min() - margin, dates.max() + margin, unit="ns")
    days = span.get_indexer(dates)
    names = [name for name in OBSERVED if name in network]
    estimates = _estimates(network, interpolation_calibration, span)
    wide = network[names].reindex(time=span).transpose("station", "time")
    measured = {name: wide[name].values[:, days] for name in names}
    filled = {}
    for name in names:
        estimate = estimates.get(name, np.full_like(wide[name].values, np.nan))
        own = _like_the_station(name, wide[name].values, estimate, days)
        filled[name] = otherwise(measured[name], own)
    for group in _ORDERED:
        _put_in_order([name for name in group if name in filled], filled, measured)

    table = {key: np.repeat(network[key].values, len(dates)) for key in STATION_KEY}
    table["date"] = np.tile(span[days], network.sizes["station"])
    for name, values in filled.items():
        status = np.isnan(measured[name]).astype(np.int8) + np.isnan(values)
        table[name] = values.ravel()
        table[f"{name}_status"] = np.array(STATUSES, object)[status.ravel()]
        notes.count("station values estimated to fill a gap", (status == 1).sum())
    return pd.DataFrame(table)


def _estimates(
    network: xr.Dataset, calibration: Mapping[str, Any], span: pd.DatetimeIndex
) -> dict[str, Values]:
    """The interpolation at each station without it, in the terms that the station reports in."""
    helpers = [helper for name, (helper, _) in _SHARES.items() if name in network]
    estimates = fit(network, calibration, span, helpers).leave_one_out()
    for name, (helper, most) in _SHARES.items():
        if helper in estimates:
            potential = most(lat=network["lat"].values[:, None], date=span.to_numpy())
            estimates[name] = np.where(potential > 0, estimates[helper].clip(0, 1) * potential, 0)
    if "sfcWind" in estimates and "wind_height" in network.coords:
        masts = np.nan_to_num(network["wind_height"].values[:, None], nan=10)
        to_mast = wind_over_grass(wind=1.0, height=10.0, to_height=masts)
        estimates["sfcWind"] = estimates["sfcWind"] * to_mast
    if "pr" in estimates and CATCH in network:
        estimates["pr"] = estimates["pr"] * network[CATCH].reindex(time=span).values
    return estimates


def _like_the_station(name: str, values: Values, estimate: Values, days: NDArray) -> Values:
    """`estimate` on `days`, moved by the station's difference from it on the days around."""
    moved, variable = estimate[:, days], VARIABLES[name]
    # Not for totals: a month has too few wet days to tell a gauge's ways, and the Sun bounds light.
    if variable.summary == "mean":
        residuals = values - estimate
        count = window_sum(np.isfinite(residuals), MARGIN_DAYS, days)
        moved = moved + window_sum(np.nan_to_num(residuals), MARGIN_DAYS, days) / (count + 2)
    rounded = np.round(moved / variable.step) * variable.step
    return rounded.clip(*variable.valid).astype(np.float32)


def _put_in_order(names: list[str], filled: dict[str, Values], measured: dict[str, Values]) -> None:
    """Keep estimates of a day's minimum, mean and maximum in order with the others."""
    settled = {name: measured[name] for name in names}
    for rank, name in enumerate(names):
        values = filled[name]
        for bound, others in ((np.fmax, names[:rank]), (np.fmin, names[rank + 1 :])):
            for other in others:
                values = bound(values, settled[other])
        estimated = np.isnan(measured[name]) & ~np.isnan(filled[name])
        settled[name] = filled[name] = np.where(estimated, values, filled[name])
