"""What every public formula does with its arguments: convert, check and broadcast them.

A formula's body is plain NumPy. The `formula` decorator lets it take scalars, lists, pandas and
xarray objects, and refuses values outside the range that `RANGES` gives for the argument's name.
"""

import functools
import inspect
import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeAlias, overload

import numpy as np

from topomet.core.errors import InputError

Values: TypeAlias = Any
"""A number, or a list, NumPy array, pandas Series or xarray DataArray of them."""
Dates: TypeAlias = Any
"""A date as text with the year first or any date object, or a collection of them."""
Range = tuple[float, float, str]
Arguments = ParamSpec("Arguments")

FRACTION: Range = (0, 1, "(a fraction)")
RANGES: dict[str, Range] = {
    name: limits
    for names, limits in {
        "lat declination sun_elevation sun_depression horizon": (-90, 90, "degrees"),
        "lon hour_angle": (-360, 360, "degrees"),
        "sunset_hour_angle": (0, 180, "degrees"),
        "slope": (0, 90, "degrees"),
        "aspect azimuth": (0, 360, "degrees"),
        "doy first_doy last_doy": (1, 366, "(day of the year)"),
        "elevation": (-500, 9000, "m"),
        "z_ref": (1e-3, 1000, "m"),
        "z0": (1e-7, 10, "m"),
        "tas tasmin tasmax tasmin_next tas_annual": (-100, 100, "°C"),
        "tdew": (-240, 100, "°C"),
        "dtr dtr_mean dtr_annual dew_point_offset": (0, 100, "°C"),
        "hurs hursmin hursmax": (0, 100, "%"),
        "huss": (0, 1, "kg kg-1"),
        "vapour_pressure vpd": (0, 105, "kPa"),
        "pressure": (10, 120, "kPa"),
        "pr": (0, np.inf, "mm"),
        "rsds rsds_slope potential potential_slope clear_sky": (0, 60, "MJ m-2 d-1"),
        "net_radiation soil_heat": (-60, 60, "MJ m-2 d-1"),
        "sund": (0, 24, "h"),
        "wind wind_2m": (0, 120, "m s-1"),
        "albedo ground_albedo sky_view cloud_fraction diffuse_fraction": FRACTION,
        "kt": (0, np.inf, "(a fraction)"),
        "canopy_resistance": (0, np.inf, "s m-1"),
    }.items()
    for name in names.split()
}

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))(?:[T ].*)?")
_checking = ContextVar("checking", default=True)


@contextmanager
def unchecked() -> Iterator[None]:
    """Turn formulas into their bare NumPy bodies, within a block and in the current thread.

    For callers whose arrays are already clean, or whose bad values must not stop a run.
    """
    token = _checking.set(False)
    try:
        yield
    finally:
        _checking.reset(token)


@overload
def formula(function: Callable[Arguments, Any], /) -> Callable[Arguments, Any]: ...
@overload
def formula(
    *, outputs: int = 1, **ranges: Range
) -> Callable[[Callable[Arguments, Any]], Callable[Arguments, Any]]: ...
def formula(function: Any = None, /, *, outputs: int = 1, **ranges: Any) -> Any:
    """Make an elementwise NumPy function public.

    `outputs` is the length of the tuple it returns, if it does, and `ranges` add to `RANGES`.
    An argument called `date` arrives as datetime64. Text, None and flags arrive untouched. The
    result is float32 if all the floating-point arrays given are.
    """
    if function is None:
        return functools.partial(formula, outputs=outputs, **ranges)
    signature = inspect.signature(function)

    @functools.wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        if not _checking.get():
            return function(*args, **kwargs)
        given = signature.bind(*args, **kwargs).arguments
        names = [name for name in given if not _is_option(given[name], signature.parameters[name])]

        def compute(*values: Any) -> Any:
            arrays, dtype = _as_arrays(dict(zip(names, values, strict=True)), ranges)
            with unchecked():
                result = function(**given | arrays)
            shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
            if outputs == 1:
                return _filled(result, shape, dtype)
            return tuple(_filled(part, shape, dtype) for part in result)

        return _keeping_labels(compute, [given[name] for name in names], outputs)

    return public


def _is_option(value: Any, parameter: inspect.Parameter) -> bool:
    """Whether `value` is text, a flag or None, and its `parameter` can take it as such."""
    is_quantity = parameter.name in RANGES or parameter.name == "date"
    if value is None and is_quantity and parameter.default is not None:
        raise InputError(f"{parameter.name} must be numbers, but None was given.")
    if isinstance(value, str):
        return not is_quantity or isinstance(parameter.default, str)
    return value is None or isinstance(value, bool)


def _filled(result: Any, shape: tuple[int, ...], dtype: type) -> Any:
    """A result in the full shape and the type of the arguments; a scalar if they all are."""
    if np.shape(result) != shape:
        return np.full(shape, result, dtype)[()]
    return np.asarray(result, dtype)[()]


def _keeping_labels(compute: Callable[..., Any], values: list[Any], outputs: int) -> Any:
    # Whoever passes an xarray or pandas object has imported its library; nobody else should pay.
    """`compute(*values)`, with the labels of any xarray or pandas objects among them."""
    xr, pd = sys.modules.get("xarray"), sys.modules.get("pandas")
    if xr and any(isinstance(value, xr.DataArray) for value in values):
        results = xr.apply_ufunc(
            compute,
            *values,
            output_core_dims=[()] * outputs,
            join="inner",
            keep_attrs=False,
            dask="parallelized",
            output_dtypes=[float] * outputs,
        )
        return results.rename(None) if outputs == 1 else tuple(r.rename(None) for r in results)
    indexes = [value.index for value in values if pd and isinstance(value, pd.Series)]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise InputError("The pandas Series given have different indexes. Align them first.")
    results = compute(*values)
    first = results if outputs == 1 else results[0]
    if not pd or not indexes or np.shape(first) != indexes[0].shape:
        return results
    if outputs == 1:
        return pd.Series(results, indexes[0])
    return tuple(pd.Series(part, indexes[0]) for part in results)


def _as_arrays(given: dict[str, Any], ranges: dict[str, Range]) -> tuple[dict[str, Any], type]:
    """The arguments as checked arrays of one floating-point type, and that type."""
    arrays = {
        name: as_dates(value) if name == "date" else checked(name, value, ranges.get(name))
        for name, value in given.items()
    }
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None
    floats = [array for array in arrays.values() if array.dtype.kind == "f"]
    sizes = {a.itemsize for a in floats if a.ndim or a.dtype == np.float32}
    dtype = np.float32 if sizes == {4} else np.float64
    return {k: v if k == "date" else v.astype(dtype, copy=False) for k, v in arrays.items()}, dtype


def checked(name: str, value: Any, limits: Range | None = None) -> np.ndarray:
    """`value` as an array of numbers within `limits`, by default those of `RANGES`. NaN passes."""
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.where(value.mask, np.nan, value.data)
        array = np.asarray(value)
        if array.dtype == object:
            array = np.where(_is_gap(array), np.nan, array)
        array = array if array.dtype.kind in "fiu" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers ({error}).") from None
    if (limits := limits or RANGES.get(name)) and array.size:
        low, high, unit = limits
        for extreme in np.fmin.reduce(array, None), np.fmax.reduce(array, None):
            # The margin forgives float32 rounding, such as a humidity of 100.00001.
            if extreme < low - 1e-6 * abs(low) or extreme > high + 1e-6 * abs(high):
                span = f"{low:g} or more" if np.isinf(high) else f"between {low:g} and {high:g}"
                raise InputError(f"{name} must be {span} {unit}, but {extreme:g} was given.")
    return array


def as_dates(date: Dates) -> np.ndarray:
    """Any kind of date as datetime64, with NaT for a missing one."""
    array = np.asarray(date)
    if array.dtype.kind == "M":
        return array
    try:
        days = [_as_date(item) for item in array.ravel().tolist()]
    except (TypeError, ValueError) as error:
        raise InputError(f"date must be dates such as '2022-04-30' ({error}).") from None
    return np.array(days, "datetime64[D]").reshape(array.shape)


def _is_gap(value: Any) -> Any:
    pd = sys.modules.get("pandas")  # its NA cannot be compared, even with itself
    return pd.isna(value) if pd else value is None or value != value


def _as_date(item: Any) -> np.datetime64:
    if _is_gap(item) or (isinstance(item, str) and item in ("", "NaT")):
        return np.datetime64("NaT", "D")
    if getattr(item, "calendar", None) == "360_day":  # the same share of a real year
        return np.datetime64(f"{item.year:04}-01-01") + int((item.dayofyr - 0.5) * 365 / 360)
    if hasattr(item, "day"):  # the date on the local calendar, whatever the time zone
        return np.datetime64(f"{item.year:04}-{item.month:02}") + np.timedelta64(item.day - 1, "D")
    if isinstance(item, np.datetime64):
        return item
    if isinstance(item, str) and (found := _YEAR_FIRST.fullmatch(item.strip())):
        return np.datetime64("-".join(part.zfill(2) for part in found.groups() if part))
    raise TypeError(f"found {item!r}")


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse an option that is not one of `choices`."""
    if value not in choices:
        known = ", ".join(map(str, choices))
        raise InputError(f"{name} must be one of {known}, but {value!r} was given.")


def keep_gaps(values: Values, *, of: Values) -> Values:
    """`values`, broadcast with the array `of`, and NaN wherever that is not finite.

    For a result that ignores an argument, or only compares it, and so would lose its gaps.
    """
    return values + 0 * of


def zero_unless(condition: Values, values: Values) -> Values:
    """`values` where `condition` holds and 0 elsewhere, but a NaN stays NaN.

    A product is faster than `np.where` when the condition changes from day to day.
    """
    return values * condition


def ratio(numerator: Values, denominator: Values, otherwise: float = 0.0) -> Values:
    """A quotient that is `otherwise` where the denominator is 0. NaN in either gives NaN."""
    zero = denominator == 0
    if not np.any(zero):
        return numerator / denominator
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(zero, keep_gaps(otherwise, of=numerator), np.divide(numerator, denominator))


def require_order(low_name: str, low: Values, high_name: str, high: Values) -> None:
    """Refuse a `low` that is anywhere above `high`."""
    if np.any(low > high):
        raise InputError(
            f"{low_name} must not be above {high_name}, but is by {np.nanmax(low - high):g}."
        )
