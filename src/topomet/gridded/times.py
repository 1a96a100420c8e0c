"""The time axis of a NetCDF file, as ordinary dates."""

import datetime
import re
from pathlib import Path
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.gridded.calendars import ordinary_dates

_ABSOLUTE = r"(?i)(days? as )?(%Y%m%d|yyyymmdd)(\.%f)?"
"""CDO's absolute axis, on which noon of 31 January 2001 is 20010131.5."""
_OFFSET = r"(?<=\d:\d\d)(\.\d+)?\s*(Z|UTC|GMT)?\s*[+-]\d{1,2}(:?\d\d)?$"
_CALENDARS = {"360": "360_day", "365": "365_day", "366": "366_day", "no_leap": "noleap"}


def attribute(variable: Any, name: str) -> str:
    return str(getattr(variable, name, "")).strip()


def time_axis(file: Any, variable: Any) -> Any:
    """The variable that holds the times of `variable`: along one of its dimensions, or a scalar."""

    def has_time_unit(one: Any) -> bool:
        unit = attribute(one, "units")
        return " since " in unit.lower() or bool(re.fullmatch(_ABSOLUTE, unit))

    def is_called_time(one: Any) -> bool:
        return "time" in (one.name.lower(), attribute(one, "standard_name")) or (
            attribute(one, "axis") == "T"
        )

    axes = (one for one in file.variables.values() if one.ndim <= 1 and one is not variable)
    axes = (one for one in axes if {*one.dimensions} <= {*variable.dimensions})
    return max(
        (one for one in axes if has_time_unit(one) or is_called_time(one)),
        key=lambda one: (
            one.size,
            has_time_unit(one),
            is_called_time(one),
            one.name in one.dimensions,
        ),
        default=None,
    )


def days_of_axis(
    path: Path, file: Any, variable: Any, time: Any, time_marks: str | None
) -> tuple[str, NDArray, NDArray]:
    """The calendar, the ordinary dates, and the step of `time` that each of them takes."""
    calendar = attribute(time, "calendar").lower() or "standard"
    calendar, unit = _CALENDARS.get(calendar, calendar), attribute(time, "units")
    try:
        moments = _moments(time[...], unit, calendar)
        bounds = file.variables.get(attribute(time, "bounds"))
        # Some files stamp a day at its end, which only the bounds reveal.
        if bounds is not None and np.ma.filled(np.isfinite(bounds[...]), False).all():
            starts, ends = _moments(bounds[...], unit, calendar).reshape(len(moments), 2).T
            moments = starts + (ends - starts) / 2
        elif _closes_its_day(path, variable, unit, moments, time_marks):
            moments = moments - datetime.timedelta(minutes=1)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot read the times of '{time.name}', in the unit '{unit}' and the "
            f"calendar '{calendar}' ({error}).\nGive it daily times, for example with "
            "`cdo settaxis,1950-01-01,12:00:00,1day`."
        ) from error
    if len(moments) > 1:
        steps = np.sort(np.abs(np.diff(moments)))
        hours = steps[(len(steps) - 1) // 2].total_seconds() / 3600
        if hours and not 23 <= hours <= 25:
            raise InputError(
                f"{path}: has a value every {hours:g} hours, and topomet needs one a day.\n"
                "Download the daily files, or aggregate finer ones with `cdo daymean` (`daysum` "
                "for amounts such as ERA5's tp and ssrd; of ERA5-Land's, keep only 00:00)."
            )
    year, month, day = np.array([(at.year, at.month, at.day) for at in moments]).T
    return calendar, *ordinary_dates(year, month, day, calendar)


def _moments(stamps: Any, unit: str, calendar: str) -> NDArray:
    """The times on the file's own clock, since its days are those of that clock."""
    stamps = np.ma.filled(np.ma.asarray(stamps, float), np.nan).ravel()
    if not stamps.size or not np.isfinite(stamps).all():
        raise ValueError("it is empty or has missing values")
    if re.fullmatch(_ABSOLUTE, unit) or (not unit and (stamps > 1e7).all()):
        return np.array(
            [
                cftime.datetime(day // 10000, day // 100 % 100, day % 100, calendar=calendar)
                + datetime.timedelta(days=fraction)
                for day, fraction in zip(stamps.astype(int).tolist(), stamps % 1, strict=True)
            ]
        )
    moments = cftime.num2date(stamps, re.sub(_OFFSET, "", unit), calendar)
    # A midnight that was stored with too few digits can fall just short.
    return moments + datetime.timedelta(seconds=0.5)


def _closes_its_day(
    path: Path, variable: Any, unit: str, moments: NDArray, time_marks: str | None
) -> bool:
    """Whether midnight stands for the day before."""
    if any(at.hour or at.minute for at in moments):
        return False
    is_era5_land = attribute(variable, "GRIB_iDirectionIncrementInDegrees") == "0.1"
    is_raw_total = attribute(variable, "GRIB_stepType") == "accum" and unit.startswith("seconds")
    if is_era5_land and is_raw_total and "daily" not in path.name and not time_marks:
        notes.warn(
            f"{variable.name} is taken for ERA5-Land's total at 00:00, which is that of the day "
            "before. If it is not, set `time_marks: start`."
        )
        return True
    return time_marks == "end"
