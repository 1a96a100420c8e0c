"""Series summarized by week, month, season, year or normal period."""

import functools
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from topomet.analysis.statistics import MOST_DAYS, Measure, default_requests, measure
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.store import axes
from topomet.store.cf import PROVISIONAL
from topomet.store.lazy import lazy_variable, space_blocks, take
from topomet.store.open import PathOrData, as_dataset

_FREQUENCIES = {"day": "D", "week": "W-SUN", "month": "M", "season": "Q-NOV", "year": "Y"}
_SEASONS = np.array(["DJF", "MAM", "JJA", "SON"], object)


def summarize(
    data: PathOrData,
    by: str = "month",
    *,
    variables: str | Iterable[str] | None = None,
    start: Any = None,
    end: Any = None,
    normal: Sequence[int] | None = None,
    completeness: float | None = None,
    first_month: int | None = None,
) -> xr.Dataset:
    """A summary of each `week`, `month`, `season` or `year`, computed when its values are used.

    `data` is a path that `topomet.open` takes, or a dataset like those that it returns. `by` can
    also be `all`, from `start` to `end`, and for hours `day`. `time` is each period's first day.
    A `water_year` starts on 1 October, or in `first_month` (1 to 12). With `normal=(1991, 2020)`
    the periods are averaged over those years.

    Amounts are summed, directions averaged as vectors, and the rest averaged. Among `variables`,
    `"tasmax:max"` chooses a statistic (mean, sum, min, max, median, std or count), and
    names such as `water_balance`, `erosivity` and `melt_out` are indices.

    A total needs every day of its period and any other statistic 80 % of them, unless
    `completeness` gives another share; totals are never scaled up. Days beyond the record count
    as missing. A normal needs 80 % of its years. What falls short is NaN.
    """
    dataset = axes.between(as_dataset(data), start, end)
    if "summary" in dataset.attrs:
        raise InputError("The data are a summary already.\nSummarize the daily series instead.")
    if completeness is not None and not 0 <= completeness <= 1:
        raise InputError(f"completeness is a share from 0 to 1, but {completeness:g} was given.")
    axes.require_known("period", [by], [*_FREQUENCIES, "water_year", "all"])
    if first_month is not None and (by != "water_year" or first_month not in range(1, 13)):
        raise InputError(
            f"The first month is {first_month}, by {by}.\nGive 1 to 12, and only by water_year."
        )
    time = axes.local_time(dataset)
    step = "h" if len(time) > 1 and np.diff(time.values).min() < np.timedelta64(1, "D") else "d"
    if not (time - time[0]).floor({"d": "D", "h": "h"}[step]).is_unique:
        raise InputError("The times repeat, or are less than an hour apart.\nGive days or hours.")
    periods = _periods(time, by, start, end, first_month or 10)
    firsts = periods["label"].to_numpy().repeat(periods["stop"] - periods["start"])
    day = (time - firsts).days.to_numpy()
    periods["length"] = periods["days"] * (24 if step == "h" else 1)
    axis, years = "time", 1
    if normal is not None:
        axis, years = "period" if by.endswith("year") else by, normal[1] - normal[0] + 1
        periods = _within_normal(periods, by, *normal)
    elif len(short := periods[periods["stop"] - periods["start"] < periods["length"]]):
        listed = notes.some(short["label"].dt.strftime("%Y-%m-%d"))
        notes.warn(f"The data cover only part of the period from {listed}: the rest is missing.")
    groups = [rows for _, rows in periods.groupby("order")]

    result = dataset.drop_dims("time").drop_vars(list(dataset.data_vars), errors="ignore")
    result = result.assign_coords({axis: [rows["label"].iloc[0] for rows in groups]})
    if PROVISIONAL in dataset.coords:
        marks = [dataset[PROVISIONAL].values[_positions(rows)].max() for rows in groups]
        result.coords[PROVISIONAL] = axis, marks, dataset[PROVISIONAL].attrs
    result.attrs = {k: v for k, v in dataset.attrs.items() if k not in ("utc_offset", "comment")}
    result.attrs["summary"] = f"by {by}" + (", normal of {}-{}".format(*normal) if normal else "")
    for request in default_requests(dataset) if variables is None else axes.as_list(variables):
        name, how = measure(dataset, request, step)
        if how.needs_lon and "lon" not in dataset.coords and not axes.grid_axes(dataset):
            raise InputError(f"{name} needs the longitude.\nGive the data a coordinate `lon`.")
        share = how.completeness if completeness is None or not how.completeness else completeness
        space = {a: n for a, n in dataset[how.inputs[0]].sizes.items() if a != "time"}
        read = functools.partial(_read, dataset, day, how, groups, share, years, [*map(str, space)])
        about = how.attributes | {"completeness": float(share)}
        result[name] = lazy_variable({axis: len(groups), **space}, read, about)
    return result


def _periods(
    time: pd.DatetimeIndex, by: str, start: Any, end: Any, first_month: int
) -> pd.DataFrame:
    """Each period with data: its first day as `label`, its `days`, and where in `time` it is."""
    if by == "all":
        first = pd.DatetimeIndex([axes.as_period(start).start_time if start else time[0]])
        last = pd.DatetimeIndex([axes.as_period(end).end_time if end else time[-1]])
    else:
        water_year = pd.offsets.YearEnd(month=(first_month - 2) % 12 + 1)
        periods = time.to_period(_FREQUENCIES.get(by, water_year)).unique()
        first, last = periods.start_time, periods.end_time
    first, after = first.normalize(), last.normalize() + pd.Timedelta(days=1)
    where = {"start": time.searchsorted(first), "stop": time.searchsorted(after)}
    table = pd.DataFrame({"label": first.as_unit("ns"), "days": (after - first).days, **where})
    return table.assign(order=table.index)


def _within_normal(periods: pd.DataFrame, by: str, first: int, last: int) -> pd.DataFrame:
    """The periods of the years `first` to `last`, labelled by their place in the year."""
    if by in ("day", "all") or first > last:
        raise InputError("A normal is by week, month, season or year, from a year to a later one.")
    # A week or a winter belongs to the year of its middle.
    middle = (periods["label"] + pd.to_timedelta(periods["days"] // 2, "D")).dt
    places = {
        "week": middle.isocalendar()["week"],
        "month": middle.month,
        "season": middle.month // 3,
    }
    order = places[by].to_numpy(int) if by in places else np.zeros(len(periods), int)
    label = _SEASONS[order] if by == "season" else order if by in places else f"{first}-{last}"
    kept = middle.year.between(first, last) & (order < 53)
    if (found := middle.year[kept].nunique()) < MOST_DAYS * (last - first + 1):
        raise InputError(
            f"The data have {found} of the years {first}-{last}, and a normal needs "
            f"{MOST_DAYS:.0%}.\nChoose years from {middle.year.min()} to {middle.year.max()}."
        )
    return periods.assign(label=label, order=order)[kept]


def _positions(periods: pd.DataFrame) -> NDArray:
    return np.concatenate(list(map(np.arange, periods["start"], periods["stop"])))


def _read(
    dataset: xr.Dataset,
    day: NDArray,
    how: Measure,
    groups: list[pd.DataFrame],
    share: float,
    years: int,
    space: list[str],
    wanted: NDArray,
    *places: NDArray,
) -> NDArray:
    """The summaries at the `wanted` positions of the result's first axis, at some `places`.

    `groups` has the periods behind each position: one, or for a normal one from each year.
    `day` counts, for each time, the days since the first of its period.
    """
    spans = [groups[at][["start", "stop", "length"]].to_numpy() for at in wanted]
    times = np.unique(np.concatenate([np.arange(*span[:2]) for span in np.concatenate(spans)]))
    sizes = dict(zip(space, map(len, places), strict=True))
    result = np.empty((len(wanted), *sizes.values()), np.float32)
    for block in space_blocks(sizes, len(times)):
        at = {axis: positions[block[axis]] for axis, positions in zip(space, places, strict=True)}
        inputs = [take(dataset.variables[name], time=times, **at) for name in how.inputs]
        shape, inputs = inputs[0].shape[1:], [values.reshape(len(times), -1) for values in inputs]
        present = functools.reduce(np.logical_and, map(np.isfinite, inputs))
        if len(inputs) > 1:
            inputs = [np.where(present, values, np.nan) for values in inputs]
        if how.needs_day:
            inputs.append(day[times, None])
        lon = np.broadcast_to(axes.longitudes(dataset, **at), shape).ravel() if how.needs_lon else 0
        for row, periods in enumerate(spans):
            days = list(map(slice, *np.searchsorted(times, periods[:, :2].T)))
            needed = np.maximum(share * periods[:, 2:] - 1e-9, 1 if how.completeness else 0)
            enough = np.array([present[some].sum(0) for some in days]) >= needed
            summary = _summary(
                how, [[values[some] for values in inputs] for some in days], enough, lon
            )
            summary = np.where(enough.sum(0) >= MOST_DAYS * years - 1e-9, summary, np.nan)
            result[row, ...][tuple(block.values())] = summary.reshape(shape)
    return result


def _summary(how: Measure, periods: list[list[NDArray]], enough: NDArray, lon: Any) -> NDArray:
    """Reduce one period, or a normal's period in each year, where it has `enough` days."""
    pairs = list(zip(periods, enough, strict=True))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of empty periods
        if how.pooled:
            kept = ([np.where(ok, values, np.nan) for values in days] for days, ok in pairs)
            return how.reduce(*map(np.concatenate, zip(*kept, strict=True)))
        total = sum(np.where(ok, how.reduce(*days), 0) for days, ok in pairs)
        return how.finish(total / enough.sum(0), lon)
