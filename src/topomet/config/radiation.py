"""Settings for solar radiation and evapotranspiration."""

from typing import Literal, Self

from pydantic import Field, model_validator

from topomet.config.base import Section, unknown
from topomet.core.cost import Cost
from topomet.core.parts import Stage
from topomet.core.variables import HELPERS, VARIABLES

COEFFICIENTS: dict[str, dict[str, tuple[float, float]]] = {
    "angstrom": {"a": (0, 0.6), "b": (0.1, 1)},
    "thornton_running": {"tau": (0.5, 1), "b0": (0, 0.5), "b1": (0, 1), "wet_factor": (0.2, 1)},
    "vp_rad": {"beta": (0.2, 3), "scale": (0.5, 1.5), "wet_loss": (0, 0.5)},
    "vp_rad_humidity": {"beta": (0.2, 3), "scale": (0.5, 1.5), "wet_loss": (0, 0.5)},
    "bristow_campbell": {"a": (0.3, 1), "b": (0.0001, 1), "c": (0.5, 3), "decay": (0, 0.5)},
    "hargreaves": {"k": (0.05, 0.4)},
}
"""The coefficients of each radiation model that can be given or fitted, and their ranges."""


class Radiation(Section):
    """How solar radiation is estimated and put on each target's surface."""

    method: Literal[
        "auto",
        "measured",
        "angstrom",
        "thornton_running",
        "vp_rad",
        "vp_rad_humidity",
        "bristow_campbell",
        "hargreaves",
    ] = "auto"
    """`auto` takes measured radiation, else sunshine hours (`angstrom`), else the temperature
    model that validates best. Any other method is used alone, and leaves gaps where its inputs do.
    """
    coefficients: Literal["published", "fitted", "vp_rad"] | dict[str, float] | None = None
    """`published`, `fitted` to the stations' measurements, or values such as `{a: 0.2, b: 0.55}`.
    `vp_rad` derives those of `bristow_campbell` from VP-RAD. By default `auto` fits them (for
    sunshine, if that helps at held-out stations), and a named method takes the published ones."""
    reach: float = Field(default=200, gt=0)
    """How far [km] `auto` carries measured radiation or sunshine from the nearest station that
    reported it. From half that distance on, it fades into the next source."""
    dew_point_offset: float = Field(default=0, ge=0, le=40)
    """For `vp_rad` at arid sites: how far [°C] the dew point lies below `tasmin`."""
    vapour_absorption: bool = False
    """For VP-RAD: lower the clear-sky transmittance in warm climates (Winslow's eq. 4d)."""
    slope_method: Literal["spitters", "erbs", "tian", "scaling"] = "spitters"
    """`spitters` splits each day into beam and diffuse light, and `erbs` each month. `tian` is the
    monthly Tian-Revfeim correction. `scaling` multiplies by the ratio of potential radiation."""
    shadows: bool = True
    """Let the surrounding terrain hide the sun and the sky, where there is an elevation model."""
    ground_albedo: float = Field(default=0.2, ge=0, le=1)
    """The share of light that the surrounding ground reflects, for `spitters` and `erbs`."""
    daylength_model: Literal[
        "cbm", "cbm_circular", "brock", "bgc", "ceres", "operational", "slope"
    ] = "cbm"
    """The model behind `daylength`. `slope` counts the hours in which the sun can reach the
    target's surface, shadows included."""
    sun_depression: float = Field(default=0.8333, ge=-90, le=90)
    """For the `cbm` models: the day ends when the sun's centre is this many degrees below the
    horizon. 0.8333 is the almanacs' sunset; 6, 12 and 18 add civil, nautical and astronomical
    twilight."""

    @model_validator(mode="after")
    def _coefficients_suit_the_method(self) -> Self:
        if self.coefficients == "vp_rad" and self.method != "bristow_campbell":
            raise ValueError("`coefficients: vp_rad` needs `method: bristow_campbell`.")
        if not isinstance(self.coefficients, dict):
            return self
        if self.method not in COEFFICIENTS:
            raise ValueError(
                f"`method: {self.method}` takes no values under `coefficients`. "
                f"Name the method they belong to: {', '.join(COEFFICIENTS)}."
            )
        ranges = COEFFICIENTS[self.method]
        for name, value in self.coefficients.items():
            if name not in ranges:
                raise ValueError(f"{self.method}: {unknown('coefficient', name, ranges)}")
            low, high = ranges[name]
            if not low <= value <= high:
                raise ValueError(f"coefficient '{name}' is {value:g}, outside {low:g} to {high:g}.")
        return self


class Pet(Section):
    """How potential evapotranspiration is computed."""

    method: Literal[
        "penman_1956",
        "penman_1948",
        "valiantzas",
        "penman_monteith",
        "fao56",
        "priestley_taylor",
        "hargreaves",
    ] = "penman_1956"
    """The formula behind `pet`, on every day. Missing wind is the place's mean for the month, or
    else 2 m/s. `valiantzas`, `priestley_taylor` and `hargreaves` need no wind. `fao56` and
    `hargreaves` ignore the slope."""
    albedo: float = Field(default=0.25, ge=0, le=1)
    """Of the evaporating surface. `fao56` and `valiantzas` have theirs built in."""
    canopy_resistance: float = Field(default=70, ge=0)
    """For `penman_monteith` [s m-1]."""
    alpha: float = Field(default=1.26, gt=0, le=3)
    """The coefficient of `priestley_taylor`."""


_AIR = ("tasmin", "tasmax", "tas", "hursmin", "hursmax", "hurs")
_LIGHT = ("rsds", "rsds_source", "rsds_slope", "rsds_potential", "rsds_direct", "rsds_diffuse")
_BESIDES = ("par", "daylength", "vapour_pressure", "vpd", "tdew", "huss", "tas_daylight")
PARTS = [
    Stage(
        "radiation",
        "Solar radiation on the horizontal and on each target's surface",
        run="topomet.radiation:estimate_radiation",
        settings=Radiation,
        makes={name: VARIABLES[name] for name in (*_LIGHT, *_BESIDES, "rlds", "ps")},
        uses=(*_AIR, "pr", "rsds", *HELPERS),
        calibration="radiation",
        cost=Cost(site_day=55, site_day_disk=6),
    ),
    Stage(
        "pet",
        "Potential evapotranspiration",
        run="topomet.radiation:estimate_pet",
        settings=Pet,
        makes={name: VARIABLES[name] for name in ("pet", "et0", "net_longwave", "net_radiation")},
        uses=(*_AIR, "pr", "sfcWind", "rsds", "rsds_slope"),
        calibration="radiation",
        cost=Cost(site_day=55, site_day_disk=2),
    ),
]
