"""The daily radiation balance of a surface. Radiation is MJ m-2 d-1."""

import numpy as np

from topomet.physics.arguments import Values, formula, ratio
from topomet.physics.atmosphere import STEFAN_BOLTZMANN, ZERO_CELSIUS


@formula
def clear_sky_radiation(*, potential: Values, elevation: Values) -> Values:
    """Solar radiation under a cloudless sky, from the `potential` one (FAO-56 eq. 37)."""
    return (0.75 + 2e-5 * elevation) * potential


@formula
def net_longwave(
    *, tasmin: Values, tasmax: Values, vapour_pressure: Values, rsds: Values, clear_sky: Values
) -> Values:
    """Net loss of longwave radiation (FAO-56 eq. 39). Vapour pressure is kPa.

    `rsds` and `clear_sky` are both on the horizontal. Their ratio stands for cloud: it is kept
    within 0.3-1 as by ASCE (2005), and is 0.5 in polar night.
    """
    fourth_powers = np.square(np.square(tasmin + 273.16)) + np.square(np.square(tasmax + 273.16))
    emissivity = 0.34 - 0.14 * np.sqrt(vapour_pressure)
    cloud = 1.35 * np.clip(ratio(rsds, clear_sky, 0.5), 0.3, 1) - 0.35
    return 4.903e-9 / 2 * fourth_powers * emissivity * cloud


@formula
def net_radiation(*, rsds: Values, net_longwave: Values, albedo: Values = 0.25) -> Values:
    """Absorbed solar radiation less the longwave loss. It can be negative.

    `rsds` is what reaches the surface itself, level or not.
    """
    return (1 - albedo) * rsds - net_longwave


@formula
def sky_longwave(*, tas: Values, vapour_pressure: Values, cloud_fraction: Values) -> Values:
    """Longwave irradiance from the sky [W m-2] (Campbell and Norman 1998)."""
    kelvin = tas + ZERO_CELSIUS
    clear = 1.72 * (vapour_pressure / kelvin) ** (1 / 7)
    emissivity = (1 - 0.84 * cloud_fraction) * clear + 0.84 * cloud_fraction
    return emissivity * STEFAN_BOLTZMANN * kelvin**4
