"""Operations on arrays of (site, day) that have NaN for a gap."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def otherwise(values: ArrayLike, substitute: ArrayLike) -> NDArray:
    """`values`, with `substitute` in their gaps."""
    return np.where(np.isnan(values), substitute, values)


def mean(values: NDArray, fewest: int = 1, dtype: type | None = None) -> NDArray:
    """The mean along the last axis, summed in `dtype`; NaN with fewer than `fewest` values."""
    count = np.count_nonzero(~np.isnan(values), axis=-1)
    return np.nansum(values, -1, dtype) / np.where(count >= fewest, count, np.nan)


def lagged(values: NDArray, days: int, fill: float = np.nan) -> NDArray:
    """The values of `days` later, or earlier if negative; `fill` beyond the record."""
    moved = np.full_like(values, fill)
    if days > 0:
        moved[:, :-days] = values[:, days:]
    else:
        moved[:, -days:] = values[:, : max(values.shape[1] + days, 0)]
    return moved


def window_sum(values: NDArray, half_width: int, days: NDArray) -> NDArray[np.float32]:
    """Sums over `half_width` days either side of the positions `days`. `values` has no gaps."""
    sums = np.empty((len(values), days.size), np.float32)
    for start in range(0, days.size, 64):  # small matrix products beat a running sum fivefold
        some = days[start : start + 64]
        first, end = max(some[0] - half_width, 0), min(some[-1] + half_width + 1, values.shape[1])
        window = np.abs(np.arange(first, end)[:, None] - some) <= half_width
        sums[:, start : start + 64] = values[:, first:end] @ window.astype(np.float32)
    return sums


def window_mean(values: NDArray, half_width: int, days: NDArray) -> NDArray[np.float32]:
    """Means of the known values within `half_width` days of the positions `days`; else NaN."""
    gaps = np.isnan(values)
    # Sites usually share their gaps, and then one row of counts serves for all.
    count = window_sum(~gaps[:1] if (gaps == gaps[:1]).all() else ~gaps, half_width, days)
    count[count == 0] = np.nan
    return window_sum(np.where(gaps, 0, values) if gaps.any() else values, half_width, days) / count
