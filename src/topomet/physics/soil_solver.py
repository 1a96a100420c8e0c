"""Heat conduction in columns of soil, driven by the energy balance of their surface.

Finite volumes in depth; in time, the two-stage, second-order, L-stable Runge-Kutta scheme of
Alexander (1977). Eliminating nodes from the bottom up leaves one equation in the surface's
temperature, which Newton's method solves.
"""

import numpy as np
from numba import njit

STAGE = 1 - 0.5**0.5
"""The share of a step that each stage solves for."""
FREE_CONVECTION = 1.52
"""h / cbrt(T_surface - T_air) in still air over a warm plate: Nu = 0.15 Ra^(1/3) [W m-2 K-4/3]."""


@njit(cache=True, nogil=True, error_model="numpy")
def _balance(
    guess: float,
    air: float,
    absorbed: float,
    forced: float,
    radiator: float,
    conductance: float,
    stored: float,
) -> tuple[float, float, float]:
    """Surface temperature [°C], net radiation and sensible heat [W m-2] in balance with the soil.

    What is left of the radiation equals what the soil takes in: `conductance` × temperature -
    `stored`.
    """
    surface = guess
    for _ in range(50):
        excess = surface - air
        transfer = rate = forced
        if excess > 0:
            free = FREE_CONVECTION**3 * excess
            transfer = (forced**3 + free) ** (1 / 3)
            rate = transfer + free / (3 * transfer**2)
        kelvin = surface + 273.15
        emission_rate = 4 * radiator * kelvin**3
        net, sensible = absorbed - radiator * kelvin**4, transfer * excess
        change = (net - sensible + stored - conductance * surface) / (
            conductance + emission_rate + rate
        )
        surface += change
        if abs(change) < 0.01:  # what is left is of the order of its square
            break
    return surface, net - emission_rate * change, sensible + rate * change


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def advance(
    state: np.ndarray,
    air: np.ndarray,
    absorbed: np.ndarray,
    forced: np.ndarray,
    radiator: float,
    inertia: np.ndarray,
    links: np.ndarray,
    substeps: int,
    weights: np.ndarray,
    out: np.ndarray,
) -> np.ndarray:
    """Carry one column's `state` through all steps, in place, and return its mean over them.

    `forced` is the transfer coefficient of the wind, `radiator` emissivity × σ, `inertia` each
    node's heat capacity over the length of a substep and `links` the conductance down to the next.
    `out` gets each step's means: `weights` @ state, then net radiation and sensible heat. A step
    without forcing is passed over.
    """
    nodes, depths = state.size, len(weights)
    mass = inertia / STAGE
    # Node i is above[i] × node i-1 + rest[i], where rest depends on what lies below.
    above, own, below = np.zeros(nodes + 1), np.zeros(nodes), np.zeros(nodes)
    for i in range(nodes - 1, 0, -1):
        diagonal = mass[i] + links[i - 1] + links[i] * (1 - above[i + 1])
        above[i], below[i] = links[i - 1] / diagonal, links[i] / diagonal
        own[i] = mass[i] / diagonal
    conductance = mass[0] + links[0] * (1 - above[1])

    rest, mean, total = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    steps = 0
    for step in range(air.size):
        if np.isnan(air[step] + absorbed[step] + forced[step]):
            continue
        mean[:] = 0
        mean_net = mean_sensible = 0.0
        surface = state[0]
        for stage in range(2 * substeps):
            first = stage % 2 == 0
            share = (1 - STAGE if first else STAGE) / substeps
            reach = (1 - STAGE) / STAGE if first else 1.0
            value = 0.0
            for i in range(nodes - 1, 0, -1):
                value = rest[i] = own[i] * state[i] + below[i] * value
            stored = mass[0] * state[0] + links[0] * value
            surface, net, sensible = _balance(
                surface, air[step], absorbed[step], forced[step], radiator, conductance, stored
            )
            mean_net += share * net
            mean_sensible += share * sensible
            rest[0] = surface
            for i in range(nodes):
                value = above[i] * value + rest[i]
                mean[i] += share * value
                state[i] += reach * (value - state[i])
        for i in range(nodes):
            total[i] += mean[i]
        steps += 1
        for depth in range(depths):
            value = 0.0
            for i in range(nodes):
                value += weights[depth, i] * mean[i]
            out[depth, step] = value
        out[depths, step], out[depths + 1, step] = mean_net, mean_sensible
    return total / steps
