"""Run the checks over a network."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from topomet.config.qc import QualityControl
from topomet.stations.network import Flag
from topomet.variables import OBSERVED, VARIABLES


@dataclass(frozen=True)
class Checked:
    """The outcome of quality control."""

    network: xr.Dataset
    """The network without its rejected values."""
    flags: pd.DataFrame
    """A row for each rejected value."""
    stations: pd.DataFrame
    """A row for each finding about a station."""
    calibration: dict[str, Any]
    """All that the checks learnt from the whole record."""


def check_network(
    network: xr.Dataset,
    settings: QualityControl | None = None,
    calibration: dict[str, Any] | None = None,
    dem_heights: ArrayLike | None = None,
    threads: int = 1,
) -> Checked:
    """Find the values of `network` that should not be used."""
    settings = settings or QualityControl()
    values = {name: network[name].values.copy() for name in OBSERVED if name in network}
    tables = []

    def reject(name: str, bad: np.ndarray, check: str, evidence: str) -> None:
        rows, days = np.nonzero(bad & ~np.isnan(values[name]))
        columns = {key: network[key].values[rows] for key in ("source", "station_id")}
        columns |= {"date": network["time"].values[days], "variable": name}
        columns |= {"value": values[name][rows, days], "check": check, "evidence": evidence}
        tables.append(pd.DataFrame(columns))
        values[name][rows, days] = np.nan

    for name, series in values.items():
        flags = network[f"{name}_flag"].values if f"{name}_flag" in network else Flag.NONE
        unusable = np.isin(flags, (Flag.ACCUMULATED, Flag.FAILED))
        reject(name, unusable, "provider", "the provider marks it as unusable")
        if settings.enabled:
            low, high = VARIABLES[name].valid
            reject(name, (series < low) | (series > high), "range", f"outside {low} to {high}")
    if settings.enabled and {"tasmin", "tasmax"} <= values.keys():
        crossed = values["tasmin"] > values["tasmax"]
        for name in ("tasmin", "tasmax"):
            reject(name, crossed, "inconsistent", "tasmin is above tasmax")
    series = {name: (("station", "time"), kept) for name, kept in values.items()}
    findings = ["source", "station_id", "check", "variable", "date", "size", "evidence"]
    return Checked(
        xr.Dataset(series, network.coords, network.attrs),
        pd.concat(tables, ignore_index=True),
        pd.DataFrame(columns=findings),
        calibration or {},
    )
