"""How time, memory and disk grow with cells, days and stations, beside their forecast."""

import argparse
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import common

_UNITS = {"s": 1, "min": 60, "h": 3600, "MB": 1e6, "GB": 1e9}


def resampled(folder, days, resolution):
    stations, observations = common.repeated_april(days)
    targets = {"region": {"grid": {"crs": "EPSG:25831", "resolution": resolution}}}
    terrain = {"dem": str(common.CATALONIA / "dem.tif")}
    return common.write_project(folder, stations, observations, targets, terrain=terrain)


def made_up_network(folder, count=5000):
    """A year of temperature and rain at stations all over Iberia, for 5,000 points."""
    random, dates = np.random.default_rng(0), pd.date_range("2021-01-01", periods=365)
    places = pd.DataFrame(random.uniform([-9, 36, 0], [3, 43.5, 2000], (2 * count, 3)).round(4))
    places = places.set_axis(["lon", "lat", "elevation"], axis=1)
    stations = places[:count].assign(station_id=[f"S{number}" for number in range(count)])

    def field():
        """Unit noise that is smooth over some hundred kilometres, as (station, day)."""
        phases = stations[["lon", "lat"]].to_numpy() @ random.normal(0, 0.6, (2, 40))
        return np.cos(phases + random.uniform(0, 6.3, 40)) @ random.normal(
            0, 0.22, (40, len(dates))
        )

    mean = (
        16
        - 8 * np.cos(np.arange(365) / 58)
        - stations[["elevation"]].to_numpy() / 160
        + 2 * field()
    )
    series = {
        "tasmin": mean - 5 + random.normal(0, 1, mean.shape),
        "tasmax": mean + 6 + field() + random.normal(0, 0.7, mean.shape),
        "pr": 8 * np.maximum(field() - 0.6 + random.normal(0, 0.15, mean.shape), 0) ** 1.5,
    }
    rows = pd.MultiIndex.from_product([stations["station_id"], dates], names=["station_id", "date"])
    table = pd.DataFrame({name: values.ravel().round(1) for name, values in series.items()}, rows)
    table = table[random.random(len(table)) > 0.03].reset_index()
    config = common.write_project(folder, stations, table, {"plots": {"points": "points.csv"}})
    places[count:].rename_axis("id").assign(slope=0, aspect=0).to_csv(folder / "points.csv")
    return config


CASES = {
    "base": lambda folder: common.main_project(folder, 365),
    "cells": lambda folder: resampled(folder, 365, 253),
    "days": lambda folder: common.main_project(folder, 3650),
    "200m": lambda folder: resampled(folder, 365, 200),
    "stations": made_up_network,
}


def build(config):
    forecast, results = common.topomet("check", config).output, config.parent / "results"
    seconds, disk = (
        float(number.replace(",", "")) * _UNITS[unit]
        for number, unit in re.findall(r"(?:Time|Disk): +about ([\d.,]+) (\w+)", forecast)
    )
    run, used = common.topomet("run", config, "--cores", 1), common.disk_bytes(results)
    jobs = common.jobs_of(results)
    sites = re.search(r"[\d,]+ sites", forecast)[0]
    largest = jobs.loc[jobs["peak_mb"].idxmax()]
    print(
        f"{sites}: {run.seconds:.0f} s (forecast {seconds:.0f}), "
        f"{used / 1e9:.2f} GB (forecast {disk / 1e9:.2f}), largest process "
        f"{max(run.peak_mb, largest.peak_mb):,.0f} MB ({largest.rule})"
    )
    print("   ", jobs.groupby("rule")["seconds"].sum().round(1).nlargest(8).to_dict())


def dry_run(folder):
    config = resampled(folder, 30 * 365, 200)
    common.topomet("run", config, "--until", "plan")
    listing = common.topomet("run", config, "--dry-run")
    jobs = re.findall(r"total +(\d+)", listing.output)[-1]
    print(f"30 years at 200 m: a dry run lists {jobs} jobs in {listing.seconds:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}, dry-run")
    common.require_data()
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().cases or [*CASES, "dry-run"]:
            print(f"{name:<9}", end="", flush=True)
            folder = Path(scratch, name)
            dry_run(folder) if name == "dry-run" else build(CASES[name](folder))
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
