"""The thermal properties of soil, and its temperature by depth."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from topomet.core.errors import InputError
from topomet.physics.arguments import FRACTION, Values, checked, formula, require_order
from topomet.physics.atmosphere import STEFAN_BOLTZMANN, ZERO_CELSIUS, air_density, air_pressure
from topomet.physics.profiles import VON_KARMAN, friction_velocity

_AIR_HEAT = 1006.0  # J kg-1 K-1
_CONDUCTIVITY = (0.01, 20, "W m-1 K-1")
_composition = formula(
    minerals=FRACTION,
    quartz=FRACTION,
    organic=FRACTION,
    water=FRACTION,
    k_quartz=_CONDUCTIVITY,
    k_water=_CONDUCTIVITY,
    k_air=_CONDUCTIVITY,
    shape=(0, 0.5, "(a fraction)"),
)

_SPACING = 0.01 * np.cumprod(np.r_[1, np.full(18, 1.1), np.full(15, 1.3)])
SOIL_NODES = np.r_[0, np.cumsum(_SPACING)]
"""The depths [m] that the solver follows: close where the daily wave reaches, and down to 12 m,
where the yearly one has died out and no heat passes."""
_SETTLED = 0.1  # K between the depths' means, at which a spin-up ends
_MOST_CYCLES = 30


@_composition
def soil_heat_capacity(*, minerals: Values, organic: Values, water: Values) -> Values:
    """Heat capacity of a volume of soil, as the sum over its parts.

    Parameters
    ----------
    minerals, organic, water : array_like
        Shares of the volume [m3 m-3], which add up to 1 at most. Air fills the rest.

    Returns
    -------
    heat_capacity : array_like
        Heat capacity [MJ m-3 K-1]. Over the bulk density, it is the specific heat.

    References
    ----------
    Campbell and Norman (1998), An Introduction to Environmental Biophysics, 2nd edition.
    """
    require_order("minerals + organic + water", minerals + organic + water, "1", 1.001)
    return 2.65 * 0.87 * minerals + 1.3 * 1.92 * organic + 4.18 * water


@_composition
def soil_conductivity(
    *,
    minerals: Values,
    quartz: Values,
    organic: Values,
    water: Values,
    k_quartz: Values = 8.8,
    k_water: Values = 0.596,
    k_air: Values = 0.1,
    shape: Values = 0.125,
) -> Values:
    """Thermal conductivity of soil, as de Vries's weighted mean over its parts.

    The grains lie in water. With under 0.05 of it they lie in air instead, and the result falls
    linearly to that of the dry soil.

    Parameters
    ----------
    minerals, quartz, organic, water : array_like
        Shares of the volume [m3 m-3]. `minerals` includes `quartz`, and air fills the rest.
    k_quartz, k_water, k_air : array_like, default 8.8, 0.596 and 0.1
        Conductivities [W m-1 K-1], by default at 20 °C and with the vapour in the air.
    shape : array_like, default 0.125
        Shape factor of the grains, 0-0.5; a third for spheres.

    Returns
    -------
    conductivity : array_like
        Thermal conductivity [W m-1 K-1].

    References
    ----------
    de Vries (1963), Thermal properties of soils, in Physics of Plant Environment.
    """
    require_order("quartz", quartz, "minerals", minerals)
    require_order("minerals + organic + water", minerals + organic + water, "1", 1.001)
    pores = np.maximum(1 - minerals - organic, 0)
    solids = [(quartz, k_quartz, shape), (minerals - quartz, 2.93, shape), (organic, 0.251, shape)]

    def mixture(medium: Values, k_medium: Values, grains: list[tuple[Values, ...]]) -> Values:
        heat, volume = medium * k_medium, medium
        for fraction, k, g in grains:
            contrast = k / k_medium - 1
            weight = fraction * (2 / (1 + contrast * g) + 1 / (1 + contrast * (1 - 2 * g))) / 3
            heat, volume = heat + weight * k, volume + weight
        return heat / volume

    film = np.maximum(water, 0.05)
    moist = mixture(film, k_water, [*solids, (np.maximum(pores - film, 0), k_air, 0.2)])
    dry = 1.25 * mixture(pores, 0.025, solids)
    return dry + (moist - dry) * water / film


@formula
def swinbank_longwave(tas: Values) -> Values:
    """Longwave irradiance from a clear sky, from air temperature alone.

    The sky radiates as a black body at 0.0552 T^1.5, with both temperatures in kelvin.

    Parameters
    ----------
    tas : array_like
        Air temperature [°C].

    Returns
    -------
    rlds : array_like
        Longwave irradiance on the horizontal [W m-2].

    References
    ----------
    Swinbank (1963), Quarterly Journal of the Royal Meteorological Society 89, 339-348.
    """
    return STEFAN_BOLTZMANN * (0.0552 * (tas + ZERO_CELSIUS) ** 1.5) ** 4


class SoilResult(NamedTuple):
    """What `soil_temperature` returns. All but `state` are means over each step."""

    temperature: Values
    """Soil temperature [°C], with the depths along a new first axis."""
    net_radiation: Values
    """Radiation that the surface gains [W m-2]."""
    sensible_heat: Values
    """Heat that the surface gives to the air [W m-2]. The soil takes the rest."""
    state: np.ndarray
    """Temperature [°C] at the end, with `SOIL_NODES` in place of time."""


@formula(
    outputs=6,
    conductivity=_CONDUCTIVITY,
    heat_capacity=(0.01, 10, "MJ m-3 K-1"),
    shortwave=(0, 5000, "W m-2"),
    longwave=(0, 1500, "W m-2"),
    shade=FRACTION,
    emissivity=FRACTION,
)
def surface_forcing(
    tas: Values,
    shortwave: Values,
    longwave: Values,
    wind: Values,
    shade: Values,
    albedo: Values,
    emissivity: Values,
    elevation: Values,
    z_ref: Values,
    z0: Values,
    conductivity: Values,
    heat_capacity: Values,
) -> tuple[Values, ...]:
    """Air temperature, radiation absorbed, the wind's heat transfer, and the soil's constants."""
    sky = swinbank_longwave(tas) if longwave is None else longwave
    canopy = STEFAN_BOLTZMANN * np.square(np.square(tas + ZERO_CELSIUS))
    absorbed = (1 - shade) * ((1 - albedo) * shortwave + emissivity * sky)
    air = _AIR_HEAT * air_density(tas=tas, pressure=air_pressure(elevation))
    mixing = VON_KARMAN * friction_velocity(wind=wind, z_ref=z_ref, z0=z0) / np.log1p(z_ref / z0)
    absorbed = absorbed + shade * emissivity * canopy
    return tas, absorbed, air * mixing, conductivity, heat_capacity, emissivity


def _weights(depths: np.ndarray) -> np.ndarray:
    """The (depth, node) weights of cubic interpolation from `SOIL_NODES` to `depths` [m]."""
    weights = np.zeros((len(depths), len(SOIL_NODES)))
    for row, depth in zip(weights, depths, strict=True):
        first = np.clip(np.searchsorted(SOIL_NODES, depth) - 2, 0, len(SOIL_NODES) - 4)
        powers = np.vander(SOIL_NODES[first : first + 4] - depth, increasing=True)
        row[first : first + 4] = np.linalg.inv(powers)[0]
    return weights


def _per_site(name: str, values: np.ndarray) -> np.ndarray:
    """Each site's one value of a (site, time) array. An array that changes in time is refused."""
    is_broadcast = values.strides[-1] == 0
    if not is_broadcast and np.any(np.ptp(values, axis=-1) > 0):
        raise InputError(f"{name} must not change along the last axis, which is time.")
    return values[:, 0].astype(float)


def _first_state(state: Values, sites: tuple[int, ...]) -> np.ndarray:
    """A new (*sites, node) array of starting temperatures [°C]; NaN asks for a spin-up."""
    given = checked("state", np.nan if state is None else state, (-100, 150, "°C"))
    try:
        return np.broadcast_to(given, (*sites, len(SOIL_NODES))).astype(float, order="C")
    except ValueError:
        raise InputError("state must be one number, or the state of the same sites.") from None


def solve_soil(
    forcing: Sequence[np.ndarray],
    state: np.ndarray,
    buckets: np.ndarray,
    depths: np.ndarray,
    fusion: float,
    step: float = 3600.0,
    substeps: int = 1,
) -> np.ndarray:
    """Run each site's soil through its (site, time) `forcing`; update `state` and `buckets`.

    `forcing` is what `surface_forcing` returns, then the last four of the weather of `advance`. The
    result is (site, row, time), with a row per depth, then the surface's temperature, and its net
    radiation, sensible and latent heat.
    """
    from topomet.physics.soil_solver import advance

    names = "conductivity", "heat_capacity", "emissivity"
    conductivity, capacity, emissivity = map(_per_site, names, forcing[3:6])
    links, thickness = np.r_[1 / _SPACING, 0], np.convolve(_SPACING, [0.5, 0.5])
    weights, no_depths = _weights(depths), np.empty((0, len(SOIL_NODES)))
    sites, steps = forcing[0].shape
    out = np.full((sites, len(depths) + 4, steps), np.nan, np.result_type(forcing[0], np.float32))
    for site, column in enumerate(state):
        weather = np.array([part[site] for part in (*forcing[:3], *forcing[6:])], float).T.copy()
        known = np.isfinite(sum(weather.T[:4]) + conductivity[site] + capacity[site])
        if not known.any():
            continue
        radiator = STEFAN_BOLTZMANN * emissivity[site]
        soil = 1e6 * capacity[site] * thickness, conductivity[site] * links, float(fusion)
        run = functools.partial(
            advance, column, buckets[site], weather, radiator, *soil, float(step), substeps
        )
        series = np.empty(out.shape[1:])
        if np.isnan(column).any():
            column[:] = weather[known, 0].mean()
            for _ in range(_MOST_CYCLES):
                # Once the cycle repeats, all depths have the same mean. The deep ones would take
                # decades to get there, so they are put there.
                means = run(no_depths, series)
                column += means[0] - means
                if np.ptp(means) < _SETTLED:
                    break
        run(weights, series)
        np.copyto(out[site], series, where=known, casting="same_kind")
    return out


def soil_temperature(
    *,
    tas: Values,
    shortwave: Values,
    wind: Values,
    depths: Values,
    longwave: Values = None,
    conductivity: Values = 1.2,
    heat_capacity: Values = 2.0,
    albedo: Values = 0.2,
    emissivity: Values = 0.96,
    shade: Values = 0.0,
    elevation: Values = 0.0,
    z_ref: Values = 2.0,
    z0: Values = 0.01,
    step: float = 3600.0,
    substeps: int = 1,
    state: Values = None,
) -> SoilResult:
    """Soil temperature by depth and time, from the energy balance of the surface.

    Time is the last axis, or the dimension "time"; other axes are sites. The weather is the mean
    over each step. A step with a NaN is a gap in the result, over which the soil keeps its state.
    The soil is bare, and its water neither evaporates nor freezes: `microclimate_table` adds those.

    Parameters
    ----------
    tas : array_like
        Air temperature at `z_ref` [°C].
    shortwave : array_like
        Solar irradiance on the surface, before any `shade` [W m-2].
    wind : array_like
        Wind speed at `z_ref` [m s-1].
    depths : array_like
        The depths wanted [m], 0-10: a number or a list.
    longwave : array_like, optional
        Longwave irradiance on the surface [W m-2]; by default the clear sky of `swinbank_longwave`.
    conductivity : array_like, default 1.2
        Thermal conductivity [W m-1 K-1], such as `soil_conductivity`. Constant in time.
    heat_capacity : array_like, default 2
        Heat capacity [MJ m-3 K-1], such as `soil_heat_capacity`. Constant in time.
    albedo, emissivity : array_like, default 0.2 and 0.96
        Shares of sunlight that the surface reflects, and of longwave that it absorbs, 0-1. The
        emissivity is constant in time.
    shade : array_like, default 0
        Share of the sky behind a canopy at air temperature, 0-1.
    elevation : array_like, default 0
        Elevation above sea level [m].
    z_ref, z0 : array_like, default 2 and 0.01
        Height of `tas` and `wind`, and roughness length [m], both above 0.
    step : float, default 3600
        Length of a time step [s].
    substeps : int, default 1
        Number of parts into which each step is divided, for more accuracy.
    state : array_like, optional
        The `state` of an earlier result, to go on from, or one temperature for the whole soil [°C].
        Without it, or where it is NaN, the soil is spun up as if the series had always repeated, so
        give whole days, and for deep soil whole years.

    Returns
    -------
    result : SoilResult
        `temperature` [°C] with the depths along a new first axis, the surface's `net_radiation` and
        `sensible_heat` [W m-2], all as means over each step, and the last `state` [°C].

    References
    ----------
    Porter et al. (1973), Oecologia 13, 1-54.
    """
    depths = checked("depths", depths, (0, 10, "m"))
    if depths.ndim > 1 or np.isnan(depths).any():
        raise InputError("depths must be a number or a list of numbers.")
    if not (step > 0 and substeps >= 1):
        raise InputError("step must be above 0 seconds, and substeps 1 or more.")
    surface = shade, albedo, emissivity, elevation, z_ref, z0
    forcing = surface_forcing(tas, shortwave, longwave, wind, *surface, conductivity, heat_capacity)
    labelled = hasattr(forcing[0], "dims")
    if labelled:
        time = "time" if "time" in forcing[0].dims else forcing[0].dims[-1]
        forcing = [part.transpose(..., time) for part in forcing]
    arrays = np.broadcast_arrays(*forcing)
    shape = arrays[0].shape
    if not shape or not shape[-1]:
        raise InputError("tas, shortwave or wind must be a series, with time as its last axis.")

    state = _first_state(state, shape[:-1])
    rows = [part.reshape(-1, shape[-1]) for part in arrays]
    rows += [np.broadcast_to(0.0, rows[0].shape)] * 4  # no vapour, rain, cover or snow
    columns, dry = state.reshape(-1, len(SOIL_NODES)), np.zeros((len(rows[0]), 1))
    out = solve_soil(rows, columns, dry, depths.ravel(), 0, step, int(substeps))
    net, sensible = out[:, -3].reshape(shape), out[:, -2].reshape(shape)
    temperature = out[:, :-4].swapaxes(0, 1).reshape(*depths.shape, *shape)
    if labelled:
        like = forcing[0].expand_dims(depth=depths.ravel()) if depths.ndim else forcing[0]
        temperature = like.copy(data=temperature)
        net, sensible = forcing[0].copy(data=net), forcing[0].copy(data=sensible)
    return SoilResult(temperature, net, sensible, state)
