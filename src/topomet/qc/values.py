"""Checks that need nothing but a station's own values of a few days."""

import numpy as np

from topomet.core.gaps import lagged
from topomet.core.variables import VARIABLES
from topomet.qc.record import TEMPERATURES, Record
from topomet.qc.windows import cells, take
from topomet.stations.network import Flag

RAIN_CODES = (888.8, 888, 999, 999.8, 999.9, 999.99)
"""Usual codes for a gap that would pass for rain. In other variables they are out of range."""
_SATURATED = {"hursmin": 99, "hurs": 99, "hursmax": 95}


def provider(record: Record) -> None:
    """Values that the provider says have failed, or are totals of several days."""
    for name, _ in record.series():
        if f"{name}_flag" not in record.network:
            continue
        flags = record.network[f"{name}_flag"].values
        record.reject(name, flags == Flag.FAILED, "failed the provider's checks")
        total = flags == Flag.ACCUMULATED
        total[:, 1:] |= flags[:, :-1] == Flag.DEFERRED
        record.reject(name, total, "the provider marks it as a total of several days")


def valid_range(record: Record) -> None:
    """Values beyond the world's records, or beyond what the unit allows."""
    for name, series in record.series():
        low, high = VARIABLES[name].valid
        record.reject(name, (series < low) | (series > high), f"outside {low:g} to {high:g}")


def missing_code(record: Record) -> None:
    """Codes for a gap that lie within the valid range."""
    for name, series in record.series("pr"):
        rows, days = cells(series >= min(RAIN_CODES))
        coded = np.isin(series[rows, days], np.array(RAIN_CODES, np.float32))
        record.reject(name, (rows[coded], days[coded]), "a usual code for a missing value")


def false_zero(record: Record) -> None:
    """Both extremes at 0 °C or 0 °F, and humidity of 0 all day: a gap written as zero."""
    if record.has("tasmin", "tasmax"):
        low, high = record.values["tasmin"], record.values["tasmax"]
        zero = (low == high) & ((low == 0) | (np.abs(low + 17.8) < 0.05))
        for name, series in record.series(*TEMPERATURES):
            same = series == record.raw["tasmin"]
            record.reject(name, zero & same, "tasmin and tasmax are both zero, in °C or °F")
    for name, series in record.series("hurs", "hursmax"):
        record.reject(name, series == 0, "no air is that dry for a whole day")


def equal_extremes(record: Record) -> None:
    """Months in which tasmin often equals tasmax: one column was copied into the other."""
    if not record.has("tasmin", "tasmax"):
        return
    equal = record.values["tasmin"] == record.values["tasmax"]
    days = np.add.reduceat(equal, record.calendar.starts, axis=1, dtype=np.int8)
    days = record.calendar.daily(days)
    for name in ("tasmin", "tasmax"):
        often = days >= record.limits.equal_extremes
        record.reject(name, often, "tasmin equals tasmax on {} days of the month", days)


def streak(record: Record) -> None:
    """A stuck sensor: more equal values in a row than the station's habit of repeating explains.

    Gaps of up to two weeks are skipped, and so are days with under 1 mm in a series of rain.
    """
    wanted = record.limits.streak
    for name, series in record.series():
        at = np.flatnonzero(series >= 1 if name == "pr" else ~np.isnan(series))
        values = series.ravel()[at]
        repeats = np.flatnonzero(values[1:] == values[:-1])
        before, after = at[repeats], at[repeats + 1]
        joined = (after - before <= 15) & (after // series.shape[1] == before // series.shape[1])
        if name in _SATURATED:
            joined &= values[repeats] < _SATURATED[name]
        elif name in ("sund", "rsds"):  # the polar night, weeks of fog, or weeks without a cloud
            full = 0.85 * record.potential(name).ravel()[before]
            joined &= (values[repeats] > 0) & (values[repeats] < full)
        repeats = repeats[joined]
        starts = np.flatnonzero(np.diff(repeats, prepend=-2) > 1)
        lengths = np.diff(starts, append=len(repeats)) + 1
        long = lengths >= wanted - 2
        first, lengths = repeats[starts[long]], lengths[long]

        # Whole degrees in a steady climate repeat by themselves: see how often, either side.
        rows, begins = np.divmod(at[first], series.shape[1])
        ends = at[first + lengths - 1] % series.shape[1]
        steps = np.arange(1, 31)
        days = np.stack([begins[:, None] - steps, ends[:, None] + steps], axis=1)
        around = take(series, rows[:, None, None], days)
        changes = np.diff(np.where(around >= 1, around, np.nan) if name == "pr" else around)
        same_value = around == values[first, None, None]
        alike = np.maximum((changes == 0).sum((1, 2)), same_value.sum((1, 2)))
        habit = (alike + np.sqrt(alike) + 1) / (np.isfinite(changes).sum((1, 2)) + 5)  # errs high
        stuck = habit ** (lengths - 1) < 10.0 ** np.minimum(lengths - wanted - 5, -3.5)
        first, lengths = first[stuck], lengths[stuck]

        members = np.repeat(first - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
        where = np.divmod(at[members], series.shape[1])
        record.reject(name, where, "one of {} equal values in a row", np.repeat(lengths, lengths))


def sunlight(record: Record) -> None:
    """More sunshine than daylight, and radiation above the Sun's or below any cloud's."""
    for name, series in record.series("sund"):
        daylength = record.potential(name)
        beyond = series > daylength + record.limits.sunshine
        record.reject(name, beyond, "the day is {:.1f} h long", daylength)
    for name, series in record.series("rsds"):
        potential = record.potential(name)
        # The margins allow for twilight, and for rounding near the polar night.
        bright = series > record.limits.clearness * potential + 0.5
        dark = series < 0.01 * potential - 0.05
        evidence = "{:.1f} MJ m-2 reach the top of the atmosphere"
        record.reject(name, bright | dark, evidence, potential)


def spike(record: Record) -> None:
    """A temperature far above both adjacent days', or far below."""
    for name, series in record.series(*TEMPERATURES):
        before, after = lagged(series, -1), lagged(series, 1)
        step = np.maximum(series - np.maximum(before, after), np.minimum(before, after) - series)
        evidence = "between days of {:.1f} and {:.1f}"
        record.reject(name, step >= record.limits.spike, evidence, before, after)


def lagged_range(record: Record) -> None:
    """A tasmax far above every tasmin within a day, or the converse. Either may be at fault."""
    if not record.has("tasmin", "tasmax"):
        return
    low, high = record.values["tasmin"], record.values["tasmax"]
    warmest = np.fmax(low, np.fmax(lagged(low, -1), lagged(low, 1)))
    coldest = np.fmin(high, np.fmin(lagged(high, -1), lagged(high, 1)))
    span = np.fmax(high - warmest, coldest - low)
    for name in ("tasmin", "tasmax"):
        evidence = "tasmax is {:.1f} °C above tasmin, on the adjacent days too"
        record.reject(name, span >= record.limits.lagged_range, evidence, span)


def out_of_order(record: Record) -> None:
    """A daily mean outside the day's extremes, and hursmin above hursmax.

    The margins allow for rounding, and for means and extremes that cover different hours.
    """
    if record.has("hursmin", "hursmax"):
        excess = record.values["hursmin"] - record.values["hursmax"]
        for name in ("hursmin", "hursmax"):
            record.reject(name, excess > 2, "hursmin is {:.0f} above hursmax", excess)
    for name, series in record.series("tas", "hurs"):
        margin = 1 if name == "tas" else 5
        for bound, extreme in record.series(f"{name}min", f"{name}max"):
            sign, side = (1, "above") if VARIABLES[bound].daily == "maximum" else (-1, "below")
            outside = sign * (series - extreme) > margin
            record.reject(name, outside, f"{side} the day's {bound} of {{:.1f}}", extreme)
