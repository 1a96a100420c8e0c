"""Stretches of a series that repeat another of its stretches."""

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.slices import blocks
from topomet.interpolation.method import Values
from topomet.qc.record import Record
from topomet.qc.windows import cells, take

_WINDOW = 8
_AROUND = np.arange(-31, 31 + _WINDOW)


def copied(record: Record) -> None:
    """Months, years or any other stretches that occur twice at a station.

    Nothing tells the copy from its source, so both go, but days added since the calibration
    never condemn earlier ones.
    """
    fewest = record.limits.copied
    learnt = record.dates.searchsorted(record.calibration.get("last_day", "1700"), "right")
    seeds = pd.concat(_seeds(name, series) for name, series in record.series())
    if not len(seeds):
        return
    # A seed is followed for a month either way, so one in 16 days will do.
    seeds = seeds.assign(part=seeds["day"] // 16).sort_values("day", kind="stable")
    seeds = seeds.drop_duplicates(["row", "lag", "part"])
    table = seeds[["row", "day", "lag"]].to_numpy().T
    proven = np.zeros((2, len(seeds)), bool)
    for name, series in record.series():
        echo = np.zeros(series.shape, np.int32)
        for part in blocks(slice(0, len(seeds)), 20_000):
            rows, days, lags = table[:, part]
            for back, end in enumerate((series.shape[1], learnt)):
                same, telling = _follow(name, series[:, :end], rows, days, lags)
                # A dry month proves little by itself, but goes with its copied temperatures.
                for_rain = np.where(proven[back, part], 1, fewest / 3)
                needed = for_rain if name == "pr" else 0.7 * fewest
                found = (same.sum(1) >= fewest) & (telling >= needed) & (days + _WINDOW <= end)
                proven[back, part] |= found
                seed, step = cells(same & found[:, None])
                at = days[seed] + _AROUND[step] - back * lags[seed]
                echo[rows[seed], at] = lags[seed] if back else -lags[seed]
        echo[:, _everywhere(record, name, echo)] = 0
        rows, days = cells(echo != 0)
        other = record.dates.to_numpy("datetime64[D]")[days + echo[rows, days]]
        record.reject(name, (rows, days), "in a stretch that equals the one around {}", other)


def fingerprints(name: str, series: Values) -> NDArray[np.uint64]:
    """A hash of the 8 days from each day on; 0 where they have a gap or too little variety."""
    hashes = np.zeros((len(series), max(series.shape[1] - _WINDOW + 1, 0)), np.uint64)
    # A few stations at a time stay in the processor's cache, and those with no value cost nothing.
    rows = np.flatnonzero(~np.isnan(series).all(1))
    for some in np.array_split(rows, 1 + len(rows) * series.shape[1] // 50_000):
        hashes[some] = _hashed(name, series[some])
    return hashes


def _hashed(name: str, series: Values) -> NDArray[np.uint64]:
    varied = _telling(name, series[:, 1:], series[:, :-1]).astype(np.int8)
    varied = np.where(np.isnan(series), np.int8(-_WINDOW), np.pad(varied, ((0, 0), (1, 0))))
    hashes = (series + np.float32(0)).view(np.uint32).astype(np.uint64)  # -0 becomes 0
    for width, factor in (
        (1, 0x9E3779B97F4A7C15),
        (2, 0xC2B2AE3D27D4EB4F),
        (4, 0x165667B19E3779F9),
    ):
        hashes = hashes[:, :-width] * np.uint64(factor) + hashes[:, width:]
        varied = varied[:, :-width] + varied[:, width:]
    return hashes * np.uint64(0xD6E8FEB86659FD93) * (varied >= (2 if name == "pr" else 5))


def _telling(name: str, values: NDArray, before: NDArray) -> NDArray[np.bool_]:
    """Where an equal value elsewhere would be a coincidence: not dry, and not as the day before."""
    return (values != before) & (values >= 1 if name == "pr" else ~np.isnan(values))


def _seeds(name: str, series: Values) -> pd.DataFrame:
    """The rows and days on which 8 days begin that equal those `lag` days before."""
    hashes = fingerprints(name, series)
    lags = np.zeros(hashes.shape, np.int32)
    _find_lags(hashes.view(np.int64), lags, np.empty(4 << hashes.shape[1].bit_length(), np.int32))
    rows, days = cells(lags > 0)
    return pd.DataFrame({"row": rows, "day": days, "lag": lags[rows, days].astype(np.int64)})


@njit(cache=True, nogil=True)
def _find_lags(hashes: NDArray, lags: NDArray, last_seen: NDArray) -> None:
    """Fill in the days since each hash other than 0 last occurred in its row.

    `last_seen` is room for a hash table, a power of two long. It is much faster than a sort.
    """
    mask = len(last_seen) - 1
    for row in range(len(hashes)):
        last_seen.fill(-1)
        for day in range(hashes.shape[1]):
            own = hashes[row, day]
            if own == 0:
                continue
            slot = (own >> 40) & mask  # the last bits of a product are poorly mixed
            while last_seen[slot] >= 0:
                if hashes[row, last_seen[slot]] == own:
                    lags[row, day] = day - last_seen[slot]
                    break
                slot = (slot + 1) & mask
            last_seen[slot] = day


def _follow(
    name: str, series: Values, rows: NDArray, days: NDArray, lags: NDArray
) -> tuple[NDArray[np.bool_], NDArray]:
    """(seed, step): the equal days around each seed; and how many of them are telling."""
    if not series.size:
        return np.zeros((len(rows), len(_AROUND)), bool), np.zeros(len(rows))
    days = days[:, None] + _AROUND
    later, earlier = (take(series, rows[:, None], at) for at in (days, days - lags[:, None]))
    same, differ = later == earlier, np.abs(later - earlier) > 0
    # One odd day may be a second error. Two within three days end the stretch, or one of rain.
    padded = np.pad(differ, ((0, 0), (2, 2)))
    ends = differ & (padded[:, :-4] | padded[:, 1:-3] | padded[:, 3:-1] | padded[:, 4:])
    part = (differ if name == "pr" else ends).cumsum(1, dtype=np.int8)
    inside = part == part[:, _AROUND == _WINDOW // 2]
    same &= inside
    telling = (same[:, 1:] & _telling(name, later[:, 1:], later[:, :-1])).sum(1)
    return same, np.where(6 * (differ & inside).sum(1) <= telling, telling, 0)


def _everywhere(record: Record, name: str, echo: NDArray) -> NDArray[np.bool_]:
    """Days that much of the network repeats. Rejecting them would leave nothing to go by."""
    repeating = np.count_nonzero(echo, axis=0)
    days = (repeating >= 5) & (5 * repeating > (~np.isnan(record.values[name])).sum(0))
    if len(told := record.dates[days & record.wanted]):
        notes.warn(
            f"On {len(told):,} days from {told[0]:%Y-%m-%d}, many stations repeat their {name} of "
            "other days. The values are kept, so those days may have the wrong weather.",
            "See whether a file has wrong dates.",
            weight="major" if len(told) >= 0.05 * record.wanted.sum() else "moderate",
        )
    return days
