"""The names, units and packing of what the hourly and microclimate stages write."""

from dataclasses import replace

from topomet.config.hourly import DegreeDays, Microclimate
from topomet.core.variables import VARIABLES, Variable

_EXTREMES, _SUN = ("tasmin", "tasmax"), ("rsds",)
NEEDS = {
    "tas": _EXTREMES,
    "hurs": (*_EXTREMES, "hurs"),
    "pr": ("pr",),
    "sfcWind": ("sfcWind",),
    "wind_dir": ("wind_dir",),
    **dict.fromkeys(("rsds", "rsds_slope", "rsds_direct", "rsds_diffuse"), _SUN),
    **dict.fromkeys(("par", "par_diffuse"), _SUN),
    "rlds": (*_EXTREMES, *_SUN),
}
"""The daily variables without which an hourly one cannot be made."""

DAILY = (
    *("tasmin", "tasmax", "tas", "hursmin", "hursmax", "hurs"),
    *("pr", "sfcWind", "wind_dir", "rsds", "rsds_slope"),
)
"""The daily variables that are used where they exist."""


def _flux(long_name: str, standard_name: str | None = None) -> Variable:
    return Variable(long_name, "W m-2", (0, 3000), standard_name)


HOURLY = {
    "tas": replace(VARIABLES["tas"], long_name="Air temperature"),
    "hurs": replace(VARIABLES["hurs"], long_name="Relative humidity"),
    # Fine enough for the hours of a day of 0.01 mm to add up to it.
    "pr": replace(VARIABLES["pr"], units="mm h-1", valid=(0, 1000), step=1e-6),
    "sfcWind": VARIABLES["sfcWind"],
    "wind_dir": VARIABLES["wind_dir"],
    **{
        name: _flux(VARIABLES[name].long_name, VARIABLES[name].standard_name)
        for name in ("rsds", "rsds_slope", "rsds_direct", "rsds_diffuse", "par")
    },
    "par_diffuse": _flux("Diffuse photosynthetically active radiation on the target's surface"),
    "rlds": replace(_flux("Longwave radiation from sky and terrain on the surface"), step=0.1),
}


def _number(value: float) -> str:
    return f"{value:.10f}".rstrip("0").rstrip(".").replace(".", "p")


def level_name(variable: str, metres: float) -> str:
    """Such as `tsoil_5cm`, or `tas_2p5cm` for 2.5 cm."""
    return f"{variable}_{_number(100 * metres)}cm"


def microclimate_variables(settings: Microclimate, wind: bool = True) -> dict[str, Variable]:
    soil = Variable("Soil temperature", "degC", (-100, 150), "soil_temperature")
    kinds = [("tas", HOURLY["tas"], settings.heights)]
    if wind:
        kinds += [("wind", replace(HOURLY["sfcWind"], long_name="Wind speed"), settings.heights)]
    return {
        level_name(name, level): replace(kind, long_name=f"{kind.long_name} at {level:g} m")
        for name, kind, levels in [*kinds, ("tsoil", soil, settings.depths)]
        for level in levels
    }


def degree_day_variables(settings: Microclimate) -> dict[str, Variable]:
    variables = {}
    for heat in settings.degree_days:
        title = f"Degree days above {heat.lower:g} degC"
        variables[heat.name] = Variable(title, "K d", (0, 200), summary="sum")
        variables[f"{heat.name}_sum"] = Variable(
            f"{title}, summed over the season", "K d", (0, 1e5)
        )
    return variables


def threshold_name(heat: DegreeDays, threshold: float) -> str:
    return f"{heat.name}_{_number(threshold)}"
