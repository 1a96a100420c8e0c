"""Checks against the neighbours' estimates, for everything but rain."""

import numpy as np
from numpy.typing import NDArray

from topomet.core.variables import VARIABLES
from topomet.interpolation.method import Values
from topomet.qc.estimates import COMPARED, departures, estimate, leeway, unit
from topomet.qc.neighbours import at_rows
from topomet.qc.record import NO_NEIGHBOURS, TEMPERATURES, Record
from topomet.qc.windows import StationDays, cells, quantiles, take

_UNITS = {"Fahrenheit": (32, 1.8), "tenths of a degree": (0, 10)}


def units(record: Record) -> None:
    """Stretches of temperature that fit the neighbours once read as Fahrenheit, or as tenths."""
    for name, _ in record.series(*TEMPERATURES):
        # The values that were out of range are the best evidence.
        raw, expected = record.raw[name].clip(-1e4, 1e4), estimate(record, name)
        highest = VARIABLES[name].valid[1]
        misfit, impossible = np.abs(raw - expected), raw > highest
        far = misfit > 12 + leeway(record, name)
        for label, (zero, degree) in _UNITS.items():
            converted = (raw - zero) / degree
            left = np.abs(converted - expected)
            clear = far & (left < misfit / 3)
            clear |= impossible & (converted < highest) & np.isnan(expected)
            evidence = np.where(clear, 3, ((misfit - left) / 4).clip(-6, 0.1))
            faulty = record.calendar.stretches(evidence, record.limits.stretch)
            record.reject(name, faulty, f"in a stretch in {label}: it means {{:.1f}}", converted)


def offset(record: Record) -> None:
    """Stretches of temperature far from the station's usual difference to its neighbours."""
    for name, series in record.series(*TEMPERATURES):
        residuals = series - estimate(record, name)
        [usual] = record.learnt_by_season(
            f"{name}_residual", residuals, lambda sample: quantiles(sample, 0.5)[1:], 1
        )
        excess = residuals - record.calendar.seasonal(np.nan_to_num(usual))
        limit = record.calendar.seasonal(np.where(np.isnan(usual), 1.5, 1).astype(np.float32))
        limit = limit * record.limits.offset + leeway(record, name)
        limit[_foggy(record, name, excess)] *= 2
        for sign in (1, -1):
            evidence = (sign * excess - limit).clip(-3, 1)
            faulty = record.calendar.stretches(evidence, record.limits.stretch)
            text = "in a stretch that stays far from the neighbours: {:+.1f} °C"
            record.reject(name, faulty, text, excess)


def inconsistent(record: Record) -> None:
    """Tasmin above tasmax. Both go, unless the neighbours clear one and blame the other."""
    if not record.has("tasmin", "tasmax"):
        return
    names = "tasmin", "tasmax"
    rows, days = where = cells(record.values["tasmin"] > record.values["tasmax"])
    pair = np.array([record.values[name][where] for name in names])
    expected = np.array([_expected(record, name, where) for name in names])
    misfit, if_swapped = np.abs(pair - expected), np.abs(pair[::-1] - expected)
    cleared = (misfit[::-1] > np.maximum(6, 2 * misfit)) & (if_swapped.sum(0) > misfit.sum(0) / 2)
    for name, bad in zip(names, ~cleared, strict=True):
        text = "tasmin {:.1f} is above tasmax {:.1f}"
        record.reject(name, (rows[bad], days[bad]), text, *pair[:, bad])


def spatial(record: Record) -> None:
    """Values far from the neighbours' estimate, that no station nearby bears out."""
    for name, series in record.series(*COMPARED):
        expected, scale = estimate(record, name), unit(record, name)
        record.skip(name, np.isnan(expected), NO_NEIGHBOURS)
        values = series / scale
        departure, limit = departures(record, name, values - expected)
        rows, days = where = cells((np.abs(departure) > limit) & record.doubted[name])
        alone = ~_borne_out(record, name, values, where, departure[where])
        alone &= ~(_foggy(record, name, departure) & (departure > -1.5 * limit))[where]
        where = rows[alone], days[alone]
        size = np.broadcast_to(scale, series.shape)[where]
        facts = (values[where] - departure[where]) * size, limit[where] * size
        record.reject(name, where, "the neighbours give {:.1f} ± {:.1f}", *facts)


def _foggy(record: Record, name: str, departure: Values) -> NDArray[np.bool_]:
    """A cold day at a station that saw no sun: fog can fill one basin and spare the next."""
    foggy = np.zeros(departure.shape, bool)
    for sun, series in record.series("sund", "rsds") if name in ("tasmax", "tas") else ():
        foggy |= series < (0.1 if sun == "sund" else 0.2) * record.potential(sun)
    return foggy & (departure < 0)


def _expected(record: Record, name: str, where: StationDays) -> NDArray:
    """The estimates at some cells, with each station's usual difference from them."""
    expected = estimate(record, name)
    around = where[0][:, None], where[1][:, None] + np.arange(-15, 16)
    _, level = quantiles(take(record.values[name], *around) - take(expected, *around), 0.5)
    return expected[where] + level


def _borne_out(
    record: Record, name: str, values: Values, where: StationDays, departure: NDArray
) -> NDArray[np.bool_]:
    """Whether one of the five nearest stations is nearly as far from its own normal.

    A cold pool or a foehn wind takes in more than one station. A faulty sensor does not.
    """
    near = record.neighbours.nearest(name, values, where, 5)
    weeks = where[1][:, None, None] + np.arange(-15, 16)
    stations = np.column_stack([where[0], near])
    usual = quantiles(take(values, stations[..., None], weeks), 0.5)[1]
    anomaly = at_rows(values, stations, where[1]) - usual
    apart = (anomaly[:, :1] - anomaly[:, 1:]) / departure[:, None]
    return (apart < 0.35).any(1)
