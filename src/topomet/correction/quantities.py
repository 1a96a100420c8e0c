"""What is corrected in place of each variable, so that results are consistent by construction.

Temperature becomes mean, range and skew (Lange 2019). Humidity's extremes become shares of the
room below and above its mean, and radiation a share of the potential. Each then has fixed bounds.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet import physics
from topomet.config.projections import Correction
from topomet.core import notes
from topomet.core.variables import Weather
from topomet.correction.methods import Change
from topomet.correction.weather import ESTIMATED, derivable, humidity_extremes, site_column
from topomet.physics.arguments import ratio, unchecked
from topomet.physics.atmosphere import ZERO_CELSIUS
from topomet.physics.insolation import daily_insolation
from topomet.physics.solar import solar_declination, solar_irradiance


@dataclass(frozen=True)
class Quantity:
    label: str
    makes: tuple[str, ...]
    """The variables that depend on it most directly."""
    bounds: tuple[float, float] = (0, np.inf)
    kind: Change = "difference"
    zero: float = 0
    """Where its scale starts, which matters to scaling."""


def _temperature(name: str) -> Quantity:
    return Quantity("temperature", (name,), (-np.inf, np.inf), zero=-ZERO_CELSIUS)


_EXTREMES = ("tasmin", "tasmax")
QUANTITIES = {
    "tas": _temperature("tas"),
    "tasmin": _temperature("tasmin"),
    "tasmax": _temperature("tasmax"),
    "tasrange": Quantity("temperature range", _EXTREMES),
    "tasskew": Quantity("temperature skew", _EXTREMES, (0, 1)),
    "tasbelow": Quantity("minimum temperature", _EXTREMES),
    "tasabove": Quantity("maximum temperature", _EXTREMES),
    "pr": Quantity("rain", ("pr",), kind="rain"),
    "hurs": Quantity("humidity", ("hurs",), (0, 100)),
    "vapour": Quantity("vapour pressure", ("hurs",)),
    "hursbelow": Quantity("minimum humidity", ("hursmin",), (0, 1)),
    "hursabove": Quantity("maximum humidity", ("hursmax",), (0, 1)),
    "clearness": Quantity("clearness", ("rsds",), (0, 1)),
    "rsds": Quantity("radiation", ("rsds",)),
    "sfcWind": Quantity("wind speed", ("sfcWind",), kind="ratio"),
}
_DIM = 1.0
"""Clearness is taken against at least this potential [MJ m-2 d-1], to outlast the polar night."""


def choose_methods(
    settings: Correction, reference: Collection[str], model: Collection[str]
) -> dict[str, str]:
    """The method for each quantity that a reference and a model with these variables allow."""
    observed, modelled = derivable(reference), derivable(model)
    if modelled >= set(_EXTREMES):
        modelled |= ESTIMATED
    both = observed & modelled
    methods: dict[str, str] = {}

    def choose(key: str, quantities: list[str], by_meteoland: str, its_own: list[str]) -> None:
        method = getattr(settings.methods, key) or settings.method
        if method == "meteoland":
            method, quantities = by_meteoland, its_own
        methods.update(dict.fromkeys(quantities, method))

    alone = ["tas"] if both >= set(_EXTREMES) else ["tas", *_EXTREMES]
    alone = [name for name in alone if name in both]
    choose("tas", alone, "unbias", alone)
    if both >= set(_EXTREMES):
        choose("tasrange", ["tasrange", "tasskew"], "scaling", ["tasbelow", "tasabove"])
    if "pr" in both:
        choose("pr", ["pr"], "quantile_mapping", ["pr"])
    if "hurs" in both:
        extremes = ["hursbelow", "hursabove"] if both >= {"hursmin", "hursmax"} else []
        choose("hurs", ["hurs", *extremes], "unbias", ["vapour" if "tas" in both else "hurs"])
    if "rsds" in both:
        choose("rsds", ["clearness"], "unbias", ["rsds"])
    if "sfcWind" in both:
        choose("sfcWind", ["sfcWind"], "scaling", ["sfcWind"])
    return methods


def variables_of(quantities: Collection[str]) -> set[str]:
    return {name for quantity in quantities for name in QUANTITIES[quantity].makes}


@unchecked()
def split(weather: Weather, quantity: str, sites: pd.DataFrame, dates: pd.DatetimeIndex) -> NDArray:
    """The (site, day) values of one of `QUANTITIES`, computed from `weather`."""
    match quantity:
        case "tasrange":
            return weather["tasmax"] - weather["tasmin"]
        case "tasbelow":
            return weather["tas"] - weather["tasmin"]
        case "tasabove":
            return weather["tasmax"] - weather["tas"]
        case "tasskew":
            return _share(weather["tas"], weather["tasmin"], weather["tasmax"], 0.5)
        case "hursbelow":
            return _share(weather["hursmin"], 0, np.minimum(weather["hurs"], 100), 1)
        case "hursabove":
            return _share(weather["hursmax"], np.minimum(weather["hurs"], 100), 100, 1)
        case "vapour":
            return physics.vapour_pressure(tas=weather["tas"], hurs=weather["hurs"])
        case "clearness":
            return weather["rsds"] / np.maximum(_potential(sites, dates), _DIM)
    return weather[quantity]


@unchecked()
def join(corrected: Weather, sites: pd.DataFrame, dates: pd.DatetimeIndex) -> Weather:
    """The weather that the `corrected` quantities make, each held within its bounds."""
    part = {
        name: _within(values, *QUANTITIES[name].bounds, QUANTITIES[name].label)
        for name, values in corrected.items()
    }
    weather = {name: values for name, values in part.items() if QUANTITIES[name].makes == (name,)}
    if "tasrange" in part:
        part["tasbelow"] = part["tasskew"] * part["tasrange"]
        part["tasabove"] = part["tasrange"] - part["tasbelow"]
    if "tasbelow" in part:
        weather["tasmin"] = part["tas"] - part["tasbelow"]
        weather["tasmax"] = part["tas"] + part["tasabove"]
    elif part.keys() >= {"tas", "tasmin"}:
        weather["tasmin"] = _within(part["tasmin"], -np.inf, part["tas"], "minimum temperature")
    elif part.keys() >= {"tas", "tasmax"}:
        weather["tasmax"] = _within(part["tasmax"], part["tas"], np.inf, "maximum temperature")
    if "vapour" in part:
        hurs = 100 * part["vapour"] / physics.saturation_vapour_pressure(part["tas"])
        weather["hurs"] = _within(hurs, 0, 100, "humidity")
    if "hursbelow" in part:
        weather["hursmin"] = part["hursbelow"] * part["hurs"]
        room = 100 - part["hurs"]
        weather["hursmax"] = np.minimum(part["hurs"] + part["hursabove"] * room, 100)
    elif weather.keys() >= {"hurs", *_EXTREMES}:
        weather |= humidity_extremes(weather)
    if "clearness" in part:
        potential = _potential(sites, dates)
        weather["rsds"] = np.minimum(part["clearness"] * np.maximum(potential, _DIM), potential)
    elif "rsds" in part:
        weather["rsds"] = _within(part["rsds"], 0, _potential(sites, dates), "radiation")
    return weather


def _share(value: NDArray, low: NDArray | int, high: NDArray | int, otherwise: float) -> NDArray:
    # Rounded, or the noise in a constant share, such as a midpoint's, would decide its rank.
    return np.round(np.clip(ratio(value - low, high - low, otherwise), 0, 1), 4)


def _within(values: NDArray, low: NDArray | float, high: NDArray | float, label: str) -> NDArray:
    beyond = int(np.count_nonzero((values < low) | (values > high)))
    notes.count(f"corrected values of {label} held at its bounds", beyond)
    return np.clip(values, low, high) if beyond else values


def _potential(sites: pd.DataFrame, dates: pd.DatetimeIndex) -> NDArray[np.float32]:
    """Potential radiation [MJ m-2 d-1] on the horizontal, in float32 throughout for speed."""
    days, level = dates.to_numpy(), np.float32(0)
    return daily_insolation(
        lat=site_column(sites, "lat"),
        declination=solar_declination(date=days).astype(np.float32),
        slope=level,
        aspect=level,
        irradiance=solar_irradiance(date=days).astype(np.float32),
    )
