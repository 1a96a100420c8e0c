"""The Gaussian filter's speed and errors, and what validation costs and flatters.

Run as `python -m benchmarks.interpolation`. All figures are for Catalonia in April 2022.
"""

import logging
import time
import timeit
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.accuracy import MAIN, held_out, load
from benchmarks.common import DATA, repeated_april, require_data
from topomet.config.interpolation import Interpolation, Validation
from topomet.interpolation import calibrate
from topomet.interpolation.gaussian import Gaussian
from topomet.interpolation.measurements import Measurements
from topomet.stations.network import make_network, station_table
from topomet.validation import cross_validate, score

SITES, DAYS = 2000, 365


def cpu_seconds(*call):
    """The best of three, which leaves out compilation."""
    return min(timeit.repeat(partial(*call), timer=time.process_time, repeat=3, number=1))


def speed():
    year = make_network(*repeated_april(DAYS))
    sites = station_table(year).sample(SITES, replace=True, random_state=0)
    sites[["lon", "lat"]] += np.random.default_rng(0).normal(0, 0.1, (SITES, 2))
    figures = {}
    for name in ("tasmin", "pr", "sfcWind"):
        field = Measurements(year).field(name)
        surface = Gaussian().fit(field, Gaussian().defaults(field), np.arange(DAYS))
        seconds = cpu_seconds(surface.predict, sites)
        figures[f"filter, {name} [ns a value]"] = 1e9 * seconds / (SITES * DAYS)
    figures["calibrate [s]"] = cpu_seconds(calibrate, year)
    arguments = year, {"interpolation": calibrate(year)}, year.indexes["time"]
    figures["cross_validate [s]"] = cpu_seconds(cross_validate, *arguments)
    return pd.Series(figures)


def scored(network, method, **settings):
    calibration = {"interpolation": calibrate(network, Interpolation(method=method))}
    dates, settings = network.indexes["time"], Validation(**settings)
    return score(
        cross_validate(network, calibration, dates, settings=settings), station_table(network)
    )


def against_meteoland(network):
    peer = pd.read_csv(DATA.parent / "reference/meteoland/cross-validation.csv")
    theirs = peer[peer["network"] == MAIN].set_index("variable")["mae"]
    ours = scored(network, "gaussian", holdouts=())["scores"].set_index("variable")["mae"]
    return pd.DataFrame({"gaussian": ours, "meteoland": theirs, "ratio": ours / theirs})


def holdouts(network):
    table = scored(network, "kriging")["by_holdout"]
    return table.pivot(index=["variable", "method"], columns="holdout", values=["mae", "coverage"])


def flattery(network):
    default, refit = (
        score(held_out(network, refit), station_table(network))["scores"].set_index("variable")
        for refit in (False, True)
    )
    table = refit[["method", "bias", "coverage", "mae"]].assign(mae_default=default["mae"])
    return table.assign(flattery_percent=100 * (1 - default["mae"] / refit["mae"]))


def show(title, table):
    print(f"{title}\n{table.round(3).to_string()}\n", flush=True)


def main():
    require_data()
    logging.disable()
    network = load(MAIN, None, None)
    basics = network[["tasmin", "tasmax", "pr"]]
    show("CPU time on one thread, for April repeated over a year", speed())
    show("Leave-one-out MAE of the Gaussian filter", against_meteoland(basics))
    show("Errors by what is held out", holdouts(basics))
    show("Errors of `auto` with refit, and the MAE without", flattery(network))


if __name__ == "__main__":
    main()
