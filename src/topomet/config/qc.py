"""The `qc` section."""

from typing import Literal

from pydantic import Field

from topomet.config.base import InputPath, Section

CheckName = Literal[
    "valid_range",
    "missing_code",
    "false_zero",
    "equal_extremes",
    "streak",
    "copied",
    "sunlight",
    "units",
    "offset",
    "shifted",
    "inconsistent",
    "spatial",
    "rain_units",
    "accumulated",
    "blocked_gauge",
    "isolated_rain",
    "isolated_dry",
    "climate",
    "rain_climate",
    "frequent_value",
    "spike",
    "lagged_range",
    "month_wide",
    "out_of_order",
    "height",
    "position",
    "duplicate",
    "breaks",
]


class Thresholds(Section):
    """Where each check draws its line. A larger value flags less."""

    equal_extremes: int = Field(default=10, ge=1, le=31)
    """Days in a month on which tasmin equals tasmax."""
    streak: int = Field(default=8, ge=4, le=60)
    """Equal values in a row, at a station that does not often repeat itself."""
    copied: int = Field(default=14, ge=8, le=31)
    """Days in a row that equal those of another time."""
    sunshine: float = Field(default=0.5, ge=0)
    """Sunshine beyond the daylength [h]."""
    clearness: float = Field(default=0.95, gt=0)
    """Radiation as a share of that above the atmosphere."""
    stretch: float = Field(default=14, ge=2)
    """Evidence for a fault of a whole stretch. A clear day adds about 3."""
    offset: float = Field(default=6, gt=0)
    """A lasting departure from a station's usual difference to its neighbours [°C]. It is half as
    large again where the record is too short to tell the usual difference."""
    spatial_temperature: float = Field(default=8, gt=0)
    """Departure of a temperature from the neighbours' estimate [°C]."""
    spatial_humidity: float = Field(default=45, gt=0)
    """The same for relative humidity [%]."""
    spatial_wind: float = Field(default=15, gt=0)
    """The same for wind speed [m s-1]."""
    spatial_radiation: float = Field(default=0.5, gt=0)
    """The same for radiation, as a share of that above the atmosphere."""
    spatial_sunshine: float = Field(default=0.9, gt=0)
    """The same for sunshine, as a share of the daylength."""
    spatial_deviations: float = Field(default=4, ge=0)
    """A departure must also exceed this many of the station's own standard deviations."""
    isolated_rain: float = Field(default=50, gt=0)
    """Rain on a day when the nearest stations are dry [mm]."""
    isolated_dry: float = Field(default=25, gt=0)
    """The least rain at the nearest stations on a day reported as dry [mm]."""
    gap: float = Field(default=10, gt=0)
    """Distance from the rest of the calendar month's values [°C, or m s-1 for wind]."""
    rain_gap: float = Field(default=300, gt=0)
    """The same for rain [mm]."""
    climate_deviations: float = Field(default=6, gt=0)
    """Standard deviations from the mean temperature of the time of year."""
    rain_outlier: float = Field(default=9, gt=1)
    """Multiple of the 95th percentile of the calendar month's wet days. Below 0 °C it is 5/9 of
    this."""
    frequent_value: int = Field(default=5, ge=3, le=10)
    """Equal amounts among ten in a row, above the 90th percentile. Two, three and four more are
    needed above the 70th, 50th and 30th."""
    spike: float = Field(default=25, gt=0)
    """Step from the temperatures of both adjacent days [°C]."""
    lagged_range: float = Field(default=40, gt=0)
    """Difference between tasmax and the tasmin of that day and both adjacent ones [°C]."""
    height: float = Field(default=200, gt=0)
    """Difference between a station's height and the elevation model's [m]."""
    break_size: float = Field(default=0.8, gt=0)
    """A lasting step in temperature against the neighbours [°C]."""
    rain_break_size: float = Field(default=1.4, gt=1)
    """The same for rain, as a factor."""


class QualityControl(Section):
    """Which station values are rejected before interpolation."""

    enabled: bool = True
    """If false, only the values that their provider marks as unusable are left out."""
    skip: tuple[CheckName, ...] = ()
    """Checks to leave out."""
    thresholds: Thresholds = Field(default_factory=Thresholds)
    """Where each check draws its line."""
    neighbour_distance: float = Field(default=300_000, ge=100)
    """Stations farther apart than this [m] do not judge each other."""
    overrides: InputPath | None = None
    """A table of your own decisions, which outrank the checks: `station_id`, `action` (`accept` or
    `reject`) and optionally `source`, `variable`, `start`, `end` and `note`."""
    adjust_breaks: bool = False
    """Shift the temperatures before each break to the level after it."""
    fill_gaps: bool = False
    """Also write each station's series with its gaps estimated, and every value marked."""
