"""Settings of the optional `hourly` and `microclimate` stages."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from topomet.config.base import ONE_OR_MORE, Scope, Section
from topomet.config.radiation import Radiation
from topomet.config.snow import Snow
from topomet.core.cost import Cost
from topomet.core.parts import Stage, parts
from topomet.core.variables import INTERPOLATED

HourlyVariable = Literal[
    "tas",
    "hurs",
    "pr",
    "prsn",
    "sfcWind",
    "wind_dir",
    "rsds",
    "rsds_slope",
    "rsds_direct",
    "rsds_diffuse",
    "par",
    "par_diffuse",
    "rlds",
]

_Distinct = AfterValidator(lambda values: tuple(sorted(set(values))))
_Fraction = Annotated[float, Field(ge=0, le=1)]
_Height = Annotated[float, Field(ge=0, le=10)]
_Depth = Annotated[float, Field(ge=0, le=5)]
_COORDINATES = ("id", "date", "time", "provisional", "crs", "x", "y", "lon", "lat")


class Hourly(Scope):
    """Hourly weather, made from the daily dataset. `hourly: {}` asks for it with the defaults."""

    variables: Annotated[list[HourlyVariable], ONE_OR_MORE, Field(min_length=1)] | None = None
    """The variables to write. By default, all that the daily dataset supports."""
    utc_offset: int | None = Field(default=None, ge=-12, le=14)
    """Hours by which the clock that bounds the daily data's days is ahead of UTC. By default, the
    whole number nearest to solar time in the middle of the targets. Results are always in UTC."""
    temperature: Literal["sine_exponential", "sine_root", "sine"] = "sine_exponential"
    """The shape of the day's course of temperature and humidity."""
    radiation: Literal["spitters", "tham"] = "tham"
    """The day's course of radiation: in step with potential radiation, or more peaked at noon."""
    rain: Literal["even", "showers"] = "even"
    """`showers` gives each day's rain realistic intensities, for runoff and erosion, around an
    invented peak at 16:00. `even` follows the next two settings."""
    rain_hours: int = Field(default=24, ge=1, le=24)
    """Each day's rain falls evenly over this many hours."""
    rain_start: int = Field(default=0, ge=0, le=23)
    """The hour of the day at which rain starts. Hours past 24 go to the start of the same day."""
    wind_amplitude: _Fraction = 0.3
    """Wind is this fraction above its daily mean in the afternoon, and as far below at night."""


class Soil(Section):
    """A uniform soil and its surface. The defaults are a moist loam."""

    bulk_density: float = Field(default=1350, ge=100, le=2400)
    """Dry mass in a volume of soil [kg m-3]."""
    water: _Fraction = 0.2
    """Water, as a fraction of the soil's volume."""
    organic: _Fraction = 0.02
    """Organic matter, as a fraction of the dry mass."""
    quartz: _Fraction = 0.4
    """Quartz, as a fraction of the minerals."""
    conductivity: float | None = Field(default=None, ge=0.02, le=10)
    """Thermal conductivity [W m-1 K-1]. By default, from the composition by de Vries' method."""
    heat_capacity: float | None = Field(default=None, ge=0.1, le=5)
    """Heat capacity [MJ m-3 K-1]. By default, from the composition."""
    albedo: _Fraction = 0.2
    """The fraction of sunlight that the surface reflects."""
    emissivity: float = Field(default=0.96, ge=0.5, le=1)
    """The surface's emissivity for longwave radiation."""

    @property
    def solids(self) -> tuple[float, float]:
        """The fractions of the volume that minerals and organic matter take up."""
        return (
            self.bulk_density * (1 - self.organic) / 2650,
            self.bulk_density * self.organic / 1300,
        )

    @model_validator(mode="after")
    def _water_fits(self) -> Self:
        pores = 1 - sum(self.solids)
        if self.water > pores:
            raise ValueError(
                f"water is {self.water:g} of the volume, but a bulk_density of "
                f"{self.bulk_density:g} leaves {max(pores, 0):.2f} for pores. Lower one of them."
            )
        return self


def _month_and_day(text: str) -> str:
    try:
        return f"{datetime.datetime.strptime(f'2001-{text}', '%Y-%m-%d'):%m-%d}"
    except ValueError:
        raise ValueError(f"'{text}' is not a month and day of every year, such as 03-01.") from None


class DegreeDays(Section):
    """A heat sum, which starts from 0 once a year."""

    name: Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=40)] = (
        "degree_days"
    )
    """Its name in the results: a letter, then letters, digits and `_`."""
    lower: float = Field(ge=-50, le=60)
    """The temperature below which nothing accumulates [°C]."""
    upper: float | None = None
    """The temperature above which it accumulates no faster [°C]. By default there is none."""
    method: Literal["single_sine", "double_sine", "single_triangle", "double_triangle"] = (
        "single_sine"
    )
    """The curve through the daily extremes. With `height` or `depth` the hours are summed."""
    height: _Height | None = None
    """Sum the air temperature at this height [m], instead of the daily dataset's."""
    depth: _Depth | None = None
    """Sum the soil temperature at this depth [m], instead of the daily dataset's."""
    start: Annotated[str, AfterValidator(_month_and_day)] | None = None
    """The month and day on which each season's sum starts, such as 03-01. By default 1 January, or
    in the first year the record's first day."""
    thresholds: Annotated[tuple[Annotated[float, Field(gt=0)], ...], ONE_OR_MORE, _Distinct] = ()
    """Sums [°C d] for which to report the date on which they are reached."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.upper is not None and self.upper <= self.lower:
            raise ValueError(f"upper ({self.upper:g}) must be above lower ({self.lower:g}).")
        if self.height is not None and self.depth is not None:
            raise ValueError("has both height and depth. Keep one, or make two heat sums.")
        return self


class Microclimate(Scope):
    """Air and soil near the ground, and heat sums. Its hours follow the settings of `hourly`."""

    heights: Annotated[tuple[_Height, ...], ONE_OR_MORE, _Distinct] = (0.1,)
    """Heights above the ground for hourly air temperature and wind [m]."""
    depths: Annotated[tuple[_Depth, ...], ONE_OR_MORE, _Distinct] = (0.0, 0.05, 0.2)
    """Depths for hourly soil temperature [m]; 0 is the top of the soil, under any cover and snow.
    `ts`, the temperature of the surface itself, is always written."""
    cover: Literal["bare", "grass", "forest"] = "bare"
    """What lies on the soil. `bare` includes tilled fields, and `grass` shrubs. Grass and forest
    litter insulate it, and a forest also shades it and slows the wind."""
    irrigated: bool = False
    """Keep the soil wet, whatever the rain, so that evaporation always cools it."""
    roughness: float = Field(default=0.01, ge=1e-5, le=0.5)
    """The roughness length of the ground [m], about a tenth of the height of its cover."""
    shade: _Fraction = 0.0
    """The fraction of the sky that a canopy hides. In a `forest` it is 0.9 unless given."""
    profile: Literal["sublayer", "neutral"] = "sublayer"
    """How air temperature goes from the surface's to that at 2 m."""
    soil: Soil = Field(default_factory=Soil)
    """The soil and its surface."""
    degree_days: Annotated[tuple[DegreeDays, ...], ONE_OR_MORE] = ()
    """Heat sums to accumulate."""

    @model_validator(mode="before")
    @classmethod
    def _forests_are_shady(cls, given: Any) -> Any:
        is_forest = isinstance(given, dict) and str(given.get("cover")).lower() == "forest"
        return {"shade": 0.9} | given if is_forest else given

    @property
    def heat_levels(self) -> dict[str, tuple[float, ...]]:
        """The `heights` and `depths` that the heat sums are taken at."""
        return {
            "heights": tuple({h.height for h in self.degree_days if h.height is not None}),
            "depths": tuple({h.depth for h in self.degree_days if h.depth is not None}),
        }

    @model_validator(mode="after")
    def _has_distinct_results(self) -> Self:
        names = [heat_sum.name for heat_sum in self.degree_days]
        taken = [*names, *(f"{name}_sum" for name in names), *_COORDINATES]
        if twice := [name for name in names if taken.count(name) > 1]:
            raise ValueError(f"degree_days: the name '{twice[0]}' is taken. Give another `name`.")
        if not (self.heights or self.depths or names):
            raise ValueError("asks for nothing. Give heights, depths or degree_days.")
        return self


class Hours(Section):
    """What one of the three stages uses, and no more, so that other edits rerun nothing."""

    hourly: Hourly = Field(default_factory=Hourly)
    microclimate: Microclimate = Field(default_factory=Microclimate)
    radiation: Radiation = Field(default_factory=Radiation)
    snow: Snow = Field(default_factory=Snow)


_SCOPE = set(Scope.model_fields)


def _for_hours(config: Any, *unused: str) -> Hours:
    hourly = (config.hourly or Hourly()).model_dump(exclude={*_SCOPE, *unused})
    return Hours(hourly=Hourly(**hourly), radiation=config.radiation)


def _for_ground(config: Any, *unused: str) -> Hours:
    ground = Microclimate(**config.microclimate.model_dump(exclude={*_SCOPE, *unused}))
    hours = _for_hours(config, "variables", "rain", "rain_hours", "rain_start")
    snow = config.settings_of(parts(Stage)["snow"])
    return hours.model_copy(update={"microclimate": ground, "snow": snow})


def _for_levels(config: Any) -> Hours | None:
    has_levels = config.microclimate.heights or config.microclimate.depths
    return _for_ground(config, "degree_days") if has_levels else None


def _for_heat_sums(config: Any) -> Hours | None:
    return _for_ground(config, "heights", "depths") if config.microclimate.degree_days else None


DAILY = (*INTERPOLATED, "rsds", "rsds_slope")
"""The daily variables that hours are made of, where they exist."""
_SOIL_COST = Cost(start=1.5, site_day=45_000, thread_memory=250)
_HEAT_COST = Cost(start=1.0, site_day=500)
_GROUND: dict[str, Any] = {"settings": Microclimate, "key": "microclimate", "uses": DAILY}
_GROUND |= {
    "margin_days": 1,
    "spin_up_days": 365,
    "carries_state": True,
    "calibration": "radiation",
}
PARTS = [
    Stage(
        "hourly",
        "Hourly weather",
        run="topomet.hourly.stages:hours",
        settings=Hourly,
        choose=_for_hours,
        makes="topomet.hourly.variables:hourly_variables",
        uses=DAILY,
        margin_days=1,
        calibration="radiation",
        folder="hourly",
        hourly=True,
        cost=Cost(start=1.0, site_day=20_000, thread_memory=250),
    ),
    Stage(
        "microclimate",
        "Hourly air and soil near the ground",
        run="topomet.hourly.stages:microclimate",
        choose=_for_levels,
        makes="topomet.hourly.variables:microclimate_variables",
        folder="microclimate",
        hourly=True,
        cost=_SOIL_COST,
        **_GROUND,
    ),
    Stage(
        "degree_days",
        "Heat sums",
        run="topomet.hourly.stages:degree_days",
        choose=_for_heat_sums,
        makes="topomet.hourly.variables:degree_day_variables",
        folder="degree_days",
        cost=lambda given: (
            _SOIL_COST if any(given.microclimate.heat_levels.values()) else _HEAT_COST
        ),
        **_GROUND,
    ),
]
