"""Dates and times as people write them. A whole column decides what each of its dates means."""

import contextlib
import datetime
import re
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from topomet.config.files import date_order
from topomet.tables.names import compact
from topomet.tables.numbers import MISSING, plain

_MONTHS = (
    "jan(uary|uar|vier|v|eiro|uari)?|ene(ro)?|gen(er|naio)?|xan(eiro)?",
    "feb(ruary|ruar|ruari|rero?|braio|reiro|r)?|fev(rier|r|ereiro)?",
    "mar(ch|zo?|s|co?)?|mrz|maart|mrt",
    "apr(ile?)?|abr(il)?|avr(il)?",
    "may|mayo|mai[go]?|mag(gio)?|mei",
    "jun(e|io?|y|ho)?|juin|giu(gno)?|xuno?",
    "jul(y|io?|iol|ho)?|juil(let)?|lug(lio)?|xul(lo)?",
    "aug(ust(us)?)?|ago?(sto?)?|aout",
    "se[pt]t?(ember|iembre|embr[eo])?",
    "o[ck]t(ober|obre|ubre)?|ott(obre)?|out(ubro)?",
    "nov(ember|iembre|embr[eo])?",
    "de[csz](ember|embr[eo])?|dic(iembre|embre)?",
)
_CLOCK = re.compile(
    r"(?:^|[t ,_]+)(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])(?:\.? ?m\.?)?)? ?"
    r"(z|utc|gmt)? ?(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_ISO = re.compile(r"(\d{4}-\d\d-\d\d)?")
_SPELT = {"dmy": "DD/MM/YYYY", "mdy": "MM/DD/YYYY", "ymd": "YY/MM/DD"}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()

# A file for each station repeats the same dates.
_remembered = lru_cache(maxsize=100_000)


class Times(NamedTuple):
    days: NDArray[np.datetime64]
    """The dates as written; NaT for an empty cell."""
    seconds: NDArray[np.int32]
    """The time of day as written, which may be 24 h."""
    offsets: NDArray[np.float32]
    """How far the clock is ahead of UTC [s]; NaN where that is not stated."""

    @classmethod
    def of_days(cls, days: NDArray[np.datetime64]) -> "Times":
        """Dates with no time, for which no memory is spent."""
        zeros = np.broadcast_to(np.int32(0), days.shape)
        return cls(days, zeros, np.broadcast_to(np.float32("nan"), days.shape))


class UnreadableDate(ValueError):
    """A text that is no date. The arguments are its position among the texts, and the message."""


def parse_clock(text: str) -> tuple[str, int, float]:
    """What precedes the time in a plain `text`, that time [s], and its offset from UTC [s]."""
    clock = _CLOCK.search(text)
    if not clock:
        return text, 0, np.nan
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if clock[4] and hour <= 12:
        hour = hour % 12 + 12 * (clock[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if seconds > 86400 or max(minute, second) > 59:
        return text, 0, np.nan
    offset = 0 if clock[5] else np.nan
    if clock[6]:
        offset = int(f"{clock[6]}1") * (3600 * int(clock[7]) + 60 * int(clock[8] or 0))
    return text[: clock.start()], seconds, offset


def parse_times(texts: list[str], date_format: str | None = None, months: bool = False) -> Times:
    """The dates and times of distinct `texts`. With `months`, they need not name a day."""
    if not date_format and all(map(_ISO.fullmatch, texts)):
        with contextlib.suppress(ValueError):  # the long way says which is wrong
            return Times.of_days(np.array(texts, "datetime64[D]"))
    clocks = [_date_and_clock(text) for text in texts]
    written = [date for date, _, _ in clocks]
    distinct = [date for date in dict.fromkeys(written) if date not in MISSING]
    # Other programs count days from 1960 or 1970, and their counts are smaller.
    serial = date_format == "excel" or any(re.fullmatch(r"[3-7]\d{4}", date) for date in distinct)
    declared = date_order(date_format or "")
    if not declared and all(re.match(r"\d{4}\D", date) for date in distinct):
        declared = "ymd"

    def read_while_possible(order: str) -> dict[str, int]:
        ordinals = takewhile(bool, (_ordinal(date, order, serial, months) for date in distinct))
        return dict(zip(distinct, ordinals, strict=False))

    readings = {order: read_while_possible(order) for order in ([declared] if declared else _SPELT)}
    if (longest := max(map(len, readings.values()))) < len(distinct):
        position = written.index(distinct[longest])
        raise UnreadableDate(
            position,
            f"'{texts[position][:40]}' is not a date{f' as {date_format}' if date_format else ''}"
            ", or is not written like the others.\nCorrect it, or set `date_format`, such as "
            "DD/MM/YYYY.",
        )
    possible = _likely({order: days for order, days in readings.items() if len(days) == longest})
    order, best = next(iter(possible.items()))
    for other, days in possible.items():
        if doubtful := [date for date in distinct if days[date] != best[date]]:
            position = written.index(doubtful[0])
            first, second = (datetime.date.fromordinal(it[doubtful[0]]) for it in (best, days))
            raise UnreadableDate(
                position,
                f"'{texts[position]}' is ambiguous: it could be {first.day} {first:%B %Y} or "
                f"{second.day} {second:%B %Y}, and no other date shows whether the day or the "
                f"month comes first.\nSet `date_format: {_SPELT[order]}` or "
                f"`date_format: {_SPELT[other]}`.",
            )
    _refuse_half_converted(written, best)
    ordinals = np.array([best.get(date, 0) for date in written], int)
    return Times(
        np.where(ordinals, (ordinals - _EPOCH).astype("datetime64[D]"), np.datetime64("NaT", "D")),
        np.array([clock[1] for clock in clocks], np.int32),
        np.array([clock[2] for clock in clocks], np.float32),
    )


def is_date(text: str) -> bool:
    """Whether `text` is a date in some order, and could be nothing else."""
    date = parse_clock(plain(text))[0]
    return not date.isdigit() and any(_ordinal(date, order) for order in _SPELT)


def month_number(word: str) -> int:
    """1 to 12 for a month's name or its abbreviation; otherwise 0."""
    word = compact(word)
    return next((n for n, names in enumerate(_MONTHS, 1) if re.fullmatch(names, word)), 0)


@_remembered
def _date_and_clock(text: str) -> tuple[str, int, float]:
    return parse_clock(_unpacked(plain(text)))


def _unpacked(text: str) -> str:
    """`text` with the time of `202204011330` or of a spreadsheet's `44652.5625` written out."""
    if packed := re.fullmatch(r"(\d{8}|\d{4}-\d\d-\d\d)[t ]?(\d\d)(\d\d)?(\d\d)?(z?)", text):
        return f"{packed[1]} {packed[2]}:{packed[3] or '00'}:{packed[4] or '00'}{packed[5]}"
    if serial := re.fullmatch(r"(\d{5})[.,](\d+)", text):
        hour, minute = divmod(round(float(f"0.{serial[2]}") * 1440), 60)
        return f"{serial[1]} {hour}:{minute:02}"
    return text


@_remembered
def _ordinal(date: str, order: str, serial: bool = False, months: bool = False) -> int:
    """The day number of `date`, read in `order` unless it shows its own; 0 if it is no date."""
    if serial and re.fullmatch(r"\d{1,5}", date):
        return _SPREADSHEET_EPOCH + int(date)
    if ordinal := re.fullmatch(r"([12]\d{3})-?([0-3]\d\d)", date):  # ISO's year and day of the year
        day = datetime.date(int(ordinal[1]), 1, 1) + datetime.timedelta(int(ordinal[2]) - 1)
        return day.toordinal() if day.year == int(ordinal[1]) else 0
    if months and re.fullmatch(r"\d{6}", date):
        date = f"{date[:4]}-{date[4:]}"
    elif re.fullmatch(r"\d{6}|\d{8}", date):
        looks_iso = re.fullmatch(r"(1[789]|2[0-3])\d\d(0\d|1[012])[0-3]\d", date)
        cuts = (4, 6) if len(date) == 8 and (looks_iso or order == "ymd") else (2, 4)
        date = f"{date[: cuts[0]]}-{date[cuts[0] : cuts[1]]}-{date[cuts[1] :]}"
    numbers = re.findall(r"\d+", date)
    # The last such word, because "mar" is also a Tuesday.
    named = [month for word in re.findall(r"[^\W\d_]+", date) if (month := month_number(word))]
    if months and len(numbers) + bool(named) == 2:
        numbers = [*sorted(numbers, key=len, reverse=True), "1"]
        order = "ymd"
    if len(numbers) + bool(named) != 3:
        return 0
    order = "ymd" if len(numbers[0]) == 4 else order
    parts = dict(zip(order.replace("m", "") if named else order, numbers, strict=True))
    year = int(parts["y"][:4])
    if len(parts["y"]) == 2:  # records are of the past
        year += 2000 if 2000 + year <= datetime.date.today().year else 1900
    elif len(parts["y"]) != 4:
        return 0
    try:
        return datetime.date(
            year, named[-1] if named else int(parts["m"]), int(parts["d"])
        ).toordinal()
    except (ValueError, OverflowError):
        return 0


def _likely(readings: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    """Settle where a two-digit year stands, if one place gives runs of days and the other not."""
    runs = {
        order: int((np.diff(sorted(days.values())) == 1).sum()) for order, days in readings.items()
    }
    year_first = runs.pop("ymd", 0)
    year_last = max(runs.values(), default=0)
    if year_first > 2 * year_last and len(next(iter(readings.values()))) > 12:
        return {"ymd": readings["ymd"]}
    if year_last > 2 * year_first:
        return {order: readings[order] for order in runs}
    return readings


def _refuse_half_converted(written: list[str], days: dict[str, int]) -> None:
    """Catch a spreadsheet that took days for months where it could, and left the rest as text."""
    day_numbers: dict[bool, list[int]] = {True: [], False: []}
    for date, ordinal in days.items():
        day_numbers[bool(re.match(r"\d{4}-", date))].append(datetime.date.fromordinal(ordinal).day)
    converted, left = day_numbers[True], day_numbers[False]
    if len(converted) > 1 and left and max(converted) <= 12 < min(left):
        position = next(at for at, date in enumerate(written) if re.match(r"\d{4}-", date))
        raise UnreadableDate(
            position,
            "dates up to the 12th are written one way and later ones another, so a spreadsheet "
            "has probably swapped day and month in the former.\nExport the original again.",
        )
