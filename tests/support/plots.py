"""A made-up year whose true weather is known at any place, for tests of loggers."""

import numpy as np
import pandas as pd

from support.toy_network import network_of, scattered

DAYS = pd.date_range("2021-01-01", "2021-12-31", unit="ns")
PLOTS = pd.DataFrame({"id": ["hollow", "open", "unlogged"], "lon": [1.4, 1.6, 1.5]})
PLOTS = PLOTS.assign(lat=[41.4, 41.6, 41.5], elevation=[900.0, 700.0, 1100.0])
SPRING = slice(90, 180)

_random = np.random.default_rng(0)
CLEAR = _random.random(len(DAYS)) ** 2
"""From 0 under cloud to 1 under a clear sky."""
_MEAN = 15 - 8 * np.cos(2 * np.pi * np.arange(len(DAYS)) / 365) + _random.normal(0, 2, len(DAYS))
_RAIN = _random.gamma(1, 10, len(DAYS)) * (CLEAR < 0.1)


def weather_at(places, seed):
    """A lapse rate, a range that grows as the sky clears, and each instrument's own noise."""
    random, shape = np.random.default_rng(seed), (len(places), len(DAYS))
    mean = _MEAN - 0.0065 * places[["elevation"]].to_numpy()
    return {
        "tasmin": mean - 3 - 5 * CLEAR + random.normal(0, 0.4, shape),
        "tasmax": mean + 3 + 5 * CLEAR + random.normal(0, 0.4, shape),
        "pr": _RAIN * random.uniform(0.8, 1.2, shape),
        "hurs": 75 - 30 * CLEAR + random.normal(0, 2, shape),
    }


def stations():
    places = scattered(12)
    return network_of(places, DAYS[0], **weather_at(places, seed=1))


def truth(depth=6):
    """The plots' weather. The hollow is `depth` °C colder on the clearest nights, and wetter."""
    weather = weather_at(PLOTS, seed=2)
    weather["tasmin"][0] -= depth * CLEAR
    weather["pr"][0] *= 1.5
    return weather


def logger_table(weather, names=("tasmin", "tasmax", "pr"), days=SPRING):
    """What loggers at the first two plots record of `weather`."""
    rows = (
        pd.DataFrame({"id": plot, "date": DAYS[days], **{k: weather[k][row, days] for k in names}})
        for row, plot in enumerate(PLOTS["id"][:2])
    )
    return pd.concat(rows, ignore_index=True)
