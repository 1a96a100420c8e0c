"""The loggers' pieces of the plan, and their tables."""

from collections.abc import Collection, Mapping

import pandas as pd

from topomet.jobs.plan import stored, stored_json, with_margin
from topomet.loggers.calibration import Calibrated
from topomet.stations.coverage import has_data


def write_pieces(
    sets: Mapping[str, Calibrated], measured: Collection[str], code: str
) -> dict[str, dict[str, str]]:
    """For each set of targets, the file of its `corrections`, named by their content.

    The sets in `measured` also get a file for each year that has logged values in or near it.
    """
    pieces = {}
    for name, one in sets.items():
        pieces[name] = {"corrections": stored_json("loggers/corrections", one.corrections)}
        if name not in measured or one.measured is None:
            continue
        first, last = one.measured.indexes["time"][[0, -1]].year
        for year in range(first - 1, last + 2):
            piece = one.measured.sel(time=with_margin(f"{year}-01-01", f"{year}-12-31"))
            # Without all that is empty, a later day, plot or variable does not touch this year.
            if (reported := has_data(piece).values).any():
                piece = piece.isel(station=reported.any(1), time=reported.any(0)).drop_attrs()
                piece = piece[[name for name in piece if piece[name].count()]]
                pieces[name][str(year)] = stored(f"logged.{year}", piece, code)
    return pieces


def by_targets(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The tables of several sets as one, whose first column is `targets`."""
    return pd.concat(tables, names=["targets"]).reset_index(level="targets")
