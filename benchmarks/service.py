"""What a night costs beside the full build: on 10 and 30 years, from files and from a service.

The stations are spain-aemet's, with their record moved forward to end in the last July. The service
is the tests' stand-in for AEMET, on loopback.
"""

import argparse
import itertools
import os
import statistics
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks import common

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.spanish_services import Aemet
from support.weather_services import KEYS

DAY = pd.Timedelta(days=1)
LAST_REAL_DAY = pd.Timestamp("2012-07-15")
LAST_DAY = LAST_REAL_DAY.replace(year=(pd.Timestamp.now() - 200 * DAY).year)
NIGHTS = 5


class YearlyFiles:
    """A CSV file for each year."""

    def __init__(self, stations, folder):
        self.folder = folder
        stations.to_csv(folder / "stations.csv", index=False)

    def config(self):
        files = {"stations": "stations.csv", "observations": "observations-*.csv"}
        return {"name": "stations", "kind": "files", **files}

    def offer(self, records):
        for year, rows in records.groupby(records["date"].dt.year):
            file = self.folder / f"observations-{year}.csv"
            if year == LAST_DAY.year or not file.exists():
                rows.to_csv(file, index=False)


class Service(Aemet):
    """AEMET on loopback, with real records in place of the made-up ones."""

    def __init__(self, stations):
        super().__init__(0)
        named = stations.rename(columns={"station_id": "id"}).dropna()
        self.stations = list(named.astype({"elevation": int}).itertuples())

    def config(self):
        return super().config(ids=[one.id for one in self.stations], recent_hours=False)

    def offer(self, records):
        self.table = records.set_index("date").sort_index(kind="stable")

    def records(self, start, end, station_id=None):
        self.links.clear()  # or the server would hold every reply
        by_id = {one.id: one for one in self.stations if station_id in (None, one.id)}
        rows = self.table[str(start) : str(end)]
        rows = rows[rows["station_id"].isin(by_id)]
        values = rows.reindex(columns=self.variables).astype(float).round(1).replace(np.nan, None)
        stations = rows["station_id"].map(by_id.get)
        return zip(stations, rows.index.date, values.to_dict("records"), strict=True)


def scattered_points(stations, count):
    """Points on slopes around the stations."""
    random = np.random.default_rng(0)
    points = stations.dropna().sample(count, replace=True, random_state=0)
    points = points[["lon", "lat", "elevation"]] + random.normal(0, [0.2, 0.2, 50], (count, 3))
    slopes = {"slope": random.uniform(0, 30, count), "aspect": random.uniform(0, 360, count)}
    return points.assign(id=range(count), **slopes)


class Dataset:
    """A project that is built, and then refreshed night after night."""

    def __init__(self, folder, kind, years, arguments, servers):
        stations, records = common.real_tables("spain-aemet")
        records["date"] += LAST_DAY - LAST_REAL_DAY
        first = LAST_DAY - pd.DateOffset(years=years)
        self.records = records[records["date"].between(first, LAST_DAY)].copy()
        self.folder, self.results, self.cores = folder, folder / "results", arguments.cores
        self.name, self.nights, self.added = f"{years} years from {kind}", [], []
        folder.mkdir(parents=True)
        scattered_points(stations, arguments.points).to_csv(folder / "points.csv", index=False)
        if kind == "service":
            self.source = servers.enter_context(Service(stations))
        else:
            self.source = YearlyFiles(stations, folder)
        settings = {
            "name": "benchmark",
            "period": {"start": first.date()},
            "sources": [self.source.config()],
            "targets": {"plots": {"points": "points.csv"}},
            "validation": {"yearly": not arguments.one_file},
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(settings))
        self.source.offer(self.records[self.records["date"] <= LAST_DAY - NIGHTS * DAY])
        self.full, self.idle = self.timed("run"), self.timed("run")

    def timed(self, command):
        return common.topomet(command, self.folder / "config.yaml", "--cores", self.cores).seconds

    def night(self, day):
        """Note its seconds, and the share of a release's size that it adds to the disk."""
        self.source.offer(self.records[self.records["date"] <= day])
        before = common.disk_bytes(self.results / "releases")
        self.nights.append(self.timed("refresh"))
        added = common.disk_bytes(self.results / "releases") - before
        self.added.append(added / common.disk_bytes((self.results / "current").resolve()))

    def revise_and_report(self):
        coldest = self.records["tasmax"][self.records["date"] == LAST_DAY - 6 * DAY].idxmin()
        self.records.loc[coldest, "tasmax"] += 1.5
        self.source.offer(self.records)
        revised, usual = self.timed("refresh"), statistics.median(self.nights)
        common.topomet("rebuild", self.results, again := self.folder / "again")
        is_same = common.checksums(self.results) == common.checksums(again)
        print(
            f"{self.name}: the full build {self.full:.1f} s, nothing to do {self.idle:.1f} s.\n"
            f"  One new day: {usual:.1f} s, {usual / self.full:.1%} of the full build "
            f"(the median of {', '.join(f'{one:.1f}' for one in self.nights)}). "
            f"One revised value: {revised:.1f} s.\n"
            f"  A night adds at most {max(self.added):.1%} of the release's size. "
            f"Same checksums as a rebuild: {is_same}.",
            flush=True,
        )


def compare(folder, kind, arguments):
    """The nights take turns, and follow the shortest build, as the machine's speed drifts."""
    with ExitStack() as servers:
        *longer, shortest = datasets = [
            Dataset(folder / f"{kind}-{years}", kind, years, arguments, servers)
            for years in sorted(arguments.years, reverse=True)
        ]
        for day, dataset in itertools.product(
            pd.date_range(end=LAST_DAY, periods=NIGHTS), datasets
        ):
            dataset.night(day)
        for dataset in reversed(datasets):
            dataset.revise_and_report()
    for dataset in longer:
        ratio = statistics.median(np.divide(dataset.nights, shortest.nights))
        print(f"A night on {dataset.name} takes {ratio:.2f} times one on {shortest.name}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = ["files", "service"]
    parser.add_argument("--sources", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--years", nargs="+", type=int, default=[10, 30])
    parser.add_argument("--points", type=int, default=5000)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--one-file", action="store_true", help="without validation.yearly")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the builds")
    arguments = parser.parse_args()
    common.require_data()
    os.environ.update(KEYS)
    for kind in arguments.sources:
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(arguments.keep or scratch).resolve(), kind, arguments)


if __name__ == "__main__":
    main()
