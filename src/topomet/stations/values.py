"""One variable's cells as values in topomet's unit, with what the provider says of them."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.config.files import FilesSource
from topomet.core import notes, units
from topomet.core.errors import InputError
from topomet.core.variables import READABLE
from topomet.stations.network import Flag
from topomet.tables import Column, Table
from topomet.tables.numbers import DEFERRED, MISSING, TRACE, plain

_FLAG_WORDS = {
    **{flag.name.lower(): flag for flag in Flag},
    **dict.fromkeys((*MISSING, "0", "ok", "good", "valid"), Flag.NONE),
    **dict.fromkeys(("t", "ip"), Flag.TRACE),
    **dict.fromkeys(("fail", "bad", "invalid", "rejected", "error"), Flag.FAILED),
}
_RAIN_FLAGS = (Flag.TRACE, Flag.DEFERRED, Flag.ACCUMULATED)
_GAP_CODES = np.array(
    [-99, -99.9, -99.99, -999, -999.9, -9999, -9999.9, -99999, -32768, 999.9, 9999, 9999.9, 99999],
    np.float32,
)
# No real record has a fifth of its values beyond these. Single wild values are for quality control.
_USUAL = {
    "tasmin": (-80, 36),
    "tas": (-78, 43),
    "tasmax": (-75, 52),
    **dict.fromkeys(("hurs", "hursmin", "hursmax"), (-np.inf, 110)),
    "sfcWind": (-np.inf, 25),
    "rsds": (-np.inf, 50),
    "sund": (-np.inf, 24),
}


def coded_gaps(raw: NDArray, values: NDArray, name: str, where: str) -> NDArray[np.intp]:
    """The flat positions at which `raw` has a usual code for a gap, and `values` no real value."""
    lowest, highest = READABLE[name].valid
    # No rain gauge has ever read 999.9 mm, although more has fallen.
    impossible = np.flatnonzero((values < lowest) | (values > min(highest, 999)))
    coded = impossible[np.isin(raw.flat[impossible], _GAP_CODES)]
    for code in np.unique(raw.flat[coded]):
        notes.warn(
            f"{where}: {code:g} looks like a code for a missing value, and is not used. "
            f"Set `missing: [{code:g}]` to say so."
        )
    return coded


def read_values(
    table: Table,
    name: str,
    column: Column,
    flagged_by: Column | None,
    unit: str,
    settings: FilesSource,
) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """The values of the variable `name` in `column`, whose unit is `unit`, and their flags."""
    values = table.raw_numbers(name, column, unit)
    flags = np.zeros(len(table), np.uint8)
    if flagged_by:
        flags = _provider_flags(table, name, flagged_by, settings)
    if name == "pr" and not column.is_numeric:
        texts, codes = column.encoded
        for flag, spelling in ((Flag.TRACE, TRACE), (Flag.DEFERRED, DEFERRED)):
            said = [bool(spelling.fullmatch(it)) and it not in settings.missing for it in texts]
            flags[np.array(said, bool)[codes]] = flag
    raw, values = values, units.convert(values, name, unit)
    flags[coded_gaps(raw, values, name, settings.name)] = Flag.FAILED
    if name == "pr" and flags.any():
        if flagged_by:
            message = "flag {} means a trace, yet rain was measured.\nSay what it means in `flags`."
            table.refuse((flags == Flag.TRACE) & (values > 0.5), flagged_by, message)
        values = np.select([flags == Flag.TRACE, flags == Flag.DEFERRED], [0, np.nan], values)
    return values.astype(np.float32, copy=False), flags


def _provider_flags(
    table: Table, name: str, column: Column, settings: FilesSource
) -> NDArray[np.uint8]:
    known = dict(_FLAG_WORDS)
    if column.header.lower() == f"{name}_flag".lower():  # topomet's own numbers
        known |= {str(it.value): it for it in Flag if name == "pr" or it not in _RAIN_FLAGS}
    declared = {plain(code): _FLAG_WORDS[word] for code, word in settings.flags.items()}
    known |= declared
    texts, codes = column.encoded
    other = declared.get("*", -1)
    flags = [known.get(re.sub(r"[.,]0+$", "", plain(text)), other) for text in texts]
    flags = [Flag.NONE if name != "pr" and flag in _RAIN_FLAGS else flag for flag in flags]
    found = np.array(flags, np.int8)[codes]
    table.refuse(
        found < 0,
        column,
        "the meaning of the flag '{}' is not known.\nState it, like "
        '`flags: {V: ok, "*": failed}`: ok, failed, provisional, trace, deferred or accumulated.',
    )
    return found.astype(np.uint8)


def question_unit(
    where: str, name: str, rows: pd.DataFrame, unit: str, settings: FilesSource
) -> None:
    """Refuse a converted variable of `rows` that looks as if it were in another unit."""
    if name in settings.units and units.conversion(name, unit) == (1, 0):
        return  # the user has answered
    usable = rows[name].notna() & (rows.get(f"{name}_flag", Flag.NONE) != Flag.FAILED)
    step = 1 + usable.sum() // 100_000  # a sample tells as much
    values = rows[name].to_numpy()[::step][usable.to_numpy()[::step]]
    if len(values) and (suspicion := _suspicion(name, values)):
        own = READABLE[name].units
        low, high = np.percentile(values, [10, 90])
        raise InputError(
            f"{where}: {name}{f', read as {unit},' if unit else ''} is mostly {low:.4g} to "
            f"{high:.4g} {own}, which looks like {suspicion}.\nState its unit with "
            f"`units: {{{name}: ...}}`: {units.EXAMPLES[name]}. List codes for gaps in `missing`."
        )


def _suspicion(name: str, values: NDArray) -> str | None:
    """The wrong unit that `values` of the variable `name` seem to be in, if any."""
    low, high = _USUAL.get(name, (-np.inf, np.inf))
    whole = bool((values == values.round()).all())
    beyond = values[(values < low) | (values > high)]
    if len(beyond) >= max(len(values) / 5, min(3, len(values))):
        if READABLE[name].units != "degC":
            return {"rsds": "W/m2 or J/cm2", "sund": "tenths or minutes"}.get(name, "tenths")
        if values.min() > 180 and values.max() < 340 and not whole:
            return "kelvin"
        if whole:
            return "tenths of a degree, Fahrenheit or kelvin"
        return "Fahrenheit" if 0 < np.median(beyond) < 135 else "kelvin or another unit"
    positive = values[values > 0]
    if len(np.unique(positive)) < 8:  # too few to tell
        return None
    if READABLE[name].units == "%" and np.percentile(values, 95) <= 1.1:
        return "a fraction"
    if name == "pr" and whole and positive.mean() > 25 and np.median(positive) > 12:
        return "tenths of a millimetre"
    if name == "pr" and positive.max() < 0.1 and positive.min() < 0.005:
        return "metres or kg m-2 s-1"
    if name == "sfcWind" and whole and np.median(values) > 12:
        return "tenths or km/h"
    if name == "wind_dir" and whole and len(values) >= 50 and positive.max() <= 36:
        return "tens of degrees"
    return None
