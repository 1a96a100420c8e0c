"""What every fresh reply must be like, whichever service sent it.

These tests ask whether the service still means what its client thinks it does. So they heed only
what is wrong with many values: a few bad ones are for quality control to find.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.variables import OBSERVED, VARIABLES
from topomet.sources.errors import UnexpectedReply
from topomet.stations.network import Flag

if TYPE_CHECKING:
    from topomet.sources.provider import Provider

UNREADABLE = (
    *(ValueError, TypeError, LookupError, AttributeError),
    *(OverflowError, RecursionError, csv.Error),
)
"""What a parser raises when a reply or a record does not have the shape it knows."""
FEW = 3
"""So many bad values prove nothing about a reply, unless they are all that it has."""
PLAUSIBLE = {name: VARIABLES[name].valid for name in OBSERVED} | {
    "tasmin": (-89.4, 45),
    "tas": (-89.4, 50),
    "pr": (0, 900),
    "hurs": (2, 105),
    "hursmax": (2, 105),
    "hursmin": (0, 105),
    "sfcWind": (0, 50),
}
"""No quarter of a reply's values lies outside these. Lower humidities are fractions."""
ELEVATIONS = (-450, 8850)
OTHER_UNIT = 3
"""No revision changes most amounts by this factor. That between km/h and m/s is 3.6."""
_AMOUNTS = ("pr", "sfcWind", "rsds", "sund")
_TOPIC = "unexpected"


def many(bad: int, total: int) -> bool:
    """Whether `bad` values of `total` are too many to be single errors."""
    return bad > max(FEW, total / 4) or bad == total > 1


def unexpected(what: str) -> None:
    """For a parser that can read on: have a fresh reply refused, and leave a kept one readable."""
    notes.record(_TOPIC, what)


def expect_fields(records: Collection[Mapping[str, Any]], fields: Iterable[str]) -> None:
    """Tell of the `fields` that none of the `records` has, if there are any records."""
    lacking = [field for field in fields if not any(field in record for record in records)]
    if records and lacking:
        unexpected(f"no record has the field {notes.some(lacking)}")


def has_strangers(records: Iterable[Mapping[str, Any]], read: Collection[str], unread: str) -> bool:
    """Whether a value stands in a field that is neither `read` nor of the pattern `unread`.

    Where an optional field is absent at the same time, that is how a renaming shows.
    """
    given = {field for record in records for field, value in record.items() if value is not None}
    return any(field not in read and not re.fullmatch(unread, field) for field in given)


def is_page(text: str) -> bool:
    """Whether a reply is a web page, as an error or a login may be even with the status 200."""
    return bool(re.match(r"\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b", text, re.I))


def fetched(provider: "Provider", fetch: Callable[..., str], *request: Any) -> str:
    """The text that `fetch` gives. On its way it may read other replies, and stumble over them."""
    try:
        return fetch(*request)
    except InputError:
        raise
    except UNREADABLE as error:
        raise _error(provider, _unreadable(error)) from None


def parsed(
    provider: "Provider", parse: Callable[..., pd.DataFrame], *reply: Any, needs: Iterable[str] = ()
) -> pd.DataFrame:
    """Try a parser on a fresh reply, before that is kept. Its table `needs` some columns.

    The parser's notes come when the reply is read back.
    """
    try:
        with notes.collect() as told:
            table = parse(*reply)
        if lacking := [column for column in needs if column not in table]:
            raise ValueError(f"it gives no {notes.some(lacking)}")
    except UNREADABLE as error:
        fault = "it is a web page" if is_page(reply[0]) else _unreadable(error)
        raise _error(provider, fault) from None
    refuse(provider, told.topics.get(_TOPIC, []))
    return table


def refuse(provider: "Provider", faults: Collection[str]) -> None:
    """Raise `UnexpectedReply` if there are `faults`, or only warn if the settings say so."""
    found = "; ".join(list(faults)[:3])
    if found and provider.settings.check_replies:
        raise _error(provider, found, " To use such replies anyway, set `check_replies: false`.")
    if found:
        notes.warn(
            f"{provider.settings.name}: replies that are not as expected were kept, so values may "
            "be wrong or missing.",
            "Without `check_replies: false`, the error says what is wrong with them.",
        )


def _unreadable(error: Exception) -> str:
    return f"it cannot be read ({type(error).__name__}: {str(error)[:80]})"


def _error(provider: "Provider", fault: str, advice: str = "") -> UnexpectedReply:
    return unexpected_reply(provider.settings.name, provider.settings.url, fault, advice)


def unexpected_reply(name: str, url: str, fault: str, advice: str = "") -> UnexpectedReply:
    return UnexpectedReply(
        f"{name}: {url} sent a reply that is not as expected, and was not kept: {fault}.\n"
        f"Check the address. If it is right, the service may have changed its format.{advice}"
    )


def fresh_stations(provider: "Provider") -> tuple[str, pd.DataFrame]:
    """Ask for the list of stations, and give the reply and its table if they are as expected."""
    text = fetched(provider, provider.fetch_stations)
    table = parsed(provider, provider.parse_stations, text, needs=("station_id", "lon", "lat"))
    faults = [] if len(table) else ["it lists no station"]
    for name, limits in {"lon": (-180, 360), "lat": (-90, 90), "elevation": ELEVATIONS}.items():
        if name in table and (fault := _outside(name, table[name], limits)):
            faults.append(fault)
    refuse(provider, faults)
    return text, table


def implausible(table: pd.DataFrame) -> dict[str, str]:
    """For each variable of `table` that cannot be weather in topomet's unit, what is wrong."""
    values = usable(table)
    faults = {name: _outside(name, values[name], PLAUSIBLE[name]) for name in values}
    for low, high in (("tasmin", "tasmax"), ("hursmin", "hursmax")):
        if low in values and high in values:
            spread = (values[high] - values[low]).dropna()
            if many(crossed := int((spread < 0).sum()), len(spread)):
                swapped = f"{low} is above {high} in {crossed:,} of {len(spread):,} records"
                faults[low] = faults[low] or swapped
    return {name: fault for name, fault in faults.items() if fault}


def changed(table: pd.DataFrame, earlier: pd.DataFrame) -> dict[str, str]:
    """The same for each variable that has vanished, or has another unit than it had `earlier`.

    Only this finds a renamed field that may be absent, or a unit that gives plausible numbers.
    """
    new, old = (_by_day(one) for one in (table, earlier))
    old = old[old.index.isin(new.index)]
    new = new.reindex(index=old.index, columns=old.columns)
    faults = {}
    for name in old.columns:
        if old[name].count() > FEW and not new[name].count():
            faults[name] = f"{name} is missing on all the days for which it came before"
        elif name in _AMOUNTS:
            ratio = (new[name] / old[name])[(new[name] > 0) & (old[name] > 0)]
            far = ~ratio.between(1 / OTHER_UNIT, OTHER_UNIT)
            if len(ratio) > FEW and far.mean() > 0.75:
                faults[name] = f"{name} is {ratio.median():.3g} times what it was on the same days"
    return faults


def usable(table: pd.DataFrame) -> pd.DataFrame:
    """The variables that `table` has values of, without those that the service itself doubts."""
    values = table.filter(OBSERVED).astype(float)
    for name in values:
        if f"{name}_flag" in table:
            doubted = table[f"{name}_flag"].isin([Flag.FAILED, Flag.ACCUMULATED])
            values[name] = values[name].mask(doubted.to_numpy())
    return values.dropna(axis=1, how="all")


def _by_day(table: pd.DataFrame) -> pd.DataFrame:
    table = table.drop_duplicates(["station_id", "date"], keep="last")
    return table.set_index(["station_id", "date"]).filter(OBSERVED).astype(float)


def _outside(name: str, values: pd.Series, limits: tuple[float, float]) -> str:
    """What to say if many values lie outside `limits`. A zero says nothing of a unit."""
    values = pd.to_numeric(values, errors="coerce").dropna()
    bad = values[~values.between(*limits) & (values != 0)]
    if not many(len(bad), len(values)):
        return ""
    return (
        f"{len(bad):,} of {len(values):,} values of {name} lie outside {limits[0]:g} to "
        f"{limits[1]:g}, such as {bad.iloc[0]:g}"
    )
