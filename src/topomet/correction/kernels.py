"""The loops of quantile mapping, over float32 arrays of (site, day).

A quantile table has a row for each site, and evenly spaced columns from probability 0 to 1.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def top_quantiles(ordered: NDArray, top: NDArray, probabilities: NDArray) -> NDArray:
    """Hazen's quantiles of the `top` largest values of rows that are sorted, gaps last."""
    table = np.full(probabilities.shape, np.nan, np.float32)
    for site in range(len(ordered)):
        known = ordered[site, : np.searchsorted(ordered[site], np.float32(np.nan))]
        row = known[-max(top[site], 1) :]
        for column in range(len(table[site]) if len(row) else 0):
            place = min(max(probabilities[site, column] * len(row) - 0.5, 0), len(row) - 1)
            node = int(place)
            rise = row[min(node + 1, len(row) - 1)] - row[node]
            table[site, column] = row[node] + (place - node) * rise
    return table


@njit(cache=True, nogil=True)
def moving_ranks(values: NDArray, order: NDArray, year: NDArray, windows: NDArray) -> NDArray:
    """Each value's probability, (rank - 0.5) / n, among the years of its own year's window.

    `order` sorts each row, gaps last. `year` numbers each day's year from 0, and `windows[y, w]`
    is 1 if year y belongs to the window of year w. Equal values share their mean rank.

    One pass up the sorted row keeps a count for every window, so that moving windows cost little
    more than a fixed one.
    """
    sites, days = values.shape
    years = -(-len(windows) // 64) * 64  # whole vectors of 16-bit counts, with no slow remainder
    member = np.zeros((len(windows), years), np.int16)
    for own, window in np.ndindex(windows.shape):  # a slice would take seconds to compile
        member[own, window] = windows[own, window]
    probability = np.full((sites, days), np.nan, np.float32)
    for site in range(sites):
        ranked, out = order[site].view(np.uintp), probability[site]  # unsigned indexes faster
        row, owner = values[site][ranked], year[ranked].view(np.uintp)
        seen = np.zeros(years, np.int16)
        start = 0
        while start < days and not np.isnan(row[start]):
            stop = start
            while stop < days and row[stop] == row[start]:
                out[ranked[stop]] = seen[owner[stop]]
                stop += 1
            for i in range(start, stop):
                counted = member[owner[i]]
                for window in range(years):
                    seen[window] += counted[window]
            for i in range(start, stop):
                out[ranked[i]] += seen[owner[i]]
            start = stop
        scale = (0.5 / np.maximum(seen, 1)).astype(np.float32)
        for day in range(days):
            out[day] *= scale[year[day]]
    return probability


@njit(cache=True, nogil=True)
def at_probability(table: NDArray, probability: NDArray) -> NDArray:
    """The table's values at these probabilities, by linear interpolation; its ends beyond them."""
    steps = table.shape[1] - 1
    values = np.full(probability.shape, np.nan, np.float32)
    for site in range(len(table)):
        row = table[site]
        for day in range(probability.shape[1]):
            if not np.isnan(probability[site, day]):
                place = min(max(probability[site, day], 0.0), 1.0) * steps
                node = min(int(place), steps - 1)
                values[site, day] = row[node] + (place - node) * (row[node + 1] - row[node])
    return values


@njit(cache=True, nogil=True)
def probability_of(table: NDArray, values: NDArray) -> NDArray:
    """The inverse of `at_probability`. A value that fills several columns takes their middle."""
    steps = table.shape[1] - 1
    probability = np.full(values.shape, np.nan, np.float32)
    for site in range(len(table)):
        row = table[site]
        for day in range(values.shape[1]):
            value = values[site, day]
            below, upto = 0, 0
            for node in range(steps + 1):  # counting vectorises, and so beats a binary search
                below += row[node] < value
                upto += row[node] <= value
            if upto > below:
                probability[site, day] = (below + upto - 1) / (2 * steps)
            elif 0 < below <= steps:
                part = (value - row[below - 1]) / (row[below] - row[below - 1])
                probability[site, day] = (below - 1 + part) / steps
            elif not np.isnan(value):
                probability[site, day] = min(below, 1)
    return probability
