"""What a weather service must provide, and the tools that its parsers share."""

import datetime
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from topomet.config.base import plain
from topomet.config.sources import ServiceSettings
from topomet.core import notes
from topomet.core.memo import remembered
from topomet.sources.errors import TryAgain
from topomet.sources.expected import UNREADABLE, is_page, many, unexpected
from topomet.sources.http import Client, Key, Reply
from topomet.sources.store import Span
from topomet.stations.network import Flag

Settings = TypeVar("Settings", bound=ServiceSettings)


class Provider(ABC, Generic[Settings]):
    """`fetch_*` return the text of a reply that is whole and no error; `parse_*` read that text.

    What they make of it may depend on the settings, but on nothing else: it is remembered.
    """

    attribution: str
    first_day: datetime.date
    """The day before which the service has no record."""
    serves_all = True
    """Whether one request can ask for all stations."""
    serves_one = True
    """Whether one request can ask for a single station."""
    answers_exactly = False
    """Whether a reply holds only the station and days asked for, so that another one is wrong."""
    recent_hours = False
    """Whether it has `fetch_hours()` and `parse_hours(text)`, for days not yet published."""
    rain_day_start = 0
    """The hour, in UTC, at which the rain of a day that is made from recent hours begins."""
    waiting: Sequence[tuple[str | None, Span]] = ()
    """The stations and days of the download under way, for serving several with one request."""

    def __init__(self, settings: Settings, key: Key | None = None) -> None:
        self.settings = settings
        self.folder = settings.kind
        """Its replies are kept under this name in `raw/`."""
        self.client = Client(settings.name, settings.url, settings, key)

    def ask(self, path: str, **query: Any) -> str:
        """The text at `path` below the service's address. Failures are retried, then raised."""

        def text(reply: Reply) -> str:
            reply.require_success()
            if is_page(reply.text) or _ends_within_a_row(reply.text):
                raise TryAgain(f"a web page, or a table that is cut short: {reply.summary}")
            return reply.text

        return self.client.get(path, text, query)

    def recent_from(self) -> datetime.date | None:
        """The day before which records come in large files, which a refresh should leave alone."""
        return None

    @abstractmethod
    def fetch_stations(self) -> str: ...

    @abstractmethod
    def parse_stations(self, text: str) -> pd.DataFrame:
        """A table of `station_id`, `name`, `lon`, `lat` and `elevation`.

        It may add any other coordinate of a network, `first_year` and, if closed, `last_year`.
        """

    @abstractmethod
    def span(self, station: str | None, start: datetime.date) -> int | None:
        """The most days in a request, or None if a reply always holds the whole record."""

    @abstractmethod
    def fetch_days(self, station: str | None, days: Span) -> str:
        """The records of `days` at a station, or all if None. Empty only if there are none."""

    @abstractmethod
    def parse_days(self, text: str, station: str | None) -> pd.DataFrame:
        """A table of `station_id`, `date`, and variables in topomet's units with their flags.

        It may add `wind_height` and `rain_day_start`; and for a station that moves, its `lon`,
        `lat` and `elevation` and `since` when it stood there. A station and day may come twice.
        """

    def refused_in_part(self, text: str) -> bool:
        """Whether the service refused some of the requests that make up a reply about days."""
        return False

    def split_history(self, text: str, years: range) -> tuple[str, str]:
        """A reply with a whole record as two such replies: without `years`, and with only them."""
        return text, ""


def days_in(provider: Provider, text: str, station: str | None) -> pd.DataFrame:
    """`parse_days`, once for each reply."""
    made_from = "days", plain(provider.settings), station, text
    return remembered(lambda: provider.parse_days(text, station), *made_from)


def stations_in(provider: Provider, text: str) -> pd.DataFrame:
    """`parse_stations`, once for each reply."""
    return remembered(lambda: provider.parse_stations(text), "list", plain(provider.settings), text)


def _ends_within_a_row(text: str) -> bool:
    """Whether the last line has no end, and fewer fields than the first and the one before it."""
    header, (*before, last) = text.partition("\n")[0], text.rsplit("\n", 2)
    return bool(before and last.strip()) and any(
        header.count(mark) == before[-1].count(mark) > last.count(mark) for mark in ",;\t"
    )


def station_list(
    source: str, records: Iterable[Any], convert: Callable[[Any], dict[str, Any]]
) -> pd.DataFrame:
    """A table of `convert(record)`. A bad record is reported, and does not sink the others."""
    rows, skipped = [], []
    for record in records:
        try:
            row = convert(record)
            row |= {"lon": float(row["lon"]), "lat": float(row["lat"])}
            on_earth = abs(row["lon"]) <= 180 and abs(row["lat"]) <= 90
            if row["station_id"] in (None, "") or not on_earth:
                raise ValueError
        except UNREADABLE:
            skipped.append(_label(record))
            continue
        row["station_id"] = str(row["station_id"]).strip()
        row["name"] = str(row["name"] or row["station_id"]).strip()
        row["elevation"] = _number(row["elevation"])
        rows.append(row)
    if not rows:
        raise ValueError("no station could be read")
    if len(skipped) > len(rows) + 1:
        unexpected(f"only {len(rows):,} of {len(rows) + len(skipped):,} stations can be read")
    if len(rows) > 1 and all(math.isnan(row["elevation"]) for row in rows):
        unexpected("no station has an elevation")
    if skipped:
        notes.warn(
            f"{source}: left out for lack of an id or a position: {notes.some(skipped)}.",
            weight="note",
        )
        notes.count("listed stations without an id or a position", len(skipped))
    return pd.DataFrame(rows).drop_duplicates("station_id")


def _label(record: Any) -> str:
    """The ids and names in a record that could not be read."""
    if not isinstance(record, dict):
        return " ".join(str(record).split())[:60]
    starts = ("indicativo", "codi", "id", "nom", "estacion", "name", "station_abbr")
    naming = [str(value).strip() for key, value in record.items() if key.lower().startswith(starts)]
    return " ".join(naming[:4])


def _number(value: Any) -> float:
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (ValueError, TypeError, OverflowError):
        return math.nan
    return number if math.isfinite(number) else math.nan


def numbers(values: Iterable[Any]) -> np.ndarray:
    """Numbers, or texts with a decimal point or comma. What is neither is missing, and counted."""
    values = list(values)
    result = np.array([math.nan if value is None else _number(value) for value in values], float)
    gaps = np.flatnonzero(np.isnan(result))
    unreadable = [values[at] for at in gaps if values[at] not in (None, "")]
    notes.count("unreadable values in services' replies", len(unreadable))
    if many(len(unreadable), len(values) - len(gaps) + len(unreadable)):
        unexpected(f"{len(unreadable):,} values are no numbers, such as {unreadable[0]!r:.40}")
    return result


def iso_dates(values: Iterable[Any]) -> pd.DatetimeIndex:
    """The days of texts that start with yyyy-mm-dd. A bad one is NaT, unless all are bad."""
    texts = [str(value)[:10] for value in values]
    dates = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce")
    if texts and dates.isna().all():
        raise ValueError("no record has a date")
    notes.count("records without a date in services' replies", undated := int(dates.isna().sum()))
    if many(undated, len(dates)):
        unexpected(f"{undated:,} of {len(dates):,} records have no date")
    return dates


def packed_degrees(text: str) -> float:
    """Degrees from DDMMSSH or DDMMSSsssH, where H is N, S, E or W. Seconds may be 60."""
    digits, side = text.strip()[:-1], text.strip()[-1].upper()
    minutes, seconds = int(digits[2:4]), int(digits[4:]) / 10 ** (len(digits) - 6)
    if len(digits) not in (6, 9) or not digits.isdecimal() or max(minutes, seconds) > 60:
        raise ValueError(text)
    sign = {"N": 1, "E": 1, "S": -1, "W": -1}[side]
    return sign * (int(digits[:2]) + minutes / 60 + seconds / 3600)


def widen(long: pd.DataFrame) -> pd.DataFrame:
    """A column per variable, from `station_id`, `date`, `variable`, `value`, `flag`.

    With a column `height`, each day keeps the wind of its highest sound mast. A value that is
    given twice yields two rows.
    """
    day = ["station_id", "date"]
    long = long.dropna(subset=[*day, "variable"])
    long = long[long["value"].notna() | (long["flag"] == Flag.DEFERRED)]
    if "height" in long:
        rank = long["height"].fillna(0) - 1000 * (long["flag"] == Flag.FAILED)
        best = rank.groupby([long[key] for key in (*day, "variable")]).transform("max")
        long = long[rank == best]
    keys = [*day, "occurrence"]
    long = long.assign(occurrence=long.groupby([*day, "variable"]).cumcount()).set_index(keys)
    parts = []
    for name, rows in long.groupby("variable"):
        columns = {"value": name, "flag": f"{name}_flag"}
        if name == "sfcWind" and "height" in long:
            columns["height"] = "wind_height"
        parts.append(rows[list(columns)].rename(columns=columns))
    wide = pd.concat(parts, axis=1) if parts else long[[]]
    flags = {name: Flag.NONE.value for name in wide if name.endswith("_flag")}
    return wide.fillna(flags).reset_index().drop(columns="occurrence")
