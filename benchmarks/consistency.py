"""What a changing network does to long series: `python -m benchmarks.consistency`.

Quality control is off. `daily` is kriging with `interpolation.kriging.normals: false`.
"""

import numpy as np
import pandas as pd

from benchmarks.accuracy import load
from topomet.config.interpolation import Interpolation
from topomet.core import notes
from topomet.interpolation import calibrate, fit
from topomet.stations.network import station_table

VARIABLES = ["tasmin", "tasmax", "pr"]
PERIODS = {"spain-aemet": ("1991", "2010"), "trentino": ("1988", "2007")}
WAYS = {"daily": False, "normals": True}
FOLDS = 4
SUMMIT = {"lon": [10.64], "lat": [46.42], "elevation": [3000.0]}


def predict(network, sites, normals):
    settings = Interpolation(method="kriging", kriging={"normals": normals})
    with notes.collect():
        learnt = calibrate(network, settings)
        return fit(network, learnt, network.indexes["time"], variables=list(network)).predict(sites)


def level(variable, values, reference):
    """Each site's mean difference [°C] from `reference`, or for rain that of its total [%]."""
    if variable == "pr":
        return 100 * np.log(np.nansum(values, 1) / np.nansum(reference, 1))
    return np.nanmean(values - reference, 1)


def halved(name, folds=range(FOLDS)):
    """Steps and errors at withheld stations, when half of the others lack the first ten years.

    The step is how far a site's level moves between the decades, against the whole network's.
    """
    network = load(name, *PERIODS[name])[VARIABLES]
    network = network.isel(station=(network["pr"].notnull().mean("time") > 0.7).values)
    early = np.arange(network.sizes["time"]) < network.sizes["time"] // 2
    order = np.random.default_rng(0).permutation(network.sizes["station"])
    rows = []
    for fold in folds:
        withheld, used = (network.isel(station=(order % FOLDS == fold) == is_) for is_ in (1, 0))
        late = np.random.default_rng(fold).permutation(used.sizes["station"]) % 2 == 0
        changing = used.where(used["pr"].copy(data=~(late[:, None] & early)))
        for way, normals in WAYS.items():
            whole, made = (
                predict(one, station_table(withheld), normals) for one in (used, changing)
            )
            for variable in VARIABLES:
                first, second = (
                    level(variable, made[variable][:, days], whole[variable][:, days])
                    for days in (early, ~early)
                )
                errors = pd.DataFrame(np.abs(made[variable] - withheld[variable].values))
                scores = {
                    "step": np.abs(second - first),
                    "first": errors.loc[:, early].mean(axis=1),
                    "second": errors.loc[:, ~early].mean(axis=1),
                }
                rows.append(pd.DataFrame({"variable": variable, "way": way, **scores}))
    return (
        pd.concat(rows)
        .groupby(["variable", "way"])
        .agg(
            step=("step", "mean"),
            worst=("step", "max"),
            first=("first", "mean"),
            second=("second", "mean"),
        )
    )
