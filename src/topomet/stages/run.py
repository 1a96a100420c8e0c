"""One stage on one block of sites, with its margin and its state."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from topomet.core import notes
from topomet.core.parts import Stage
from topomet.core.thirds import as_handed_on
from topomet.core.variables import State, Weather
from topomet.stages.chain import on_request, stages_for


def days_read(stage: Stage, dates: pd.DatetimeIndex, last_day: Any) -> pd.DatetimeIndex:
    """The days of weather that a stage is given for `dates`, if its input ends on `last_day`."""
    spin_up = pd.date_range(dates[0], last_day)[: stage.spin_up_days]
    margin = pd.Timedelta(days=stage.margin_days)
    return pd.date_range(dates[0] - margin, max(dates, spin_up, key=len)[-1] + margin, unit="ns")


def can_run(stage: Stage, daily: Collection[str]) -> bool:
    """Whether the `daily` variables include all that a stage needs. If not, the user is told."""
    if lacking := [name for name in stage.needs if name not in daily]:
        notes.warn(
            f"`{stage.name}` is left out for want of {' and '.join(lacking)}.",
            "Add stations that measure what it needs.",
            weight="major",
        )
    return not lacking


def run_stage(
    stage: Stage, weather: Weather, state: State, **offered: Any
) -> tuple[Weather, State]:
    """What a stage makes of `weather` on its `days_read`, and the state that it ends in."""
    if not can_run(stage, weather):
        return {}, {}
    given = {name: weather[name] for name in stage.inputs if name in weather}
    result = stage.call(weather=given, state=state, **offered)
    made, after = result if stage.carries_state else (result, {})
    return {name: np.asarray(values, np.float32) for name, values in made.items()}, after


def run_on_whole_record(stage: Stage, weather: Weather, **offered: Any) -> Weather:
    """What a stage makes of a record that is in memory from its first day to its last."""
    if days := stage.margin_days:
        padding = (0, 0), (days, days)
        weather = {k: np.pad(v, padding, constant_values=np.nan) for k, v in weather.items()}
    return run_stage(stage, weather, {}, **offered)[0]


def with_stages(
    weather: Weather,
    variables: Collection[str],
    settings_of: Callable[[Stage], Any],
    calibration: Mapping[str, Any],
    **offered: Any,
) -> Weather:
    """A whole record's `weather`, and what the stages that give `variables` make of it.

    They are given it as a build's jobs are, so that both come to the same values.
    """
    for stage in stages_for(variables):
        weather = weather | run_on_whole_record(
            stage,
            {name: as_handed_on(name, weather[name]) for name in stage.inputs if name in weather},
            settings=settings_of(stage),
            variables=on_request(stage, variables),
            calibration=calibration.get(stage.calibration or ""),
            **offered,
        )
    return weather
