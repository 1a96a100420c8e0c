"""Potential evapotranspiration [mm d-1], never below 0.

Radiation is MJ m-2 d-1, pressures are kPa and wind is m s-1 at 2 m. `tas` is the mean of the day's
minimum and maximum temperature [°C], and `vpd` the day's `vapour_pressure_deficit`.
"""

import numpy as np

from topomet.physics import balance
from topomet.physics.arguments import Dates, Values, formula, keep_gaps, ratio, require_choice
from topomet.physics.atmosphere import (
    USUAL_WIND,
    air_density,
    air_pressure,
    latent_heat,
    psychrometric_constant,
)
from topomet.physics.fao56 import fao56_potential_radiation, fao56_pressure
from topomet.physics.humidity import (
    daily_vapour_pressure,
    saturation_slope,
    vapour_pressure_deficit,
)
from topomet.physics.solar import day_of_year, potential_radiation

_CALM_WIND_FUNCTION = {1956: 1.313, 1948: 2.626}
_VALIANTZAS_DRYING = {1956: 0.06, 1948: 0.09}


@formula
def penman_combination(
    *,
    tas: Values,
    net_radiation: Values,
    wind_2m: Values,
    vpd: Values,
    pressure: Values,
    wind_function: Values = 1956,
) -> Values:
    """Penman's equation, with his wind function of 1956 or 1948 (McMahon et al. 2013).

    A negative net radiation counts as 0.
    """
    slope = saturation_slope(tas)
    psychrometric = psychrometric_constant(pressure=pressure, tas=tas)
    radiative = np.maximum(net_radiation, 0) / latent_heat(tas)
    drying = (_CALM_WIND_FUNCTION[_year(wind_function)] + 1.381 * wind_2m) * vpd
    return (slope * radiative + psychrometric * drying) / (slope + psychrometric)


def _year(wind_function: Values) -> int:
    require_choice("wind_function", f"{float(wind_function):g}", ("1956", "1948"))
    return int(wind_function)


@formula
def valiantzas(
    *,
    tas: Values,
    hurs: Values,
    rsds: Values,
    potential: Values,
    rsds_slope: Values = None,
    wind_function: Values = 1956,
) -> Values:
    """Valiantzas's (2006) approximation of Penman's equation without wind, for open water.

    `rsds` and `potential` are on the horizontal; `rsds_slope`, if given, is what the surface gets.
    The radiation term vanishes below -9.5 °C.
    """
    received = rsds if rsds_slope is None else rsds_slope
    shortwave = 0.047 * received * np.sqrt(np.maximum(tas + 9.5, 0))
    longwave = 2.4 * np.minimum(ratio(rsds, potential), 1) ** 2
    drying = _VALIANTZAS_DRYING[_year(wind_function)] * (tas + 20) * (1 - hurs / 100)
    return np.maximum(shortwave - longwave + drying, 0)


@formula
def penman(
    *,
    lat: Values,
    date: Dates,
    elevation: Values,
    tasmin: Values,
    tasmax: Values,
    hursmin: Values,
    hursmax: Values,
    rsds: Values,
    wind_2m: Values = None,
    rsds_slope: Values = None,
    albedo: Values = 0.25,
    wind_function: Values = 1956,
) -> Values:
    """Penman's potential evapotranspiration [mm d-1] from a day's weather.

    `rsds` is on the horizontal. For a slope, give `rsds_slope` as well. `wind_function` is 1956 or
    1948. With `wind_2m=None` the result is that of `valiantzas`; a wind of NaN gives NaN.
    """
    tas, potential = (tasmin + tasmax) / 2, potential_radiation(lat=lat, date=date)
    if wind_2m is None:
        light = {"rsds": rsds, "potential": potential, "rsds_slope": rsds_slope}
        hurs = (hursmin + hursmax) / 2
        windless = valiantzas(tas=tas, hurs=hurs, **light, wind_function=wind_function)
        return keep_gaps(windless, of=elevation)
    air = {"tasmin": tasmin, "tasmax": tasmax}
    air["vapour_pressure"] = daily_vapour_pressure(**air, hursmin=hursmin, hursmax=hursmax)
    clear_sky = balance.clear_sky_radiation(potential=potential, elevation=elevation)
    net_radiation = balance.net_radiation(
        rsds=rsds if rsds_slope is None else rsds_slope,
        net_longwave=balance.net_longwave(**air, rsds=rsds, clear_sky=clear_sky),
        albedo=albedo,
    )
    return penman_combination(
        tas=tas,
        net_radiation=net_radiation,
        wind_2m=wind_2m,
        vpd=vapour_pressure_deficit(**air),
        pressure=air_pressure(elevation),
        wind_function=wind_function,
    )


@formula
def penman_monteith(
    *,
    tas: Values,
    net_radiation: Values,
    wind_2m: Values,
    vpd: Values,
    pressure: Values,
    canopy_resistance: Values = 70.0,
) -> Values:
    """Monteith's (1965) equation for a canopy with a given resistance [s m-1].

    The aerodynamic resistance is that of short grass, 208 / wind (FAO-56 eqs. 3 and 4).
    """
    slope, conductance = saturation_slope(tas), wind_2m / 208
    psychrometric = psychrometric_constant(pressure=pressure, tas=tas)
    heat_capacity = 1.013e-3 * air_density(tas=tas, pressure=pressure)
    energy = slope * net_radiation + 86400 * heat_capacity * vpd * conductance
    resistance = slope + psychrometric * (1 + canopy_resistance * conductance)
    return np.maximum(energy / (resistance * latent_heat(tas)), 0)


@formula
def reference_et(
    *,
    lat: Values,
    date: Dates,
    elevation: Values,
    tasmin: Values,
    tasmax: Values,
    vapour_pressure: Values,
    rsds: Values,
    wind_2m: Values = USUAL_WIND,
    soil_heat: Values = 0.0,
) -> Values:
    """FAO-56 reference evapotranspiration of level grass [mm d-1] (Allen et al. 1998, eq. 6).

    It follows the standard throughout, its astronomy included. `rsds` is on the horizontal, and
    `soil_heat` is the flux into the ground, which is negligible for single days.
    """
    air = {"tasmin": tasmin, "tasmax": tasmax, "vapour_pressure": vapour_pressure}
    potential = fao56_potential_radiation(lat=lat, doy=day_of_year(date))
    clear_sky = balance.clear_sky_radiation(potential=potential, elevation=elevation)
    longwave = balance.net_longwave(**air, rsds=rsds, clear_sky=clear_sky)
    available = balance.net_radiation(rsds=rsds, net_longwave=longwave, albedo=0.23) - soil_heat
    tas = (tasmin + tasmax) / 2
    slope = saturation_slope(tas)
    psychrometric = psychrometric_constant(pressure=fao56_pressure(elevation))
    drying = 900 / (tas + 273) * wind_2m * vapour_pressure_deficit(**air)
    resistance = slope + psychrometric * (1 + 0.34 * wind_2m)
    return np.maximum((0.408 * slope * available + psychrometric * drying) / resistance, 0)


@formula(alpha=(0, 3, "(no unit)"))
def priestley_taylor(
    *, tas: Values, net_radiation: Values, pressure: Values, alpha: Values = 1.26
) -> Values:
    """Priestley and Taylor's (1972) evaporation: `alpha` times the equilibrium rate."""
    slope = saturation_slope(tas)
    share = slope / (slope + psychrometric_constant(pressure=pressure, tas=tas))
    return alpha * share * np.maximum(net_radiation, 0) / latent_heat(tas)


@formula
def hargreaves_et(*, lat: Values, date: Dates, tasmin: Values, tasmax: Values) -> Values:
    """Hargreaves and Samani's (1985) reference ET from temperature alone (FAO-56 eq. 52)."""
    potential = fao56_potential_radiation(lat=lat, doy=day_of_year(date))
    warmth = np.maximum((tasmin + tasmax) / 2 + 17.8, 0)
    return 0.0023 * 0.408 * potential * warmth * np.sqrt(np.maximum(tasmax - tasmin, 0))
