"""What each value should be, by the interpolation's leave-one-out estimates."""

import numpy as np
from numpy.typing import NDArray

from topomet.core.parallel import thread_map
from topomet.interpolation.gaussian.filters import FLAT, Places, Reports
from topomet.interpolation.method import Values
from topomet.qc.neighbours import at_rows, enough
from topomet.qc.record import TEMPERATURES, Record
from topomet.qc.windows import cells, quantiles

_SHAPE = (12.0, 4.0, 50.0, 3)
"""The filter's N, alpha, first radius [km] and iterations. Fixed, since errors would mislead a
calibration and a new station must not change an earlier flag."""
_LAPSE = (-6.5, 0.1, 9.8, 6.0)
"""The typical lapse rate [°C/km], the relief [km] that outweighs it, the steepest rate, and the
most that an inversion adds [°C]."""
_ROUNDS = 3
_FIELDS = {
    **dict.fromkeys(TEMPERATURES, "spatial_temperature"),
    **dict.fromkeys(("hursmin", "hursmax", "hurs"), "spatial_humidity"),
    "sfcWind": "spatial_wind",
    "rsds": "spatial_radiation",
    "sund": "spatial_sunshine",
}
COMPARED = tuple(_FIELDS)


def unit(record: Record, name: str) -> Values | np.float32:
    """What `name` is divided by before it is compared between stations."""
    if name not in ("rsds", "sund"):
        return np.float32(1)
    potential = record.potential(name)
    return np.where(potential > 2, potential, np.nan)  # shares mean little near the polar night


def estimate(record: Record, name: str) -> Values:
    """Each value as the other stations give it, in `unit`s; NaN with too few of them.

    A gross error spoils the estimates around it. So the worst offenders of each neighbourhood are
    set aside, and their days estimated again, as in titanlib.
    """
    if name in record.estimates:
        return record.estimates[name]
    values = record.values[name] / unit(record, name)
    if name == "pr":  # the root keeps one shower from wetting all its neighbours' estimates
        record.estimates[name] = _leave_one_out(record, name, np.sqrt(values.clip(0))) ** 2
        return record.estimates[name]

    trusted, doubted = values.copy(), np.zeros(values.shape, bool)
    estimates = _leave_one_out(record, name, trusted)
    for round_ in range(_ROUNDS):
        residuals = values - estimates
        departure, limit = departures(record, name, residuals)
        floor = getattr(record.limits, _FIELDS[name])
        odd = (np.abs(departure) > limit) | (np.abs(residuals) > 1.5 * floor)
        rows, days = _worst(record, name, np.where(odd & ~doubted, residuals, np.nan))
        doubted[rows, days], trusted[rows, days] = True, np.nan
        if not len(rows) or round_ == _ROUNDS - 1:
            break
        again = np.unique(days)
        # With few stations, what is left may be too little for a new estimate.
        better = _leave_one_out(record, name, trusted, again)[:, again]
        stands = np.isnan(better) & doubted[:, again]
        estimates[:, again] = np.where(stands, estimates[:, again], better)
    record.estimates[name], record.doubted[name] = estimates, doubted
    return estimates


def leeway(record: Record, name: str) -> Values:
    """How wrong [°C] an estimate may be for weeks, for lack of a neighbour at the same height."""
    heights = record.stations["elevation"].to_numpy(np.float32)
    allowed = np.empty_like(record.values[name])
    for half, near in record.neighbours.by_half(name):
        gaps = np.where(near >= 0, np.abs(heights[near] - heights[:, None]), np.nan)
        gap = np.nan_to_num(np.fmin.reduce(gaps[:, :6], 1, keepdims=True), nan=2000)  # if unknown
        allowed[:, half] = 0.006 * gap
    return allowed


def habit(record: Record, residuals: Values, prior: float) -> tuple[NDArray, NDArray]:
    """(station, month): the median and the robust standard deviation of `residuals`.

    They come from the month and 15 days either side, so a frost hollow or a summit is judged by its
    own ways with no history. `prior` is the deviation to expect, which counts where values are few.
    """
    groups = np.array_split(residuals, 1 + residuals.size // 1_000_000)  # to bound the memory
    parts = (quantiles(record.calendar.by_month(some, 15), 0.16, 0.5, 0.84) for some in groups)
    count, low, median, high = map(np.concatenate, zip(*parts, strict=True))
    count = np.where(count >= 7, count, 0).astype(np.float32)
    variance = (count * np.nan_to_num((high - low) / 2) ** 2 + 2 * prior**2) / (count + 2)
    return np.where(count > 0, median, 0), np.sqrt(variance)


def departures(record: Record, name: str, residuals: Values) -> tuple[Values, Values]:
    """How far each residual is from the station's usual one, and how far it may be."""
    floor = getattr(record.limits, _FIELDS[name])
    level, spread = habit(record, residuals, floor / 3)
    limit = np.maximum(floor, record.limits.spatial_deviations * spread)
    return residuals - record.calendar.daily(level), record.calendar.daily(limit)


def _worst(record: Record, name: str, suspects: Values) -> tuple[NDArray, NDArray]:
    """The suspect residuals that no larger one of the opposite sign nearby accounts for."""
    rows, days = where = cells(~np.isnan(suspects))
    around = at_rows(suspects, record.neighbours.nearest(name, suspects, where, 16), days)
    own = suspects[where][:, None]
    worst = ~((around * own < 0) & (np.abs(around) > np.abs(own))).any(1)
    return rows[worst], days[worst]


def _leave_one_out(
    record: Record, name: str, values: Values, days: NDArray | None = None
) -> Values:
    """The Gaussian filter's estimates on `days`, or on all, where there are neighbours enough."""
    heights = record.stations["elevation"].to_numpy(np.float32) / 1000
    # As in the interpolation, a network with no heights at all stands at sea level.
    by_height = name in TEMPERATURES and not np.isnan(heights).all()
    gradient, unplaced = (_LAPSE, np.isnan(heights)) if by_height else (FLAT, [])
    stations = record.stations[["lon", "lat", "elevation"]].fillna(0)
    estimates = np.full_like(values, np.nan)

    def fill(listed: tuple[slice, NDArray]) -> None:
        half, near = listed
        wanted = half if days is None else days[(days >= half.start) & (days < half.stop)]
        block = values[:, wanted].copy()
        block[unplaced] = np.nan
        rows = np.flatnonzero(record.neighbours.active(name, half))
        # Each station's short list stands for the network, which keeps the cost linear.
        near = near[rows, : len(values)]  # the filter has room for no more than all stations
        squared = np.where(near >= 0, record.neighbours.distance(rows[:, None], near) ** 2, np.inf)
        order = np.where(near >= 0, near, rows[:, None]).astype(np.uint32)
        at = Places(order, (squared / 1e6).astype(np.float32), np.nan_to_num(heights[rows]), rows)
        made = Reports(stations, block, skip_zeros=name == "pr").smooth(at, _SHAPE, gradient)
        block[rows] = np.where(enough(block, near), made, np.nan)
        estimates[:, wanted] = block

    list(thread_map(fill, record.neighbours.by_half(name), record.threads))
    estimates[unplaced] = np.nan
    return estimates
