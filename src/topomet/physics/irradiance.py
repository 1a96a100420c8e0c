"""Irradiance [W m-2] at an instant under a clear sky, and its diffuse share under any sky.

`sun_elevation` is in degrees. With the sun below the horizon, irradiance is 0.
"""

from collections.abc import Callable

import numpy as np

from topomet.core.errors import InputError
from topomet.physics.arguments import FRACTION, Values, formula, ratio, require_choice
from topomet.physics.daylight import cbm_declination
from topomet.physics.fao56 import fao56_irradiance
from topomet.physics.humidity import vapour_pressure
from topomet.physics.insolation import daily_insolation
from topomet.physics.solar import hours_of_day, sun_angles

_SOLAR_CONSTANT = 1360.0  # as in the models' sources, as is the sea-level pressure
_SEA_LEVEL = 101.3


@formula
def isothermal_pressure(elevation: Values) -> Values:
    """Air pressure at an elevation, in an atmosphere with a scale height of 8,200 m.

    The clear-sky models use it in place of `air_pressure`, as their sources do.

    Parameters
    ----------
    elevation : array_like
        Elevation above sea level [m].

    Returns
    -------
    pressure : array_like
        Air pressure [kPa]; 101.3 at sea level.

    References
    ----------
    Campbell and Norman (1998), An Introduction to Environmental Biophysics, 2nd edition.
    """
    return _SEA_LEVEL * np.exp(-elevation / 8200)


def _slant(sun_elevation: Values, elevation: Values) -> tuple[Values, Values, Values]:
    """The sine of the sun's elevation, and the air mass at sea level and at `elevation` [m]."""
    sine = np.maximum(np.sin(np.radians(sun_elevation)), 0)
    path = 1 / np.maximum(sine, 1e-6)
    return sine, path, path * isothermal_pressure(elevation) / _SEA_LEVEL


def _nearness(doy: Values) -> Values:
    """Irradiance above the atmosphere over its yearly mean."""
    return fao56_irradiance(doy) / float(fao56_irradiance(365 / 4))  # the mean: its cosine is 0


@formula(outputs=3, transmissivity=FRACTION)
def clear_sky_irradiance(
    *, sun_elevation: Values, elevation: Values, transmissivity: Values = 0.7, albedo: Values = 0.2
) -> tuple[Values, Values, Values]:
    """Direct, diffuse and reflected irradiance at an instant under a clear sky.

    Parameters
    ----------
    sun_elevation : array_like
        The sun's angle above the horizon [degrees].
    elevation : array_like
        Elevation above sea level [m].
    transmissivity : array_like, default 0.7
        Share of the beam that passes one air mass, 0-1; 0.6-0.7 for a typical clear sky.
    albedo : array_like, default 0.2
        Share of sunlight that the surface reflects, 0-1.

    Returns
    -------
    direct, diffuse, reflected : array_like
        Direct and diffuse irradiance on the horizontal, and what the ground reflects of both
        [W m-2]. All are 0 with the sun below the horizon.

    References
    ----------
    Campbell and Norman (1998), An Introduction to Environmental Biophysics, 2nd edition.
    Liu and Jordan (1960), Solar Energy 4(3), 1-19: the diffuse light.
    """
    sine, _, air_mass = _slant(sun_elevation, elevation)
    beam = transmissivity**air_mass
    direct, diffuse = _SOLAR_CONSTANT * sine * beam, _SOLAR_CONSTANT * sine * 0.3 * (1 - beam)
    return direct, diffuse, albedo * (direct + diffuse)


@formula
def campbell_direct(*, sun_elevation: Values, elevation: Values) -> Values:
    """Direct irradiance under a clear sky, by Campbell's model: a transmissivity of 0.83.

    Parameters
    ----------
    sun_elevation : array_like
        The sun's angle above the horizon [degrees].
    elevation : array_like
        Elevation above sea level [m].

    Returns
    -------
    direct : array_like
        Direct irradiance on the horizontal [W m-2]; 0 with the sun below the horizon.

    References
    ----------
    Campbell (1977), An Introduction to Environmental Biophysics.
    Tracy et al. (1983), Journal of Thermal Biology 8, 247-251.
    """
    site = {"sun_elevation": sun_elevation, "elevation": elevation}
    return clear_sky_irradiance(**site, transmissivity=0.83)[0]


@formula(precipitable_water=(0, 100, "mm"), dust=(0, 100, "cm-3"))
def gates_direct(
    *,
    sun_elevation: Values,
    elevation: Values,
    doy: Values,
    precipitable_water: Values = 6.93,
    dust: Values = 0.896,
) -> Values:
    """Direct irradiance under a clear sky, by Gates's model of air, water vapour and dust.

    Parameters
    ----------
    sun_elevation : array_like
        The sun's angle above the horizon [degrees].
    elevation : array_like
        Elevation above sea level [m].
    doy : array_like
        Day of the year, 1-366, for the distance to the sun.
    precipitable_water : array_like, default 6.93
        Water vapour in the air above, as a depth of liquid [mm], 0-100.
    dust : array_like, default 0.896
        Concentration of dust particles [cm-3], 0-100.

    Returns
    -------
    direct : array_like
        Direct irradiance on the horizontal [W m-2]; 0 with the sun below the horizon.

    References
    ----------
    Gates (1962), as given by Tracy et al. (1983), Journal of Thermal Biology 8, 247-251.
    """
    sine, path, air_mass = _slant(sun_elevation, elevation)
    depth = (
        0.089 * air_mass**0.75
        + 0.174 * (precipitable_water * path / 20) ** 0.6
        + 0.083 * (dust * path) ** 0.9
    )
    return _SOLAR_CONSTANT * _nearness(doy) * sine * np.exp(-depth)


@formula
def diffuse_to_direct_ratio(*, sun_elevation: Values, pressure: Values, albedo: Values) -> Values:
    """Diffuse over direct light under a clear sky, by a fit to the SOLRAD model.

    Parameters
    ----------
    sun_elevation : array_like
        The sun's angle above the horizon [degrees].
    pressure : array_like
        Air pressure [kPa].
    albedo : array_like
        Share of sunlight that the surface reflects, 0-1.

    Returns
    -------
    ratio : array_like
        Diffuse over direct irradiance, not over their sum. NaN with the sun below the horizon.

    References
    ----------
    Tracy et al. (1983), Journal of Thermal Biology 8, 247-251.
    McCullough and Porter (1971), Ecology 52, 1008-1015: SOLRAD.
    """
    zenith = np.where(sun_elevation < 0, np.nan, 90 - sun_elevation).astype(float)
    denser, brighter = pressure - 86.1, albedo - 0.25
    high_sun = [1.028e-7, 1.917e-6, 1.698e-5, 5.67e-2]
    low_sun = [4.42915464e-7, -1.0786077e-4, 9.79200778e-3, -0.390636004, 5.83819968]
    return np.where(
        zenith <= 50,
        np.polyval(high_sun, zenith) * (1 + 0.01 * denser + 0.12 * brighter),
        np.polyval(low_sun, zenith) * (1 + 0.009 * denser + (0.8 - 0.015 * zenith) * brighter),
    )


@formula
def monthly_cloud_fraction(*, tas: Values, hurs: Values, pr: Values) -> Values:
    """A month's mean cloud cover, from its temperature, humidity and rain.

    It is 1 - 0.1155 √(e / pr), with e the vapour pressure in Pa.

    Parameters
    ----------
    tas : array_like
        The month's mean air temperature [°C].
    hurs : array_like
        The month's mean relative humidity [%].
    pr : array_like
        The month's total precipitation [mm].

    Returns
    -------
    cloud_fraction : array_like
        Share of the sky that is covered, 0-1; 0 for a month without rain.

    References
    ----------
    Nikolov and Zeller (1992), Ecological Modelling 61, 149-168.
    """
    pascals = 1000 * vapour_pressure(tas=tas, hurs=hurs)
    return np.clip(1 - 0.1155 * np.sqrt(ratio(pascals, pr, np.inf)), 0, 1)


def draw_cloud_fraction(*, cloud_fraction: Values, seed: int) -> Values:
    """A random cloud cover for one year's month, around the month's long-term mean.

    The distribution is normal, with a standard deviation of 0.15, and truncated to 0-1.

    Parameters
    ----------
    cloud_fraction : array_like
        The long-term mean, 0-1, such as `monthly_cloud_fraction`. Each item gets a draw of its own.
    seed : int
        Seed of the random numbers. One seed always gives the same draws.

    Returns
    -------
    cloud_fraction : array_like
        Share of the sky that is covered, 0-1.

    References
    ----------
    The distribution is that of the R package TrenchR, in its form of the model of Nikolov and
    Zeller (1992), Ecological Modelling 61, 149-168.
    """
    from scipy.special import ndtr, ndtri

    @formula
    def draw(cloud_fraction: Values) -> Values:
        low, high = ndtr(-cloud_fraction / 0.15), ndtr((1 - cloud_fraction) / 0.15)
        chance = np.random.default_rng(seed).random(cloud_fraction.shape)
        return np.clip(cloud_fraction + 0.15 * ndtri(low + chance * (high - low)), 0, 1)

    return draw(cloud_fraction)


@formula
def monthly_irradiance(
    *, lat: Values, doy: Values, elevation: Values, cloud_fraction: Values
) -> Values:
    """A month's mean solar irradiance, from its cloud cover.

    Parameters
    ----------
    lat : array_like
        Latitude [degrees north].
    doy : array_like
        Day of the year in the middle of the month.
    elevation : array_like
        Elevation above sea level [m].
    cloud_fraction : array_like
        The month's mean cloud cover, 0-1, such as `monthly_cloud_fraction`.

    Returns
    -------
    irradiance : array_like
        Mean over day and night on the horizontal [W m-2], kept between 0 and that above the
        atmosphere.

    References
    ----------
    Nikolov and Zeller (1992), Ecological Modelling 61, 149-168.
    """
    langley = 0.4845  # W m-2 in one cal cm-2 d-1, the model's unit
    declination = cbm_declination(doy)
    potential = daily_insolation(lat=lat, declination=declination, irradiance=_nearness(doy))
    potential = potential * (2 * 24 * 60 / 0.0864)  # its solar constant is 2 cal cm-2 min-1
    poleward = 1 - 1.3614 * np.cos(np.radians(lat))
    transmittance = 0.715 - 0.3183 * poleward - 0.3259 * cloud_fraction
    lowland = potential * transmittance - (32.9835 - 64.88411 * poleward)

    elevations = sum(
        np.maximum(sun_angles(lat=lat, declination=declination, hour_angle=angle)[0], 0)
        for angle in range(-180, 180, 15)
    )
    sine = np.sin(np.radians(np.maximum(ratio(elevations, hours_of_day(lat, declination)), 1)))
    thinning = 1 - np.exp(-0.014 / sine * (elevation - 274) / 274)
    return langley * np.clip(lowland + (potential + 1 - lowland) * thinning, 0, potential)


def _erbs(kt: Values, clear: float) -> Values:
    middle = 0.9511 + kt * (-0.1604 + kt * (4.388 + kt * (-16.638 + kt * 12.336)))
    return np.where(kt <= 0.22, 1 - 0.09 * kt, np.where(kt >= 0.8, clear, middle))


def _liu_jordan(kt: Values) -> Values:
    return ratio(0.384 - 0.416 * kt, kt, 1)


def _orgill_hollands(kt: Values) -> Values:
    return np.where(kt < 0.35, 1 - 0.249 * kt, np.where(kt > 0.75, 0.177, 1.557 - 1.84 * kt))


def _spencer(kt: Values, lat: Values) -> Values:
    return 0.94 + 0.0118 * np.abs(lat) - (1.185 + 0.0135 * np.abs(lat)) * np.clip(kt, 0.35, 0.75)


def _reindl1(kt: Values) -> Values:
    return np.where(kt <= 0.3, 1.02 - 0.248 * kt, np.where(kt >= 0.78, 0.147, 1.45 - 1.67 * kt))


def _reindl2(kt: Values, sun_elevation: Values) -> Values:
    sine = np.sin(np.radians(sun_elevation))
    middle = np.clip(1.4 - 1.749 * kt + 0.177 * sine, 0.1, 0.97)
    clear = np.maximum(0.486 * kt - 0.182 * sine, 0.1)
    overcast = 1.02 - 0.254 * kt + 0.0123 * sine
    return np.where(kt <= 0.3, overcast, np.where(kt >= 0.78, clear, middle))


def _lam_li(kt: Values) -> Values:
    return np.where(kt <= 0.15, 0.977, np.where(kt > 0.7, 0.273, 1.237 - 1.361 * kt))


_CORRELATIONS: dict[str, Callable[..., Values]] = {
    "erbs": lambda kt: _erbs(kt, 0.165),
    "olyphant": lambda kt: _erbs(kt, 0.125),
    "liu_jordan": _liu_jordan,
    "orgill_hollands": _orgill_hollands,
    "spencer": _spencer,
    "reindl1": _reindl1,
    "reindl2": _reindl2,
    "lam_li": _lam_li,
}


@formula
def diffuse_fraction(
    kt: Values, method: str = "erbs", lat: Values = None, sun_elevation: Values = None
) -> Values:
    """The diffuse share of an hour's solar radiation, from its clearness index.

    Parameters
    ----------
    kt : array_like
        The hour's radiation over that above the atmosphere, both on the horizontal; 0 or more.
    method : str, default "erbs"
        The correlation: "erbs", "olyphant", "liu_jordan", "orgill_hollands", "spencer", "reindl1",
        "reindl2" or "lam_li".
    lat : array_like, optional
        Latitude [degrees north], which "spencer" needs.
    sun_elevation : array_like, optional
        The sun's angle above the horizon [degrees], which "reindl2" needs.

    Returns
    -------
    diffuse_fraction : array_like
        Diffuse over total radiation on the horizontal, 0-1.

    References
    ----------
    Wong and Chow (2001), Applied Energy 69, 191-224, who compile the correlations.
    Erbs et al. (1982), Solar Energy 28, 293-302, eq. 1.
    Orgill and Hollands (1977), Solar Energy 19, 357-359, eq. 3.
    """
    require_choice("method", method, _CORRELATIONS)
    needed = {"spencer": {"lat": lat}, "reindl2": {"sun_elevation": sun_elevation}}.get(method, {})
    for name, value in needed.items():
        if value is None:
            raise InputError(f"method '{method}' needs {name}.")
    return np.clip(_CORRELATIONS[method](kt, **needed), 0, 1)
