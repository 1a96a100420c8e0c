"""Seeded errors of known kinds, planted in a real network."""

import numpy as np
import pandas as pd

from topomet.terrain.geodesy import geocentric

EXTREMES = ("tasmin", "tasmax")


class Planted:
    """A copy of a network with errors in about `share` of its temperatures and rain.

    Each kind gets the same number of values. `kinds[name]` holds the number of the kind in each
    value that was changed, -1 in untouched ones, and -2 in the rest: the source of a copy, and
    values that a fault happened to leave as they were.
    """

    def __init__(self, network, kinds, seed, share=0.01):
        self.network, self.names = network.copy(deep=True), list(kinds)
        self.clean = {name: network[name].values for name in (*EXTREMES, "pr")}
        self.values = {name: self.network[name].values for name in self.clean}
        self.kinds = {name: np.full(series.shape, -1) for name, series in self.clean.items()}
        self.random = np.random.default_rng(seed)
        self.dates = pd.DatetimeIndex(network["time"].values)
        self.months = list(
            pd.RangeIndex(len(self.dates)).groupby(self.dates.to_period("M")).values()
        )
        points = geocentric(network["lon"], network["lat"])
        self.nearest = np.linalg.norm(points[:, None] - points, axis=-1).argsort(1, kind="stable")
        each = share * sum(np.isfinite(v).sum() for v in self.clean.values()) / len(kinds)
        for number, plant in enumerate(kinds.values()):
            done = 0
            for _ in range(500_000):  # a short, dry record may have no room for some kinds
                if done >= each:
                    break
                row, day = self.random.integers(network["tasmin"].shape)
                done += self._write(number, row, plant(self, row, day) or [])

    def _write(self, number, row, changes):
        """Apply (variable, days, new values), unless they meet a gap or an earlier error."""
        for name, days, _ in changes:
            free = (self.kinds[name][row, days] == -1).all()
            if not free or np.isnan(self.clean[name][row, days]).mean() > 0.1:
                return 0
        changed = 0
        for name, days, new in changes:
            old = self.clean[name][row, days]
            new = np.where(np.isnan(old), np.nan, new).astype(np.float32)
            differs = np.abs(new - old) > 0
            self.values[name][row, days] = new
            self.kinds[name][row, days] = np.where(differs, number, -2)
            changed += differs.sum()
        return changed

    def temperature(self):
        return EXTREMES[self.random.integers(2)]

    def month(self, day=None):
        if day is None:
            return np.array(self.months[self.random.integers(len(self.months))])
        return next(np.array(days) for days in self.months if day <= days[-1])


def _moved(change):
    def plant(at, row, day):
        name = at.temperature()
        old = at.clean[name][row, day]
        new = round(float(change(old, at.random.choice([-1, 1]))), 1)
        return abs(new - old) >= 10 and [(name, [day], new)]

    return plant


def _swap(at, row, day):
    low, high = (at.clean[name][row, day] for name in EXTREMES)
    return [("tasmin", [day], high), ("tasmax", [day], low)]


def _stuck(at, row, day):
    name, days = at.temperature(), np.arange(day, day + 10)
    return days[-1] < len(at.dates) and [(name, days, at.clean[name][row, day])]


def _copy(at, row, day):
    name, days, source = at.temperature(), at.month(day), at.month()
    days, source = days[: len(source)], source[: len(days)]
    copied = at.clean[name][row, source]
    return days[0] != source[0] and [(name, days, copied), (name, source, copied)]


def _month(change, names=EXTREMES):
    def plant(at, row, day):
        days = at.month(day)
        return [(name, days, change(at.clean[name][row], days).round(1)) for name in names]

    return plant


def _code(at, row, day):
    return [(at.random.choice(list(at.clean)), [day], at.random.choice([-99.9, 999.9]))]


def _cloudburst(at, row, day):
    """On a day when the station and its five nearest are dry."""
    around = at.clean["pr"][at.nearest[row], day]
    return not around[np.isfinite(around)][:6].any() and [("pr", [day], 80)]


def _weekend(at, row, day):
    """Saturday's and Sunday's rain entered on Monday, when there was at least 10 mm of it."""
    days = np.arange(day - 2, day + 1)
    rain = at.clean["pr"][row, days]
    monday = day >= 2 and at.dates[day].day_of_week == 0
    return monday and rain[:2].sum() >= 10 and [("pr", days, [0, 0, rain.sum()])]


def _blocked(at, row, day):
    """Zeros for two months that had at least eight days of 1 mm."""
    days = np.arange(day, min(day + 60, len(at.dates)))
    return (at.clean["pr"][row, days] >= 1).sum() >= 8 and [("pr", days, 0)]


KINDS = {
    "Fahrenheit month": _month(lambda series, days: series[days] * 1.8 + 32),
    "copied month": _copy,
    "stuck for 10 days": _stuck,
    "sign flip": _moved(lambda value, _: -value),
    "decimal slip": _moved(lambda value, sign: value * 10.0**sign),
    "12 °C spike": _moved(lambda value, sign: value + 12 * sign),
    "tasmin and tasmax swapped": _swap,
    "false 0/0": lambda at, row, day: [(name, [day], 0) for name in EXTREMES],
    "-99.9 or 999.9": _code,
    "80 mm, dry all around": _cloudburst,
}
"""The kinds that the targets are set for."""

STRETCHES = {
    "temperature in tenths for a month": _month(lambda series, days: series[days] * 10),
    "temperature a day late for a month": _month(lambda series, days: series[days - 1]),
    "10 °C too warm for a month": _month(lambda series, days: series[days] + 10),
    "rain in tenths for a month": _month(lambda series, days: series[days] * 10, ["pr"]),
    "rain a day late for a month": _month(lambda series, days: series[days - 1], ["pr"]),
    "weekend's rain on Monday": _weekend,
    "gauge blocked for two months": _blocked,
}
"""Harder kinds, many of which leave no trace in a dry month or a sparse network."""
