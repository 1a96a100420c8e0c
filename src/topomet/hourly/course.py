"""Temperature and humidity through the hours: one unbroken curve through every day's extremes.

A day has three legs: from midnight to the minimum, on to the maximum, and on to midnight. A
published curve gives each leg its shape, and the day's values give it its ends.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from topomet import physics
from topomet.core.gaps import otherwise
from topomet.physics import diurnal
from topomet.physics.arguments import keep_gaps, ratio

MIDDLES = np.arange(24, dtype=np.float32) + 0.5
"""The middle of each hour of the day [h], which is where the hour is sampled."""

_PARTON_LOGAN = {"alpha": 1.86, "beta": -0.17, "gamma": 2.2}  # their air at 150 cm
_UNIT = {"tasmin": 0.0, "tasmax": 1.0}


class Course:
    """The shape of the days, from (site, day, 1) hours of solar `noon` and of half the daylight."""

    def __init__(self, method: str, noon: NDArray, half_day: NDArray) -> None:
        # Polar days and nights still get a morning, an afternoon and a night.
        sunrise = np.clip(noon - half_day, 1.5, noon - 4)
        sunset = np.clip(noon + half_day, noon + 4, 23)
        day = {"sunrise": sunrise, "sunset": sunset, **_UNIT}
        curve: Callable[..., NDArray]
        if method == "sine":

            def curve(hour: NDArray) -> NDArray:
                return diurnal.sine_temperature(hour=hour - noon + 12, **_UNIT)

            hours = np.linspace(0, 24, 241, dtype=np.float32)
            shape = diurnal.sine_temperature(hour=hours, **_UNIT)
            coldest, warmest = (noon - 12 + hours[at] for at in (shape.argmin(), shape.argmax()))
            coldest = np.maximum(coldest, 1)
        elif method == "sine_root":
            curve = partial(diurnal.sine_root_temperature, **day)
            coldest, warmest = sunrise, sunset - 4
        else:
            curve = partial(diurnal.sine_exponential_temperature, **day, **_PARTON_LOGAN)
            coldest = sunrise + _PARTON_LOGAN["beta"]
            warmest = (sunrise + sunset) / 2 + _PARTON_LOGAN["alpha"]

        # Each extreme is held for an hour, so that one of the samples is sure to meet it.
        starts = np.zeros_like(noon), coldest + 0.5, warmest + 0.5
        ends = coldest - 0.5, warmest - 0.5, np.full_like(noon, 24)
        self._early, self._late = coldest > MIDDLES, warmest < MIDDLES
        first, last = ([curve(hour=hour) for hour in hours] for hours in (starts, ends))
        now = curve(hour=np.clip(MIDDLES, self._by_leg(*starts), self._by_leg(*ends)))
        origin = self._by_leg(*first)
        self._progress = np.clip(ratio(now - origin, self._by_leg(*last) - origin), 0, 1)
        self._left_at_midnight = (last[2] - last[0]) / (first[2] - last[0])
        self.warmest = warmest

    def _by_leg(self, early: NDArray, rising: NDArray, late: NDArray) -> NDArray:
        return np.where(self._early, early, np.where(self._late, late, rising))

    def through(self, low: NDArray, high: NDArray, mean: NDArray) -> NDArray:
        """(site, day, hour) values from the morning's `low` and the afternoon's `high`.

        The legs are bent towards the day's `mean`, as far as they can be without turning back.
        """
        low, high = keep_gaps(low, of=high), keep_gaps(high, of=low)
        (low_before, low_after), (high_before, high_after) = map(around_midnight, (low, high))
        left, _ = around_midnight(self._left_at_midnight)
        midnight = low_after + (high_before - low_after) * left
        # Midnight is part of both days, so it lies within both ranges wherever they overlap.
        bounds = np.maximum(low_before, low_after), np.minimum(high_before, high_after)
        midnight = np.clip(midnight, np.minimum(*bounds), np.maximum(*bounds))

        origin = self._by_leg(midnight[:, :-1], low, high)
        change = self._by_leg(low, high, midnight[:, 1:]) - origin
        values = origin + change * self._progress
        bend = np.abs(change) * self._progress * (1 - self._progress)
        needed = ratio(mean - values.mean(2, keepdims=True), bend.mean(2, keepdims=True))
        return values + np.clip(np.nan_to_num(needed), -1, 1) * bend


def drifting(daily: NDArray) -> NDArray:
    """(site, day, hour) values on straight lines from each day's at midday to the next day's."""
    midnight = np.add(*around_midnight(daily)) / 2
    nearest = np.where(MIDDLES < 12, midnight[:, :-1], midnight[:, 1:])
    return daily + (nearest - daily) * np.abs(MIDDLES / 12 - 1)


def humidity_from_mean(
    tas: NDArray, mean_tas: NDArray, mean: NDArray, lowest: NDArray, highest: NDArray
) -> NDArray:
    """Relative humidity at the hours' `tas`, within limits and scaled to each day's `mean`.

    The dew point drifts from day to day (Bohn et al. 2013, Agricultural and Forest Meteorology 176,
    38-49), and follows a fifth of the temperature's swing, as dew forms and evaporates.
    """
    dew_point = physics.dew_point(physics.vapour_pressure(tas=mean_tas, hurs=np.maximum(mean, 1)))
    dew_point = drifting(dew_point) + 0.2 * (tas - drifting(mean_tas))
    vapour = physics.saturation_vapour_pressure(dew_point)
    hurs = physics.relative_humidity(tas=tas, vapour_pressure=vapour)
    for _ in range(4):
        hurs = np.clip(hurs * ratio(mean, hurs.mean(2, keepdims=True)), lowest, highest)
    return hurs


def around_midnight(daily: NDArray) -> tuple[NDArray, NDArray]:
    """The day before and the day after each midnight, both ends included, along the second axis.

    Where one of the two is missing, the other stands for it.
    """
    before = np.concatenate([daily[:, :1], daily], 1)
    after = np.concatenate([daily, daily[:, -1:]], 1)
    return otherwise(before, after), otherwise(after, before)
