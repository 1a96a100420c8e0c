"""A known bias and trend, planted in 30 years of real stations. `pytest -s` prints the figures."""

import numpy as np
import pandas as pd
import pytest
from support.shared import real_network

from topomet.correction import adjust, train
from topomet.stations.network import station_table

RAIN_BIASES = {
    "drizzling": lambda rain, rng: 0.7 * rain + rng.exponential(0.5, rain.shape),
    "too dry": lambda rain, rng: np.where(rain < 2, 0, 0.8 * rain),
}


@pytest.fixture(scope="module", params=RAIN_BIASES)
def planted(request):
    """Stations with 90 % of their days, and a model of them trained on the first 20 years."""
    network = real_network("trentino", "1978", "2007")[["tasmin", "tasmax", "pr"]]
    network = network.isel(
        station=(network.notnull().mean("time") > 0.9).to_array().all("variable")
    )
    sites, dates = station_table(network), pd.DatetimeIndex(network["time"])
    truth, rng = {name: network[name].to_numpy() for name in network}, np.random.default_rng(0)
    cold = 2 + 1.5 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    cold = cold + rng.normal(0, 0.7, truth["pr"].shape)
    model = {
        "tasmin": 1.1 * truth["tasmin"] - cold + 1,
        "tasmax": 1.1 * truth["tasmax"] - cold - 1,
        "pr": RAIN_BIASES[request.param](truth["pr"], rng),
    }
    early = dates.year < 1998
    trained = train(on(truth, early), on(model, early), sites, dates[early])
    return truth, model, trained, sites, dates


def on(weather, days):
    return {name: values[:, days] for name, values in weather.items()}


def test_bias_is_removed_on_held_out_years(planted):
    truth, model, trained, sites, dates = planted
    late = dates.year >= 1998
    corrected, truth = on(adjust(trained, model, sites, dates), late), on(truth, late)
    error = sum(corrected[name] - truth[name] for name in ("tasmin", "tasmax")) / 2
    monthly = pd.DataFrame(error.T).groupby(dates[late].month).mean().abs().max(axis=None)
    annual = np.abs(np.nansum(corrected["pr"], 1) / np.nansum(truth["pr"], 1) - 1).max()
    print(f"\nworst of {len(sites)}: monthly mean {monthly:.2f} °C, annual rain {annual:.1%}")
    assert monthly < 0.3
    assert annual < 0.05


def test_a_trend_is_kept(planted):
    """The 30 years run three times, while it warms by 4 °C and rain falls by a quarter."""
    _, model, trained, sites, dates = planted
    run = pd.date_range("1978-01-01", "2067-12-31")
    same_day = np.searchsorted(dates, run - pd.to_timedelta((run.year - 1978) // 30 * 10957, "D"))
    model, progress = on(model, same_day.clip(max=len(dates) - 1)), np.linspace(0, 1, len(run))
    model = {name: model[name] + 4 * progress for name in ("tasmin", "tasmax")} | {
        "pr": model["pr"] * (1 - 0.25 * progress)
    }
    corrected, lost = adjust(trained, model, sites, run), {}
    for name in model:
        before, after = (
            [np.nanmean(weather[name][:, days], 1) for days in (run.year < 2008, run.year >= 2038)]
            for weather in (model, corrected)
        )
        change = (lambda a, b: 100 * b / a) if name == "pr" else (lambda a, b: b - a)
        lost[name] = np.abs(change(*after) - change(*before)).max()
    print("\nworst loss of change:", {name: f"{value:.3f}" for name, value in lost.items()})
    assert max(lost["tasmin"], lost["tasmax"]) < 0.1
    assert lost["pr"] < 3
