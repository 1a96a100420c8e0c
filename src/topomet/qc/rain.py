"""Checks of rain against the neighbours."""

import numpy as np
from numpy.typing import NDArray

from topomet.core.gaps import lagged
from topomet.interpolation.method import Values
from topomet.qc.estimates import estimate, leeway
from topomet.qc.neighbours import FEWEST, at_rows
from topomet.qc.record import NO_NEIGHBOURS, Record
from topomet.qc.windows import StationDays, cells, quantiles, take

_WET = 3.0
"""An estimate of this much [mm] means rain all around."""
_MISS_RATE = 0.1
"""How often a station stays dry with rain all around, until its own record says."""


def rain_units(record: Record) -> None:
    """Stretches of rain ten times the neighbours', as if in tenths of a millimetre."""
    for name, series in record.series("pr"):
        expected = estimate(record, name)
        ratio = np.log((series + 0.1) / (expected + 0.1))
        ratio -= leeway(record, name) / 6  # a summit is wetter than the stations far below it
        whole = np.abs(series - np.round(series)) < 0.01  # as tenths are
        evidence = (5 * (ratio - np.where(whole, 1.4, 1.8))).clip(-6, 4)
        evidence = evidence * (expected / 2).clip(0.01, 1)
        faulty = record.calendar.stretches(np.where(series > 0, evidence, 0), record.limits.stretch)
        text = "in a stretch in tenths of a millimetre: the neighbours give {:.1f}"
        record.reject(name, faulty & (series > 0), text, expected)


def accumulated(record: Record) -> None:
    """Several days' rain entered on the last of them, with zeros or gaps before."""
    for name, series in record.series("pr"):
        expected = estimate(record, name)
        unread = ~(record.raw[name] > 0)
        rows, days = cells((series[:, 2:] >= 5) & unread[:, 1:-1] & unread[:, :-2])
        days += 2
        before = rows[:, None], days[:, None] - np.arange(1, 4)
        skipped = np.logical_and.accumulate(~(take(record.raw[name], *before) > 0), axis=1)
        missed = np.where(skipped, take(expected, *before), 0)
        total, today, earlier = series[rows, days], expected[rows, days], np.nansum(missed, 1)
        fits = (total > 2 * today) & (total > earlier / 2) & (total < 3 * (earlier + today))
        # A zero can be true, and a day's lag is common, so those take more evidence.
        surprise = np.where(np.isnan(take(series, *before)), 5, _surprise(record)[rows, None])
        evidence = np.nansum(surprise * np.minimum(missed / 10, 1), axis=1)
        evidence *= np.where(record.dates.day_of_week.to_numpy()[days] == 0, 2, 1)
        found = fits & (earlier > 2 * today) & (evidence > record.limits.stretch / 3)
        text = "a total of several days: the neighbours give {:.1f} that day and {:.1f} before it"
        record.reject(name, (rows[found], days[found]), text, today[found], earlier[found])
        which, back = cells(found[:, None] & (missed >= 1))
        text = "its rain is in a later total: the neighbours give {:.1f}"
        record.reject(name, (rows[which], days[which] - back - 1), text, expected)


def blocked_gauge(record: Record) -> None:
    """Stretches of zeros through several spells of rain all around."""
    for name, series in record.series("pr"):
        expected = estimate(record, name)
        wetness = expected / _WET
        evidence = _surprise(record)[:, None] * np.minimum(wetness**2, wetness**0.25).clip(max=1.6)
        evidence = np.where(series == 0, evidence, -record.limits.stretch * np.sign(series))
        faulty = record.calendar.stretches(evidence, record.limits.stretch)
        text = "in a stretch of zeros through rain all around: the neighbours give {:.1f}"
        record.reject(name, faulty & (expected > 0.1), text, expected)


def isolated_rain(record: Record) -> None:
    """A downpour with next to nothing at the nearest stations, that day or on an adjacent one."""
    for name, series in record.series("pr"):
        record.skip(name, np.isnan(estimate(record, name)), NO_NEIGHBOURS)
        rows, days = where = cells(series >= record.limits.isolated_rain)
        near = record.neighbours.nearest(name, series, where, 5)
        amount, around = series[where], at_rows(series, near, days)
        # The very same amount is a duplicate, not a witness.
        that_day = np.fmax.reduce(np.where(around == amount[:, None], 0, around), 1)
        # A storm can hide between stations, and the farther apart they are the larger it can be.
        spacing = record.neighbours.distance(rows, near[:, 0])
        excess = amount - record.limits.isolated_rain * (1 + spacing / 250_000)
        alone = (excess >= 0) & (that_day < 1 + excess / 40) & (near[:, FEWEST - 1] >= 0)
        # Gauges read at other hours put the same storm on the adjacent day.
        for lag in (-1, 1):
            _, second, most = quantiles(at_rows(series, near, days + lag), 0.75, 1)
            own = np.nan_to_num(take(series, rows, days + lag))
            alone &= ~((most > amount / 2) & (second > own + amount / 20))
        text = "the nearest stations have at most {:.1f}"
        record.reject(name, (rows[alone], days[alone]), text, that_day[alone])


def isolated_dry(record: Record) -> None:
    """Three dry days around one on which it poured at all the nearest stations."""
    for name, series in record.series("pr"):
        dry = (series == 0) & ~(lagged(series, -1) > 0) & ~(lagged(series, 1) > 0)
        rows, days = where = cells(dry & (estimate(record, name) > record.limits.isolated_dry / 2))
        least = np.fmin.reduce(rain_around(record, series, where)[1], 1)
        alone = least >= record.limits.isolated_dry
        text = "the nearest stations all have at least {:.1f}"
        record.reject(name, (rows[alone], days[alone]), text, least[alone])


def rain_around(record: Record, series: Values, where: StationDays) -> NDArray:
    """(day, cell, neighbour): rain at the five nearest, the day before, that day and the next."""
    near = record.neighbours.nearest("pr", series, where, 5)
    return np.stack([at_rows(series, near, where[1] + lag) for lag in (-1, 0, 1)])


def _surprise(record: Record) -> NDArray[np.float32]:
    """For each station, minus the log of its chance of staying dry with rain all around."""

    def learn() -> dict[int, float]:
        series = record.values["pr"]
        wet = (estimate(record, "pr") >= _WET) & ~np.isnan(series)
        misses, days = (wet & (series == 0)).sum(1), wet.sum(1)
        # A station's own count is small, and may be that of a blocked gauge: lean on the network's.
        usual = (misses.sum() + 100 * _MISS_RATE) / (days.sum() + 100)
        rates = np.maximum((misses + 200 * usual) / (days + 200), 0.03)
        return {row: round(float(rates[row]), 3) for row in np.flatnonzero(days).tolist()}

    rates = np.full(len(record.stations), _MISS_RATE, np.float32)
    for row, rate in record.learnt("pr_miss_rate", learn).items():
        rates[row] = rate
    return -np.log(rates)
