"""The truncated Gaussian filter as the papers write it: one site and day at a time, in float64.

Thornton et al. (1997) and De Cáceres (2018). Regressions run over pairs of stations, as
printed there, so they check the kernels' algebra as well as their loops. Lengths are km.
"""

import numpy as np


def weights(distance, n, alpha, radius, iterations):
    """Weights of the stations that reported, with the radius adapted to take in about `n`."""

    def bell(radius):
        return np.maximum(np.exp(-alpha * (distance / radius) ** 2) - np.exp(-alpha), 0)

    mean_weight = (1 - np.exp(-alpha)) / alpha - np.exp(-alpha)
    for aim in [2 * n] * (iterations - 1) + [n]:
        density = max(bell(radius).sum() / mean_weight, 0.01) / (np.pi * radius**2)
        radius = np.sqrt(aim / (density * np.pi))
    if not bell(radius).any():
        return 1.0 * (np.arange(distance.size) == distance.argmin())
    return bell(radius) / bell(radius).sum()


def pair_sums(weight, heights, contrast):
    """Numerator and denominator of the regression of `contrast` on differences in height."""
    rise, pair_weight = heights[:, None] - heights, np.outer(weight, weight) / 2
    return (pair_weight * rise * contrast).sum(), (pair_weight * rise**2).sum()


def smooth(distance, heights, values, height, shape, gradient):
    typical, relief, steepest, reversal = gradient
    weight = weights(distance, *shape)
    across, spread = pair_sums(weight, heights, values[:, None] - values)
    slope = np.clip((across + typical * relief**2) / (spread + relief**2), -steepest, steepest)
    correction = weight @ (slope * (height - heights))
    if slope * typical < 0:
        correction = np.clip(correction, -reversal, reversal)
    return weight @ values + correction


def rain(distance, heights, values, usual, height, occurrence, amount):
    wet, weight = values > 0, weights(distance, *amount)
    if weights(distance, *occurrence) @ wet < 0.5 or not weight @ wet:
        return 0.0
    known, usual = usual > 0, usual[usual > 0]
    contrast = (usual[:, None] - usual) / (usual[:, None] + usual)
    across, spread = pair_sums(weight[known], heights[known], contrast)
    f = np.clip((across / spread if spread else 0) * (height - heights), -0.6, 0.6)
    return weight @ (values * (1 + f) / (1 - f)) / (weight @ wet)


def usual_rain(values, day):
    """Each station's mean over the wet days within five of `day`, or 0."""
    window = values[:, max(day - 5, 0) : day + 6]
    return np.array([row[row > 0].mean() if (row > 0).any() else 0 for row in window])
