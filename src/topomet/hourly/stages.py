"""The three products, each made a few sites and some days at a time from a longer daily record."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.config.hourly import DegreeDays, Hourly, Microclimate
from topomet.config.radiation import Radiation
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.slices import blocks
from topomet.core.variables import Variable, Weather
from topomet.hourly import ground
from topomet.hourly.hours import estimate_hours, supported
from topomet.hourly.variables import (
    HOURLY,
    degree_day_variables,
    level_name,
    microclimate_variables,
    threshold_name,
)

State = dict[str, NDArray]
"""What one run of days hands to the next, with sites along the first axis."""

_DAY = pd.Timedelta(days=1)
_YEAR = 365
_VALUES_AT_ONCE = 400_000


def _with_margin(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return pd.date_range(dates[0] - _DAY, dates[-1] + _DAY)


@dataclass(frozen=True)
class Stages:
    """The products for `dates`, from a record that has the `daily` variables up to `last_day`."""

    dates: pd.DatetimeIndex
    last_day: pd.Timestamp
    daily: Collection[str]
    hourly: Hourly
    microclimate: Microclimate
    radiation: Radiation

    def variables(self, product: str) -> dict[str, Variable]:
        """Those of "hourly", "microclimate" or "degree_days"."""
        if product == "hourly":
            return {name: HOURLY[name] for name in supported(self.daily, self.hourly.variables)}
        if product == "microclimate":
            wind = "sfcWind" in ground.forcing_variables(self.daily)
            return microclimate_variables(self.microclimate, wind)
        if not {"tasmin", "tasmax"} <= {*self.daily}:
            raise InputError("microclimate: degree days need tasmin and tasmax. Add a source.")
        return degree_day_variables(self.microclimate)

    def make(
        self, product: str, weather: Weather, sites: pd.DataFrame, state: State
    ) -> tuple[Weather, State]:
        """A product's series and new state, from the daily `weather` on the `needed` days.

        `state` is empty at the start of a record.
        """
        has_hours = product != "degree_days" or any(self.microclimate.heat_levels.values())
        days = len(self.dates if product == "hourly" else self.needed)
        step = max(1, _VALUES_AT_ONCE // (days * (24 if has_hours else 1)))
        parts: list[tuple[Weather, State]] = []
        for rows in blocks(slice(0, len(sites)), step):
            own, before = ({k: v[rows] for k, v in whole.items()} for whole in (weather, state))
            if product == "hourly":
                parts.append(
                    (self._hours(own, sites[rows], self.dates, self.variables(product)), {})
                )
            elif product == "microclimate":
                parts.append(self._ground(own, sites[rows], before, self.microclimate))
            else:
                parts.append(self._degree_days(own, sites[rows], before))
        made, after = (
            {name: np.concatenate([part[name] for part in some]) for name in some[0]}
            for some in zip(*parts, strict=True)
        )
        return made, after

    @property
    def needed(self) -> pd.DatetimeIndex:
        """The dates, the year that the soil may be spun up on, and a day either side."""
        return _with_margin(max(self.dates, self._first_year, key=len))

    @property
    def _first_year(self) -> pd.DatetimeIndex:
        return pd.date_range(self.dates[0], self.last_day)[:_YEAR]

    def _hours(
        self, weather: Weather, sites: pd.DataFrame, dates: pd.DatetimeIndex, names: Collection[str]
    ) -> Weather:
        wider = _with_margin(dates)
        days = {name: series[:, : len(wider)] for name, series in weather.items()}
        hours = estimate_hours(days, sites, wider, self.hourly, self.radiation, names)
        return {name: series[:, 24:-24] for name, series in hours.items()}

    def _ground(
        self, weather: Weather, sites: pd.DataFrame, state: State, settings: Microclimate
    ) -> tuple[Weather, State]:
        def run(dates: pd.DatetimeIndex, soil: NDArray | None) -> tuple[Weather, NDArray]:
            hours = self._hours(weather, sites, dates, ground.forcing_variables(self.daily))
            return ground.estimate_ground(hours, sites, settings, soil)

        soil = state.get("soil")
        if soil is None:
            first_year = self._first_year
            if len(first_year) < _YEAR:
                notes.warn(
                    "The record is shorter than a year, so the soil starts as if its weather had "
                    "always repeated. Below about 0.3 m it is too close to the season's mean."
                )
            if len(self.dates) not in (len(first_year), _YEAR + 1):  # else it is its own spin-up
                soil = run(first_year, None)[1]
        made, soil = run(self.dates, soil)
        return made, {"soil": soil}

    def _degree_days(
        self, weather: Weather, sites: pd.DataFrame, state: State
    ) -> tuple[Weather, State]:
        heats, made = self.microclimate.degree_days, {}
        near: Weather = {}
        after: State = {}
        if any((levels := self.microclimate.heat_levels).values()):
            settings = self.microclimate.model_copy(update=levels)
            near, after = self._ground(weather, sites, state, settings)
        for heat in heats:
            if heat.height is not None:
                daily = ground.heat_of_hours(heat, near[level_name("tas", heat.height)])
            elif heat.depth is not None:
                daily = ground.heat_of_hours(heat, near[level_name("tsoil", heat.depth)])
            else:
                daily = ground.heat_of_days(heat, weather)[:, 1 : 1 + len(self.dates)]
            name = f"{heat.name}_sum"
            sums = ground.accumulate(heat, daily, self.dates, state.get(name))
            made[heat.name], made[name], after[name] = daily, sums, sums[:, -1]
            after |= _days_reached(heat, sums, self.dates)
        return made, after


def _days_reached(heat: DegreeDays, sums: NDArray, dates: pd.DatetimeIndex) -> State:
    """By "<threshold's name> <season>", the first of the dates with a sum at or above it.

    It is counted from 1 on 1 January of the year in which the season started.
    """
    season, days = ground.seasons(heat, dates), {}
    for year in np.unique(season):
        within = season == year
        first = (dates[within][0] - pd.Timestamp(year, 1, 1)).days + 1
        for threshold in heat.thresholds:
            reached = sums[:, within].round(2) >= threshold  # as the sums are published
            day = np.where(reached.any(1), first + reached.argmax(1), np.nan)
            days[f"{threshold_name(heat, threshold)} {year}"] = day.astype(np.float32)
    return days
