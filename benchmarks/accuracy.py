"""Held-out errors on seven real networks, and meteoland's: `python -m benchmarks.accuracy`.

Stations and days are those of meteoland's own cross-validation, which lacks the Swiss network.
Quality control is off, every network has its elevation model, each station is predicted with a
calibration that never saw it, and all else is the default.
"""

import argparse
import sys

import numpy as np
import pandas as pd

from benchmarks.common import DATA, real_network, require_data
from topomet.config.interpolation import Interpolation, Validation
from topomet.config.radiation import Radiation
from topomet.core import notes
from topomet.interpolation import calibrate, fit
from topomet.radiation import calibrate_radiation
from topomet.stations.network import station_table
from topomet.terrain.covariates import terrain_covariates
from topomet.terrain.dem import read_dem
from topomet.validation import cross_validate

MAIN, SMALL, FURTHER = "catalonia-2022", "catalonia-2000-2003", "swiss-2025"
EXTREMES = ["tasmin", "tasmax"]
WARMED_STATIONS = 3


def elevation_model(name):
    return read_dem(DATA / ("spain-ncep" if name.startswith("spain") else name) / "dem.tif")


def load(name, start, end):
    """The stations north of 35° N that have an elevation, as meteoland was scored."""
    network = real_network(name, start, end)
    network = network.isel(station=((network["lat"] > 35) & network["elevation"].notnull()).values)
    places = (network[column].values for column in ("lon", "lat", "elevation"))
    terrain = terrain_covariates(elevation_model(name), *places)
    return network.assign_coords({name: ("station", terrain[name].to_numpy()) for name in terrain})


def without_terrain(network):
    return network.drop_vars([name for name in network.coords if name.startswith("terrain_")])


def held_out(network, refit):
    with notes.collect():
        calibration = {"interpolation": calibrate(network, Interpolation(), refit=refit)}
        if "rsds" in network:
            learnt = calibration["interpolation"]
            calibration["radiation"] = calibrate_radiation(network, learnt, Radiation())
        settings = Validation(refit=refit, holdouts=())
        table = cross_validate(network, calibration, network.indexes["time"], settings=settings)
    return table[table["used"]].assign(error=lambda rows: rows["predicted"] - rows["observed"])


def compare(peer, table):
    """One row of meteoland's scores, and ours on the same values."""
    rows = table[table["variable"] == peer.variable]
    if len(rows) < peer.n:
        sys.exit(f"{peer.network}: {len(rows)} values of {peer.variable}, meteoland had {peer.n}.")
    observed, predicted, mae = rows["observed"], rows["predicted"], rows["error"].abs().mean()
    scores = {"n": len(rows), "meteoland": peer.mae, "topomet": mae, "ratio": mae / peer.mae}
    scores["coverage"] = observed.between(rows["lower"], rows["upper"]).mean()
    if peer.variable == "pr":
        scores["total"] = predicted.sum() / observed.sum()
        scores["wet_days"] = (predicted >= 1).sum() / (observed >= 1).sum()
        scores["p99"] = predicted.quantile(0.99) / observed.quantile(0.99)
    method = "+".join(rows["method"].unique())
    return {"network": peer.network, "variable": peer.variable, "method": method, **scores}


def further(network, refit):
    """The scores of a network that meteoland was not run on."""
    table = held_out(network[[*EXTREMES, "pr"]], refit)
    unknown = pd.DataFrame(
        {"network": FURTHER, "variable": [*EXTREMES, "pr"], "n": 0, "mae": np.nan}
    )
    return [compare(peer, table) for peer in unknown.itertuples()]


def terrain_gain(network, refit):
    """The share of each extreme's mean absolute error that the elevation model saves."""
    placed, bare = (
        held_out(one, refit)
        .groupby("variable", observed=True)["error"]
        .agg(lambda e: e.abs().mean())
        for one in (network[EXTREMES], without_terrain(network[EXTREMES]))
    )
    return 1 - placed / bare


def summits(network):
    """Errors at the highest tenth of the stations, with a calibration that never saw them.

    `carried_up` is the error of `tasmax` if the daily range is carried up unchanged.
    """
    network = network[EXTREMES].dropna("station", how="all")
    high = (network["elevation"] > network["elevation"].quantile(0.9)).values
    truth, low = network.isel(station=high), network.isel(station=~high)
    with notes.collect():
        learnt = calibrate(low)
        made, before = (
            fit(low, one, low.indexes["time"], intervals=True, variables=EXTREMES).predict(
                station_table(truth)
            )
            for one in (learnt, learnt | {"format": 1})
        )
    scores = {"stations": high.sum()}
    for name in EXTREMES:
        observed = truth[name].values
        inside = (made[f"{name}_lower"] <= observed) & (observed <= made[f"{name}_upper"])
        scores[name] = np.nanmean(np.abs(made[name] - observed))
        scores[f"{name}_coverage"] = inside[np.isfinite(observed + made[name])].mean()
    scores["carried_up"] = np.nanmean(np.abs(before["tasmax"] - truth["tasmax"].values))
    return scores | {"ratio": scores["tasmax"] / scores["carried_up"]}


def own_influence(network, refit):
    """The most that 5 °C added to a station moves its own predictions, on average over its days.

    The stations tried are the lowest, the highest and some between.
    """
    network = network[["tasmin", "tasmax", "tas"]]
    before = held_out(network, refit)
    ids = network["station_id"].sortby(network["elevation"]).values
    ids = ids[np.isin(ids, before["station_id"].astype(str))]
    shifts = []
    for station in ids[np.linspace(0, len(ids) - 1, WARMED_STATIONS).astype(int)]:
        after = held_out(network + np.float32(5) * (network["station_id"] == station), refit)
        own = [
            table[table["station_id"] == station].set_index(["variable", "date"])["predicted"]
            for table in (before, after)
        ]
        shifts.append((own[1] - own[0]).abs().mean())
    return max(shifts)


def goals(scores, main, influence, highest):
    """Each goal's name, the figures that it is about, and the range that they must lie in."""
    scores = scores[scores["network"] != FURTHER]
    rain, temperature = (scores[(scores["variable"] == "pr") == wet] for wet in (True, False))
    small, four = (temperature[(temperature["network"] == SMALL) == is_] for is_ in (True, False))
    errors = main.groupby("variable", observed=True)["error"]
    return [
        ("Temperature, geometric mean ratio", np.exp(np.log(four["ratio"]).mean()), 0, 0.83),
        ("Temperature, each ratio", four["ratio"], 0, 1),
        (f"Temperature, ratios on {SMALL}", small["ratio"], 0, 1.02),
        ("Temperature, coverage of 90 % intervals", four["coverage"], 0.87, 0.93),
        ("Rain, geometric mean ratio", np.exp(np.log(rain["ratio"]).mean()), 0, 0.90),
        ("Rain, totals", rain["total"], 0.98, 1.02),
        ("Rain, days of 1 mm or more", rain["wet_days"], 0.96, 1.04),
        ("Rain, 99th percentile", rain["p99"], 0.88, 1.12),
        (f"{MAIN}, MAE of rsds", errors.get_group("rsds").abs().mean(), 0, 1.1),
        (f"{MAIN}, MAE of hurs", errors.get_group("hurs").abs().mean(), 0, 3.7),
        (f"{MAIN}, bias of tas", errors.get_group("tas").mean(), -0.1, 0.1),
        (f"{MAIN}, effect of a station's own 5 °C", influence, 0, 0.02),
        (
            "Summits, geometric mean ratio of tasmax",
            np.exp(np.log(highest["ratio"]).mean()),
            0,
            0.92,
        ),
        (
            "Summits, mean coverage of 90 % intervals",
            highest.filter(like="coverage").mean(),
            0.85,
            0.95,
        ),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-refit", action="store_true", help="calibrate once, on all stations")
    refit = not parser.parse_args().no_refit
    require_data()
    peers = pd.read_csv(DATA.parent / "reference" / "meteoland" / "cross-validation.csv")
    scores, networks, tables = [], {}, {}
    for (name, start, end), rows in peers.groupby(["network", "start", "end"]):
        networks[name] = load(name, start, end)
        tables[name] = held_out(networks[name], refit)
        scores += [compare(peer, tables[name]) for peer in rows.itertuples()]
    networks[FURTHER] = load(FURTHER, None, None)
    scores = pd.DataFrame(scores + further(networks[FURTHER], refit))
    warm = {name: network for name, network in networks.items() if "tasmax" in network}
    highest = pd.DataFrame({name: summits(network) for name, network in warm.items()}).T
    saved = pd.DataFrame({name: terrain_gain(network, refit) for name, network in warm.items()}).T
    for table in (
        scores,
        saved.reset_index(names="saved by terrain"),
        highest.reset_index(names="highest"),
    ):
        print(table.to_string(index=False, na_rep="", float_format="{:.3f}".format), end="\n\n")

    missed = False
    influence = own_influence(networks[MAIN], refit)
    for name, figures, least, most in goals(scores, tables[MAIN], influence, highest):
        met = least <= np.min(figures) and np.max(figures) <= most
        found = " to ".join(dict.fromkeys(f"{end(figures):.3f}" for end in (np.min, np.max)))
        print(f"{name:48} {found:15} goal {least:g} to {most:<5g} {'met' if met else 'MISSED'}")
        missed |= not met
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
