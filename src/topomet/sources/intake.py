"""From a request for some days to a kept answer, if the reply is as expected."""

import datetime
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from topomet.core import notes
from topomet.core.variables import OBSERVED
from topomet.sources import expected
from topomet.sources.errors import UnexpectedReply
from topomet.sources.provider import Provider, days_in
from topomet.sources.store import DAY, Replies, Span

ONE_IN = 10
"""What is wrong at one in so many stations, or fewer, is the fault of their sensors."""


class _Part(NamedTuple):
    """A reply, or a part of it that is kept as a reply of its own."""

    days: Span
    text: str
    last: datetime.date | None


@dataclass(frozen=True)
class _Suspect:
    """A reply about one station whose values are not as expected."""

    station: str
    parts: list[_Part]
    faults: dict[str, str]


class Intake:
    """Keeps the answers of one download.

    Bad values in a reply about one station may come from a broken sensor, which must not stop all
    the others. So that reply is held back until they show whether the service is at fault.
    """

    def __init__(self, provider: Provider, held: Mapping[str | None, Replies]) -> None:
        self.provider, self.held = provider, held
        self._suspects: list[_Suspect] = []
        self._measuring: dict[str, set[str | None]] = defaultdict(set)

    def take(self, station: str | None, days: Span) -> bool:
        """Ask for `days`, keep the answer, and say whether it had data."""
        provider, series = self.provider, self.held[station]
        provider.client.last_status = 200
        if not (text := expected.fetched(provider, provider.fetch_days, station, days)):
            series.add(days, "", None, refused=provider.client.last_status >= 400)
            return False
        parts, table = _in_parts(provider, text, station, days)
        faults = expected.implausible(table)
        with notes.collect():
            if earlier := series.tables(days, lambda text: days_in(provider, text, station)):
                faults = expected.changed(table, pd.concat(earlier)) | faults
        for name in {*faults, *expected.usable(table)}:
            self._measuring[name].add(station)
        if faults and station:
            self._suspects.append(_Suspect(station, parts, faults))
            if len({one.station for one in self._suspects}) > ONE_IN:
                self._refuse_if_common()
        else:
            expected.refuse(provider, faults.values())
            for part in parts:
                series.add(*part, provider.refused_in_part(part.text))
        return parts[-1].last is not None

    def finish(self) -> None:
        """Keep the replies that were held back, unless they are too many."""
        self._refuse_if_common()
        for one in self._suspects:
            for part in one.parts:
                self.held[one.station].add(*part)
        if faults := {one.station: next(iter(one.faults.values())) for one in self._suspects}:
            found = notes.some((f"{station} ({fault})" for station, fault in faults.items()), 3)
            notes.warn(
                f"{self.provider.settings.name}: sensors seem to have failed at {found}.",
                "See in qc/flags.parquet whether those values were rejected.",
                weight="minor",
            )

    def _refuse_if_common(self) -> None:
        for name, stations in self._measuring.items():
            faults = {one.station: one.faults[name] for one in self._suspects if name in one.faults}
            if len(faults) * ONE_IN > len(stations):
                station, fault = next(iter(faults.items()))
                others = f" and {len(faults) - 1:,} more" if len(faults) > 1 else ""
                expected.refuse(self.provider, [f"{fault}, at the station {station}{others}"])


def _in_parts(
    provider: Provider, text: str, station: str | None, days: Span
) -> tuple[list[_Part], pd.DataFrame]:
    """A fresh reply as it is to be kept, and its table.

    The last two years of a whole record are kept apart, so that the rest is stored and read only
    when it is revised. That needs both parts to be sound replies, each about its own days.
    """
    year = days[1].year
    for first in () if provider.span(station, days[0]) else (year - 1, year - 2):
        past, recent = provider.split_history(text, range(first, year + 1))
        cut = datetime.date(first, 1, 1)
        if not (past.strip() and recent.strip()):
            break
        try:
            with notes.collect() as told:
                new = fresh_days(provider, recent, station, (cut, days[1]))
                if not (last := _last_day(new, days)):
                    break
                old = fresh_days(provider, past, station, (days[0], cut - DAY))
        except UnexpectedReply:
            break
        is_apart = new["date"].min() >= pd.Timestamp(cut)  # a total of rain may reach back
        if is_apart and _last_day(old, days) and not told.findings:
            earlier = _Part((days[0], cut - DAY), past, cut - DAY)
            return [earlier, _Part((cut, days[1]), recent, last)], pd.concat(
                [old, new], ignore_index=True
            )
    table = fresh_days(provider, text, station, days)
    return [_Part(days, text, _last_day(table, days))], table


def _last_day(table: pd.DataFrame, days: Span) -> datetime.date | None:
    dates = table["date"][_has_data(table) & table["date"].between(*map(pd.Timestamp, days))]
    return dates.max().date() if len(dates) else None


def fresh_days(provider: Provider, text: str, station: str | None, days: Span) -> pd.DataFrame:
    """The table of a fresh reply about `days`, if its shape is as expected."""

    def parse(text: str) -> pd.DataFrame:
        if expected.is_page(text):
            raise ValueError
        table = days_in(provider, text, station)
        if len(table):
            _check_shape(table, station, days, provider.answers_exactly)
        return table

    return expected.parsed(provider, parse, text, needs=("station_id", "date"))


def _check_shape(table: pd.DataFrame, station: str | None, days: Span, exact: bool) -> None:
    if table.filter(OBSERVED).columns.empty:
        expected.unexpected("its records have no variable that is known")
    table = table[_has_data(table)]
    ids = table["station_id"]
    asked = table["date"].between(*map(pd.Timestamp, days))
    if expected.many(int((ids.isna() | ids.isin(["", "None"])).sum()), len(ids)):
        expected.unexpected("its records name no station")
    if exact and len(table) and station and not (ids == station).any():
        expected.unexpected(f"it is about the station {ids.iloc[0]}, and not {station}")
    if exact and len(table) and not asked.any():
        expected.unexpected(f"it is about other days than {days[0]} to {days[1]}")


def _has_data(table: pd.DataFrame) -> pd.Series:
    return table.filter(OBSERVED).astype(float).notna().any(axis=1)
