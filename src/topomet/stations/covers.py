"""Values that cover something other than their own day or step."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.physics import daylength
from topomet.stations.network import Flag

_SAMPLE = 20_000


def question_running(rows: pd.DataFrame, name: str, where: str) -> None:
    """Refuse amounts that rise, stay and seldom fall, as only a running total does."""
    rows = rows.iloc[:_SAMPLE]
    stations, times, values = _in_order(rows, name)[1:]
    held = (stations[1:] == stations[:-1]) & (values[:-1] > 0) & ~np.isnan(values[1:])
    change = np.diff(values)
    varies = change[held].any() and len(np.unique(values[values > 0])) >= 3
    change = change[held & ~_regular_resets(times, values)[1:]]
    if varies and len(change) >= 12 and (change < 0).mean() < 0.1 and (change == 0).mean() > 0.15:
        raise InputError(
            f"{where}: {name} rises, stays and seldom falls, so it looks like a running total.\n"
            f"If it is, set `covers: {{{name}: running}}`; if not, `covers: {{{name}: step}}`."
        )


def with_days_covered(rows: pd.DataFrame, name: str, days: NDArray) -> pd.DataFrame:
    """Daily `rows`, with flags on the values of `name` that are for several `days`."""
    several = (days > 1) & rows[name].notna().to_numpy()
    if not several.any():
        return rows
    notes.count("values that cover several days, and are not used", several.sum())
    flags = np.array(rows.get(f"{name}_flag", np.zeros(len(rows))), np.uint8)
    flags[several] = Flag.ACCUMULATED if name == "pr" else Flag.FAILED
    if name == "pr":  # some tables have 0 on the days when the gauge was not read
        ends = rows[["station_id", "date"]].assign(end=rows["date"], days=days)[several]
        dated = rows[["station_id", "date"]].assign(row=np.arange(len(rows))).sort_values("date")
        ahead = pd.merge_asof(
            dated, ends.sort_values("date"), on="date", by="station_id", direction="forward"
        )
        within = ahead["row"][(ahead["end"] - ahead["date"]).dt.days < ahead["days"]].to_numpy()
        unread = np.isin(np.arange(len(rows)), within) & ~several & ~(rows[name] > 0).to_numpy()
        flags[unread] = Flag.DEFERRED
        rows = rows.assign(pr=rows["pr"].mask(unread))
    return rows.assign(**{f"{name}_flag": flags})


def in_own_steps(records: pd.DataFrame, latitudes: pd.Series) -> pd.DataFrame:
    """`records`, with each column `<variable>:<what it covers>` made into that variable.

    They have a `date` or a `time`, and one row for each. `latitudes` is by `station_id`.
    """
    for column in [name for name in records.columns if ":" in name]:
        name, covers = column.split(":")
        if covers == "daylight":
            latitude = records["station_id"].astype(str).map(latitudes).to_numpy(float)
            day = records["date"].dt.day_of_year.to_numpy()
            values = records[column].to_numpy() * daylength(lat=latitude, doy=day) / 24
        else:
            values = _increments(records, column, covers == "running_before")
        others = records.get(name, pd.Series(np.nan, records.index))
        records = records.drop(columns=column)
        records[name] = np.where(np.isnan(values), others, values).astype(np.float32)
    return records


def _increments(records: pd.DataFrame, column: str, before: bool) -> NDArray:
    """What each step adds to a running total, which is read after that step or `before` it."""
    order, stations, times, totals = _in_order(records, column)
    steps = pd.Series(times).groupby(stations).diff()
    follows = (steps <= 1.5 * steps.groupby(stations).transform("median")).to_numpy()
    known = pd.Series(totals).groupby(stations).ffill().groupby(stations).shift().to_numpy()
    resets = _regular_resets(times, totals)
    fresh = resets | (totals <= known / 2) | np.isnan(known)
    # A weighing gauge wavers, so only a new height of the total counts.
    peak = pd.Series(totals).groupby(np.cumsum(fresh)).cummax()
    amounts = np.where(fresh, totals, peak - peak.ffill().shift())
    follows = follows & ~np.isnan(np.roll(totals, 1))
    unknown = (np.abs(amounts) > 0) & ~follows & ~resets
    notes.count("rises of a running total that follow a gap, and are not used", unknown.sum())
    amounts = np.where(unknown, np.nan, amounts).round(4)
    if before:
        amounts = np.roll(np.where(follows, amounts, np.nan), -1)
    return amounts[np.argsort(order)]


def _in_order(rows: pd.DataFrame, name: str) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """The order of `rows` by station and time, and in it their stations, times [s] and values."""
    stations = rows["station_id"].cat.codes.to_numpy()
    times = rows["time" if "time" in rows else "date"].to_numpy("datetime64[s]").view(np.int64)
    order = np.lexsort((times, stations))
    return order, stations[order], times[order], rows[name].to_numpy(float)[order]


def _regular_resets(times: NDArray, totals: NDArray) -> NDArray[np.bool_]:
    """Where a total starts from 0 again, if it does so at a set hour or day of the month."""
    clock, earlier = times % 86400, np.roll(totals, 1)
    if (clock == clock[:1]).all():
        clock = pd.to_datetime(times, unit="s").day.to_numpy()
    falls = (totals < earlier) & (earlier > 0) & (np.arange(len(totals)) > 0)
    if not falls.any():
        return np.zeros(len(totals), bool)
    resets = clock == np.bincount(clock[falls]).argmax()
    usual = falls[resets].sum() > max(0.5 * (resets & (earlier > 0)).sum(), 0.8 * falls.sum())
    return resets & (usual and np.median(totals[resets & falls] / earlier[resets & falls]) < 0.5)
