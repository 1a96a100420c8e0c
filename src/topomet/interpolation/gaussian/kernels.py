"""Compiled loops of the truncated Gaussian filter (Thornton et al. 1997).

Gaps change the weights every day, so nothing can be computed once and reused. The loops gain
their speed by working on `LANES` days at once: station series come as (block, station, lane),
and each innermost loop runs over the lanes of one block, in SIMD registers.

Lengths are km. `order` lists, for each site, the stations from the nearest outwards, and `squared`
has their squared distances. `sites` and `heights` are the sites' and the stations' heights.
`shape` is (N, alpha, initial radius, iterations). `columns` gives each day's place in `out`.
`weights` and `sums` are room to work in: a row of lanes for each station, and `SUMS` rows.
Kernels return how often no station was within the radius.
"""

from functools import partial

import numba
import numpy as np
from numpy.typing import NDArray

LANES = 64
SUMS = 6
FEWEST = 0.01
"""The least number of stations that a radius is taken to hold, so that its growth is bounded."""

Shape = tuple[float, float, float, int]
Gradient = tuple[float, float, float, float]
"""The typical slope; the relief below which the neighbours' slope gives way to it; the steepest
slope; and the most that a slope of the sign opposite to the typical may add or take."""
f32 = np.float32
_FAR = f32(1e30)

_compiled = partial(
    numba.njit, nogil=True, error_model="numpy", fastmath={"arcp", "contract", "nsz", "reassoc"}
)
_kernel = _compiled(cache=True, no_cfunc_wrapper=True)
_inner = _compiled(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""For what only kernels call. Inlined, it rounds alike whether just compiled or read from the
cache; and wrappers for Python would take longer to compile than it does."""


@_kernel
def sort_rows(keys: NDArray, labels: NDArray, spare: NDArray, places: NDArray) -> None:
    """Sort each row of 32-bit `keys`, and its `labels` with it. Equal keys keep their order.

    It goes byte by byte, and so takes no longer a station in a network of thousands. `spare` is
    room for a row of each, and `places` for a number for each value of a byte.
    """
    for row in range(len(keys)):
        for shift in (0, 16):
            _sort_by_byte(keys[row], labels[row], shift, spare[0], spare[1], places)
            _sort_by_byte(spare[0], spare[1], shift + 8, keys[row], labels[row], places)


@_inner
def _sort_by_byte(
    keys: NDArray, labels: NDArray, shift: int, to_keys: NDArray, to_labels: NDArray, at: NDArray
) -> None:
    at.fill(0)
    for key in keys:
        at[(key >> shift) & 255] += 1
    start = 0
    for byte in range(256):
        at[byte], start = start, start + at[byte]
    for k in range(len(keys)):
        byte = (keys[k] >> shift) & 255
        to_keys[at[byte]], to_labels[at[byte]] = keys[k], labels[k]
        at[byte] += 1


@_inner
def _clip(value: f32, low: f32, high: f32) -> f32:
    value = value if value > low else low
    return value if value < high else high


@_inner
def _bell(x: f32) -> f32:
    """exp(16 x) - 1, or 0 below 0: a short series, squared four times."""
    x = x if x > 0 else f32(0)
    y = f32(1 / 2) + x * (f32(1 / 6) + x * (f32(1 / 24) + x * f32(1 / 112)))
    y = f32(1) + x * (f32(1) + x * y)
    y *= y
    y *= y
    y *= y
    return y * y - f32(1)


@_inner
def _clear(row: NDArray) -> None:
    for lane in range(LANES):
        row[lane] = 0


@_inner
def _within(squared: NDArray, limit: f32) -> int:
    """How many of the stations are nearer than the root of `limit`."""
    count = 0
    while count < len(squared) and squared[count] < limit:
        count += 1
    return count


@_inner
def _weigh(
    near: NDArray,
    squared: NDArray,
    present: NDArray,
    days: int,
    shape: Shape,
    weights: NDArray,
    sums: NDArray,
) -> tuple[int, int]:
    """Adapt each lane's radius, and weigh the stations. Returns how many of the nearest count.

    The weights lack the constant factor exp(-alpha). Their total is left in `sums[0]`. Lanes
    after the first `days` are padding.
    """
    wanted, alpha, radius, iterations = shape
    total, inverse = sums[0], sums[1]
    rate, per_weight = f32(alpha / 16), f32(1 / (np.expm1(alpha) / alpha - 1))

    _clear(total)
    count = _within(squared, f32(radius * radius))
    for k in range(count):  # all lanes start from the same radius, and share their weights
        weight, i = _bell(rate - rate * squared[k] / f32(radius * radius)), near[k]
        for lane in range(LANES):
            total[lane] += weight * present[i, lane]
    for lane in range(LANES):
        inverse[lane] = 1 / (radius * radius)

    for step in range(iterations):
        per_aim, widest = f32((1 if step == iterations - 1 else 0.5) / wanted), np.int32(2**31 - 1)
        for lane in range(LANES):
            held = _clip(total[lane] * per_weight, f32(FEWEST), _FAR)
            inverse[lane] = _clip(inverse[lane] * held * per_aim, f32(1e-12), f32(1e12))
            total[lane] = 0
            # Positive floats sort as their bits do, and only a minimum of integers vectorises.
            widest = min(widest, f32(inverse[lane]).view(np.int32))
        count = _within(squared, f32(1) / np.int32(widest).view(f32))
        for k in range(count):
            fall, i = rate * squared[k], near[k]
            for lane in range(LANES):
                weight = _bell(rate - fall * inverse[lane]) * present[i, lane]
                weights[k, lane] = weight
                total[lane] += weight

    stranded = 0
    for lane in range(days):
        if total[lane] == 0:  # the limit of a shrinking radius: the nearest station alone
            for k in range(near.size):
                if k == count:
                    _clear(weights[k])
                    count += 1
                if present[near[k], lane] and squared[k] < _FAR:
                    weights[k, lane] = total[lane] = 1
                    stranded += 1
                    break
    return int(count), stranded


@_kernel
def smooth(
    order: NDArray,
    squared: NDArray,
    sites: NDArray,
    heights: NDArray,
    present: NDArray,
    values: NDArray,
    shape: Shape,
    gradient: Gradient,
    weights: NDArray,
    sums: NDArray,
    columns: NDArray,
    out: NDArray,
) -> int:
    """Weighted means, moved to each site's height along the neighbours' weighted regression."""
    typical, ridge = f32(gradient[0]), f32(gradient[1] * gradient[1])
    steepest, reversal = f32(gradient[2]), f32(gradient[3])
    total, result, v, z, zz, zv = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    stranded = 0
    for site in range(len(sites)):
        near, far = order[site], squared[site]
        # Moments about a height among the neighbours lose no digits in float32.
        base = heights[near[0]]
        height = f32(sites[site] - base)
        for block in range(len(present)):
            days = columns[block * LANES : (block + 1) * LANES]
            count, alone = _weigh(near, far, present[block], days.size, shape, weights, sums)
            stranded += alone
            for row in range(2, SUMS):
                _clear(sums[row])
            for k in range(count):
                i, rise = near[k], f32(heights[near[k]] - base)
                for lane in range(LANES):
                    weight, value = weights[k, lane], values[block, i, lane]
                    v[lane] += weight * value
                    z[lane] += weight * rise
                    zz[lane] += weight * rise * rise
                    zv[lane] += weight * rise * value
            for lane in range(LANES):
                mean, level = v[lane] / total[lane], z[lane] / total[lane]
                variance = zz[lane] / total[lane] - level * level + ridge
                covariance = zv[lane] / total[lane] - level * mean + ridge * typical
                slope = _clip(covariance / variance, -steepest, steepest)
                limit = reversal if slope * typical < 0 else _FAR
                result[lane] = mean + _clip(slope * (height - level), -limit, limit)
            for lane in range(len(days)):
                out[site, days[lane]] = result[lane]
    return stranded


@_inner
def _rain_gradient(
    near: NDArray, weights: NDArray, heights: NDArray, usual: NDArray, sums: NDArray
) -> None:
    """Regress (P1 - P2) / (P1 + P2) on z1 - z2 over pairs of stations, into `sums[2]`.

    Stations with no `usual` rain lose their weight. They are dry, so nothing else needs it.
    """
    across, spread = sums[2], sums[3]
    _clear(across)
    _clear(spread)
    for k in range(near.size):
        first = usual[near[k]]
        for lane in range(LANES):
            weights[k, lane] = weights[k, lane] if first[lane] > 0 else f32(0)
        for m in range(k):
            second, rise = usual[near[m]], f32(heights[near[k]] - heights[near[m]])
            for lane in range(LANES):
                weight = weights[k, lane] * weights[m, lane] * rise
                contrast = (first[lane] - second[lane]) / (first[lane] + second[lane] + f32(1e-9))
                across[lane] += weight * contrast
                spread[lane] += weight * rise
    for lane in range(LANES):
        across[lane] = across[lane] / spread[lane] if spread[lane] > 0 else f32(0)


@_kernel
def rain(
    order: NDArray,
    squared: NDArray,
    sites: NDArray,
    heights: NDArray,
    present: NDArray,
    values: NDArray,
    usual: NDArray,
    shape: Shape,
    f_max: float,
    weights: NDArray,
    sums: NDArray,
    columns: NDArray,
    out: NDArray,
) -> int:
    """Where `out` is 1, replace it by the wet neighbours' mean rain, scaled for height.

    `usual` is each station's mean over the wet days nearby, or 0 if it had none.
    """
    slope, wet, depth = sums[2], sums[3], sums[4]
    most, stranded = f32(f_max), 0
    for site in range(len(sites)):
        near, far = order[site], squared[site]
        for block in range(len(present)):
            days = columns[block * LANES : (block + 1) * LANES]
            rainy = 0
            for lane in range(len(days)):
                rainy += out[site, days[lane]] == 1
            if not rainy:
                continue
            count, alone = _weigh(near, far, present[block], days.size, shape, weights, sums)
            stranded += alone
            _rain_gradient(near[:count], weights, heights, usual[block], sums)
            _clear(wet)
            _clear(depth)
            for k in range(count):
                i, rise = near[k], f32(sites[site] - heights[near[k]])
                for lane in range(LANES):
                    f = _clip(slope[lane] * rise, -most, most)
                    weight = weights[k, lane] if values[block, i, lane] > 0 else f32(0)
                    wet[lane] += weight
                    depth[lane] += weight * values[block, i, lane] * (f32(1) + f) / (f32(1) - f)
            for lane in range(len(days)):
                out[site, days[lane]] *= depth[lane] / wet[lane] if wet[lane] > 0 else f32(0)
    return stranded


@_kernel
def mix(
    order: NDArray,
    squared: NDArray,
    sites: NDArray,
    heights: NDArray,
    present: NDArray,
    factors: NDArray,
    choices: NDArray,
    options: NDArray,
    shape: Shape,
    weights: NDArray,
    sums: NDArray,
    columns: NDArray,
    out: NDArray,
) -> int:
    """Weighted means of what each station chose from a site's `options`, times its factor."""
    stranded = 0
    for site in range(len(sites)):
        near, far = order[site], squared[site]
        for block in range(len(present)):
            days = columns[block * LANES : (block + 1) * LANES]
            count, alone = _weigh(near, far, present[block], days.size, shape, weights, sums)
            stranded += alone
            for lane, column in enumerate(days):
                mixed = f32(0)
                for k in range(count):
                    at = block, near[k], lane
                    mixed += weights[k, lane] * factors[at] * options[site, int(choices[at])]
                out[site, column] = mixed / sums[0, lane]
    return stranded
