"""The costly checks, run only on the half-years around those that have changed since last time.

With a frozen calibration, each of them judges a day by at most `_REACH` days either side, as the
checks before it left them. Faults could pass an effect on from check to check, and so further. But
if a new run and the old one reject the same values within that reach of some day, nothing crosses
that day. Joined there, the two are exactly what a run on the whole record gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from topomet.core.files import key
from topomet.core.parts import Check, parts
from topomet.core.slices import runs
from topomet.interpolation.method import Values
from topomet.qc.estimates import estimate
from topomet.qc.record import Record, part_of, run_checks, tables_of
from topomet.qc.stations import telling_position
from topomet.stations.network import STATION_KEY, station_table
from topomet.stations.pieces import digest

_REACH = 140
"""`shifted` looks furthest: through a stretch, a month's habit, and two rounds of estimates."""


@dataclass(frozen=True)
class Memory:
    """What the costly checks found in one record."""

    basis: str
    """A hash of all that bears on every day alike, such as the calibration."""
    halves: list[str]
    """For each half-year, a hash of what the checks were given."""
    flags: pd.DataFrame
    tallies: pd.DataFrame
    estimates: xr.Dataset
    """A network of the estimates that `position` needs. The tables count its rows and days."""


@dataclass(frozen=True)
class _Found:
    """What the checks found on some days, in the rows and days of the whole record."""

    flags: pd.DataFrame
    tallies: pd.DataFrame
    estimates: dict[str, Values]
    """Of those days alone."""


def run_recalling(record: Record, checks: Sequence[str], earlier: Memory | None) -> Memory:
    """Run the `checks` on `record`, sparing what an `earlier` run still tells.

    The new memory lacks its `basis`, since later checks may add to the calibration.
    """
    halves, found = _hashes(record), None
    # Nothing tells how far another package's check looks.
    is_ours = all(parts(Check)[name].run.startswith("topomet.") for name in checks)
    if earlier and record.frozen and is_ours and earlier.basis == basis(record, checks):
        changed = ~np.isin(halves, earlier.halves)
        found = _renewed(record, checks, _recalled(record, earlier), changed)
    found = found or _run(record, checks, slice(0, len(record.dates)))
    for name, flags in found.flags.groupby("variable"):
        record.values[str(name)][flags["row"], flags["day"]] = np.nan
    record.flags.append(found.flags)
    record.tallies.append(found.tallies)
    record.estimates = dict(found.estimates)
    series = {name: (("station", "time"), values) for name, values in found.estimates.items()}
    coords = {name: record.network[name].variable for name in (*STATION_KEY, "time")}
    return Memory("", halves, found.flags, found.tallies, xr.Dataset(series, coords))


def basis(record: Record, checks: Sequence[str]) -> str:
    """`Memory.basis`. Overrides and earlier checks act through the values, and so are left out."""
    settings = record.settings.model_dump(include={"thresholds", "neighbour_distance"})
    has_heights = bool(record.stations["elevation"].notna().any())
    return key(checks, settings, record.calibration, list(record.values), has_heights)


def _hashes(record: Record) -> list[str]:
    """A hash of each half-year. Stations that are silent in it have no part in it."""
    places = record.stations[[*STATION_KEY, "lon", "lat", "elevation"]]
    places = pd.util.hash_pandas_object(places, index=False).to_numpy()
    unmoved = np.zeros((len(places), len(record.dates)), np.int8)
    moves = [record.moves.get(name, unmoved) for name in record.values]
    series: list[NDArray] = [*record.raw.values(), *record.values.values(), *moves]
    dates, hashes = record.dates.asi8, []
    for half in record.calendar.halves:
        active = np.column_stack([record.neighbours.active(name, half) for name in record.values])
        rows = active.any(1) | np.any([one[:, half].any(1) for one in moves], 0)
        is_end = np.array([half.start == 0, half.stop == len(dates)])
        about = dates[half], record.wanted[half], is_end, places[rows], active[rows]
        hashes.append(digest(*about, *(one[rows, half] for one in series)))
    return hashes


def _run(record: Record, checks: Sequence[str], days: slice) -> _Found:
    part = part_of(record, days)
    estimates = {name: estimate(part, name) for name in telling_position(part) if checks}
    run_checks(part, checks)
    flags, tallies = (_later(table, days.start) for table in tables_of(part))
    return _Found(flags, tallies, estimates)


def _recalled(record: Record, earlier: Memory) -> _Found:
    """What was found `earlier`, for the stations and days of `record`."""
    names = (table[STATION_KEY] for table in (record.stations, station_table(earlier.estimates)))
    now, then = map(pd.MultiIndex.from_frame, names)
    rows, dates = now.get_indexer(then), earlier.estimates.indexes["time"]
    shift = (dates[0] - record.dates[0]).days
    # A station that is gone gets the row -1. All that it had is in half-years that have changed.
    flags, tallies = (
        _later(table.assign(row=rows[table["row"]]), shift)
        for table in (earlier.flags, earlier.tallies)
    )
    estimates = {}
    for name, values in earlier.estimates.reindex(time=record.dates).items():
        estimates[str(name)] = np.full_like(record.values[str(name)], np.nan)
        estimates[str(name)][rows[rows >= 0]] = values.values[rows >= 0]
    return _Found(flags, tallies, estimates)


def _renewed(
    record: Record, checks: Sequence[str], old: _Found, changed: NDArray[np.bool_]
) -> _Found | None:
    """`old`, with the `changed` half-years and those beside them checked again.

    None if the two runs disagree where they are to be joined.
    """
    edges = np.array([*(half.start for half in record.calendar.halves), len(record.dates)])
    renewed = np.convolve(changed, np.ones(3))[1:-1] > 0
    flags, tallies = _within(old.flags, 0, edges[-1]), _within(old.tallies, 0, edges[-1])
    for run in (run for run in runs(renewed) if renewed[run.start]):
        start, stop = edges[run.start], edges[run.stop]
        first, end = edges[max(run.start - 1, 0)], edges[min(run.stop + 1, len(renewed))]
        new = _run(record, checks, slice(first, end))
        for seam in {start, stop} - {0, edges[-1]}:
            if _rejected_near(new, seam) != _rejected_near(old, seam):
                return None
        flags = _replaced(flags, new.flags, start, stop)
        tallies = _replaced(tallies, new.tallies, start, stop)
        for name, values in new.estimates.items():
            old.estimates[name][:, start:stop] = values[:, start - first : stop - first]
    return _Found(flags, tallies, old.estimates)


def _rejected_near(found: _Found, day: int) -> set[tuple]:
    near = _within(found.flags, day - _REACH, day + _REACH)
    return set(near[["row", "day", "variable", "check"]].itertuples(index=False, name=None))


def _replaced(old: pd.DataFrame, new: pd.DataFrame, start: int, stop: int) -> pd.DataFrame:
    kept = old[~old["day"].between(start, stop - 1)]
    return pd.concat([kept, _within(new, start, stop)], ignore_index=True)


def _within(table: pd.DataFrame, start: int, stop: int) -> pd.DataFrame:
    return table[table["day"].between(start, stop - 1)]


def _later(table: pd.DataFrame, days: int) -> pd.DataFrame:
    return table.assign(day=table["day"] + days)
