"""The kriging equations of a set of stations, solved for many days with different gaps.

The covariance matrix K is inverted once, with a free constant:

    Q = inv(K) - inv(K) 1 1' inv(K) / (1' inv(K) 1)

On a day that lacks the stations m, the same matrix of the others is the Schur complement
Q - Q[:, m] inv(Q[m, m]) Q[m, :], so a day costs only the inverse of a block the size of its gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_BATCH_VALUES = 1_000_000


class Gaps:
    """Which stations are missing on which days, in batches of days that lack equally many."""

    def __init__(self, values: NDArray) -> None:
        self.missing = np.isnan(values)
        stations = len(values)
        self.reporting = stations - self.missing.sum(0)
        self.batches: list[tuple[NDArray, NDArray, NDArray]] = []
        """Days; their distinct sets of missing stations; and which set each day has."""
        for lacking in np.unique(stations - self.reporting):
            if 0 < lacking < stations:
                days = np.flatnonzero(self.reporting == stations - lacking)
                step = max(_BATCH_VALUES // (lacking * stations), 1)
                for some in np.split(days, range(step, len(days), step)):
                    sets = np.nonzero(self.missing[:, some].T)[1].reshape(-1, lacking)
                    keys = sets.copy().view(f"V{sets.itemsize * lacking}").ravel()
                    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
                    self.batches.append((some, sets[first], which))


@dataclass(frozen=True)
class Solution:
    """What `System.solve` finds; the last axis is the day."""

    weights: NDArray[np.float64]
    """Dual weights: a prediction is `constant` plus their sum over a site's covariances."""
    constant: NDArray[np.float64]
    misfit: NDArray[np.float64]
    """The quadratic form y' Q y."""
    log_determinant: NDArray[np.float64]
    """Of the restricted likelihood."""


class System:
    def __init__(self, covariance: NDArray[np.float64]) -> None:
        inverse = np.linalg.inv(covariance)
        inverse = (inverse + inverse.T) / 2
        sums = inverse.sum(1)
        self.mean_variance = 1 / sums.sum()
        self.mean_weights = sums * self.mean_variance
        self.precision = inverse - np.outer(sums, self.mean_weights)
        root = np.linalg.cholesky(covariance).diagonal()
        self.log_determinant = 2 * np.log(root).sum() + np.log(sums.sum())

    def _blocks(self, gaps: Gaps) -> Iterator[tuple[NDArray, NDArray, NDArray, NDArray]]:
        for days, sets, which in gaps.batches:
            yield days, sets, which, self.precision[sets[:, :, None], sets[:, None, :]]

    def solve(self, values: NDArray, gaps: Gaps) -> Solution:
        """Krige each day of (station, day) `values`."""
        # A gap filled with its own prediction gets no weight, and changes no other.
        filled = np.where(gaps.missing, 0, values)
        weights = self.precision @ filled
        log_determinant = np.full(values.shape[1], self.log_determinant)
        for days, sets, which, blocks in self._blocks(gaps):
            cells = sets[which], days[:, None]
            if 4 * len(sets) > len(days):
                filled[cells] = -np.linalg.solve(blocks[which], weights[cells][..., None])[..., 0]
            else:
                filled[cells] = -np.einsum(
                    "dij,dj->di", np.linalg.inv(blocks)[which], weights[cells]
                )
            log_determinant[days] += np.linalg.slogdet(blocks)[1][which]
        weights = np.where(gaps.missing, 0, self.precision @ filled)
        misfit = np.maximum((weights * filled).sum(0), 0)
        return Solution(weights, self.mean_weights @ filled, misfit, log_determinant)

    def held_out_precision(self, gaps: Gaps) -> NDArray[np.float64]:
        """One over the variance of each station's prediction from the others (Dubrule 1983).

        NaN for a gap, and for a station that reported alone.
        """
        diagonal = np.repeat(self.precision.diagonal()[:, None], len(gaps.reporting), 1)
        for days, sets, which, blocks in self._blocks(gaps):
            rows = self.precision[sets]
            diagonal[:, days] -= np.einsum("smi,smi->is", np.linalg.inv(blocks) @ rows, rows)[
                :, which
            ]
        return np.where(gaps.missing | (gaps.reporting < 2), np.nan, diagonal)

    def summed_precision(self, gaps: Gaps) -> NDArray[np.float64]:
        """The sum of the days' own Q, each padded with zeros."""
        size = len(self.precision)
        removed = np.zeros(size * size)
        for _, sets, which, blocks in self._blocks(gaps):
            cells = size * sets[:, :, None] + sets[:, None, :]
            inverses = np.linalg.inv(blocks) * np.bincount(which)[:, None, None]
            np.add.at(removed, cells.ravel(), inverses.ravel())
        total = np.count_nonzero(gaps.reporting) * self.precision
        return total - self.precision @ removed.reshape(size, size) @ self.precision

    def variance(self, cross: NDArray, own: NDArray, gaps: Gaps) -> NDArray[np.float64]:
        """Kriging variance as (site, day), from covariances with the stations and its `own`."""
        shares = self.precision @ cross.T + self.mean_weights[:, None]
        complete = own - (cross.T * shares).sum(0) - cross @ self.mean_weights + self.mean_variance
        variance = np.repeat(complete[None], len(gaps.reporting), 0)
        for days, sets, which, blocks in self._blocks(gaps):
            lost = shares[sets]
            variance[days] += np.einsum("smi,smi->si", np.linalg.inv(blocks) @ lost, lost)[which]
        return np.maximum(variance.T, 0)
