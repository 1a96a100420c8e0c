"""From the variables that a model happens to have to topomet's own."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet import physics
from topomet.config.radiation import Radiation
from topomet.core.variables import DEFAULT_OUTPUT, Weather
from topomet.physics.arguments import unchecked
from topomet.physics.fallbacks import assumed_dew_point, vapour_pressure_or_assumed
from topomet.radiation import estimate_radiation

_BY_TEMPERATURE = {"sources": ["thornton_running"], "coefficients": {}}
_FOLLOWS_FROM = (
    ("tas", {"tasmin", "tasmax"}),
    ("hurs", {"tas", "tdew"}),
    ("hurs", {"tas", "huss"}),
    ("hurs", {"hursmin", "hursmax"}),
    ("sfcWind", {"uas", "vas"}),
    ("wind_dir", {"uas", "vas"}),
)

ESTIMATED = {"hurs", "hursmin", "hursmax", "rsds"}
"""What `estimate` can make of `tasmin` and `tasmax`."""


def derivable(names: Collection[str]) -> set[str]:
    """The names of the variables that conversions alone give from those in `names`."""
    known = set(names)
    for name, sources in _FOLLOWS_FROM:
        known |= {name} if sources <= known else set()
    return known & set(DEFAULT_OUTPUT)


@unchecked()
def derive(given: Weather, sites: pd.DataFrame) -> Weather:
    """topomet's variables from those that are `given`, by conversions alone."""
    weather = {name: np.asarray(values, np.float32) for name, values in given.items()}
    new = derivable(weather) - weather.keys()
    if "tas" in new:
        weather["tas"] = (weather["tasmin"] + weather["tasmax"]) / 2
    if "hurs" in new and "tas" in weather and weather.keys() & {"tdew", "huss"}:
        vapour = _vapour_pressure(weather, sites)
        weather["hurs"] = physics.relative_humidity(tas=weather["tas"], vapour_pressure=vapour)
    elif "hurs" in new:
        weather["hurs"] = (weather["hursmin"] + weather["hursmax"]) / 2
    if "sfcWind" in new:
        weather["sfcWind"] = np.hypot(weather["uas"], weather["vas"])
    if "wind_dir" in new:
        weather["wind_dir"] = np.degrees(np.arctan2(weather["uas"], weather["vas"])) + 180
    return {name: weather[name] for name in DEFAULT_OUTPUT if name in weather}


@unchecked()
def estimate(
    weather: Weather,
    wanted: Collection[str],
    sites: pd.DataFrame,
    dates: pd.DatetimeIndex,
    aridity: NDArray,
) -> Weather:
    """Add the `wanted` humidity and radiation from temperature, as for stations that lack them."""
    weather = dict(weather)
    if "hurs" in wanted and "hurs" not in weather:
        place = {name: site_column(sites, name) for name in ("lat", "elevation")}
        vapour = vapour_pressure_or_assumed(
            np.nan, lambda: assumed_dew_point(weather, dates=dates, aridity=aridity, **place)
        )
        weather["hurs"] = physics.relative_humidity(tas=weather["tas"], vapour_pressure=vapour)
    if "hursmin" in wanted:
        weather = humidity_extremes(weather) | weather
    if "rsds" in wanted and "rsds" not in weather:
        level = sites[["lat", "elevation"]].assign(lon=0.0)
        humid = estimate(weather, ["hurs"], sites, dates, aridity)
        made = estimate_radiation(humid, level, dates, _BY_TEMPERATURE, Radiation())
        weather["rsds"] = made["rsds"]
    return weather


@unchecked()
def humidity_extremes(weather: Weather) -> Weather:
    """`hursmin` and `hursmax` if the vapour pressure stays the same all day."""
    vapour = physics.vapour_pressure(tas=weather["tas"], hurs=weather["hurs"])
    lowest = physics.relative_humidity(tas=weather["tasmax"], vapour_pressure=vapour)
    highest = physics.relative_humidity(tas=weather["tasmin"], vapour_pressure=vapour)
    hurs = np.minimum(weather["hurs"], 100)
    return {"hursmin": np.minimum(lowest, hurs), "hursmax": np.maximum(highest, hurs)}


def site_column(sites: pd.DataFrame, name: str) -> NDArray[np.float32]:
    return sites[name].to_numpy(np.float32)[:, None]


def _vapour_pressure(weather: Weather, sites: pd.DataFrame) -> NDArray[np.float32]:
    if "tdew" in weather:
        return physics.saturation_vapour_pressure(weather["tdew"])
    pressure = weather.get("ps")
    if pressure is None:
        height = weather["orog"] if "orog" in weather else site_column(sites, "elevation")
        pressure = physics.air_pressure(height)
    return physics.vapour_pressure_from_specific(huss=weather["huss"], pressure=pressure)
