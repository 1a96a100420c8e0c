"""A few figures of some records, by which a user sees a misread at a glance."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from topomet.core.variables import READABLE, WET_DAY
from topomet.stations.network import Flag
from topomet.tables.table import understood


def note_figures(label: str, network: xr.Dataset) -> None:
    """Note each variable's mean and extremes, without the values that flags rule out."""
    for name in (name for name in READABLE if name in network):
        ruled_out = np.isin(network.get(f"{name}_flag", Flag.NONE), (Flag.FAILED, Flag.ACCUMULATED))
        usable = ~np.isnan(network[name].values) & ~ruled_out
        if usable.any():
            understood(label, f"{name}: {', '.join(_figures(network, name, usable))}")


def _figures(network: xr.Dataset, name: str, usable: NDArray[np.bool_]) -> list[str]:
    values, unit, dates = network[name].values, READABLE[name].units, network.indexes["time"]
    mean = values.sum(where=usable, dtype=float) / usable.sum()

    def first_with(extreme: float) -> str:
        row, day = divmod(int(np.argmax(usable & (values == extreme))), len(dates))
        return f"{extreme:.4g} ({network['station_id'].values[row]}, {dates[day].date()})"

    least = first_with(values.min(where=usable, initial=np.inf))
    most = first_with(values.max(where=usable, initial=-np.inf))
    gaps = [] if usable.all() else [f"{np.mean(~usable):.1%} missing"]
    if name == "pr":
        total = f"{mean * 365.25:,.0f} mm a year" if len(dates) >= 360 else f"{mean:.1f} mm a day"
        wet = np.mean(values >= WET_DAY, where=usable)
        return [total, f"{wet:.0%} of days wet", f"wettest {most}", *gaps]
    if name == "wind_dir":  # whose plain mean tells nothing
        return [f"from {least} to {most}", *gaps]
    low, high = ("coldest", "warmest") if unit == "degC" else ("least", "most")
    return [f"mean {mean:.3g} {unit}", f"{low} {least}", f"{high} {most}", *gaps]
