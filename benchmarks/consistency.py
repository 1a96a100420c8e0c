"""What a changing network does to long series: `python -m benchmarks.consistency`.

Quality control is off, and the networks have their elevation models. `daily` is kriging with
`interpolation.kriging.normals: false`.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.accuracy import EXTREMES, elevation_model, load
from benchmarks.common import require_data
from topomet.config.interpolation import Interpolation
from topomet.core import notes
from topomet.interpolation import calibrate, fit
from topomet.stations.network import station_table
from topomet.terrain.surroundings import with_surroundings

VARIABLES = [*EXTREMES, "pr"]
PERIODS = {"spain-aemet": ("1991", "2010"), "trentino": ("1988", "2007")}
WAYS = {"daily": False, "normals": True}
FOLDS = 4
SUMMIT_STATION = "LFORN"
SUMMIT = pd.DataFrame({"lon": [10.64], "lat": [46.42], "elevation": [3000.0]})


def predict(network, sites, normals):
    with notes.collect():
        learnt = calibrate(network, Interpolation(method="kriging", kriging={"normals": normals}))
        return fit(network, learnt, network.indexes["time"], variables=list(network)).predict(sites)


def step(variable, made, whole, early):
    """How far each site's level moves after the `early` days, against `whole` [°C; % for rain]."""

    def level(days):
        ours, theirs = (np.nanmean(values[variable][:, days], 1) for values in (made, whole))
        return 100 * np.log(ours / theirs) if variable == "pr" else ours - theirs

    return np.abs(level(~early) - level(early))


def halved(name):
    """Steps and errors at withheld stations, when half of the others lack the first ten years.

    Every station is withheld once. `fixed half` leaves those others out of all years: its steps
    are the stations' own breaks, which no interpolation removes.
    """
    network = load(name, *PERIODS[name])[VARIABLES].dropna("station", how="all")
    early = np.arange(network.sizes["time"]) < network.sizes["time"] // 2
    folds = np.random.default_rng(0).permutation(network.sizes["station"]) % FOLDS
    rows = []
    for fold in range(FOLDS):
        withheld, used = network.isel(station=folds == fold), network.isel(station=folds != fold)
        late = np.random.default_rng(fold).permutation(used.sizes["station"]) % 2 == 0
        changing = used.where(used["pr"].copy(data=~(late[:, None] & early)))
        sites = station_table(withheld)
        whole = {way: predict(used, sites, normals) for way, normals in WAYS.items()}
        made = {way: predict(changing, sites, normals) for way, normals in WAYS.items()}
        made["fixed half"] = predict(used.isel(station=~late), sites, False)
        for way, weather in made.items():
            for variable in VARIABLES:
                errors = np.abs(weather[variable] - withheld[variable].values)
                steps = step(variable, weather, whole.get(way, whole["daily"]), early)
                scores = {"step": steps, "first": errors[:, early], "second": errors[:, ~early]}
                rows += [(variable, way, *score) for score in scores.items()]
    found = pd.DataFrame(rows, columns=["variable", "way", "score", "values"])
    pooled = found.groupby(["variable", "way", "score"])["values"].agg(list).map(np.concatenate)
    table = pooled.map(np.nanmean).unstack()[["step", "first", "second"]]
    table.insert(1, "worst", pooled.xs("step", level="score").map(np.max))
    return table


def summit():
    """What Trentino's one summit station adds to `tasmax` nearby, in its years and in the rest."""
    network = load("trentino", None, None)[EXTREMES]
    site = with_surroundings(SUMMIT, elevation_model("trentino"), None, None)
    is_it = (network["station_id"] == SUMMIT_STATION).values
    years = network.indexes["time"].year
    own = years.isin(years[network["tasmax"][is_it].notnull().values[0]])
    rows = {}
    for way, normals in WAYS.items():
        whole, rest = (
            predict(one, site, normals) for one in (network, network.isel(station=~is_it))
        )
        added = (whole["tasmax"] - rest["tasmax"])[0]
        rows[way] = {"own years": np.nanmean(added[own]), "other years": np.nanmean(added[~own])}
    return pd.DataFrame(rows).T


def main():
    require_data()
    tables = {name: halved(name) for name in PERIODS} | {SUMMIT_STATION: summit()}
    for name, table in tables.items():
        print(f"{name}\n{table.to_string(float_format='{:.3f}'.format)}\n")
    daily, normals = (tables["spain-aemet"].xs(way, level="way") for way in WAYS)
    goals = [
        ("Temperature, mean step", normals["step"][EXTREMES].max(), 0.15),
        ("Temperature, worst step", normals["worst"][EXTREMES].max(), 0.6),
        ("Rain, mean step [%]", normals["step"]["pr"], 5),
        (
            "Errors in either half, over daily",
            (normals / daily)[["first", "second"]].max(axis=None),
            1,
        ),
        (
            f"{SUMMIT_STATION}, own years less the others",
            np.ptp(tables[SUMMIT_STATION].loc["normals"]),
            0.5,
        ),
    ]
    for name, figure, most in goals:
        print(f"{name:40} {figure:7.3f}  goal {most:<5g} {'met' if figure <= most else 'MISSED'}")
    sys.exit(int(any(figure > most for _, figure, most in goals)))


if __name__ == "__main__":
    main()
