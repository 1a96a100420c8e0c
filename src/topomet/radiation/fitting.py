"""Fitting the coefficients of radiation models to measurements."""

import numpy as np
from numpy.typing import NDArray

from topomet.config.radiation import COEFFICIENTS, Radiation
from topomet.radiation.block import Block
from topomet.radiation.models import MODELS
from topomet.radiation.spline import Spline, evaluate_spline, fit_spline
from topomet.terrain.geodesy import geocentric

FEWEST_DAYS = 20
"""With fewer measurements than this, the published coefficients stay."""
PAIR_DISTANCE, PAIR_HEIGHT = 10_000.0, 300.0
"""A sunshine recorder and a pyranometer this close [m] are taken to see the same sky."""
_ANGSTROM = np.array([0.25, 0.5])
"""The published a and b of Ångström's formula."""
_FOLDS = 10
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
    fit = least_squares(residuals, np.zeros_like(start), bounds=np.log(limits / start), ftol=1e-5)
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


def fit_angstrom(
    sites: dict[str, NDArray], sunshine: NDArray, kt: NDArray, only_if_better: bool
) -> dict[str, Spline]:
    """Maps of Ångström's a and b (Rachid-Casnati et al.); none if no station can supply them.

    `sunshine` and `kt` are the stations' relative sunshine and clearness index. `only_if_better`
    also gives none unless they beat the published values at held-out stations by a standard error.
    """
    if not (equations := _angstrom_equations(sites, sunshine, kt)):
        return {}
    lon, lat = (sites[name][list(equations), 0] for name in ("lon", "lat"))
    matrices, sides = (np.array(part) for part in zip(*equations.values(), strict=True))

    def maps(used: NDArray) -> dict[str, Spline]:
        # A month of unbroken sun fixes only a + b, so each fit leans a little on a broader one.
        matrix, side = matrices[used], sides[used]
        pooled = np.linalg.solve(matrix.sum(0) + 0.1 * np.eye(2), side.sum(0) + 0.1 * _ANGSTROM)
        fitted = np.linalg.solve(matrix + np.eye(2), (side + pooled)[..., None])[..., 0]
        return {
            name: fit_spline(lon[used], lat[used], np.clip(values, *COEFFICIENTS["angstrom"][name]))
            for name, values in zip("ab", fitted.T, strict=True)
        }

    def errors(ab: NDArray) -> NDArray:
        """Each station's sum of squares with its (a, b), less a constant."""
        return np.einsum("si,sij,sj->s", ab, matrices, ab) - 2 * (ab * sides).sum(1)

    fold = np.arange(len(lon)) % _FOLDS
    if only_if_better and len(lon) > 1:
        predicted = np.empty_like(sides)
        for held in (fold == number for number in np.unique(fold)):
            splines = maps(~held).values()
            predicted[held] = np.transpose(
                [evaluate_spline(s, lon[held], lat[held]) for s in splines]
            )
        gains = errors(np.broadcast_to(_ANGSTROM, sides.shape)) - errors(predicted)
        if gains.mean() <= gains.std(ddof=1) / np.sqrt(len(gains)):
            return {}
    return maps(fold >= 0)


def _angstrom_equations(
    sites: dict[str, NDArray], sunshine: NDArray, kt: NDArray
) -> dict[int, tuple[NDArray, NDArray]]:
    """Each sunshine recorder's normal equations, with the nearest pyranometer of the same days."""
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
                equations[int(station)] = design @ design.T, design @ kt[other, both]
                break
    return equations
