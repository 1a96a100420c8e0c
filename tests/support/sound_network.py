"""A made-up network with seasons and shared weather, in which quality control finds nothing."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from support.toy_network import network_of, scattered
from topomet.config.qc import QualityControl
from topomet.physics import possible_sunshine, potential_radiation
from topomet.qc import check_network

MAIN = ("tasmin", "tasmax", "pr")
ALL = (*MAIN, "tas", "hurs", "hursmin", "hursmax", "sfcWind", "rsds", "sund")


def sound_network(count=14, days=61, only=MAIN, seed=0, start="2001-01-01"):
    """Day 0 is a Monday. It rains everywhere on every fourth day, and nowhere on the others."""
    rng, stations = np.random.default_rng(seed), scattered(count, seed)
    dates = pd.date_range(start, periods=days)
    sun = {"lat": stations[["lat"]].to_numpy(), "date": dates.to_numpy()}

    def noise(shared, own):
        return lfilter([1], [1, -0.5], rng.normal(0, shared, days)) + rng.normal(
            0, own, (count, days)
        )

    season = -8 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    tasmin = 14 + season - 0.006 * stations[["elevation"]].to_numpy() + noise(2.5, 0.6)
    tasmax, hurs = tasmin + 12 + noise(1, 0.5), (60 + noise(5, 3)).clip(30, 80)
    clear = (0.55 + noise(0.08, 0.03)).clip(0.25, 0.8)
    series = {
        "tasmin": tasmin,
        "tasmax": tasmax,
        "tas": (tasmin + tasmax) / 2,
        "pr": (np.arange(days) % 4 == 0) * 12 * np.exp(noise(0.25, 0.2)),
        "hurs": hurs,
        "hursmin": hurs - 20,
        "hursmax": hurs + 15,
        "sfcWind": np.abs(4 + noise(1, 0.5)),
        "rsds": clear * potential_radiation(**sun),
        "sund": clear * possible_sunshine(**sun),
    }
    return network_of(stations, start, **{name: series[name].round(1) for name in only}).copy(
        deep=True
    )


def checked(network, calibration=None, **settings):
    return check_network(network, QualityControl(**settings), calibration)


def flagged(network, calibration=None, **settings):
    """The check that rejects each (variable, station's number, day's number)."""
    flags = checked(network, calibration, **settings).flags
    rows = pd.Index(network["station_id"].values).get_indexer(flags["station_id"])
    days = network.indexes["time"].get_indexer(flags["date"])
    return dict(zip(zip(flags["variable"], rows, days, strict=True), flags["check"], strict=True))


def all_of(check, names, row, days):
    """What `flagged` returns if `check` rejects just these."""
    return {(name, row, day): check for name in names.split() for day in days}
