"""Lasting steps in a station's series against its neighbours', as after a move.

Each station is compared with each neighbour in turn (Menne and Williams 2009), since a break in
an average of neighbours would show at every station that uses it.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.gaps import mean
from topomet.qc.neighbours import FEWEST
from topomet.qc.record import Record
from topomet.qc.windows import cells, quantiles

_WINDOW = 36
_LEAST = 20
"""A step is measured between the 36 months before and after it, with at least 20 in each."""
_TOO_SHORT = "20 months either side of a day in common with 3 neighbours"


def breaks(record: Record) -> None:
    """Steps in temperature [°C] or rain [as a factor] that most neighbours do not share."""
    for name in _searched(record):
        found = record.learnt(f"{name}_breaks", partial(_find, record, name))
        record.skip(name, ~np.isin(np.arange(len(record.stations)), list(found)), _TOO_SHORT)
        for row, steps in found.items():
            for date, size in steps.items():
                change = f"a factor of {size:.2f}" if name == "pr" else f"{size:+.1f} °C"
                text = f"from {date[:7]} its {name} changes by {change} against its neighbours'"
                record.report(row, text, variable=name, date=date, size=size)


def adjust(record: Record, values: dict[str, NDArray]) -> None:
    """Move the temperatures in `values` from before each break to the level after it."""
    shifts = {name: np.zeros_like(values[name]) for name in _searched(record) if name != "pr"}
    for finding in record.findings:
        if finding["check"] == "breaks" and finding["variable"] in shifts:
            before = record.dates.searchsorted(finding["date"])
            shifts[finding["variable"]][finding["row"], :before] += finding["size"]
    if "tas" in values:
        shifts["tas"] = np.mean(list(shifts.values()), axis=0)
    for name, shift in shifts.items():
        values[name] += shift
        notes.count(
            "values adjusted for a break",
            ((shift != 0) & ~np.isnan(values[name]))[:, record.wanted].sum(),
        )
    if record.has("tasmin", "tasmax"):
        low, high = values["tasmin"], values["tasmax"]
        crossed = (low > high) & (shifts["tasmin"] != shifts["tasmax"])
        low[crossed] = high[crossed] = (low[crossed] + high[crossed]) / 2
        notes.count("days whose tasmin and tasmax crossed once adjusted", crossed.sum())


def _searched(record: Record) -> list[str]:
    temperatures = list(record.series("tasmin", "tasmax")) or list(record.series("tas"))
    return [name for name, _ in (*temperatures, *record.series("pr"))]


def _find(record: Record, name: str) -> dict[int, Any]:
    """Each station's breaks by their first day. Stations that cannot be tested are absent."""
    calendar = record.calendar
    if len(calendar.starts) < 2 * _LEAST:
        return {}
    monthly = mean(calendar.by_month(record.values[name]), fewest=25 if name == "pr" else 20)
    smallest = record.limits.break_size
    if name == "pr":
        monthly, smallest = np.log(monthly.clip(0) + 0.1), np.log(record.limits.rain_break_size)
    near = record.neighbours.among(np.isfinite(monthly).sum(1) >= 2 * _LEAST)[:, :10]
    steps, errors = [], []
    for others in near.T:
        difference = np.where(others[:, None] >= 0, monthly - monthly[others], np.nan)
        for season in range(12):
            difference[:, season::12] -= mean(difference[:, season::12])[:, None]
        steps.append(_steps(difference))
        noise = np.sqrt(mean(np.diff(difference) ** 2) / 2)
        errors.append(noise * np.sqrt(2 / _WINDOW))
    count, low, step, high = quantiles(np.stack(steps, -1), 0.2, 0.5, 0.8)
    _, error = quantiles(np.stack(errors, -1), 0.5)
    size = np.where(count >= FEWEST, np.abs(step), 0)
    peak = sliding_window_view(np.pad(size, ((0, 0), (_WINDOW, _WINDOW))), 2 * _WINDOW + 1, axis=1)
    rows, months = cells(
        (size >= np.maximum(smallest, 4 * error[:, None]))
        & (np.where(step > 0, low, -high) >= size / 2)
    )
    highest = peak[rows, months].argmax(1) == _WINDOW
    found: dict[int, Any] = {row: {} for row in np.flatnonzero((count >= FEWEST).any(1)).tolist()}
    for row, month in zip(rows[highest].tolist(), months[highest], strict=True):
        change = np.exp(step[row, month]) if name == "pr" else step[row, month]
        found[row][f"{record.dates[calendar.starts[month]]:%Y-%m-%d}"] = round(float(change), 2)
    return found


def _steps(series: NDArray) -> NDArray:
    """At each month, the mean of the window that it begins less that of the window before."""
    padded = np.pad(series, ((0, 0), (_WINDOW + 1, _WINDOW - 1)), constant_values=np.nan)
    totals, counts = np.nancumsum(padded, 1), np.isfinite(padded).cumsum(1)
    totals, counts = (part[:, _WINDOW:] - part[:, :-_WINDOW] for part in (totals, counts))
    means = totals / np.where(counts >= _LEAST, counts, np.nan)
    return means[:, _WINDOW:] - means[:, :-_WINDOW]
