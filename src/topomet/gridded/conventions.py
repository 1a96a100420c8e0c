"""What climate models and reanalyses call their variables, and the units they give them in."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from topomet.core import units
from topomet.core.errors import InputError
from topomet.core.variables import VARIABLES


@dataclass(frozen=True)
class Convention:
    aliases: str
    """Lower-case names in ERA5, NCEP, E-OBS and the like."""
    standard_name: str | None
    plausible: tuple[float, float]
    """The mean of a sample lies in this range, unless the unit is wrong."""


CONVENTIONS = {
    "tas": Convention("t2m tg tmean", "air_temperature", (-85, 55)),
    "tasmin": Convention("mn2t tn tmin", None, (-90, 50)),
    "tasmax": Convention("mx2t tx tmax", None, (-80, 60)),
    "pr": Convention("tp rr prate precip prcp", "precipitation_flux", (-0.1, 1000)),
    "hurs": Convention("hu rhum", "relative_humidity", (1.5, 130)),
    "hursmin": Convention("", None, (1.1, 130)),
    "hursmax": Convention("", None, (1.5, 150)),
    "huss": Convention("shum", "specific_humidity", (0, 0.06)),
    "tdew": Convention("d2m tdps", "dew_point_temperature", (-90, 40)),
    "rsds": Convention("ssrd qq dswrf", "surface_downwelling_shortwave_flux_in_air", (-0.1, 50)),
    "sfcWind": Convention("si10 fg", "wind_speed", (0, 60)),
    "uas": Convention("u10 uwnd", "eastward_wind", (-60, 60)),
    "vas": Convention("v10 vwnd", "northward_wind", (-60, 60)),
    "ps": Convention("sp", "surface_air_pressure", (30, 112)),
    "orog": Convention("", "surface_altitude", (-500, 9000)),
}


_ALOFT = re.compile(r"(ta|ua|va|hus|hur)\d+m?|[uv]100|si100")
"""Variables at a pressure level or on a tall mast, whose standard names are the ground's."""


def recognise(name: str, standard_name: str = "", cell_methods: str = "") -> str | None:
    """topomet's name for a variable in a file, or None if it has no use for it."""
    if _ALOFT.fullmatch(name):
        return None
    by_name = (k for k, c in CONVENTIONS.items() if name.lower() in [k.lower(), *c.aliases.split()])
    by_standard = (k for k, c in CONVENTIONS.items() if c.standard_name == standard_name)
    known = next(by_name, None) or next(by_standard, None)
    extreme = re.search(r"time: *(min|max)imum", cell_methods)
    is_extreme = known in VARIABLES and VARIABLES[known].daily != "mean"
    if known is None or extreme is None or is_extreme:
        return known
    return known + extreme[1] if known + extreme[1] in CONVENTIONS else None


def conversion(path: Path, name: str, unit: str | None) -> units.Conversion:
    """How to convert the variable `name` of a file from `unit`; None stands for topomet's own."""
    found = (1, 0) if unit is None else units.conversion(name, unit, daily_mean=True)
    if found is None:
        fault = f"is in '{unit}', a unit that topomet does not know" if unit else "has no unit"
        raise InputError(f"{path}: {name} {fault}.\n{_advice(name)}")
    return found


def check_magnitude(path: Path, name: str, unit: str | None, sample: NDArray) -> None:
    """Refuse converted values that show their unit to be wrong, as in some published files."""
    lowest, highest = CONVENTIONS[name].plausible
    known = sample[np.isfinite(sample)]
    if known.size and not lowest <= known.mean() <= highest:
        raise wrong_unit(path, name, unit, f"averages {known.mean():.4g}")


def wrong_unit(path: Path, name: str, unit: str | None, finding: str) -> InputError:
    taken = f"Converted from '{unit}'" if unit else "Taken to be in topomet's unit"
    return InputError(
        f"{path}: the unit of {name} must be wrong. {taken}, it {finding}.\n{_advice(name)}"
    )


def _advice(name: str) -> str:
    example = {"pr": "kg m-2 s-1", "rsds": "W m-2", "ps": "Pa"}.get(name, units.OWN_UNITS[name])
    return f"Give the true unit in the configuration, as in `units: {{{name}: '{example}'}}`."
