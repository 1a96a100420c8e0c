"""Fitting the coefficients of radiation models to measurements."""

import numpy as np
from numpy.typing import NDArray

from topomet.config.radiation import COEFFICIENTS, Radiation
from topomet.radiation.block import Block
from topomet.radiation.models import MODELS
from topomet.radiation.spline import Spline, fit_spline
from topomet.terrain.geodesy import geocentric

FEWEST_DAYS = 20
"""With fewer measurements than this, the published coefficients stay."""
PAIR_DISTANCE, PAIR_HEIGHT = 10_000.0, 300.0
"""A sunshine recorder and a pyranometer this close [m] are taken to see the same sky."""
_STIFFNESS = 10.0
"""Moving a coefficient 30 % from its published value costs like one day's error of 3 MJ m-2."""


def fit_model(
    name: str, sample: Block, observed: NDArray, settings: Radiation
) -> tuple[dict[str, float], float]:
    """A temperature model's least-squares coefficients, and its RMSE on held-out measurements.

    `observed` is the radiation in `sample`, with NaN for what is not to be used. Each station is
    held out in turn, or each week if there are fewer than three stations.
    """
    from scipy.optimize import least_squares

    model, used = MODELS[name], ~np.isnan(observed)
    start = np.array(list(model.start.values()))

    def coefficients(logs: NDArray) -> dict[str, float]:
        return dict(zip(model.start, (start * np.exp(logs)).tolist(), strict=True))

    def residuals(logs: NDArray) -> NDArray:
        predicted = model.clearness(sample, settings, **coefficients(logs)) * sample.potential
        return np.concatenate([(predicted - observed)[used], _STIFFNESS * logs])

    limits = np.maximum([COEFFICIENTS[name][key] for key in model.start], 1e-4).T
    fit = least_squares(residuals, 0 * start, bounds=np.log(limits / start), ftol=1e-5)
    station, day = np.nonzero(used)
    groups = station if len(np.unique(station)) >= 3 else day // 7
    held_out = _held_out(fit.fun, fit.jac[:, fit.active_mask == 0], groups)
    return coefficients(fit.x), float(np.sqrt(np.mean(held_out**2)))


def _held_out(residuals: NDArray, jacobian: NDArray, groups: NDArray) -> NDArray:
    """Each group's residuals had it been left out of the fit, by one Gauss-Newton step."""
    curvature, parts = jacobian.T @ jacobian, []
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        own, errors = jacobian[rows], residuals[rows]
        parts.append(errors + own @ np.linalg.solve(curvature - own.T @ own, own.T @ errors))
    return np.concatenate(parts)


def fit_angstrom(sites: dict[str, NDArray], sunshine: NDArray, kt: NDArray) -> dict[str, Spline]:
    """Maps of Ångström's a and b (Rachid-Casnati et al.); none if no station can supply them.

    `sunshine` and `kt` are the stations' relative sunshine and clearness index. Each sunshine
    recorder is paired with the nearest pyranometer that shares enough days with it.
    """
    lon, lat, elevation = (sites[name][:, 0] for name in ("lon", "lat", "elevation"))
    points = geocentric(lon, lat)
    pyranometers = np.flatnonzero(~np.isnan(kt).all(1))
    equations = {}
    for station in np.flatnonzero(~np.isnan(sunshine).all(1)):
        distance = np.linalg.norm(points[pyranometers] - points[station], axis=1)
        distance[np.abs(elevation[pyranometers] - elevation[station]) > PAIR_HEIGHT] = np.inf
        for other in pyranometers[np.argsort(distance)[: (distance <= PAIR_DISTANCE).sum()]]:
            both = ~np.isnan(sunshine[station] + kt[other])
            if both.sum() >= FEWEST_DAYS:
                design = np.stack([np.ones(both.sum()), sunshine[station, both]])
                equations[station] = design @ design.T, design @ kt[other, both]
                break
    if not equations:
        return {}
    matrices, sides = (np.array(part) for part in zip(*equations.values(), strict=True))
    # A month of unbroken sun fixes only a + b, so each fit leans a little on a broader one.
    pooled = np.linalg.solve(
        matrices.sum(0) + 0.1 * np.eye(2), sides.sum(0) + 0.1 * np.array([0.25, 0.5])
    )
    fitted = np.linalg.solve(matrices + np.eye(2), (sides + pooled)[..., None])[..., 0]
    at = list(equations)
    return {
        name: fit_spline(lon[at], lat[at], np.clip(values, *limits))
        for (name, limits), values in zip(COEFFICIENTS["angstrom"].items(), fitted.T, strict=True)
    }
