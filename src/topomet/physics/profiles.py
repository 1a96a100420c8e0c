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

from topomet.core.errors import InputError
from topomet.physics.arguments import Values, formula, keep_gaps, require_choice

VON_KARMAN = 0.41
_profile = formula(z=(0, 1000, "m"), surface=(-100, 150, "°C"))


@_profile
def wind_at_height(wind: Values, z_ref: Values, z0: Values, z: Values) -> Values:
    """Wind speed at another height in neutral air, where it goes with ln(z / z0 + 1).

    Parameters
    ----------
    wind : array_like
        Wind speed at `z_ref` [m s-1].
    z_ref, z0, z : array_like
        Height of the measurement, roughness length and height wanted [m]. Only `z` can be 0.

    Returns
    -------
    wind : array_like
        Wind speed at `z` [m s-1].

    References
    ----------
    Sellers (1965), Physical Climatology.
    Porter et al. (1973), Oecologia 13, 1-54, eqs. 2 and 3.
    """
    return wind * (np.log1p(z / z0) / np.log1p(z_ref / z0))


@_profile
def friction_velocity(*, wind: Values, z_ref: Values, z0: Values) -> Values:
    """Friction velocity in neutral air: 0.41 wind / ln(z_ref / z0 + 1).

    Parameters
    ----------
    wind : array_like
        Wind speed at `z_ref` [m s-1].
    z_ref, z0 : array_like
        Height of the measurement, and roughness length [m], both above 0.

    Returns
    -------
    friction_velocity : array_like
        Friction velocity u* [m s-1].

    References
    ----------
    The logarithmic profile of Sellers (1965), Physical Climatology, solved for u*.
    """
    return VON_KARMAN * wind / np.log1p(z_ref / z0)


@_profile
def temperature_at_height(
    *, tas: Values, surface: Values, z_ref: Values, z0: Values, z: Values
) -> Values:
    """Air temperature at another height in neutral air, where it goes with ln(z / z0 + 1).

    Parameters
    ----------
    tas, surface : array_like
        Temperature of the air at `z_ref`, and of the surface [°C].
    z_ref, z0, z : array_like
        Height of the measurement, roughness length and height wanted [m]. Only `z` can be 0.

    Returns
    -------
    tas : array_like
        Air temperature at `z` [°C].

    References
    ----------
    Porter et al. (1973), Oecologia 13, 1-54, eqs. 2 and 3.
    """
    return surface + wind_at_height(tas - surface, z_ref, z0, z)  # the profiles share a shape


@_profile
def sublayer_temperature(
    *, tas: Values, surface: Values, wind: Values, z_ref: Values, z0: Values, z: Values
) -> Values:
    """Air temperature at another height, with a thin still layer on the surface.

    That layer takes up part of the difference, by its Stanton number against the bulk air's. In
    calm air the result is that of `temperature_at_height`.

    Parameters
    ----------
    tas, surface : array_like
        Temperature of the air at `z_ref`, and of the surface [°C].
    wind : array_like
        Wind speed at `z_ref` [m s-1].
    z_ref, z0, z : array_like
        Height of the measurement, roughness length and height wanted [m]. Only `z` can be 0.

    Returns
    -------
    tas : array_like
        Air temperature at `z` [°C].

    References
    ----------
    Porter et al. (1973), Oecologia 13, 1-54.
    """
    friction = friction_velocity(wind=wind, z_ref=z_ref, z0=z0)
    bulk = 0.64 / np.log1p(z_ref / z0)
    # The bulk Stanton number over the sublayer's, which takes cm and cm/min.
    weight = bulk * (100 * z0 * 6000 * friction / 12) ** 0.45 / 0.62
    base = (tas * weight + surface) / (weight + 1)
    return temperature_at_height(tas=tas, surface=base, z_ref=z_ref, z0=z0, z=z)


def _levels(**measurements: Iterable[Values]) -> list[dict[str, Values]]:
    """Measurements given as one sequence per quantity, regrouped as one dict per height."""
    try:
        rows = list(zip(*measurements.values(), strict=True))
    except (TypeError, ValueError):
        rows = []
    if not rows:
        raise InputError(f"{', '.join(measurements)} must each have one item per height.")
    return [dict(zip(measurements, row, strict=True)) for row in rows]


@formula(outputs=2)
def _nearer(best: Values, best_rank: Values, value: Values, z_ref: Values, z: Values) -> Values:
    """Whichever of `best` and `value` comes from the better height for `z`, and its rank.

    Lower ranks are better: heights at or above `z` from the lowest up, then the others from the
    highest down.
    """
    rank = np.where(z_ref >= z, -1, 1) / z_ref
    return keep_gaps(np.where(rank < best_rank, value, best), of=rank), np.minimum(rank, best_rank)


def _in_segments(
    profile: Callable[..., Values], levels: list[dict[str, Values]], z: Values, **common: Values
) -> Values:
    """`profile` at `z`, from the lowest of `levels` at or above it, or else from the highest."""
    best, rank = np.nan, np.inf
    for level in levels:
        best, rank = _nearer(best, rank, profile(**level, **common, z=z), level["z_ref"], z)
    return best


def segmented_wind(
    *, wind: Iterable[Values], z_ref: Iterable[Values], z0: Iterable[Values], z: Values
) -> Values:
    """Wind speed at a height, from measurements at several heights.

    It is `wind_at_height` from the lowest `z_ref` at or above `z`, or else from the highest.

    Parameters
    ----------
    wind : sequence of array_like
        Wind speed [m s-1], one item per height.
    z_ref, z0 : sequence of array_like
        The heights, in any order, and the roughness length that goes with each [m].
    z : array_like
        Height wanted [m].

    Returns
    -------
    wind : array_like
        Wind speed at `z` [m s-1].

    References
    ----------
    Kearney and Porter (2017), Ecography 40, 664-674.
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
    """Air temperature at a height, from measurements at several heights.

    It is `sublayer_temperature` from the lowest `z_ref` at or above `z`, or else from the highest.

    Parameters
    ----------
    tas : sequence of array_like
        Air temperature [°C], one item per height.
    surface : array_like
        Temperature of the surface [°C].
    wind : sequence of array_like
        Wind speed [m s-1], one item per height.
    z_ref, z0 : sequence of array_like
        The heights, in any order, and the roughness length that goes with each [m].
    z : array_like
        Height wanted [m].

    Returns
    -------
    tas : array_like
        Air temperature at `z` [°C].

    References
    ----------
    Kearney and Porter (2017), Ecography 40, 664-674.
    """
    levels = _levels(tas=tas, wind=wind, z_ref=z_ref, z0=z0)
    return _in_segments(sublayer_temperature, levels, z, surface=surface)


class Roughness(NamedTuple):
    """The constants of the profile wind = friction_velocity / 0.41 × ln((z - displacement) / z0).

    `z0` and `displacement` are in m, and `friction_velocity` is in m s-1.
    """

    z0: Values
    displacement: Values
    friction_velocity: Values


@formula(outputs=2, z=(1e-3, 1000, "m"))
def _measurement(wind: Values, z: Values) -> Values:
    """A wind speed and its height, checked and broadcast together."""
    return wind, z


@formula
def _if_rising(gradient: Values) -> Values:
    """A gradient where it is positive, and NaN elsewhere."""
    return np.where(gradient > 1e-9, gradient, np.nan)


def _line(x: list[Values], y: list[Values], weights: list[Values]) -> tuple[Values, Values]:
    """The slope and intercept of a weighted regression of `y` on `x`; NaN unless it rises."""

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
    """Roughness length, displacement and friction velocity that fit the wind at several heights.

    Parameters
    ----------
    wind : sequence of array_like
        Wind speed [m s-1], one item per height.
    z : sequence of array_like
        The heights [m]: two or more.
    method : str, default "least_squares"
        "least_squares" fits all three constants; from two heights, the displacement is 0.
        "two_step" is TrenchR's pair of regressions, which takes the height of zero wind for the
        displacement, and so is biased.

    Returns
    -------
    roughness : Roughness
        `z0` [m], `displacement` [m] and `friction_velocity` [m s-1]. All are NaN where wind does
        not rise with height.

    References
    ----------
    The logarithmic profile, wind = u* / 0.41 × ln((z - displacement) / z0), as in the microclimate
    tutorial of the R package TrenchR.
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
