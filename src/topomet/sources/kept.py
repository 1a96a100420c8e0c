"""The rows in a service's kept replies, which are remembered a year at a time."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from topomet.config.base import plain
from topomet.core.memo import identity, remembered
from topomet.sources import store
from topomet.sources.download import last_published
from topomet.sources.provider import Provider, days_in
from topomet.sources.store import DAY, Answer, Replies, Span

_LONG = 400 * DAY
"""A longer reply is a batch of its own, so that its revision does not touch the others."""


class _Reply(NamedTuple):
    station: str | None
    answer: Answer
    days: list[Span]
    """Those for which it counts."""


def read_kept(
    provider: Provider, held: Mapping[str | None, Replies], days: Span, chosen: pd.Series
) -> tuple[list[pd.DataFrame], set[str]]:
    """The rows of the `chosen` stations, each day from the newest reply that has it.

    Also returns the ids of all the stations that have rows.
    """
    newest = last_published(held.values()) or days[1]
    batches: dict[Any, list[_Reply]] = defaultdict(list)
    for station, series in held.items():
        for answer, own in series.counting(days):
            if not series.path(answer).exists():
                raise store.damaged(series.path(answer))
            start, end = answer.delivered
            # This year's go by the month, so that a night leaves the earlier months alone.
            month = end.month if end.year == newest.year else 0
            batch = (station, start) if end - start > _LONG else (end.year, month)
            batches[batch].append(_Reply(station, answer, own))

    def read(replies: list[_Reply]) -> tuple[pd.DataFrame, list[str]]:
        tables, ids = [], set()
        for station, answer, own in replies:
            table = held[station].rows(answer, own, partial(days_in, provider, station=station))
            ids |= set(table["station_id"].dropna().unique())
            tables.append(table[table["station_id"].isin([station] if station else chosen)])
        return pd.concat(tables, ignore_index=True), sorted(ids)

    tables, seen = [], set()
    shared = identity("kept", plain(provider.settings), list(chosen) if None in held else None)
    for replies in batches.values():
        files = [(one.station, held[one.station].path(one.answer), one.days) for one in replies]
        table, ids = remembered(partial(read, replies), shared, files)
        tables.append(table)
        seen.update(ids)
    return tables, seen
