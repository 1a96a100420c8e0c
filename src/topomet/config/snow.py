"""Settings of the snowpack."""

from pydantic import Field

from topomet.config.base import Section
from topomet.core.cost import Cost
from topomet.core.parts import Stage
from topomet.core.variables import Variable


class Snow(Section):
    """The snowpack. It is computed only if `prsn`, `swe`, `snd` or `snm` is needed."""

    threshold: float | None = Field(default=None, ge=-10, le=10)
    """The daily mean temperature at which half of the precipitation is snow [°C]. By default it
    rises with height, from 0.5 below 900 m to 3.5 above 3,900 m."""
    melt_temperature: float = Field(default=9.9, ge=0, le=20)
    """The daily mean temperature above which snow would melt without sunlight [°C]. Raise it to
    make the pack last longer."""
    max_swe: float = Field(default=5000, gt=0, le=10_000)
    """The most water that a pack holds [mm], so that snow does not pile up for ever on summits.
    What lies above it is removed and counted. It is not melt."""


def _water(long_name: str, standard_name: str | None = None) -> Variable:
    return Variable(long_name, "mm d-1", (0, 2000), standard_name, summary="sum")


PARTS = [
    Stage(
        "snow",
        "Snowfall, the snowpack and its melt",
        run="topomet.snow:estimate_snow",
        settings=Snow,
        makes={
            "prsn": _water("Snowfall, as water", "lwe_snowfall_rate"),
            "swe": Variable(
                "Snow water equivalent at the end of the day",
                "mm",
                (0, 10_000),
                "lwe_thickness_of_surface_snow_amount",
            ),
            "snd": Variable(
                "Snow depth at the end of the day",
                "m",
                (0, 60),
                "surface_snow_thickness",
                step=0.001,
            ),
            "snm": _water("Snowmelt"),
        },
        needs=("tas", "pr"),
        uses=("rsds", "rsds_slope"),
        carries_state=True,
        cost=Cost(site_day=55, site_day_disk=14),
    )
]
