"""Units as people write them, and their conversion to topomet's."""

import math
import re
import unicodedata
from functools import cache

import numpy as np
from numpy.typing import NDArray

Conversion = tuple[float, float]
"""A factor, and an offset to add after it."""

_DEGREES = "(deg(rees?)?|grados?|graus|o)"
_FLUX = "w(atts?)?m2"
_METRES = "m|met(er|re|ro)s?"
_TEMPERATURE = {
    f"{_DEGREES}?(c|celsius|centigrade)|{_DEGREES}": (1.0, 0.0),
    f"{_DEGREES}?(f|fahrenheit)": (5 / 9, -32 * 5 / 9),
    f"{_DEGREES}?(k|kelvins?)": (1.0, -273.15),
}
_LENGTH = {f"({_METRES})(asl|amsl|msl|snm|slm)?": 1.0, "ft|feet|foot": 0.3048}
_ANGLE = {f"{_DEGREES}(true|(from)?n(orth)?)?": 1.0, "rad(ians?)?": 180 / math.pi}
_POSITION = {f"(decimal)?{_DEGREES}(n|north|e|east)?|dd|dec(imal)?|dms|wgs84|etrs89": 1.0}
_GRID = {_METRES: 1.0}
_HUMIDITY = {"percent|pct|pc": 1.0, "1|fraction": 100.0}

# The first unit of each quantity is topomet's.
_UNITS: dict[str, dict] = {
    **dict.fromkeys(("tas", "tasmin", "tasmax"), _TEMPERATURE),
    **dict.fromkeys(("hurs", "hursmin", "hursmax"), _HUMIDITY),
    **dict.fromkeys(("elevation", "height", "wind_height"), _LENGTH),
    **dict.fromkeys(("wind_dir", "aspect"), _ANGLE),
    **dict.fromkeys(("lon", "lat"), _POSITION),
    **dict.fromkeys(("x", "y"), _POSITION | _GRID),
    "slope": {**_ANGLE, "percent|pct": math.nan},  # not a factor: see `convert`
    "pr": {
        "mm|millimet(er|re)s?|lm2|kgm2": 1.0,
        "cm": 10.0,
        "m": 1000.0,
        "in|inch(es)?": 25.4,
        "(kgm2|mm)s1?": 86400.0,
    },
    "sfcWind": {
        "ms1?|mps|msec|met(er|re)ssecond": 1.0,
        "kmh(r|our)?1?|kph": 1 / 3.6,
        "kts?|kn|knots?": 1852 / 3600,
        "mph|mih": 0.44704,
        "km": 1 / 86.4,  # the day's wind run
    },
    "rsds": {
        "mj(m2)?": 1.0,
        _FLUX: 0.0864,
        "kjm2": 1e-3,
        "10kjm2|jcm2": 0.01,
        "jm2": 1e-6,
        "whm2": 0.0036,
        "kwhm2": 3.6,
        "ly|langleys?|calcm2": 0.04184,
    },
    "sund": {"h|hrs?|hours?|horas|hores": 1.0, "min(ute)?s?": 1 / 60, "s|sec(ond)?s?": 1 / 3600},
}
_MULTIPLES = {
    "": 1.0,
    "(0p1|1p10|tenths?|decimas)(ofa?|de)?": 0.1,
    "(0p01|1p100|hundredths?)(ofan?)?": 0.01,
    "(10|tens)(of)?": 10.0,
}
EXAMPLES = {
    **dict.fromkeys(("tas", "tasmin", "tasmax"), "degC, degF, K or 0.1 degC"),
    **dict.fromkeys(("hurs", "hursmin", "hursmax"), "percent, fraction or 0.1 percent"),
    **dict.fromkeys(("elevation", "wind_height"), "m or ft"),
    **dict.fromkeys(("wind_dir", "aspect"), "degrees, 10 degrees or radians"),
    "slope": "degrees, percent or radians",
    "pr": "mm, 0.1 mm, in, m or kg m-2 s-1",
    "sfcWind": "m/s, 0.1 m/s, km/h, knots or mph",
    "rsds": "MJ/m2, W/m2, kJ/m2, J/cm2 or Wh/m2",
    "sund": "h, 0.1 h, min or s",
}
"""What to suggest in a message, topomet's own unit first."""


def _compact(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit)).lower()
    unit = re.sub(r"\bper\b|^\W*(in|en) (?=\S)", "", unit)
    unit = re.sub(r"(?<=^0)[.,]|(?<=\D0)[.,](?=\d)|(?<=1)/(?=10)", "p", unit)
    return re.sub(r"[\W_]", "", unit.replace("°", "deg").replace("%", "percent"))


@cache
def conversion(name: str, unit: str) -> Conversion | None:
    """From `unit` to topomet's unit for the quantity `name`; None if it is not one of its units."""
    unit = _compact(unit)
    for prefix, multiple in _MULTIPLES.items():
        for position, (pattern, step) in enumerate(_UNITS.get(name, {}).items()):
            optional = "?" if multiple < 1 and position == 0 else ""  # plain "tenths"
            if re.fullmatch(f"{prefix}({pattern}){optional}((d|day|dia|24h)1?)?", unit):
                factor, offset = step if isinstance(step, tuple) else (step, 0.0)
                return factor * multiple, offset
    return None


def convert(values: NDArray, name: str, unit: str) -> NDArray:
    """`values` of the quantity `name`, from `unit` to topomet's own."""
    factor, offset = conversion(name, unit) or (1.0, 0.0)
    if math.isnan(factor):
        return np.degrees(np.arctan(values / 100))
    if (factor, offset) == (1, 0):
        return values
    # Rounding makes 123 tenths the very number that 12.3 is.
    return (values.astype(float) * factor + offset).round(5).astype(values.dtype)


def is_unit(text: str) -> bool:
    return any(conversion(name, text) for name in EXAMPLES)


def is_flux(unit: str) -> bool:
    """Whether `unit` is a power for each area, as opposed to an amount of energy."""
    return bool(re.search(f"{_FLUX}$", _compact(unit)))
