"""From a weather service to a station network, by way of the kept replies."""

import datetime
import json
import sys
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import xarray as xr

from topomet.config.base import Period
from topomet.config.sources import Bounds, Mode, ServiceSettings
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.parts import Service, parts
from topomet.core.variables import OBSERVED
from topomet.physics import wind_over_grass
from topomet.sources import store
from topomet.sources.download import (
    doubts,
    download,
    last_day_wanted,
    last_published,
    plan,
    report_gaps,
)
from topomet.sources.errors import NothingThere, SourceUnavailable, UnexpectedReply
from topomet.sources.expected import fresh_stations
from topomet.sources.hours import RecentHours
from topomet.sources.kept import read_kept
from topomet.sources.provider import Provider, stations_in
from topomet.sources.selection import choose
from topomet.sources.store import DAY, Replies, Span
from topomet.stations.moves import split_moves
from topomet.stations.network import Flag, make_network
from topomet.stations.raindays import report_unknown_rain_days
from topomet.stations.renamed import without_renamed
from topomet.stations.repeats import settle_repeats

FEW_STATIONS = 10
"""Up to so many stations are asked for one by one, which moves far less data than all at once."""
MAX_STATIONS = 20_000


class Archive:
    """One service, and the folder of all that it has sent."""

    def __init__(self, settings: ServiceSettings, raw: Path) -> None:
        self.provider: Provider = parts(Service)[settings.kind].load()(settings)
        self.settings, self.folder = settings, raw / self.provider.folder
        recent = self.provider.recent_hours
        self.hours = RecentHours(self.provider, self.folder / "hours") if recent else None

    def stations(self, mode: Mode = "missing") -> pd.DataFrame:
        """The stations that the service lists, and those that it used to: their past must stay.

        The column `unlisted` tells them apart.
        """
        provider, path = self.provider, self.folder / "stations.gz"
        index = store.read_index(self.folder)
        if path.exists() and not index:
            raise InputError(
                f"{path}: is not topomet's.\nMove it, or choose another results folder."
            )
        former = pd.DataFrame(index.get("former_stations", []))
        newcomers = index.get("newcomers", {})
        if mode == "offline" and not path.exists():
            raise InputError(
                f"{self.settings.name}: nothing has been downloaded to {self.folder}, and this "
                "build is offline."
            )
        if mode == "refresh" or not path.exists():
            text, listed = fresh_stations(provider)
            if path.exists():
                with notes.collect():
                    earlier = stations_in(provider, store.read_text(path))
                former = pd.concat([earlier, former]).drop_duplicates("station_id")
                if reached := Replies(self.folder / "all").last:
                    added = set(listed["station_id"]) - set(former["station_id"])
                    newcomers |= dict.fromkeys(sorted(added), str(reached))
                former = former[~former["station_id"].isin(listed["station_id"])]
            records = json.loads(former.to_json(orient="records", double_precision=15))
            store.write_index(self.folder, former_stations=records, newcomers=newcomers)
            store.write_text(path, text)
        listed = stations_in(provider, store.read_text(path))
        current = listed["station_id"]
        if len(former):
            listed = pd.concat([listed, former.astype(listed.dtypes)], ignore_index=True)
        listed = listed.drop_duplicates("station_id")
        return listed.assign(unlisted=~listed["station_id"].isin(current))

    def network(self, period: Period, extent: Bounds | None, mode: Mode) -> xr.Dataset:
        settings = self.settings
        if mode != "offline":
            self._collect_hours(period, mode)
        listed = self.stations(mode)
        stations = choose(listed, settings, extent, period)
        ids, all_ids = stations["station_id"], listed["station_id"]
        held, unlisted = self._series(ids), set(ids[stations["unlisted"]])
        first_day = self.provider.first_day
        start, end = max(period.start or first_day, first_day), period.end or store.today()
        if mode != "offline":
            end = last_day_wanted(period, held.values(), mode == "refresh")
        elif reached := [last for series in held.values() for _, last in series.asked]:
            end = period.end or max(reached)
        closing = stations.set_index("station_id").get("last_year", pd.Series()).dropna()
        closed = {station: datetime.date(int(year), 12, 31) for station, year in closing.items()}
        pasts, newcomers = self._pasts(held, ids)
        if mode != "offline":
            for answers_held in (held, pasts):
                self._ask_again(answers_held, (start, end), mode == "refresh")
            again = settings.refresh_days, mode == "refresh", self.provider.recent_from()
            todo = plan(held, (start, end), closed, *again)
            download(self.provider, held, todo, unlisted)
            before = max(newcomers.values(), default=start - DAY)
            todo = plan(pasts, (start, min(before, end)), newcomers, 0, False)
            download(self.provider, pasts, todo)
        published = last_published(held.values())
        if mode == "refresh" and self.hours and published:
            self.hours.forget(published - settings.refresh_days * DAY)
        self._report_gaps(held, (start, end), closed)

        tables = self._tables(held, (start, end), ids, all_ids)
        if pasts:
            older = self._tables(pasts, (start, end), pd.Series(list(newcomers)), all_ids)
            tables += _not_among(older, tables)
        unpublished = max(published + DAY, start) if published else start
        if self.hours and (recent := self.hours.days(unpublished, ids)) is not None:
            tables.append(recent[recent["date"] <= pd.Timestamp(period.end or store.today())])
        stations = stations.assign(source=settings.name, wind_height=settings.wind_height)
        network = _assemble(stations, tables, settings.name)
        if network is None:
            latest = f" The last day that it has is {published}." if published else ""
            raise NothingThere(
                f"{settings.name}: has no data from {start} to {period.end or end} at the "
                f"{len(stations):,} stations chosen.{latest}\n"
                "Change `period`, or refresh once the days are published."
            )
        network = without_renamed(network, unlisted, settings.name)
        answers = [answer for series in held.values() for answer in series.answers]
        fetched = max((answer.fetched for answer in answers), default=store.today())
        network.attrs["attribution"] = f"{self.provider.attribution}, retrieved {fetched}"
        provisional = max(min(fetched - settings.refresh_days * DAY, unpublished), start)
        if provisional <= network.indexes["time"][-1].date():
            network.attrs["provisional_from"] = str(provisional)
        return network

    def _ask_again(self, held: dict[str | None, Replies], days: Span, refresh: bool) -> None:
        """Ask for what was refused before. The build can do without, as the last one did."""
        try:
            todo = doubts(self.provider, held, days, refresh)
            download(self.provider, held, todo, accepted=sys.maxsize)
        except UnexpectedReply:
            raise
        except InputError as error:
            first_line = str(error).splitlines()[0]
            notes.warn(
                "Days that were refused before are still missing.", first_line, weight="minor"
            )

    def _collect_hours(self, period: Period, mode: Mode) -> None:
        """Fetch the recent hours, which soon expire. The daily values can do without them."""
        wanted = not period.end or period.end >= store.today() - 2 * DAY
        if self.hours and wanted and (mode == "refresh" or not self.hours.files()):
            try:
                self.hours.collect()
            except SourceUnavailable as error:
                notes.warn(
                    "Recent hours were not collected, so the latest days may lack these stations.",
                    str(error).splitlines()[0],
                    weight="minor",
                )

    def _series(self, ids: pd.Series) -> dict[str | None, Replies]:
        """The kept answers about all stations at once, or about each of `ids`."""
        if len(ids) > MAX_STATIONS:
            raise InputError(
                f"{self.settings.name}: {len(ids):,} stations are chosen, and the limit is "
                f"{MAX_STATIONS:,}.\nNarrow `margin` or `box`."
            )
        together = Replies(self.folder / "all")
        many = len(ids) > FEW_STATIONS or not self.provider.serves_one
        if self.provider.serves_all and (many or together.answers):
            return {None: together}
        return {one: self._about(one) for one in ids}

    def _about(self, station: str) -> Replies:
        return Replies(self.folder / f"station-{quote(station, safe='')}")

    def _pasts(
        self, held: dict[str | None, Replies], chosen: pd.Series
    ) -> tuple[dict[str | None, Replies], dict[str, datetime.date]]:
        """Where all stations are asked for at once, one that is listed later lacks its past.

        Returns the kept answers about such pasts, and the day up to which each station needs one.
        """
        listed = store.read_index(self.folder).get("newcomers", {}) if None in held else {}
        until = {one: datetime.date.fromisoformat(listed[one]) for one in chosen if one in listed}
        if self.provider.serves_one or not until:
            return {one: self._about(one) for one in until}, until
        return {None: Replies(self.folder / f"all-until-{max(until.values())}")}, until

    def files(self) -> list[Path]:
        """Every file that is kept of the service."""
        answers = (Replies(index.parent) for index in sorted(self.folder.glob("*/index.json")))
        lists = [self.folder / "index.json", self.folder / "stations.gz"]
        hours = self.hours.files() if self.hours else []
        return [*lists, *hours, *(file for series in answers for file in series.files())]

    def _report_gaps(
        self, held: dict[str | None, Replies], days: Span, closed: dict[str, datetime.date]
    ) -> None:
        name, (start, end) = self.settings.name, days
        report_gaps(name, held, days, closed)
        published = last_published(held.values())
        if refused := doubts(self.provider, held, (start, min(end, published or start - DAY))):
            runs = (f"{one or 'all stations'} from {run[0]} to {run[1]}" for one, run in refused)
            notes.warn(
                f"{name}: did not deliver all that was asked for {notes.some(runs, 3)}.",
                "The next refresh asks for them again.",
                weight="minor",
            )

    def _tables(
        self, held: dict[str | None, Replies], days: Span, chosen: pd.Series, listed: pd.Series
    ) -> list[pd.DataFrame]:
        """The rows of the chosen stations, each day from the newest reply that has it."""
        tables, seen = read_kept(self.provider, held, days, chosen)
        if unlisted := sorted(seen - set(listed)):
            notes.warn(
                f"{self.settings.name}: the records of {notes.some(unlisted)} are left out, "
                "because the list of stations gives no position for them.",
                "To use them, give them as a `files` source.",
                weight="minor",
            )
        return tables


def _not_among(tables: list[pd.DataFrame], others: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """The rows of `tables` for the stations and days that `others` lack."""
    day = ["station_id", "date"]
    known = pd.concat([table[day] for table in others]) if others else pd.DataFrame(columns=day)
    taken = pd.MultiIndex.from_frame(known)
    return [table[~pd.MultiIndex.from_frame(table[day]).isin(taken)] for table in tables]


def _assemble(stations: pd.DataFrame, tables: list[pd.DataFrame], name: str) -> xr.Dataset | None:
    """The network of the stations that have data, if any has."""
    if not any(map(len, tables)):
        return None
    stations, rows = split_moves(stations, pd.concat(tables, ignore_index=True), name)
    rows["station_id"] = ids = rows["station_id"].astype("category")  # which is far quicker
    # A station keeps what its first record states, so that later ones cannot change its past.
    for column in rows.filter(["wind_height", "rain_day_start"]):
        stated = rows.pop(column).astype(float)
        order = rows["date"].argsort(kind="stable")
        first = stated.iloc[order].groupby(ids.iloc[order]).first().rename(str)
        if column == "rain_day_start" and "pr" in rows and column not in stations:
            report_unknown_rain_days(name, first[sorted(ids[rows["pr"].notna()].unique())])
        known = stations["station_id"].map(first).fillna(stations.get(column, 0))
        stations = stations.assign(**{column: known})
        mast = ids.map(first).astype(float)
        if column == "wind_height" and (moved := stated.notna() & (stated != mast)).any():
            notes.count("wind speeds brought to the height of a station's first mast", moved.sum())
            rows.loc[moved, "sfcWind"] = rows["sfcWind"][moved] * wind_over_grass(
                wind=1.0, height=stated[moved].to_numpy(), to_height=mast[moved].to_numpy()
            )
    rows = settle_repeats(rows, name)
    if "pr_flag" in rows:
        _flag_totals(rows)
    has_data = rows.filter(OBSERVED).notna().any(axis=1)
    reporting = rows["station_id"][has_data].unique()
    if not len(reporting):
        return None
    notes.count("stations chosen that have no data in the period", len(stations) - len(reporting))
    rows = rows[has_data | (rows.get("pr_flag") == Flag.DEFERRED)]
    unflagged = [flag for flag in rows if flag.endswith("_flag") and not rows[flag].any()]
    stations = stations[stations["station_id"].isin(reporting)]
    return make_network(stations, rows.drop(columns=unflagged))


def _flag_totals(rows: pd.DataFrame) -> None:
    """The first amount of rain within a week of a deferred day is a total over several days."""
    deferred = rows["pr_flag"] == Flag.DEFERRED
    week = np.add.outer(rows["date"][deferred].to_numpy(), np.arange(8).astype("timedelta64[D]"))
    near = rows["date"].isin(week.ravel()) & rows["station_id"].isin(rows["station_id"][deferred])
    rain = rows[near & (rows["pr"].notna() | deferred)].sort_values("date")
    before = rain.groupby("station_id")[["date", "pr_flag"]].shift()
    follows = (before["pr_flag"] == Flag.DEFERRED) & (rain["date"] - before["date"] <= 7 * DAY)
    total = follows & rain["pr"].notna() & (rain["pr_flag"] != Flag.FAILED)
    rows.loc[total.index[total], "pr_flag"] = Flag.ACCUMULATED.value
