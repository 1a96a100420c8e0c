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
from topomet.physics.insolation import potential_radiation
from topomet.physics.solar import day_of_year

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
    """Penman's potential evapotranspiration, from net radiation and the drying power of the air.

    It is (Δ Rn / λ + γ f vpd) / (Δ + γ), with Δ the slope of the saturation vapour pressure, λ the
    latent heat, γ the psychrometric constant and f the wind function.

    Parameters
    ----------
    tas : array_like
        Mean of the day's minimum and maximum air temperature [°C].
    net_radiation : array_like
        Net radiation Rn [MJ m-2 d-1]. A negative one counts as 0.
    wind_2m : array_like
        Mean wind speed at 2 m, not at mast height [m s-1].
    vpd, pressure : array_like
        The day's `vapour_pressure_deficit`, and the air pressure [kPa].
    wind_function : {1956, 1948}, default 1956
        Year of Penman's wind function: 1.313 + 1.381 wind_2m in 1956, with 2.626 for 1.313 in 1948.

    Returns
    -------
    pet : array_like
        Potential evapotranspiration [mm d-1], at least 0.

    References
    ----------
    Penman (1948), Proceedings of the Royal Society of London A 193, 120-145.
    Penman (1956), Netherlands Journal of Agricultural Science 4, 9-29.
    McMahon et al. (2013), Hydrology and Earth System Sciences 17, 1331-1363.
    De Cáceres (2018), User's guide to meteoland 0.7.2, eqs. 56-59, of which 56 is misprinted.
    """
    slope = saturation_slope(tas)
    psychrometric = psychrometric_constant(pressure=pressure, tas=tas)
    radiative = np.maximum(net_radiation, 0) / latent_heat(tas)
    drying = (_CALM_WIND_FUNCTION[_year(wind_function)] + 1.381 * wind_2m) * vpd
    return (slope * radiative + psychrometric * drying) / (slope + psychrometric)


def _year(wind_function: Values) -> int:
    """The year of Penman's wind function as an integer. Any but 1956 and 1948 is refused."""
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
    """Valiantzas's approximation of Penman's evaporation from open water, without wind.

    Its radiation term vanishes below -9.5 °C.

    Parameters
    ----------
    tas : array_like
        Mean of the day's minimum and maximum air temperature [°C].
    hurs : array_like
        The day's mean relative humidity [%].
    rsds, potential : array_like
        Solar and potential radiation on the horizontal [MJ m-2 d-1].
    rsds_slope : array_like, optional
        Solar radiation on the surface, if that is not level [MJ m-2 d-1].
    wind_function : {1956, 1948}, default 1956
        Year of Penman's wind function to approximate. The humidity term's factor is 0.06 for 1956
        and 0.09 for 1948.

    Returns
    -------
    pet : array_like
        Potential evapotranspiration [mm d-1], at least 0.

    References
    ----------
    Valiantzas (2006), Journal of Hydrology 331, 690-702.
    De Cáceres (2018), User's guide to meteoland 0.7.2, eq. 60, which misprints T + 20 as T - 20.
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
    """Penman's potential evapotranspiration from a day's weather.

    It finds the net radiation, the vapour pressure deficit and the air pressure, and passes them to
    `penman_combination`.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    elevation : array_like
        Elevation above sea level [m].
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    hursmin, hursmax : array_like
        The day's minimum and maximum relative humidity [%].
    rsds : array_like
        The day's solar radiation on the horizontal [MJ m-2 d-1].
    wind_2m : array_like, optional
        Mean wind speed at 2 m, not at mast height [m s-1]. Without it the result is that of
        `valiantzas`, which ignores `albedo`. A wind of NaN gives NaN.
    rsds_slope : array_like, optional
        Solar radiation on the surface, if that is not level [MJ m-2 d-1].
    albedo : array_like, default 0.25
        Share of sunlight that the surface reflects, 0-1.
    wind_function : {1956, 1948}, default 1956
        Year of Penman's wind function: 1.313 + 1.381 wind_2m in 1956, with 2.626 for 1.313 in 1948.

    Returns
    -------
    pet : array_like
        Potential evapotranspiration [mm d-1], at least 0.

    References
    ----------
    Penman (1948), Proceedings of the Royal Society of London A 193, 120-145.
    Penman (1956), Netherlands Journal of Agricultural Science 4, 9-29.
    McMahon et al. (2013), Hydrology and Earth System Sciences 17, 1331-1363.
    Valiantzas (2006), Journal of Hydrology 331, 690-702.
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
    """Evapotranspiration of a canopy with a given resistance, by the Penman-Monteith equation.

    The aerodynamic resistance is that of short grass, 208 / wind_2m.

    Parameters
    ----------
    tas : array_like
        Mean of the day's minimum and maximum air temperature [°C].
    net_radiation : array_like
        Net radiation [MJ m-2 d-1].
    wind_2m : array_like
        Mean wind speed at 2 m, not at mast height [m s-1].
    vpd, pressure : array_like
        The day's `vapour_pressure_deficit`, and the air pressure [kPa].
    canopy_resistance : array_like, default 70
        The canopy's resistance to the flow of vapour [s m-1].

    Returns
    -------
    pet : array_like
        Potential evapotranspiration [mm d-1], at least 0.

    References
    ----------
    Monteith (1965), Symposia of the Society for Experimental Biology 19, 205-234.
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eqs. 3 and 4.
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
    """FAO-56 reference evapotranspiration of level grass, from a day's weather.

    It follows the standard throughout, its astronomy and its albedo of 0.23 included.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    elevation : array_like
        Elevation above sea level [m].
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].
    vapour_pressure : array_like
        Actual vapour pressure [kPa].
    rsds : array_like
        The day's solar radiation on the horizontal [MJ m-2 d-1].
    wind_2m : array_like, default 2
        Mean wind speed at 2 m, not at mast height [m s-1]. The default is the world's average.
    soil_heat : array_like, default 0
        Heat that goes into the ground [MJ m-2 d-1], which is negligible for single days.

    Returns
    -------
    et0 : array_like
        Reference evapotranspiration [mm d-1], at least 0.

    References
    ----------
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 6.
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
    """Priestley and Taylor's potential evapotranspiration: `alpha` times the equilibrium rate.

    Parameters
    ----------
    tas : array_like
        Mean of the day's minimum and maximum air temperature [°C].
    net_radiation : array_like
        Net radiation [MJ m-2 d-1]. A negative one counts as 0.
    pressure : array_like
        Air pressure [kPa].
    alpha : array_like, default 1.26
        Evaporation over that into saturated air, 0-3.

    Returns
    -------
    pet : array_like
        Potential evapotranspiration [mm d-1], at least 0.

    References
    ----------
    Priestley and Taylor (1972), Monthly Weather Review 100, 81-92.
    """
    slope = saturation_slope(tas)
    share = slope / (slope + psychrometric_constant(pressure=pressure, tas=tas))
    return alpha * share * np.maximum(net_radiation, 0) / latent_heat(tas)


@formula
def hargreaves_et(*, lat: Values, date: Dates, tasmin: Values, tasmax: Values) -> Values:
    """Hargreaves and Samani's reference evapotranspiration, from temperature alone.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    date : date or array_like of dates
        The day, such as "2022-04-30".
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C].

    Returns
    -------
    et0 : array_like
        Reference evapotranspiration [mm d-1], at least 0.

    References
    ----------
    Hargreaves and Samani (1985), Applied Engineering in Agriculture 1, 96-99.
    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 52.
    """
    doy = day_of_year(date).astype(np.result_type(tasmin, np.float32))
    potential = fao56_potential_radiation(lat=lat, doy=doy)
    warmth = np.maximum((tasmin + tasmax) / 2 + 17.8, 0)
    return 0.0023 * 0.408 * potential * warmth * np.sqrt(np.maximum(tasmax - tasmin, 0))
