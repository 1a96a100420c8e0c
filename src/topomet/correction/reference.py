"""Choosing and checking the reference period."""

import datetime

import numpy as np
from numpy.typing import NDArray

from topomet.config.base import Period
from topomet.core.errors import InputError
from topomet.gridded.calendars import runs_of, spans, whole_years, years_of
from topomet.gridded.files import ModelFiles


def reference_period(
    wanted: Period, model: ModelFiles, observed: NDArray[np.datetime64], origin: object
) -> tuple[datetime.date, datetime.date]:
    """First and last day of the reference, which the model and the `observed` days must cover.

    An end that is not given is that of the longest run of whole years that both have. `origin`
    names the observations in messages.
    """
    start, end, held = wanted.start, wanted.end, spans(years_of(observed)) or "nothing"
    if start is None or end is None:
        first, last = start.year if start else 0, end.year if end else 9999
        shared = [y for y in whole_years(observed) if y in model.years and first <= y <= last]
        if not shared:
            raise InputError(
                f"{model.path}: shares no whole year with {origin} to serve as the reference. The "
                f"model has {spans(model.years)}, and the observations have {held}.\n"
                "Add the model's historical files, or set the `reference` otherwise."
            )
        run = max(reversed(runs_of(shared)), key=len)
        start, end = start or datetime.date(run[0], 1, 1), end or datetime.date(run[-1], 12, 31)
    model.require(start, end, "the reference")
    months = np.arange(np.datetime64(start, "M"), np.datetime64(end, "M") + 1)
    with_data = np.unique(observed.astype("datetime64[M]"))
    # Stations may miss a month, but neither a year nor an end of the period.
    lacking = sorted(set(years_of(months)) - set(years_of(np.intersect1d(months, with_data))))
    if lacking or months[0] < with_data[0] or months[-1] > with_data[-1]:
        found = f"nothing in {spans(lacking)}" if lacking else "only part of it"
        extent = f" ({observed.min()} to {observed.max()})" if observed.size else ""
        raise InputError(
            f"{origin}: the reference is {start} to {end}, but the observations have {found}. "
            f"They cover {held}{extent}.\nChange the projection's `reference`, or add data."
        )
    if (end - start).days < 364:
        raise InputError(
            f"{origin}: the reference, {start} to {end}, is shorter than a year, so some seasons "
            "cannot be corrected.\nGive at least one year, and better 15 or more."
        )
    return start, end
