"""The `precipitation` section: what gauges miss, and where there are none."""

from typing import Annotated, Literal

from pydantic import Field

from topomet.config.base import InputPaths, Section
from topomet.core.parts import Guide

Shield = Literal["unshielded", "single_alter"]


class Precipitation(Section):
    """Corrections for precipitation in mountains. Each is off unless it is set."""

    undercatch: Shield | dict[str, Shield] | None = None
    """Raise the gauges' amounts by what wind blows past them. Give the wind shield of all gauges,
    or that of each source to correct, as in `{meteocat: unshielded}`."""
    gauge_wind: float = Field(default=2.0, ge=0, le=20)
    """For `undercatch`: the wind at 2 m on days when a station measures none [m s-1]."""
    gradient: float | None = Field(default=None, ge=0, le=2)
    """The share by which precipitation grows for each km above the highest gauge, such as 0.25."""
    climatology: Annotated[InputPaths, Field(min_length=1)] | None = None
    """Normals of precipitation in any unit, which give its pattern between the gauges: a raster
    of one band for the year or twelve for the months, or twelve rasters from January on."""

    @property
    def corrects(self) -> bool:
        return bool(self.undercatch or self.climatology) or self.gradient is not None


PARTS = [
    Guide(
        "climatology",
        "The ratio to a map of normal precipitation",
        run="topomet.precipitation.patterns:Climatology",
        section="precipitation",
        variables=("pr",),
        needs=("pr",),
    ),
    Guide(
        "gradient",
        "The chosen method, with growth above the highest gauge",
        run="topomet.precipitation.patterns:Gradient",
        section="precipitation",
        variables=("pr",),
        needs=("pr",),
    ),
]
