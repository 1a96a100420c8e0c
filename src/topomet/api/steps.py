"""The workflow's steps, in memory."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from topomet.background.record import learning_period
from topomet.config.root import Config
from topomet.core import notes
from topomet.core.thirds import as_handed_on
from topomet.core.variables import Weather
from topomet.ensemble import members
from topomet.ensemble.learning import explain, learn_errors
from topomet.interpolation import fit
from topomet.loggers.calibration import Calibrated
from topomet.loggers.weather import Predict, with_loggers
from topomet.qc import check_network
from topomet.radiation import required_fields
from topomet.stages.run import with_stages
from topomet.stations.network import station_table
from topomet.validation import cross_validate, score


def checked_network(network: xr.Dataset, config: Config) -> xr.Dataset:
    period = config.period
    if config.background:
        period = learning_period(network, period)
    heights = network.get("dem_height")
    return check_network(network, config.qc, dem_heights=heights, period=period).network


def single_estimate(
    network: xr.Dataset,
    sites: pd.DataFrame,
    learnt: dict[str, Any],
    loggers: Calibrated | None,
    config: Config,
    variables: list[str],
    intervals: bool,
) -> Weather:
    """Interpolation, and then each stage that `variables` need."""
    dates, helpers = network.indexes["time"], required_fields(learnt["radiation"], config.radiation)
    predict: Predict = fit(network, learnt["interpolation"], dates, helpers, intervals).predict
    if loggers:
        own = loggers.corrections, loggers.measured
        predict = with_loggers(predict, network, learnt["interpolation"], dates, sites, *own)
    return _with_stages(predict(sites), sites, dates, learnt, config, variables)


def all_members(
    record: xr.Dataset,
    network: xr.Dataset,
    sites: pd.DataFrame,
    learnt: dict[str, Any],
    loggers: Calibrated | None,
    config: Config,
    variables: list[str],
) -> Weather:
    """The ensemble's members after the stages that `variables` need, as (site, day, member).

    Their errors are learnt on the `record`, and they are made for the days of the `network`.
    """
    assert config.ensemble
    dates, helpers = network.indexes["time"], required_fields(learnt["radiation"], config.radiation)
    errors = learn_errors(record, learnt["interpolation"])
    explain(errors, learnt["interpolation"])
    corrections, measured = (loggers.corrections, loggers.measured) if loggers else (None, None)
    ensemble = members.Ensemble(network, learnt["interpolation"], errors, dates, corrections)
    shared, made = ensemble.shared(helpers, sites, measured)(sites), []
    shared = {name: as_handed_on(name, values) for name, values in shared.items()}  # as in a build
    for number in config.ensemble.numbers:
        weather = ensemble.member(config.ensemble.seed, number)(sites, shared)
        weather = _with_stages(weather, sites, dates, learnt, config, variables)
        made.append({name: weather[name] for name in variables if name in weather})
    return {name: np.stack([one[name] for one in made], -1) for name in made[0]}


def _with_stages(
    weather: Weather,
    sites: pd.DataFrame,
    dates: pd.DatetimeIndex,
    learnt: dict[str, Any],
    config: Config,
    variables: list[str],
) -> Weather:
    weather = with_stages(weather, variables, config.settings_of, learnt, sites=sites, dates=dates)
    if lacking := [name for name in variables if name not in weather]:
        notes.warn(
            f"Left out {', '.join(lacking)}, which the inputs cannot support.",
            "Add stations that measure what they need.",
            weight="major",
        )
    return weather


def held_out_scores(
    network: xr.Dataset, learnt: dict[str, Any], config: Config
) -> dict[str, pd.DataFrame]:
    dates = network.indexes["time"]
    years = (dates[dates.year == year] for year in dates.year.unique())
    sections: dict[str, Any] = {
        "interpolation": config.interpolation,
        "radiation": config.radiation,
    }
    predictions = (
        cross_validate(network, learnt, days, settings=config.validation, **sections)
        for days in years
    )
    return score(predictions, station_table(network))
