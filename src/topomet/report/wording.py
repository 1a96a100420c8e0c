"""The methods paragraph: what this build did, in words to paste into a paper."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pandas as pd

from topomet.core.parts import Guide, Method, parts
from topomet.core.variables import describe
from topomet.report.style import unit_of

_RADIATION = {
    "measured": "measurements interpolated as a clearness index",
    "angstrom": "sunshine hours (Ångström-Prescott)",
    "thornton_running": "the model of Thornton and Running (1999)",
    "vp_rad": "VP-RAD (Winslow et al. 2001)",
    "vp_rad_humidity": "VP-RAD with measured humidity (Winslow et al. 2001)",
    "bristow_campbell": "the model of Bristow and Campbell (1984)",
    "hargreaves": "Hargreaves's formula",
}
_PET = {
    "penman_1956": "Penman's equation with his 1956 wind function",
    "penman_1948": "Penman's (1948) equation",
    "valiantzas": "the approximation of Valiantzas (2006)",
    "penman_monteith": "the Penman-Monteith equation",
    "fao56": "the FAO-56 reference equation (Allen et al. 1998)",
    "priestley_taylor": "the equation of Priestley and Taylor (1972)",
    "hargreaves": "the equation of Hargreaves and Samani (1985)",
}


def in_words(name: str) -> str:
    """A variable's long name, as it reads within a sentence."""
    words = describe(name).long_name.partition(" (")[0]
    return words[0].lower() + words[1:]


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def methods_paragraph(
    manifest: dict[str, Any],
    calibration: dict[str, Any],
    stations: int,
    variables: set[str],
    scores: pd.DataFrame,
) -> str:
    settings, period = manifest["configuration"], manifest["period"]
    sentences = [
        f"Daily weather from {period['start']} to {period['end']} was estimated from {stations:,} "
        f"weather stations with topomet {manifest['software']['topomet']} (release "
        f"{manifest['release']})."
    ]
    if settings["qc"]["enabled"]:
        sentences.append(
            "Values that failed automatic checks, which follow Durre et al. (2010) and add spatial "
            "tests, were left out."
        )
    by_method = defaultdict(list)
    for name, choice in calibration["interpolation"]["choices"].items():
        if name in variables:
            by_method[choice["method"]].append(in_words(name))
    for method, names in by_method.items():
        sentences.append(f"We interpolated {listed(names)} by {_title(method)}.")
    if any(one.get("corrections") for one in calibration.get("loggers", {}).values()):
        sentences.append(
            "Plots with a record of their own were corrected by a regression on it, wherever that "
            "lowered the error on held-out days."
        )
    if variables & {"rsds", "rsds_slope", "pet"} and calibration["radiation"]["sources"]:
        sources = (_RADIATION[source] for source in calibration["radiation"]["sources"])
        sentences.append(
            f"Solar radiation came from {', or else from '.join(sources)}, and was adjusted to "
            "each site's slope and aspect."
        )
    if "pet" in variables:
        method = _PET[settings["pet"]["method"]]
        if "Penman's" in method and "sfcWind" not in calibration["interpolation"]["variables"]:
            method = f"{_PET['valiantzas']}, as no station measured wind"
        sentences.append(f"Potential evapotranspiration was computed with {method}.")
    if len(scores):
        errors = (
            f"{r.mae:.2f} {unit_of(r.variable)} for {in_words(r.variable)}"
            for r in scores.itertuples()
        )
        sentences.append(f"Leave-one-station-out mean absolute errors were {listed(errors)}.")
    for projection in settings["projections"]:
        method = projection["method"].replace("qdm", "quantile delta mapping").replace("_", " ")
        sentences.append(
            f"The climate projection '{projection['name']}' was bias-corrected ({method})."
        )
    return " ".join(sentences)


def _title(method: str) -> str:
    """A method's or a guide's title, as it reads within a sentence."""
    title = (parts(Method).get(method) or parts(Guide)[method]).title
    return title[0].lower() + title[1:]
