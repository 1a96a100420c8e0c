"""The covariance between sites: a nugget and a sum of terms.

A term is a product of features and a correlation:

    sum over f of variance[f] * f(a) * f(b)  *  correlation(r)
    r² = sum over axes of ((axis(a) - axis(b)) / range[axis])²

The features are `level` (1), `position`, `height`, `log_height` and the terrain covariates. The
axes are `distance`, `height` and `log_height`. A term without axes is a ridge regression.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from topomet.core.slices import blocks
from topomet.interpolation.kriging.points import Points

Terms = dict[str, dict[str, Any]]
"""By name: `variances` by feature, `ranges` by axis and, for a Matérn 3/2 correlation, `smooth`."""

_CACHE_VALUES = 32_000
"""Pairs of sites worked on at once, few enough to stay in the processor's cache."""


@dataclass(frozen=True)
class Covariance:
    nugget: float
    terms: Terms
    centre: NDArray[np.float64]
    """A position among the stations [km], from which others are counted to keep numbers small."""
    stretch: NDArray[np.float64] = field(default_factory=lambda: np.eye(3))
    """The matrix that is applied to positions before distances are taken."""

    def between(self, a: Points, b: Points, dtype: type = np.float64) -> NDArray:
        """The covariance of each of `a` with each of `b`, by the terms that have axes."""
        terms = [term for term in self.terms.values() if term["ranges"]]
        features: list[list[NDArray]] = [
            [self.features(at, term).astype(dtype) for at in (a, b)] for term in terms
        ]
        axes = [self.axes(at, dtype) for at in (a, b)]
        total: NDArray = np.zeros((len(a), len(b)), dtype)
        step = max(_CACHE_VALUES // max(len(b), 1), 1)
        for rows in blocks(slice(0, len(a)), step):
            some = {axis: at[rows] for axis, at in axes[0].items()}
            squares = squared_separations(some, axes[1], dtype)
            for term, (left, right) in zip(terms, features, strict=True):
                part = correlation(term, scaled_separation(term, squares))
                part *= outer_product(term, left[rows], right)
                total[rows] += part
        return total

    def among(self, stations: Points) -> NDArray[np.float64]:
        """The whole covariance matrix of the stations."""
        trend = self.trend(stations)
        matrix = self.between(stations, stations) + trend @ trend.T
        matrix[np.diag_indices_from(matrix)] += self.noise(stations)
        return matrix

    def trend(self, points: Points) -> NDArray[np.float64]:
        """The features of the regression, whose products complete `between`."""
        return self.features(points, self.terms["trend"])

    def noise(self, points: Points) -> NDArray[np.float64]:
        """Variance shared with no other site: the nugget, and that of covariates it lacks."""
        variances = self.terms["trend"]["variances"]
        lacking = (variances.get(name, 0) * np.isnan(at) for name, at in points.terrain.items())
        return sum(lacking, np.full(len(points), self.nugget))

    def variance(self, points: Points) -> NDArray[np.float64]:
        shared = sum((self.features(points, term) ** 2).sum(1) for term in self.terms.values())
        return self.noise(points) + shared

    def features(self, points: Points, term: dict[str, Any]) -> NDArray[np.float64]:
        """A term's features as columns, each times its standard deviation."""
        rows = [row for name in term["variances"] for row in self.feature(points, name)]
        deviations = [v**0.5 for name, v in term["variances"].items() for _ in range(width(name))]
        return (np.array(rows) * np.array(deviations)[:, None]).T

    def feature(self, points: Points, name: str) -> NDArray[np.float64]:
        """The values of the feature `name` at `points`, as (`width(name)`, site)."""
        if name == "position":
            return (points.position - self.centre).T / 100
        return points.features[name][None]

    def axes(self, points: Points, dtype: type = np.float64) -> dict[str, NDArray]:
        """Coordinates along the axes that some term uses."""
        axes = {
            "distance": (points.position - self.centre) @ self.stretch,
            "height": points.height.astype(dtype),
            "log_height": points.log_height.astype(dtype),
        }
        return {axis: axes[axis] for term in self.terms.values() for axis in term["ranges"]}


def width(feature: str) -> int:
    """How many columns a feature has."""
    return 3 if feature == "position" else 1


def squared_separations(a: dict, b: dict, dtype: type = np.float64) -> dict[str, NDArray]:
    """The squared separation of each of `a` from each of `b`, along each of `Covariance.axes`."""
    return {
        axis: squared_distances(left, b[axis], dtype)
        if axis == "distance"
        else np.square(left[:, None] - b[axis])
        for axis, left in a.items()
    }


def squared_distances(a: NDArray, b: NDArray, dtype: type) -> NDArray:
    """|a|² + |b|² - 2 a.b as one matrix product. It cancels, so it is taken in float64."""
    a = np.column_stack([a, (a**2).sum(1), np.ones(len(a))])
    b = np.column_stack([-2 * b, np.ones(len(b)), (b**2).sum(1)])
    return np.abs((a @ b.T).astype(dtype, copy=False))


def scaled_separation(term: dict[str, Any], squares: dict[str, NDArray]) -> NDArray:
    """The r of a term; times the root of 3 if it is smooth, as Matérn's ranges are defined."""
    factor = 3 if term.get("smooth") else 1
    total, *others = (squares[axis] * (factor / size**2) for axis, size in term["ranges"].items())
    for other in others:
        total += other
    return np.sqrt(total, out=total)


def correlation(term: dict[str, Any], r: NDArray) -> NDArray:
    decay = np.exp(-r)
    if term.get("smooth"):
        decay *= 1 + r
    return decay


def outer_product(term: dict[str, Any], left: NDArray, right: NDArray) -> NDArray | float:
    """The products of a term's features, as a mere number where that will do."""
    if list(term["variances"]) == ["level"]:
        return term["variances"]["level"]
    return left * right.T if left.shape[1] == 1 else left @ right.T
