"""Humidity in other measures, and the temperature of the daylight hours."""

from collections.abc import Callable

from numpy.typing import NDArray

from topomet import physics
from topomet.core import notes
from topomet.core.variables import Weather
from topomet.radiation.block import Block

OF_THE_AIR: dict[str, Callable[[Block], NDArray]] = {
    "vapour_pressure": lambda block: block.vapour_pressure,
    "vpd": lambda block: physics.vapour_pressure_deficit(
        tasmin=block["tasmin"], tasmax=block["tasmax"], vapour_pressure=block.vapour_pressure
    ),
    "tdew": lambda block: physics.dew_point(block.vapour_pressure),
    "huss": lambda block: physics.specific_humidity(
        vapour_pressure=block.vapour_pressure, pressure=block.pressure
    ),
    "tas_daylight": lambda block: physics.daylight_temperature(
        tasmin=block["tasmin"], tasmax=block["tasmax"]
    ),
}


def supported_by(weather: Weather, wanted: list[str]) -> list[str]:
    """The `wanted` measures of the air that `weather` can give, with a warning for the rest."""
    if {"tasmin", "tasmax"} <= weather.keys():
        return wanted
    possible = ("vapour_pressure", "tdew", "huss") if {"tas", "hurs"} <= weather.keys() else ()
    if lacking := [name for name in wanted if name not in possible]:
        notes.warn(f"Left out for want of tasmin and tasmax: {notes.some(lacking)}.")
    return [name for name in wanted if name in possible]
