"""All that interpolation learns from the whole record: parameters, choices and interval widths."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from topomet.config.base import plain
from topomet.config.interpolation import Interpolation
from topomet.core import notes
from topomet.core.errors import RECALIBRATE, InputError
from topomet.core.forking import fork_map
from topomet.core.parts import Guide, Method, parts
from topomet.core.variables import OBSERVED, Weather, describe, with_interval
from topomet.interpolation.guides import apply_guide, fitter, with_guides, yet_to_read
from topomet.interpolation.interpolator import FORMAT_VERSION, Calibration, Interpolator
from topomet.interpolation.measurements import Measurements
from topomet.interpolation.method import Days, Values
from topomet.interpolation.normals import new_stations, with_normals
from topomet.interpolation.skill import COVERAGE, FEWEST_STATIONS, loss, spread_sample
from topomet.interpolation.weather import consistent_weather
from topomet.physics.fallbacks import USUAL_ARIDITY, YEAR
from topomet.stations.coverage import has_data
from topomet.stations.network import STATION_KEY, station_table
from topomet.terrain.climate import map_aridity

FOLDS = 10
SAMPLE_DAYS = 240
"""The methods are compared on about this many days, spread over the record."""
SAMPLE_VALUES = 200_000
"""The methods are compared on fewer days, where those would make more station-days than this."""
_HILLY = 200.0
"""Among stations whose heights differ by more than this [m], an elevation model is worth having."""


def calibrate(
    network: xr.Dataset,
    settings: Interpolation | None = None,
    threads: int = 1,
    refit: bool = False,
) -> Calibration:
    """Learn how to interpolate a network, at a cost that hardly grows with its record's length.

    Parameters
    ----------
    network : Dataset
        The stations and their whole record, after quality control.
    settings : Interpolation, optional
        The `interpolation` section of the configuration.
    refit : bool
        Also calibrate without each of ten folds of stations, for `cross_validate`.

    Returns
    -------
    dict
        Of plain JSON types, for `fit`. `variables` lists what can be predicted, and `choices`
        gives the `method` of each measured variable and the `reason` for it.
    """
    settings = settings or Interpolation()
    unread = yet_to_read(network, dict(settings))
    network = with_guides(_reporting(network), unread)
    heights = _has_heights(network)
    record = Measurements(network, heights)
    calibration = _learn(record, settings, threads)
    if not calibration["variables"]:
        raise InputError(
            "No station has a usable value of temperature, rain, humidity or wind.\n"
            "Check the sources' columns and units, and the period."
        )
    _explain(record, calibration)
    if refit:
        calibration["folds"] = list(_folds(network, heights, settings, threads))
    for name, own in unread.items():  # so that `fit` can read it too
        calibration[parts(Guide)[name].key] = plain(own)
    return calibration


def explain(network: xr.Dataset, calibration: Calibration) -> None:
    """Warn as `calibrate` does, for a network that a stored calibration is used on."""
    _explain(Measurements(_reporting(network), calibration["heights"]), calibration)


def _reporting(network: xr.Dataset) -> xr.Dataset:
    """The stations that have a value, in an order of their own."""
    stations = station_table(network)[has_data(network).values.any(1)]
    if stations.empty and network.sizes["station"]:
        raise InputError("No station has any value. Check the sources and the period.")
    order = stations.sort_values(["elevation", "lon", "lat", *STATION_KEY]).index
    return network.isel(station=order.to_numpy())


def _has_heights(network: xr.Dataset) -> bool:
    """Whether half the stations have an elevation; of those with a thermometer, if any."""
    known = np.isfinite(network["elevation"].values)
    thermometers = has_data(network, ("tasmin", "tasmax", "tas")).values.any(1)
    known = known[thermometers] if thermometers.any() else known
    return bool(2 * known.sum() >= known.size)


def _folds(
    network: xr.Dataset, heights: bool, settings: Interpolation, threads: int
) -> Iterator[dict[str, Any]]:
    """Each fold's stations, and a calibration that is made without them.

    The stations are in order of height, so every fold has low ones and high ones.
    """
    names = station_table(network)[STATION_KEY].to_numpy()
    folds = np.arange(len(names)) % FOLDS
    for fold in np.unique(folds) if len(names) > 1 else ():
        with notes.collect():
            others = Measurements(network.isel(station=folds != fold), heights)
            learnt = _learn(others, settings, threads)
        yield {"stations": names[folds == fold].tolist(), "calibration": learnt}


def _routes(record: Measurements, method: str) -> dict[str, list[str]]:
    """The fields through which a method makes each variable that is measured."""
    routes = {name: [name] for name in (*OBSERVED, "clearness", "sunshine_fraction")}
    del routes["rsds"], routes["sund"]
    routes["wind_dir"] = ["wind_east", "wind_north"]
    # As an offset from the midrange, a few true means gain from all the stations' extremes.
    if 2 * record.count("tas_offset") >= record.count("tas"):
        routes["tas"] = ["tas_offset"]
    # The dew point is smooth enough for a filter. Kriging does better on the percentage itself.
    if method == "gaussian" and 2 * record.count("tdew") >= record.count("hurs"):
        routes["hurs"] = ["tdew"]
    return {variable: fields for variable, fields in routes.items() if record.count(fields[0])}


def _learn(record: Measurements, settings: Interpolation, threads: int) -> Calibration:
    # The filter is always calibrated: validation scores it beside whatever made the dataset.
    methods = [
        name
        for name, method in parts(Method).items()
        if name in ("gaussian", settings.method) or (settings.method == "auto" and method.auto)
    ]
    routes = {method: _routes(record, method) for method in methods}
    # In turns: among threads, the filter's kernels leave the interpreter to kriging.
    jobs = [(method, variable) for variable in routes["gaussian"] for method in methods]
    jobs = [(method, variable) for method, variable in jobs if variable in routes[method]]

    def plan(job: tuple[str, str]) -> dict[str, Any]:
        fields = routes[job[0]][job[1]]
        method = fitter(*job, record, {}, settings)
        return {"fields": fields, "parameters": method.calibrate(record.field(fields[0]))}

    plans: dict[str, dict[str, Any]] = {method: {} for method in methods}
    with _uncounted():
        for (method, variable), learnt in zip(jobs, fork_map(plan, jobs, threads), strict=True):
            plans[method][variable] = learnt
    calibration: Calibration = {
        "format": FORMAT_VERSION,
        "heights": record.heights,
        "wind_speed": settings.wind_speed,
        "aridity": settings.aridity or map_aridity(record.measured, record.stations, record.dates),
        "plans": plans,
    }
    losses = _try_out(record, calibration, methods, threads)
    calibration["choices"] = {
        variable: _choose(record, variable, losses)
        if settings.method == "auto"
        else {"method": settings.method, "reason": "set in the configuration"}
        for variable in plans["gaussian"]
    }
    for guide in sorted(parts(Guide).values(), key=lambda guide: guide.stands_alone):
        with _uncounted():
            apply_guide(guide, record, calibration, settings)
        _try_out(record, calibration, [guide.name], threads)
    chosen = (plans[choice["method"]][name] for name, choice in calibration["choices"].items())
    blank = np.zeros((1, 1), np.float32)
    with notes.collect():  # only to see which variables the fields give
        made = consistent_weather({field: blank for plan in chosen for field in plan["fields"]})
    return calibration | {"variables": [name for name in OBSERVED if name in made]}


@contextmanager
def _uncounted() -> Iterator[None]:
    """Keep warnings, but no counts: the fallbacks of a trial are no part of the dataset."""
    with notes.collect() as heard:
        yield
    notes.pass_on(heard.as_dict() | {"counts": {}})


def with_method(calibration: Calibration, method: str) -> Calibration:
    """A copy of `calibration`, with every variable given to one method."""
    choice = {"method": method, "reason": "for comparison"}
    return calibration | {"choices": dict.fromkeys(calibration["plans"][method], choice)}


def _sample_days(record: Measurements, variables: list[str]) -> Days:
    """Days from the whole record, and more for what only a few of its years have."""
    usable = [np.isfinite(_truth(record, name)).sum(0) > 1 for name in variables]
    count = int(np.clip(SAMPLE_VALUES // len(record.stations), 24, SAMPLE_DAYS))
    days = spread_sample(np.any(usable, axis=0), count)
    for when in usable:
        if when[days].sum() < count // 4:
            days = np.union1d(days, spread_sample(when, count // 4))
    return days


def _truth(record: Measurements, variable: str) -> Values:
    return record.measured[variable] if variable == "wind_dir" else record.field(variable).values


def _try_out(
    record: Measurements, calibration: Calibration, methods: list[str], threads: int
) -> dict[str, dict[str, float]]:
    """Each method's leave-one-out loss for each variable. Sets the `width` in its plans too."""
    trial = partial(_losses_and_widths, record, calibration, max(threads // len(methods), 1))
    losses = {}
    for method, found in zip(methods, fork_map(trial, methods, threads), strict=True):
        losses[method], widths = found
        for variable, width in widths.items():
            calibration["plans"][method][variable]["width"] = width
    return losses


def _losses_and_widths(
    record: Measurements, calibration: Calibration, threads: int, method: str
) -> tuple[dict[str, float], dict[str, float]]:
    plans = calibration["plans"].get(method)
    if not plans or record.stations.empty or not (days := _sample_days(record, list(plans))).size:
        return {}, {}
    # A guide's variables are chosen by now, and may need those that it does not serve.
    tried = calibration if "choices" in calibration else with_method(calibration, method)
    with notes.collect():
        trial = Interpolator(record, tried, days, plans, True, threads)
        weather = trial.leave_one_out()
    losses, widths = {}, {}
    for variable in plans:
        observed = _truth(record, variable)[:, days]
        if np.isfinite(observed).any(1).sum() >= FEWEST_STATIONS:
            losses[variable] = loss(variable, observed, weather[variable])
            # Rain's intervals hold every dry day, and would be narrowed for it.
            if variable != "pr" and with_interval(variable)[1] in weather:
                widths[variable] = _width(variable, observed, weather)
    return losses, widths


def _width(variable: str, observed: Values, weather: Weather) -> float:
    """The factor on an interval's two sides with which it holds 90 % of held-out values."""
    predicted, lower, upper = (weather[name] for name in with_interval(variable))
    miss = observed - predicted
    side = np.abs(np.where(miss < 0, lower, upper) - predicted)
    telling = np.isfinite(miss) & (side > 0)
    if telling.sum() < 100:
        return 1.0
    factor = np.quantile(np.abs(miss[telling]) / side[telling], COVERAGE)
    return round(float(factor.clip(0.3, 3)), 3)


def _choose(
    record: Measurements, variable: str, losses: dict[str, dict[str, float]]
) -> dict[str, str]:
    """The method with the least loss. The filter is tuned on that loss, so it must win by 1 / n."""
    scores = {method: own.get(variable, np.inf) for method, own in losses.items()}
    best = min(sorted(scores.keys() - {"gaussian"}), key=scores.__getitem__)
    rival, gaussian = scores[best], scores["gaussian"]
    if not np.isfinite(rival + gaussian):
        reason = f"fewer than {FEWEST_STATIONS} stations report, too few to compare methods"
        return {"method": "gaussian", "reason": reason}
    margin = 1 / np.isfinite(_truth(record, variable)).any(1).sum()
    reason = "leave-one-out mean absolute error"
    if variable == "pr":
        reason += ", raised for wrong totals, wet days and heavy days"
    reason += ": " + ", ".join(f"{method} {score:.4g}" for method, score in scores.items())
    if gaussian < rival * (1 - margin):
        return {"method": "gaussian", "reason": reason}
    if gaussian < rival:
        reason += f"; gaussian is tuned on this score, and must win by {margin:.1%}"
    return {"method": best, "reason": reason}


def _explain(record: Measurements, calibration: Calibration) -> None:
    """Warn of what is assumed, and of what is set aside."""
    variables, measured = calibration["variables"], _routes(record, "gaussian")
    if unused := [name for name in measured if name not in calibration["plans"]["gaussian"]]:
        reported_as = {"clearness": "rsds", "sunshine_fraction": "sund"}
        names = ", ".join(reported_as.get(name, name) for name in unused)
        notes.warn(
            f"Stations now report {names}, but the calibration was learnt without, so these "
            "measurements are not used: the results estimate them or leave them out.",
            RECALIBRATE,
            weight="major",
        )
    if not record.heights:
        notes.warn(
            "Most stations have no elevation, so interpolation ignores height: temperatures will "
            "be off by about 0.65 °C for each 100 m that a target lies above or below them.",
            "Give their elevations, or an elevation model in terrain.dem.",
            weight="major",
        )
    elif record.heightless.any() and any(describe(name).follows_height for name in variables):
        names = notes.some(record.stations["station_id"][record.heightless])
        notes.warn(
            f"Stations without an elevation have no part in temperature or humidity: {names}.",
            "Give their elevations, or an elevation model in terrain.dem.",
            weight=notes.weight_of(record.heightless.mean()),
        )
    new = np.zeros(len(record.stations), bool)
    for name, parameters in with_normals(calibration).items():
        new |= new_stations(record.stations, record.field(name).values, parameters)
    if new.any():
        notes.warn(
            "Stations that are newer than the calibration count for the day's weather, but do not "
            "yet change the usual level around them: "
            f"{notes.some(record.stations['station_id'][new])}.",
            RECALIBRATE,
        )
    kriged = calibration["choices"].get("tasmin", {}).get("method") == "kriging"
    hilly = record.stations["elevation"].max() - record.stations["elevation"].min() > _HILLY
    if kriged and hilly and record.stations.filter(like="terrain_").columns.empty:
        notes.warn(
            "There is no elevation model, so kriging cannot tell valley floors from ridges. On "
            "real networks, one lowered the error of tasmin by up to a fifth, and that of tasmax "
            "a little.",
            "Set terrain.dem to a file, or to `copernicus`; cells of 1 km will do.",
        )
    if len(record.stations) == 1:
        notes.warn(
            "Only one station reports, so errors cannot be measured or given as intervals.",
            "Add the stations around it.",
            weight="major",
        )
    for name, count in record.impossible.items():
        notes.count(f"impossible values of {name}, not interpolated", count)
    if record.midrange.any():
        names = notes.some(record.stations["station_id"][record.midrange])
        notes.warn(
            f"At stations {names}, tas is only the midrange of tasmin and tasmax, so it is not "
            "taken as a measured daily mean.",
            weight="note",
        )
    given = {*measured, *calibration["choices"]}
    if "tas" in variables and "tas" not in given:
        notes.warn(
            "No station measures a true daily mean, so tas is (tasmin + tasmax) / 2, which can "
            "differ from the mean of the hours.",
            "Stations with tas or hourly records would mend that.",
            weight="minor",
        )
    if "hurs" in variables and "hurs" not in given:
        notes.warn(
            "No station measures humidity, so the dew point is estimated from temperature and "
            "aridity. A day's value may be off by 3 to 5 K, and PET rests on it.",
            "Add stations that measure humidity, if you can.",
        )
        if not calibration.get("aridity"):
            notes.warn(
                f"Aridity is taken as {USUAL_ARIDITY}, for want of {YEAR} days of temperature and "
                "rain, so the air comes out too humid in a dry climate.",
                "There, set interpolation.aridity and calibrate again.",
                weight="minor",
            )
    elif "hursmin" in variables and "hursmin" not in measured:
        notes.warn(
            "No station measures the extremes of humidity: they follow from the dew point, and "
            "their error is unknown.",
            "Prefer hurs to hursmin and hursmax.",
            weight="minor",
        )
