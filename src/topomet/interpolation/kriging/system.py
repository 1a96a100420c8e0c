"""The kriging equations of a set of stations, solved for many days with different gaps.

The covariance matrix K is inverted once, with a free constant:

    Q = inv(K) - inv(K) 1 1' inv(K) / (1' inv(K) 1)

On a day that lacks the stations m, the same matrix of the others is the Schur complement
Q - Q[:, m] inv(Q[m, m]) Q[m, :], so a day costs only the inverse of a block the size of its gaps.
A day that lacks most stations is cheaper to solve afresh, on those that it has.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_BATCH_VALUES = 1_000_000
_LARGE = 32
"""From this size on, a matrix is worth a call of its own."""


class Gaps:
    """Which stations are missing on which days, in batches of days that lack equally many."""

    def __init__(self, values: NDArray) -> None:
        self.missing = np.isnan(values)
        stations = len(values)
        self.reporting = stations - self.missing.sum(0)
        self.batches: list[tuple[NDArray, NDArray, NDArray]] = []
        """Days; their distinct sets of missing stations; and which set each day has."""
        self.sparse: list[tuple[NDArray, NDArray]] = []
        """Days that lack most stations, and the stations that they have."""
        for lacking in np.unique(stations - self.reporting):
            days = np.flatnonzero(self.reporting == stations - lacking)
            if max(stations / 2, _LARGE) < lacking < stations:
                sets, which = _distinct(~self.missing[:, days])
                self.sparse += [(days[which == k], present) for k, present in enumerate(sets)]
            elif 0 < lacking < stations:
                step = max(_BATCH_VALUES // (lacking * stations), 1)
                for some in np.split(days, range(step, len(days), step)):
                    self.batches.append((some, *_distinct(self.missing[:, some])))


def _distinct(marked: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
    """The distinct sets of stations among days that mark equally many, and each day's set."""
    sets = np.nonzero(marked.T)[1].reshape(marked.shape[1], -1).copy()
    keys = sets.view(f"V{sets[0].nbytes}").ravel()  # as bytes, rows sort many times faster
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return sets[first], which


@dataclass(frozen=True)
class Solution:
    """What `Daily.solve` finds; the last axis is the day."""

    weights: NDArray[np.float64]
    """Dual weights: a prediction is `constant` plus their sum over a site's covariances."""
    constant: NDArray[np.float64]
    misfit: NDArray[np.float64]
    """The quadratic form y' Q y."""
    log_determinant: NDArray[np.float64]
    """The log-determinant term of the restricted likelihood."""


def _inverse_roots(matrices: NDArray) -> NDArray:
    """The triangular R of each matrix, such that R' R is its inverse."""
    roots = np.linalg.cholesky(matrices)
    if roots.shape[-1] < _LARGE:
        return np.linalg.inv(roots)
    from scipy.linalg.lapack import dtrtri  # an eighth of the work of a general inverse

    for root in roots:
        root[:] = dtrtri(root.T, overwrite_c=True)[0].T
    return roots


def _log_determinants(inverse_roots: NDArray) -> NDArray:
    return -2 * np.log(inverse_roots.diagonal(0, -2, -1)).sum(-1)


class System:
    """The equations of a day on which every station reports."""

    def __init__(self, covariance: NDArray[np.float64]) -> None:
        self.covariance = covariance
        [root] = _inverse_roots(covariance[None])
        self.precision = root.T @ root
        sums = self.precision.sum(1)
        self.mean_variance = 1 / sums.sum()
        self.mean_weights = sums * self.mean_variance
        self.precision -= np.outer(sums, self.mean_weights)
        self.log_determinant = _log_determinants(root) + np.log(sums.sum())

    def variance(self, cross: NDArray, own: NDArray) -> tuple[NDArray, NDArray]:
        """Each site's kriging variance, and the (station, site) weights that give it."""
        shares = self.precision @ cross.T + self.mean_weights[:, None]
        explained = (cross.T * shares).sum(0) + cross @ self.mean_weights
        return own - explained + self.mean_variance, shares


class Daily:
    """A `System` on days with `gaps`. It holds a matrix for each day, so keep few at a time."""

    def __init__(self, system: System, gaps: Gaps) -> None:
        self.system, self.gaps = system, gaps
        self._batches = [
            (days, sets, which, _inverse_roots(_blocks(system.precision, sets)))
            for days, sets, which in gaps.batches
        ]
        self._sparse = [
            (days, present, System(system.covariance[present][:, present]))
            for days, present in gaps.sparse
        ]

    def solve(self, values: NDArray) -> Solution:
        """Krige each day of (station, day) `values`."""
        # A gap filled with its own prediction gets no weight, and changes no other.
        system, filled = self.system, np.where(self.gaps.missing, 0, values)
        weights = system.precision @ filled
        log_determinant = np.full(values.shape[1], system.log_determinant)
        for days, sets, which, roots in self._batches:
            cells, root = (sets[which], days[:, None]), roots[which]
            filled[cells] = -(root.swapaxes(1, 2) @ (root @ weights[cells][..., None]))[..., 0]
            log_determinant[days] += _log_determinants(roots)[which]
        weights = np.where(self.gaps.missing, 0, system.precision @ filled)
        constant = system.mean_weights @ filled
        for days, present, own in self._sparse:
            cells = present[:, None], days
            weights[cells] = own.precision @ filled[cells]
            constant[days] = own.mean_weights @ filled[cells]
            log_determinant[days] = own.log_determinant
        misfit = np.maximum((weights * filled).sum(0), 0)
        return Solution(weights, constant, misfit, log_determinant)

    def held_out_precision(self) -> NDArray[np.float64]:
        """One over the variance of each station's prediction from the others (Dubrule 1983).

        NaN for a gap, and for a station that reported alone.
        """
        precision, gaps = self.system.precision, self.gaps
        diagonal = np.repeat(precision.diagonal()[:, None], len(gaps.reporting), 1)
        for days, sets, which, roots in self._batches:
            diagonal[:, days] -= _squared_lengths(roots @ precision[sets])[which].T
        for days, present, own in self._sparse:
            diagonal[present[:, None], days] = own.precision.diagonal()[:, None]
        return np.where(gaps.missing | (gaps.reporting < 2), np.nan, diagonal)

    def summed_precision(self) -> NDArray[np.float64]:
        """The sum of the days' own Q, each padded with zeros."""
        precision, count = self.system.precision, np.count_nonzero(self.gaps.reporting)
        removed, total = np.zeros_like(precision), np.zeros_like(precision)
        for _, sets, which, roots in self._batches:
            inverses = roots.swapaxes(1, 2) @ roots * np.bincount(which)[:, None, None]
            np.add.at(removed.ravel(), _cells(sets, len(precision)).ravel(), inverses.ravel())
        for days, present, own in self._sparse:
            total[present[:, None], present] += len(days) * own.precision
            count -= len(days)
        return total + count * precision - precision @ removed @ precision

    def variance(self, cross: NDArray, own: NDArray) -> NDArray[np.float64]:
        """Kriging variance as (site, day), from covariances with the stations and its `own`."""
        complete, shares = self.system.variance(cross, own)
        variance = np.repeat(complete[None], len(self.gaps.reporting), 0)
        for days, sets, which, roots in self._batches:
            variance[days] += _squared_lengths(roots @ shares[sets])[which]
        for days, present, system in self._sparse:
            variance[days] = system.variance(cross[:, present], own)[0]
        return np.maximum(variance.T, 0)


def _cells(sets: NDArray, size: int) -> NDArray:
    """Where each set's block lies in a flattened square matrix."""
    return size * sets[:, :, None] + sets[:, None, :]


def _blocks(matrix: NDArray, sets: NDArray) -> NDArray:
    return matrix.take(_cells(sets, len(matrix)))


def _squared_lengths(columns: NDArray) -> NDArray:
    return np.einsum("smi,smi->si", columns, columns)
