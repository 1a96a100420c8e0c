"""The service and the check."""

import datetime
import io

import pandas as pd

from topomet.plugins import Provider, Record


class FarmsProvider(Provider):
    attribution = "The growers' network"
    first_day = datetime.date(2020, 1, 1)
    serves_one = False

    def fetch_stations(self):
        return self.ask("stations.csv")

    def parse_stations(self, text):
        return pd.read_csv(io.StringIO(text), dtype={"station_id": str})

    def span(self, station, start):
        return 366

    def fetch_days(self, station, days):
        return self.ask("days.csv", start=days[0], end=days[1])

    def parse_days(self, text, station):
        return pd.read_csv(io.StringIO(text), dtype={"station_id": str}, parse_dates=["date"])


def unshaded(record: Record):
    hottest = record.limits.unshaded.hottest
    for name, values in record.series("tasmax"):
        record.reject(name, values > hottest, f"above {hottest:g} °C")
