"""What climate models and reanalyses call their variables, and the units they give them in."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from topomet.core.errors import InputError

Conversion = tuple[float, float]
"""The factor, and then the offset, that lead to topomet's unit."""


@dataclass(frozen=True)
class Convention:
    aliases: str
    """Lower-case names in ERA5, NCEP, E-OBS and the like."""
    standard_name: str | None
    units: dict[str, Conversion]
    """As `_plain` spells them. The first is topomet's."""
    plausible: tuple[float, float]
    """The mean of a sample lies in this range, unless the unit is wrong."""


def _units(*groups: tuple[str, float]) -> dict[str, Conversion]:
    return {unit: (factor, 0) for units, factor in groups for unit in units.split()}


_DEGREES = _units(("degc c celsius degreec degreesc degreecelsius degreescelsius", 1))
_DEGREES |= dict.fromkeys(("k", "degk", "kelvin", "degreek", "degreesk"), (1, -273.15))
_RAIN = _units(
    ("mmd-1 mm kgm-2 kgm-2d-1", 1),
    ("mmh-1", 24),
    ("kgm-2s-1 mms-1", 86400),
    ("m md-1", 1e3),
    ("mh-1", 24e3),
    ("ms-1", 864e5),
)
_ENERGY = _units(
    ("mjm-2d-1 mjm-2", 1), ("wm-2", 0.0864), ("jm-2 jm-2d-1", 1e-6), ("jm-2h-1", 24e-6)
)
_PERCENT = _units(("% percent", 1), ("1 fraction", 100))
_SPEED = _units(("ms-1", 1), ("kmh-1", 1 / 3.6))
_MASS_SHARE = _units(("kgkg-1 1 gg-1", 1), ("gkg-1", 1e-3))
_PRESSURE = _units(("kpa", 1), ("pa pascals", 1e-3), ("hpa mbar", 0.1))

CONVENTIONS = {
    "tas": Convention("t2m tg tmean", "air_temperature", _DEGREES, (-85, 55)),
    "tasmin": Convention("mn2t tn tmin", None, _DEGREES, (-90, 50)),
    "tasmax": Convention("mx2t tx tmax", None, _DEGREES, (-80, 60)),
    "pr": Convention("tp rr prate precip prcp", "precipitation_flux", _RAIN, (-0.1, 1000)),
    "hurs": Convention("hu rhum", "relative_humidity", _PERCENT, (1.5, 130)),
    "hursmin": Convention("", None, _PERCENT, (1.1, 130)),
    "hursmax": Convention("", None, _PERCENT, (1.5, 150)),
    "huss": Convention("shum", "specific_humidity", _MASS_SHARE, (0, 0.06)),
    "tdew": Convention("d2m tdps", "dew_point_temperature", _DEGREES, (-90, 40)),
    "rsds": Convention(
        "ssrd qq dswrf", "surface_downwelling_shortwave_flux_in_air", _ENERGY, (-0.1, 50)
    ),
    "sfcWind": Convention("si10 fg", "wind_speed", _SPEED, (0, 60)),
    "uas": Convention("u10 uwnd", "eastward_wind", _SPEED, (-60, 60)),
    "vas": Convention("v10 vwnd", "northward_wind", _SPEED, (-60, 60)),
    "ps": Convention("sp", "surface_air_pressure", _PRESSURE, (30, 112)),
    "orog": Convention("", "surface_altitude", _units(("m", 1)), (-500, 9000)),
}


_ALOFT = re.compile(r"(ta|ua|va|hus|hur)\d+m?|[uv]100|si100")
"""At a pressure level or on a tall mast, with the standard names of those near the ground."""


def recognise(name: str, standard_name: str = "", cell_methods: str = "") -> str | None:
    """topomet's name for a variable in a file, or None if it has no use for it."""
    if _ALOFT.fullmatch(name):
        return None
    by_name = (k for k, c in CONVENTIONS.items() if name.lower() in [k.lower(), *c.aliases.split()])
    by_standard = (k for k, c in CONVENTIONS.items() if c.standard_name == standard_name)
    known = next(by_name, None) or next(by_standard, None)
    extreme = re.search(r"time: *(min|max)imum", cell_methods)
    if known is None or extreme is None or known.endswith(("min", "max")):
        return known
    return known + extreme[1] if known + extreme[1] in CONVENTIONS else None


def conversion(path: Path, name: str, unit: str | None) -> Conversion:
    """How to convert from `unit`; None stands for topomet's own."""
    units = CONVENTIONS[name].units
    if unit is not None and _plain(unit) not in units:
        found = f"is in '{unit}', a unit that topomet does not know" if unit else "has no unit"
        raise InputError(f"{path}: {name} {found}.\n{_advice(name)}")
    return units[_plain(unit)] if unit else (1, 0)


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
    usual = {"pr": "kg m-2 s-1", "rsds": "W m-2", "ps": "Pa", "huss": "kg kg-1", "orog": "m"}
    units = CONVENTIONS[name].units
    example = usual.get(name, "degC" if units is _DEGREES else "m s-1" if units is _SPEED else "%")
    return f"Give the true unit in the configuration, as in `units: {{{name}: '{example}'}}`."


def _plain(unit: str) -> str:
    """One spelling for "kg m-2 s-1", "Kg/m^2/s" and "kg m**-2 s**-1": "kgm-2s-1"."""
    unit = re.sub(r"[\s_*^.°]", "", unit.lower().replace("day", "d").replace("²", "2"))
    return re.sub(r"/([a-z]+)(\d?)", lambda per: f"{per[1]}-{per[2] or 1}", unit)
