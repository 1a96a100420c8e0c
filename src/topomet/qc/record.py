"""What the checks work on: the values still standing, and the list of those rejected."""

import copy
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from topomet.config.base import Period
from topomet.config.qc import QualityControl
from topomet.core.parts import Check, parts
from topomet.core.variables import OBSERVED, VARIABLES
from topomet.interpolation.method import Values
from topomet.physics.insolation import possible_sunshine, potential_radiation
from topomet.qc.neighbours import Neighbours
from topomet.qc.windows import Months, StationDays, cells
from topomet.stations.network import STATION_KEY, station_table
from topomet.stations.period import days_within

TEMPERATURES = tuple(name for name in OBSERVED if VARIABLES[name].units == "degC")
NO_HISTORY = "a record of about four years"
NO_NEIGHBOURS = "3 neighbours, or of a height to compare temperatures at"
FLAGS = {
    "row": int,
    "day": int,
    "moved": int,
    "variable": str,
    "value": "f4",
    "check": str,
    "evidence": str,
}
"""The columns of the rejected values. Each has been `moved` by so many days to its `day`."""
TALLIES = {
    "row": int,
    "day": int,
    "days": int,
    "variable": str,
    "check": str,
    "text": str,
    "skipped": bool,
}
"""The columns that count a station's `days` of some kind in a half-year, with the first `day`."""


class Record:
    """A network under examination. Each check sees only what the earlier ones passed."""

    def __init__(
        self,
        network: xr.Dataset,
        settings: QualityControl,
        calibration: dict[str, Any] | None,
        dem_heights: NDArray | None,
        threads: int,
        period: Period,
    ) -> None:
        self.network, self.settings, self.limits = network, settings, settings.thresholds
        self.dem_heights, self.threads = dem_heights, threads
        self.stations = station_table(network)
        self.dates = pd.DatetimeIndex(network["time"].values)
        self.calendar = Months(self.dates)
        self.wanted = np.zeros(len(self.dates), bool)
        """The days of the period. The checks judge all days alike, but only these are told of."""
        self.wanted[days_within(self.dates, period)] = True
        names = [name for name in OBSERVED if name in network]
        self.raw = {name: np.ascontiguousarray(network[name].values, np.float32) for name in names}
        self.values = {name: series.copy() for name, series in self.raw.items()}
        self.neighbours = Neighbours(
            self.stations, self.calendar, dict(self.raw), settings.neighbour_distance
        )
        self.moves: dict[str, NDArray[np.int8]] = {}
        """By how many days each of `raw` and `values` has been moved from its given date."""
        self.estimates: dict[str, Values] = {}
        """The neighbours' estimates, made when a check first asks."""
        self.doubted: dict[str, NDArray[np.bool_]] = {}
        """The values that the neighbours' estimates do without."""
        self.frozen = calibration is not None
        last_day: dict[str, Any] = {"last_day": f"{self.dates[-1]:%Y-%m-%d}"}
        self.calibration = last_day if calibration is None else calibration
        self.check = ""
        """The name of the check that is running."""
        self.flags: list[pd.DataFrame] = []
        self.tallies: list[pd.DataFrame] = []
        self.findings: list[dict[str, Any]] = []
        self._keys = self.stations[STATION_KEY].to_numpy().tolist()
        self._potentials: dict[str, Values] = {}

    def series(self, *names: str) -> Iterator[tuple[str, Values]]:
        """The name and values of each variable in `names` that the network has; by default, all."""
        return ((name, self.values[name]) for name in names or self.values if name in self.values)

    def has(self, *names: str) -> bool:
        return all(name in self.values for name in names)

    def labels(self, rows: Any = slice(None)) -> list[str]:
        """Stations as a message names them."""
        ids = self.stations["station_id"]
        if self.stations["source"].nunique() > 1:
            ids = self.stations["source"] + "/" + ids
        return ids.iloc[rows].tolist()

    def reject(self, name: str, where: NDArray | StationDays, evidence: str, *facts: Any) -> None:
        """Flag the values of `name` at a mask or cells, and hide them from later checks.

        `facts` fill the template `evidence`: each is like the series, or has an item per cell.
        """
        rows, days = where if isinstance(where, tuple) else cells(where)
        series = self.values[name]
        standing = ~np.isnan(series[rows, days])
        if not standing.any():
            return
        picked = [fact[rows, days] if fact.ndim == 2 else fact for fact in map(np.asarray, facts)]
        listed = zip(*(fact[standing].tolist() for fact in picked), strict=True)
        texts = [evidence.format(*row) for row in listed] if facts else evidence
        rows, days = rows[standing], days[standing]
        moved = self.moves[name][rows, days] if name in self.moves else 0
        columns = rows, days, moved, name, series[rows, days], self.check, texts
        self.flags.append(pd.DataFrame(dict(zip(FLAGS, columns, strict=True))))
        series[rows, days] = np.nan

    def report(self, row: int | np.integer, evidence: str, **details: Any) -> None:
        """Note a finding about a station, with its `variable`, `date` or `size`."""
        self.findings.append({"row": row, "check": self.check, "evidence": evidence, **details})

    def report_days(self, name: str, where: NDArray[np.bool_], evidence: str) -> None:
        """Note a finding about each station with days in a mask. Their count fills `evidence`."""
        self._tally(name, where, evidence, skipped=False)

    def skip(self, name: str, unable: NDArray[np.bool_], reason: str) -> None:
        """Note that the running check cannot judge some stations, or some of their values."""
        if unable.any():
            untested = unable.reshape(len(unable), -1) & ~np.isnan(self.values[name])
            self._tally(name, untested, reason, skipped=True)

    def _tally(self, name: str, where: NDArray[np.bool_], text: str, skipped: bool) -> None:
        if not (where := where & self.wanted).any():
            return
        halves = self.calendar.halves
        counts = np.column_stack([np.count_nonzero(where[:, half], 1) for half in halves])
        firsts = np.column_stack([half.start + where[:, half].argmax(1) for half in halves])
        at = cells(counts > 0)
        columns = at[0], firsts[at], counts[at], name, self.check, text, skipped
        self.tallies.append(pd.DataFrame(dict(zip(TALLIES, columns, strict=True))))

    def learnt(self, key: str, learn: Callable[[], dict[int, Any]]) -> dict[int, Any]:
        """What the calibration holds under `key` for each row, learnt now unless it is frozen."""
        keys = self._keys
        if not self.frozen and key not in self.calibration:
            self.calibration[key] = {}
            for row, content in learn().items():
                self.calibration[key].setdefault(keys[row][0], {})[keys[row][1]] = content
        stored = self.calibration.get(key, {})
        found = {row: stored.get(source, {}).get(name) for row, (source, name) in enumerate(keys)}
        return {row: content for row, content in found.items() if content is not None}

    def learnt_by_season(
        self, key: str, values: Values, learn: Callable[[Values], list[NDArray]], width: int
    ) -> NDArray[np.float32]:
        """(statistic, station, calendar month): `width` statistics of each month's `values`.

        They are NaN for a month with under 100 values, and for a station that is new to the
        calibration. The run that learns them reads them back as stored, like any later one.
        """

        def learn_all() -> dict[int, Any]:
            table = np.full((len(values), width, 12), np.nan)
            for season in range(12):
                sample = values[:, self.calendar.season == season]
                enough = np.count_nonzero(~np.isnan(sample), axis=1) >= 100
                if enough.any():
                    table[enough, :, season] = np.column_stack(learn(sample[enough]))
            known = np.flatnonzero(~np.isnan(table).all((1, 2)))
            plain = np.where(np.isnan(table[known]), None, table[known].round(2))  # type: ignore[call-overload]
            return dict(zip(known.tolist(), plain.tolist(), strict=True))

        table = np.full((len(values), width, 12), np.nan, np.float32)
        for row, statistics in self.learnt(key, learn_all).items():
            table[row] = np.array(statistics, float)
        return table.swapaxes(0, 1)

    def potential(self, name: str) -> Values:
        """The most that the Sun allows of `sund` [h] or `rsds` [MJ m-2 d-1]."""
        if name not in self._potentials:
            lat = self.stations["lat"].to_numpy(np.float32)[:, None]
            year = np.arange("2000-01-01", "2001-01-01", dtype="datetime64[D]")
            formula = possible_sunshine if name == "sund" else potential_radiation
            self._potentials[name] = np.asarray(formula(lat=lat, date=year), np.float32)
        return np.take(self._potentials[name], self.dates.day_of_year - 1, axis=1)


def part_of(record: Record, days: slice) -> Record:
    """Some whole half-years, with no flags or estimates yet. All of them share its values."""
    part, is_whole = copy.copy(record), days == slice(0, len(record.dates))
    part.flags, part.tallies, part.estimates, part.doubted = [], [], {}, {}
    if not is_whole:
        part.dates, part.wanted = record.dates[days], record.wanted[days]
        part.network, part.calendar = record.network.isel(time=days), Months(part.dates)
        part.neighbours = record.neighbours.on(days, part.calendar)
        part.raw, part.values = _copies(record.raw, days), _copies(record.values, days)
        part.moves = _copies(record.moves, days)
    return part


def run_checks(record: Record, checks: Iterable[str]) -> None:
    for record.check in checks:
        parts(Check)[record.check].load()(record)


def tables_of(record: Record) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `FLAGS` and the `TALLIES` so far."""
    return _joined(record.flags, FLAGS), _joined(record.tallies, TALLIES)


def _copies(series: dict[str, NDArray], days: slice) -> dict[str, NDArray]:
    return {name: values[:, days].copy() for name, values in series.items()}


def _joined(tables: list[pd.DataFrame], columns: dict[str, Any]) -> pd.DataFrame:
    empty = pd.DataFrame(columns=list(columns))
    return pd.concat(tables or [empty], ignore_index=True).astype(columns)
