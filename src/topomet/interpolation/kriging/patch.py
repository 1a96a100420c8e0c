"""Kriging within one domain, under one covariance or a daily mixture of several."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from topomet.interpolation.kriging.covariance import Covariance
from topomet.interpolation.kriging.points import Points
from topomet.interpolation.kriging.system import Gaps, System
from topomet.interpolation.method import Series

LAPSE_BOUNDS = (0.5, 1.4)
"""Beyond the stations' heights the day's lapse rate is held to these multiples of the usual one."""
_USUAL_STATIONS = 4
"""In a day's error scale, the usual scale counts as this many stations."""
_NEGLIGIBLE = 0.05
"""Covariances that weigh less than this share of the day's best are left out."""


class Patch:
    """(station, day) `values` at `points`, given the usual `lapse` rate [per km].

    `scale` is the usual ratio of squared errors to kriging variances.
    """

    def __init__(
        self,
        covariances: list[Covariance],
        points: Points,
        values: NDArray,
        lapse: float,
        scale: float,
        systems: list[System] | None = None,
    ) -> None:
        self.covariances, self.points, self.values = covariances, points, values
        self.lapse, self.scale = lapse, scale
        self.systems = systems or [System(each.among(points)) for each in covariances]
        self.gaps = Gaps(values)
        heights = np.where(self.gaps.missing, np.nan, points.height[:, None])
        self.edges = {-1: np.fmin.reduce(heights), 1: np.fmax.reduce(heights)}
        """The lowest and the highest reporting station's height, by day."""

        level = values - lapse * points.height[:, None]
        highest = np.fmax.reduce(level)
        self.flat = ~(highest - np.fmin.reduce(level) > 0)
        solutions = [system.solve(level - highest, self.gaps) for system in self.systems]
        self.misfit = np.array([solution.misfit for solution in solutions])
        self.log_determinant = np.array([solution.log_determinant for solution in solutions])
        self.weights = [solution.weights for solution in solutions]
        self.shares = _shares(self.log_determinant, self.misfit, self.gaps.reporting - 1)
        self.constant = (highest + (self.shares * [s.constant for s in solutions]).sum(0)).astype(
            "f4"
        )

        # Each covariance's weights and regression coefficients, as (day, column), where they count.
        self.dual, slope = [], np.full(len(highest), lapse)
        for covariance, weights, share in zip(covariances, self.weights, self.shares, strict=True):
            weights = weights * share
            columns = np.vstack([weights, covariance.trend(points).T @ weights])
            self.dual.append(((share > 0) & ~self.flat, columns.T.astype(np.float32, order="C")))
            variance = covariance.terms["trend"]["variances"]["height"]
            slope += variance * points.relative_height @ weights
        steepest, gentlest = sorted(lapse * bound for bound in LAPSE_BOUNDS)
        self.slope = slope.clip(steepest, gentlest)

    def predict(self, sites: Points) -> Series:
        """Beyond the heights of a day's stations: the value at the last, and a bounded lapse."""
        result = self._predict(sites, np.arange(len(self.constant)))
        for side, edges in self.edges.items():
            for edge in np.unique(edges[np.isfinite(edges)]):
                rows = np.flatnonzero(side * (sites.height - edge) > 0)
                if rows.size:
                    days = np.flatnonzero(edges == edge)
                    beyond = np.outer(sites.height[rows] - edge, self.slope[days])
                    at_edge = self._predict(sites[rows].at_height(edge), days)
                    result[np.ix_(rows, days)] = at_edge + beyond
        return result

    def _predict(self, sites: Points, days: NDArray[np.intp]) -> Series:
        total = np.add.outer(self.constant[days], (self.lapse * sites.height).astype(np.float32))
        for covariance, (counts, dual) in zip(self.covariances, self.dual, strict=True):
            active = counts[days]
            if active.any():
                cross = covariance.between(sites, self.points, np.float32)
                columns = np.hstack([cross, covariance.trend(sites)], dtype=np.float32)
                total[slice(None) if active.all() else active] += dual[days[active]] @ columns.T
        return total.T

    def deviation(self, sites: Points) -> NDArray[np.float64]:
        """Standard deviation of the error of `predict`."""
        total = np.zeros((len(sites), len(self.constant)))
        scales = self._scale(self.misfit, self.gaps.reporting - 1) * self.shares
        for covariance, system, scale in zip(self.covariances, self.systems, scales, strict=True):
            cross = covariance.between(sites, self.points)
            cross += covariance.trend(sites) @ covariance.trend(self.points).T
            total += scale * system.variance(cross, covariance.variance(sites), self.gaps)
        return np.sqrt(total)

    @cached_property
    def held_out(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """What `predict` and `deviation` would give at each reporting station, were it missing."""
        precision = np.array([system.held_out_precision(self.gaps) for system in self.systems])
        errors = np.array(self.weights) / precision
        # The day's misfit and likelihoods lose the station's part too.
        misfit = np.maximum(self.misfit[:, None] - errors**2 * precision, 0)
        freedom = self.gaps.reporting - 2
        shares = _shares(self.log_determinant[:, None] + np.log(precision), misfit, freedom)
        predicted = self.values - (shares * errors).sum(0)
        deviation = np.sqrt((shares * self._scale(misfit, freedom) / precision).sum(0))

        # Without the lowest or the highest station, its site lies beyond the others' heights.
        for edges in self.edges.values():
            at_edge = (self.points.height[:, None] == edges) & ~self.gaps.missing
            at_edge &= at_edge.sum(0) == 1
            rows = at_edge.any(1)
            others = np.where(at_edge, np.nan, self.values)
            rest = Patch(
                self.covariances, self.points, others, self.lapse, self.scale, self.systems
            )
            predicted[at_edge] = rest.predict(self.points[rows])[at_edge[rows]]
        return predicted, deviation

    def _scale(self, misfit: NDArray, freedom: NDArray) -> NDArray:
        return (misfit + _USUAL_STATIONS * self.scale) / (freedom + _USUAL_STATIONS)


def _shares(log_determinant: NDArray, misfit: NDArray, freedom: NDArray) -> NDArray:
    """Weights of the covariances along the first axis: the square roots of their likelihoods."""
    if len(misfit) == 1:
        return np.ones_like(misfit)
    cost = (log_determinant + freedom * np.log(misfit + 1e-9)) / 4
    shares = np.maximum(np.exp(cost.min(0) - cost) - _NEGLIGIBLE, 0)
    return shares / shares.sum(0)
