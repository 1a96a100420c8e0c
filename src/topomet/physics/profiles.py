"""Wind and air temperature between the ground and a mast, over a surface without a canopy.

Heights are metres above the ground: `z` is the one wanted, `z_ref` that of the measurements `wind`
[m s-1] and `tas` [°C], and `z0` the roughness length. Profiles go with ln(z / z0 + 1), so they are
finite down to the ground itself. Measurements at several heights come as one item per height, each
a number or an array.
"""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from topomet.errors import InputError
from topomet.physics.arguments import Values, formula, keep_gaps, require_choice

VON_KARMAN = 0.41
_profile = formula(z=(0, 1000, "m"), surface=(-100, 150, "°C"))


@_profile
def wind_at_height(wind: Values, z_ref: Values, z0: Values, z: Values) -> Values:
    """Wind speed [m s-1] at height `z` in neutral air, from `wind` at `z_ref` (Sellers 1965)."""
    return wind * (np.log1p(z / z0) / np.log1p(z_ref / z0))


@_profile
def friction_velocity(*, wind: Values, z_ref: Values, z0: Values) -> Values:
    """The friction velocity [m s-1] of the neutral profile."""
    return VON_KARMAN * wind / np.log1p(z_ref / z0)


@_profile
def temperature_at_height(
    *, tas: Values, surface: Values, z_ref: Values, z0: Values, z: Values
) -> Values:
    """Air temperature [°C] at height `z` in neutral air, over a `surface` temperature [°C]."""
    return surface + wind_at_height(tas - surface, z_ref, z0, z)  # the profiles share a shape


@_profile
def sublayer_temperature(
    *, tas: Values, surface: Values, wind: Values, z_ref: Values, z0: Values, z: Values
) -> Values:
    """Air temperature [°C] at height `z`, with a thin still layer on the `surface`.

    That layer takes up part of the difference, by its Stanton number against the bulk air's (Porter
    et al. 1973). In calm air the profile is the neutral one.
    """
    friction = friction_velocity(wind=wind, z_ref=z_ref, z0=z0)
    bulk = 0.64 / np.log1p(z_ref / z0)
    # The bulk Stanton number over the sublayer's, which takes cm and cm/min.
    weight = bulk * (100 * z0 * 6000 * friction / 12) ** 0.45 / 0.62
    base = (tas * weight + surface) / (weight + 1)
    return temperature_at_height(tas=tas, surface=base, z_ref=z_ref, z0=z0, z=z)


def _levels(**measurements: Iterable[Values]) -> list[dict[str, Values]]:
    try:
        rows = list(zip(*measurements.values(), strict=True))
    except (TypeError, ValueError):
        rows = []
    if not rows:
        raise InputError(f"{', '.join(measurements)} must each have one item per height.")
    return [dict(zip(measurements, row, strict=True)) for row in rows]


@formula(outputs=2)
def _nearer(best: Values, best_rank: Values, value: Values, z_ref: Values, z: Values) -> Values:
    rank = np.where(z_ref >= z, -1, 1) / z_ref
    return keep_gaps(np.where(rank < best_rank, value, best), of=rank), np.minimum(rank, best_rank)


def _in_segments(
    profile: Callable[..., Values], levels: list[dict[str, Values]], z: Values, **common: Values
) -> Values:
    best, rank = np.nan, np.inf
    for level in levels:
        best, rank = _nearer(best, rank, profile(**level, **common, z=z), level["z_ref"], z)
    return best


def segmented_wind(
    *, wind: Iterable[Values], z_ref: Iterable[Values], z0: Iterable[Values], z: Values
) -> Values:
    """Wind speed [m s-1] at height `z` from several heights, each with its own roughness length.

    It is `wind_at_height` from the lowest `z_ref` at or above `z`, or else from the highest
    (Kearney and Porter 2017).
    """
    return _in_segments(wind_at_height, _levels(wind=wind, z_ref=z_ref, z0=z0), z)


def segmented_temperature(
    *,
    tas: Iterable[Values],
    surface: Values,
    wind: Iterable[Values],
    z_ref: Iterable[Values],
    z0: Iterable[Values],
    z: Values,
) -> Values:
    """Air temperature [°C] at height `z`: `sublayer_temperature` in `segmented_wind`'s segments."""
    levels = _levels(tas=tas, wind=wind, z_ref=z_ref, z0=z0)
    return _in_segments(sublayer_temperature, levels, z, surface=surface)


class Roughness(NamedTuple):
    """The constants of wind = friction_velocity / 0.41 × ln((z - displacement) / z0)."""

    z0: Values
    displacement: Values
    friction_velocity: Values


@formula(outputs=2, z=(1e-3, 1000, "m"))
def _measurement(wind: Values, z: Values) -> Values:
    return wind, z


@formula
def _if_rising(gradient: Values) -> Values:
    return np.where(gradient > 1e-9, gradient, np.nan)


def _line(x: list[Values], y: list[Values], weights: list[Values]) -> tuple[Values, Values]:
    """The slope and intercept of a weighted regression, or NaN unless it rises."""

    def mean(values: Iterable[Values]) -> Values:
        return sum(w * value for w, value in zip(weights, values, strict=True)) / sum(weights)

    x_mean, y_mean = mean(x), mean(y)
    covariance = mean((a - x_mean) * (b - y_mean) for a, b in zip(x, y, strict=True))
    slope = _if_rising(covariance / mean((a - x_mean) ** 2 for a in x))
    return slope, y_mean - slope * x_mean


@np.errstate(invalid="ignore", divide="ignore")
def surface_roughness(
    *, wind: Iterable[Values], z: Iterable[Values], method: str = "least_squares"
) -> Roughness:
    """Roughness length [m], displacement [m] and friction velocity from wind at several heights.

    "least_squares" fits all three to three or more heights; from two, the displacement is 0.
    "two_step" is TrenchR's pair of regressions, which takes the height of zero wind for the
    displacement, and so is biased. All are NaN where wind does not rise with height.
    """
    require_choice("method", method, ("least_squares", "two_step"))
    levels = [_measurement(**level) for level in _levels(wind=wind, z=z)]
    if len(levels) < 2:
        raise InputError("wind and z must have two heights or more.")
    speeds, heights = ([level[part] for level in levels] for part in (0, 1))

    def fit(displacement: Values) -> tuple[Values, Values, list[Values]]:
        logs = [np.log(np.maximum(height - displacement, 1e-9)) for height in heights]
        return *_line(logs, speeds, [height > displacement for height in heights]), logs

    if method == "two_step":
        displacement = np.exp(_line(speeds, fit(0)[2], [1] * len(levels))[1])
    elif len(levels) == 2:
        displacement = 0
    else:
        displacement = step = functools.reduce(np.minimum, heights) / 2
        for _halving in range(45):  # bisection on the derivative of the squared error
            slope, intercept, logs = fit(displacement)
            derivative = sum(
                (speed - slope * log - intercept) * np.exp(-log)
                for speed, log in zip(speeds, logs, strict=True)
            )
            step = step / 2
            displacement = displacement - step * np.sign(derivative)
    slope, intercept, _ = fit(displacement)
    z0 = np.exp(-intercept / slope)
    return Roughness(z0, keep_gaps(displacement, of=slope), VON_KARMAN * slope)
