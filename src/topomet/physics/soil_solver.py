"""Heat conduction in columns of soil, driven by the energy balance of their surface.

Finite volumes in depth; in time, the two-stage, second-order, L-stable Runge-Kutta scheme of
Alexander (1977). Eliminating nodes from the bottom up leaves one equation in the surface's
temperature, which Newton's method solves.

The surface is a skin without heat capacity, joined to the top node by the resistance of any cover
and snow (Viterbo and Beljaars 1995). It evaporates from a bucket of water (Manabe 1969).

Water freezes evenly from 0 to -1 °C, and gives off `fusion` times the heat of 1 K. So the unknown
is each node's `heat`, in K, and a stage is solved again until no node changes its phase.
"""

import numpy as np
from numba import njit

STAGE = 1 - 0.5**0.5
"""The share of a step that each stage solves for."""
FREE_CONVECTION = 1.52
"""h / cbrt(T_surface - T_air) in still air over a warm plate: Nu = 0.15 Ra^(1/3) [W m-2 K-4/3]."""
BUCKET = 200.0
"""The water that the soil can hold for evaporation [mm], which slows below three quarters of it."""
_SURFACE_RESISTANCE = 150.0  # to vapour, s m-1
_AIR_HEAT = 1200.0  # rho cp, J m-3 K-1
_VAPOUR_HEAT = 18_100.0  # rho cp over the psychrometric constant, J m-3 kPa-1
_VAPORISATION = 2.45e6  # J kg-1
_UNDER_SNOW = 0.3  # the warmest that soil gets under a closed pack, °C
_MOST_PHASE_CHANGES = 12

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


@_kernel
def _balance(
    guess: float, weather: np.ndarray, moist: float, radiator: float, take: float, stored: float
) -> tuple[float, float, float, float]:
    """The skin's temperature [°C], and its net radiation, sensible and latent heat [W m-2].

    What is left of the radiation equals what the soil takes in: `take` × temperature - `stored`.
    `moist` is the share of the possible evaporation that the bucket allows.
    """
    air, absorbed, forced, vapour = weather[0], weather[1], weather[2], weather[3]
    skin = guess
    for _ in range(50):
        excess = skin - air
        transfer = rate = forced
        if excess > 0:
            free = FREE_CONVECTION**3 * excess
            transfer = (forced**3 + free) ** (1 / 3)
            rate = transfer + free / (3 * transfer**2)
        latent = latent_rate = 0.0
        saturated = 0.6108 * np.exp(17.27 * skin / (skin + 237.3)) if moist > 0 else 0.0
        if saturated > vapour:
            ease = moist * _VAPOUR_HEAT * transfer / (_AIR_HEAT + _SURFACE_RESISTANCE * transfer)
            latent = ease * (saturated - vapour)
            latent_rate = ease * 4098 * saturated / (skin + 237.3) ** 2
        kelvin = skin + 273.15
        emission_rate = 4 * radiator * kelvin**3
        net, sensible = absorbed - radiator * kelvin**4, transfer * excess
        left = net - sensible - latent + stored - take * skin
        change = left / (take + emission_rate + rate + latent_rate)
        skin += change
        if abs(change) < 0.01:  # what is left is of the order of its square
            break
    return (
        skin,
        net - emission_rate * change,
        sensible + rate * change,
        latent + latent_rate * change,
    )


@_kernel
def _phase(heat: float, fusion: float) -> int:
    """0 for a thawed node, 1 for one that is freezing, and 2 for a frozen one."""
    return 0 if heat >= 0 or fusion == 0 else 1 if heat > -1 - fusion else 2


@_kernel
def _eliminate(
    phases: np.ndarray, fusion: float, mass: np.ndarray, links: np.ndarray, factors: np.ndarray
) -> float:
    """Fill in `factors`, and return how much more heat the column takes for each K at its top.

    Within its phase, a node's heat is slope × temperature + offset. The temperature of node i is
    above[i] × that of node i-1 + rest[i], with rest[i] = own[i] × (its last heat - offset[i]) +
    below[i] × rest[i+1].
    """
    above, own, below, slope, offset = factors[0], factors[1], factors[2], factors[3], factors[4]
    for i in range(mass.size):
        slope[i], offset[i] = 1 + fusion * (phases[i] == 1), -fusion * (phases[i] == 2)
    for i in range(mass.size - 1, 0, -1):
        share = 1 / (mass[i] * slope[i] + links[i - 1] + links[i] * (1 - above[i + 1]))
        above[i], own[i], below[i] = links[i - 1] * share, mass[i] * share, links[i] * share
    return mass[0] * slope[0] + links[0] * (1 - above[1])


@_kernel
def advance(
    state: np.ndarray,
    bucket: np.ndarray,
    weather: np.ndarray,
    radiator: float,
    capacity: np.ndarray,
    links: np.ndarray,
    fusion: float,
    seconds: float,
    substeps: int,
    weights: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """Carry one column's `state` and `bucket` through all steps, in place. Return its mean state.

    `weather` has a row for each step of so many `seconds`: air temperature, radiation absorbed, the
    wind's transfer coefficient, vapour pressure, rain, the cover's resistance and the share under
    snow. Without rain the bucket keeps its level, and a step without the first four is passed over.

    `radiator` is emissivity × σ, `capacity` each node's heat capacity and `links` the conductance
    down to the next. `out` gets each step's means: `weights` @ state, then what `_balance` returns,
    with the heat that melts snow as latent heat.
    """
    nodes, depths = state.size, len(weights)
    mass, factors = capacity * substeps / (seconds * STAGE), np.zeros((5, nodes + 1))
    above, own, below, slope, offset = factors[0], factors[1], factors[2], factors[3], factors[4]
    heat, phases = np.zeros(nodes), np.zeros(nodes, np.int64)
    for i in range(nodes):
        heat[i] = state[i] + fusion * min(max(state[i], -1.0), 0.0)
        phases[i] = _phase(heat[i], fusion)
    take = _eliminate(phases, fusion, mass, links, factors)

    rest, reached, mean, total = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    steps = 0
    for step in range(len(weather)):
        now = weather[step]
        if np.isnan(now[0] + now[1] + now[2] + now[3]):
            continue
        rain, resistance, snow = now[4], now[5], now[6]
        moist = min(bucket[0] / (0.75 * BUCKET), 1.0) * (1 - snow)
        moist *= min(max(now[0] + 1, 0.0), 1.0)  # none in frost
        mean[:] = 0
        out[depths:, step] = evaporation = 0.0
        guess = now[0] if resistance > 0 else state[0]
        for stage in range(2 * substeps):
            for _ in range(_MOST_PHASE_CHANGES):
                value = 0.0
                for i in range(nodes - 1, 0, -1):
                    value = rest[i] = own[i] * (heat[i] - offset[i]) + below[i] * value
                stored = mass[0] * (heat[0] - offset[0]) + links[0] * value

                through = 1 / (1 + take * resistance)
                guess, net, sensible, latent = _balance(
                    guess, now, moist, radiator, take * through, stored * through
                )
                # Snow stays at 0 °C or below. The heat that would have warmed it melts it.
                skin = guess * (1 - snow) if guess > 0 else guess
                rest[0] = free = (skin + resistance * stored) * through
                if snow == 1:
                    rest[0] = min(free, _UNDER_SNOW)
                melt = take * (through * (guess - skin) + free - rest[0])

                settled = True
                for i in range(nodes):
                    value = state[i] = above[i] * value + rest[i]
                    reached[i] = slope[i] * value + offset[i]
                    phase = _phase(reached[i], fusion)
                    if phase != phases[i]:
                        phases[i] += 1 if phase > phases[i] else -1
                        settled = False
                if settled:
                    break
                take = _eliminate(phases, fusion, mass, links, factors)

            share = (STAGE if stage % 2 else 1 - STAGE) / substeps
            reach = 1.0 if stage % 2 else (1 - STAGE) / STAGE
            for i in range(nodes):
                mean[i] += share * state[i]
                heat[i] += reach * (reached[i] - heat[i])
            evaporation += share * latent
            for row, flux in enumerate((skin, net, sensible, latent + melt)):
                out[depths + row, step] += share * flux
        if not np.isnan(rain):
            water = bucket[0] + rain - evaporation * seconds / _VAPORISATION
            bucket[0] = min(max(water, 0.0), BUCKET)
        for i in range(nodes):
            total[i] += mean[i]
        steps += 1
        for depth in range(depths):
            value = 0.0
            for i in range(nodes):
                value += weights[depth, i] * mean[i]
            out[depth, step] = value
    for i in range(nodes):
        state[i] = heat[i] - fusion * min(max(heat[i] / (1 + fusion), -1.0), 0.0)
    return total / steps
