"""Each site's means for the report's maps, taken while a year is assembled.

That spares the report from reading the dataset again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.store.content import Content
from topomet.terrain.sites import SiteFile

_MAPPED = ("tasmin", "tasmax", "pr", "hurs", "rsds_slope", "pet")


class YearSums:
    """Each site's sums over a year, which are taken as a writer reads from `content`."""

    def __init__(self, content: Content, sites: SiteFile) -> None:
        self._read, self.content = content.read, replace(content, read=self._noting)
        shape = 2, sites.rows.stop
        self._sums = {name: np.zeros(shape, "f4") for name in _MAPPED if name in content.variables}

    def _noting(self, rows: slice) -> Mapping[str, NDArray]:
        values = self._read(rows)
        for name, (total, days) in self._sums.items():
            total[rows], days[rows] = np.einsum("ij->i", values[name]), values[name].shape[1]
            if np.isnan(total[rows]).any():
                total[rows] = np.nansum(values[name], 1)
                days[rows] = np.isfinite(values[name]).sum(1)
        return values

    def write(self, path: Path) -> None:
        np.savez(path, allow_pickle=False, variables=list(self.content.variables), **self._sums)


def variables_in(sums: str) -> list[str]:
    """The names of all of a year's variables, mapped or not, from the file of its sums."""
    with np.load(sums) as year:
        return year["variables"].tolist()


def whole_period(years: Sequence[str], sites: SiteFile) -> pd.DataFrame:
    """The sites' positions, with their means over `years`."""
    sums: dict[str, NDArray] = {}
    for path in years:
        with np.load(path) as year:
            sums |= {name: sums.get(name, 0) + year[name] for name in _MAPPED if name in year}
    table = sites.read(columns=[c for c in ("lon", "lat", "row", "column") if c in sites.columns])
    return table.assign(**{k: total / np.where(n, n, np.nan) for k, (total, n) in sums.items()})
