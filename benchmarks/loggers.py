"""What a short record at a plot gains: `python -m benchmarks.loggers`.

Each station plays a plot. It is held out of the network with a fifth of the others, and gets a
logger on a random run of its own raw values: three months of temperature, and a year of rain.
It is scored on its other days that pass quality control. All settings are the default.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.common import DATA, real_network, require_data
from topomet.config import QualityControl
from topomet.core import notes
from topomet.interpolation import calibrate, fit
from topomet.loggers.calibration import calibrate_loggers
from topomet.loggers.learning import is_used
from topomet.loggers.weather import with_loggers
from topomet.qc import check_network
from topomet.stations.network import station_table
from topomet.stations.placing import place_stations
from topomet.terrain.dem import read_dem

NETWORKS = {
    "swiss-2025": ("swiss-2025", None, None),
    "spain-aemet": ("spain-ncep", "1996", "2000"),
    "trentino": ("trentino", "1996", "2000"),
}
"""The folder of each network's elevation model, and its first and last year."""
LOGGED_DAYS = {"tasmin": 91, "tasmax": 91, "pr": 365}
GOALS = {"tasmin": 0.75, "tasmax": 0.90, "pr": 0.75}
FOLDS, DRAWS = 5, 3


def load(name):
    """The stations north of 35° N that have an elevation, and the variables with days to spare."""
    terrain, start, end = NETWORKS[name]
    network = real_network(name, start, end)
    network = network[[k for k, days in LOGGED_DAYS.items() if 2 * days < network.sizes["time"]]]
    reports = network.to_array().notnull().any(("variable", "time"))
    network = network.isel(station=(reports & (network["lat"] > 35) & (network["elevation"] > -99)))
    return place_stations(network, read_dem(DATA / terrain / "dem.tif"), None)


def scores_of(raw, truth, network, learnt, random):
    """For one draw of loggers at the stations of `raw`: the errors of each, without and with."""
    dates, plots = network.indexes["time"], station_table(raw).rename(columns={"station_id": "id"})
    latest = len(dates) - max(LOGGED_DAYS[name] for name in raw)
    since = np.arange(len(dates)) - random.integers(latest, size=(len(plots), 1))
    running = {name: (since >= 0) & (since < LOGGED_DAYS[name]) for name in raw}
    logged = raw.assign({name: raw[name].where(running[name]) for name in raw})
    own = calibrate_loggers(logged, network, learnt, plots, QualityControl()).corrections
    predict = fit(network, learnt, dates, intervals=True).predict
    before, after = predict(plots), with_loggers(predict, network, learnt, dates, plots, own)(plots)
    for name in raw:
        for row, plot in enumerate(plots["id"]):
            observed = truth[name].values[row]
            unseen = np.isfinite(observed + before[name][row]) & ~running[name][row]
            days = np.isfinite(logged[name].values[row]).sum()
            if days < 0.8 * LOGGED_DAYS[name] or unseen.sum() < LOGGED_DAYS[name]:
                continue  # the station itself has too little
            errors = [(one[name][row] - observed)[unseen] for one in (before, after)]
            if name == "pr":
                errors = [100 * one.sum() / observed[unseen].sum() for one in errors]
            lower, upper = (after[f"{name}_{end}"][row] for end in ("lower", "upper"))
            yield {
                "variable": name,
                "without": np.abs(errors[0]).mean(),
                "with": np.abs(errors[1]).mean(),
                "corrected": is_used(own.get(plot, {}).get(name, {})),
                "coverage": ((lower <= observed) & (observed <= upper))[unseen].mean(),
            }


def network_scores(name):
    raw, random = load(name), np.random.default_rng(0)
    checked = check_network(raw).network
    folds = raw["elevation"].values.argsort(kind="stable").argsort() % FOLDS
    for held in (folds == fold for fold in range(FOLDS)):
        network = checked.isel(station=~held)
        learnt, plots = calibrate(network), [one.isel(station=held) for one in (raw, checked)]
        for _ in range(DRAWS):
            yield from (
                row | {"network": name} for row in scores_of(*plots, network, learnt, random)
            )


def main():
    require_data()
    with notes.collect():
        plots = pd.DataFrame(row for name in NETWORKS for row in network_scores(name))
    groups = plots.assign(worse=plots["with"] > plots["without"]).groupby(["variable", "network"])
    table = groups.mean().assign(loggers=groups.size())
    table.insert(2, "ratio", table["with"] / table["without"])
    print("Mean absolute errors: daily for temperature [°C], and of the total for rain [%].\n")
    print(table.to_string(float_format="{:.3f}".format), end="\n\n")
    ratios = np.exp(np.log(table["ratio"]).groupby("variable").mean())
    for name, goal in GOALS.items():
        verdict = "met" if ratios[name] <= goal else "MISSED"
        print(f"{name:7} geometric mean ratio {ratios[name]:.3f}  goal {goal:.2f}  {verdict}")
    sys.exit(int(any(ratios[name] > goal for name, goal in GOALS.items())))


if __name__ == "__main__":
    main()
