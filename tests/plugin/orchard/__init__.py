"""One part of each kind. Every command reads this module, so it imports nothing slow."""

from typing import Literal

from topomet import plugins
from topomet.plugins import Check, Exporter, Guide, Index, Method, Service, Stage, Variable


class Farms(plugins.ServiceSettings):
    kind: Literal["farms"] = "farms"
    name: str = "farms"


class Unshaded(plugins.Section):
    hottest: float = 40
    """A thermometer that reads more stands in the sun [°C]."""


class Nearest(plugins.Section):
    lapse_rate: float = 6.5
    """By how much temperature falls with height [°C/km]."""


class Regional(plugins.Section):
    file: plugins.InputPath
    """A table of `time` and the region's `pr`."""


class Bucket(plugins.Section):
    capacity: float = 100
    """The most water that the soil holds [mm]."""


PARTS = [
    Service("farms", "A growers' network", run="orchard.inputs:FarmsProvider", settings=Farms),
    Check(
        "unshaded",
        "A thermometer in the sun",
        run="orchard.inputs:unshaded",
        settings=Unshaded,
        after="valid_range",
    ),
    Method("nearest", "The nearest station", run="orchard.fields:NearestStation", settings=Nearest),
    Guide(
        "regional",
        "The region's rain, on days when no station reports",
        run="orchard.fields:OrElseRegional",
        settings=Regional,
        variables=("pr",),
    ),
    Stage(
        "bucket",
        "A bucket of soil water",
        run="orchard.results:bucket",
        settings=Bucket,
        needs=("pr", "pet"),
        makes={"soil_water": Variable("Soil water", "mm", (0, 300))},
        carries_state=True,
    ),
    Index("frost_days", "Days of frost", run="orchard.results:frost_days", needs=("tasmin",)),
    Exporter("json", "One JSON table", run="orchard.results:write_json"),
]
