"""Net radiation and potential evapotranspiration at sites."""

from collections.abc import Collection

import pandas as pd
from numpy.typing import NDArray

from topomet import physics
from topomet.config.radiation import Pet
from topomet.core import notes
from topomet.core.variables import Weather
from topomet.physics.atmosphere import USUAL_WIND
from topomet.radiation.block import Block, by_blocks, site_columns


def estimate_pet(
    weather: Weather,
    sites: pd.DataFrame,
    dates: pd.DatetimeIndex,
    settings: Pet,
    variables: Collection[str] = (),
) -> Weather:
    """`pet` as float32 series of (site, day); on request `et0`, `net_longwave`, `net_radiation`.

    `weather` needs `tasmin`, `tasmax` and `rsds`. Humidity, `sfcWind` (at 10 m) and `rsds_slope`
    are used where they are known. What it cannot support is left out, with a warning.
    """
    optional = ("et0", "net_longwave", "net_radiation")
    wanted = ["pet", *(name for name in optional if name in variables)]
    if lacking := [name for name in ("tasmin", "tasmax", "rsds") if name not in weather]:
        possible = ["pet"] if lacking == ["rsds"] and settings.method == "hargreaves" else []
        if left_out := [name for name in wanted if name not in possible]:
            notes.warn(f"Left out for want of {' and '.join(lacking)}: {notes.some(left_out)}.")
        if not (wanted := possible):
            return {}
    if "sfcWind" not in weather:
        _warn_of_no_wind(settings.method, "et0" in wanted)

    def compute(block: Block) -> Weather:
        made = _balance(block, settings)
        if "et0" in wanted or settings.method == "fao56":
            made["et0"] = _reference_et(block)
        made["pet"] = made["et0"] if settings.method == "fao56" else _pet(block, made, settings)
        return {name: made[name] for name in wanted}

    return by_blocks(compute, weather, site_columns(sites, shadows=False), dates)


def _warn_of_no_wind(method: str, et0: bool) -> None:
    if method in ("penman_1956", "penman_1948"):
        notes.warn("There is no wind, so pet is Valiantzas's approximation of Penman's equation.")
    if et0 or method in ("penman_monteith", "fao56"):
        notes.warn(f"There is no wind, so Penman-Monteith assumes {USUAL_WIND:g} m/s at 2 m.")


def _air(block: Block) -> Weather:
    air = {name: block[name] for name in ("tasmin", "tasmax")}
    return air | {"vapour_pressure": block.evaporation_vapour_pressure}


def _received(block: Block) -> NDArray:
    return block.weather.get("rsds_slope", block["rsds"])


def _balance(block: Block, settings: Pet) -> Weather:
    clear_sky = physics.clear_sky_radiation(potential=block.potential, elevation=block.elevation)
    longwave = physics.net_longwave(**_air(block), rsds=block["rsds"], clear_sky=clear_sky)
    net = physics.net_radiation(
        rsds=_received(block), net_longwave=longwave, albedo=settings.albedo
    )
    return {"net_longwave": longwave, "net_radiation": net}


def _wind(block: Block) -> NDArray:
    return physics.wind_over_grass(wind=block["sfcWind"], height=10)


def _wind_or_usual(block: Block, name: str) -> NDArray:
    note = f"site-days of {name} with an assumed wind"
    return block.filled(_wind(block), lambda: USUAL_WIND, note)


def _reference_et(block: Block) -> NDArray:
    return physics.reference_et(
        lat=block.lat,
        date=block.calendar.dates,
        elevation=block.elevation,
        rsds=block["rsds"],
        wind_2m=_wind_or_usual(block, "reference ET"),
        **_air(block),
    )


def _valiantzas(block: Block, wind_function: int) -> NDArray:
    def from_vapour_pressure() -> NDArray:
        vapour = block.evaporation_vapour_pressure
        return physics.relative_humidity(tas=block.midrange, vapour_pressure=vapour)

    return physics.valiantzas(
        tas=block.midrange,
        hurs=block.filled((block["hursmin"] + block["hursmax"]) / 2, from_vapour_pressure),
        rsds=block["rsds"],
        potential=block.potential,
        rsds_slope=_received(block),
        wind_function=wind_function,
    )


def _pet(block: Block, balance: Weather, settings: Pet) -> NDArray:
    method = settings.method
    if method == "hargreaves":
        extremes = {name: block[name] for name in ("tasmin", "tasmax")}
        return physics.hargreaves_et(lat=block.lat, date=block.calendar.dates, **extremes)
    year = 1948 if method == "penman_1948" else 1956
    if method == "valiantzas":
        return _valiantzas(block, year)
    terms = {"tas": block.midrange, "pressure": block.pressure}
    terms["net_radiation"] = balance["net_radiation"]
    if method == "priestley_taylor":
        return physics.priestley_taylor(**terms, alpha=settings.alpha)
    terms["vpd"] = physics.vapour_pressure_deficit(**_air(block))
    if method == "penman_monteith":
        wind, resistance = _wind_or_usual(block, "pet"), settings.canopy_resistance
        return physics.penman_monteith(**terms, wind_2m=wind, canopy_resistance=resistance)
    pet = physics.penman_combination(**terms, wind_2m=_wind(block), wind_function=year)
    return block.filled(pet, lambda: _valiantzas(block, year), "site-days of pet without wind")
