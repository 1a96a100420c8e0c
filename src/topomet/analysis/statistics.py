"""What can be said of a period: statistics of one variable, and indices made from several."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from topomet.core.errors import InputError
from topomet.core.parts import Index, parts
from topomet.store.axes import require_known
from topomet.store.cf import SUMMARY, variable_of

MOST_DAYS = 0.8
"""The share of its days that a period needs, unless it is summed. A normal needs that of years."""


@dataclass(frozen=True)
class Measure:
    """How one variable of a summary is made from the series named in `inputs`."""

    inputs: tuple[str, ...]
    reduce: Callable[..., NDArray]
    """Takes each input's (time, place) values in one period, and gives what a normal averages."""
    attributes: dict[str, Any]
    completeness: float = MOST_DAYS
    finish: Callable[[NDArray, Any], NDArray] = lambda reduced, lon: reduced
    pooled: bool = False
    """Whether a normal reduces the days of all its years at once."""
    needs_lon: bool = False
    needs_day: bool = False
    """Whether `reduce` also takes the days since the first of the period."""


def _total(values: NDArray) -> Any:
    return np.nansum(values, 0, np.float64)


def _count(values: NDArray) -> NDArray:
    return np.isfinite(values).sum(0)


_STATISTICS: dict[str, tuple[str, Callable[[NDArray], NDArray]]] = {
    "mean": ("mean", lambda values: _total(values) / _count(values)),
    "sum": ("sum", _total),
    "min": ("minimum", np.fmin.reduce),
    "max": ("maximum", np.fmax.reduce),
    "median": ("median", lambda values: np.nanmedian(values, 0)),
    "std": ("standard_deviation", lambda values: np.nanstd(values, 0, np.float64, ddof=1)),
    "count": ("count", _count),
}


def default_requests(dataset: xr.Dataset) -> list[str]:
    """What is summarized unless the user chooses. Codes and ends of intervals have no mean."""
    series = {str(k): variable_of(array) for k, array in dataset.items() if "time" in array.dims}
    names = [name for name, variable in series.items() if not (variable.codes or variable.bounds)]
    return [*names, "water_balance"] if {"pr", "pet"} <= {*names} else names


def measure(dataset: xr.Dataset, request: str, step: str) -> tuple[str, Measure]:
    """The name and the measure that a request such as `tasmax`, `tasmax:max` or `erosivity` gets.

    `step` is "d" for a daily series and "h" for an hourly one.
    """
    name, _, chosen = request.partition(":")
    series = [str(name) for name, array in dataset.data_vars.items() if "time" in array.dims]
    if name not in series:
        require_known("variable", [name], [*series, *parts(Index)])
        index = parts(Index)[name]
        if chosen or step != "d" or not {*index.needs} <= {*series}:
            needs = " and ".join(index.needs)
            raise InputError(f"{request}: {name} takes daily {needs}, and no statistic.")
        return name, _of_index(index)
    variable = variable_of(dataset[name])
    is_direction, units = variable.summary == "direction", variable.units
    statistic = chosen or ("mean" if is_direction else variable.summary)
    require_known("statistic", [statistic], _STATISTICS)
    method, reduce = _STATISTICS[statistic]
    attributes = {"long_name": f"{variable.long_name}, {method.replace('_', ' ')}", "units": units}
    if statistic == "count":
        return f"{name}_count", Measure((name,), reduce, attributes | {"units": "1"}, 0)
    attributes["cell_methods"] = f"time: {method}"
    label = f"{name}_{chosen}" if chosen else name
    if is_direction:
        if statistic != "mean":
            raise InputError(f"{request}: directions have no {method}.\nAsk for mean or count.")
        inputs = (name, "sfcWind") if "sfcWind" in series else (name,)
        attributes[SUMMARY] = "direction"
        return label, Measure(inputs, _wind_vector, attributes, finish=_direction)
    if statistic != "sum":
        return label, Measure((name,), reduce, attributes)
    units = units.removesuffix(f" {step}-1") if variable.summary == "sum" else f"{units} {step}"
    return label, Measure((name,), reduce, attributes | {"units": units}, completeness=1)


def _wind_vector(direction: NDArray, speed: NDArray | float = 1.0) -> Any:
    return np.nanmean(speed * np.exp(1j * np.radians(direction)), 0, np.complex128)


def _direction(vector: NDArray, lon: None) -> NDArray:
    return np.where(np.abs(vector) > 1e-6, np.angle(vector, deg=True).round(4) % 360, np.nan)


def _of_index(index: Index) -> Measure:
    about, share = (
        {"long_name": index.title, "units": index.units},
        MOST_DAYS if index.pooled else 1,
    )
    last = {"finish": pkgutil.resolve_name(index.finish), "needs_lon": True} if index.finish else {}
    dated = "day" in index.arguments()
    return Measure(
        index.needs, index.load(), about, share, pooled=index.pooled, needs_day=dated, **last
    )
