"""Time and memory of a projection's jobs in `topomet run`: 1,000 targets, 120 years, 9 variables.

The model and the reference are made-up NetCDF files. All years are corrected, with 30 to train on;
only the last three are published, since publishing is the same as for the past.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from benchmarks.common import jobs_of, topomet
from topomet.demo import write_demo

RULES = ("extract_model", "train_correction", "adjust_model", "evaluate_correction")


def write_grid(path, plots, first, last, wet):
    """Weather on 3 x 3 cells around the plots."""
    rng, time = np.random.default_rng(first + last), pd.date_range(f"{first}", f"{last}-12-31")
    shape, summer = (len(time), 3, 3), -np.cos(time.day_of_year.to_numpy() / 58.1)[:, None, None]
    tas = 285 + 9 * summer + rng.normal(0, 3, shape)
    variables = {
        "tas": (tas, "K"),
        "tasmin": (tas - rng.gamma(6, 0.7, shape), "K"),
        "tasmax": (tas + rng.gamma(6, 0.9, shape), "K"),
        "pr": (rng.exponential(6, shape) * (rng.random(shape) < wet), "mm"),
        "hurs": (100 * rng.beta(5, 2, shape), "%"),
        "rsds": ((26 + 14 * summer) * 0.75 * rng.beta(4, 2, shape), "MJ m-2"),
        "sfcWind": (rng.gamma(3, 0.8, shape), "m s-1"),
    }
    axes = {name: plots[name].mean() + np.array([-0.5, 0, 0.5]) for name in ("lat", "lon")}
    data = {k: (("time", *axes), v.astype("f4"), {"units": u}) for k, (v, u) in variables.items()}
    xr.Dataset(data, {"time": time, **axes}).to_netcdf(path)


def write_project(folder, targets):
    files = {"stations": "stations.csv", "observations": "observations.csv"}
    projection = {"name": "model", "files": "model.nc", "sampling": "bilinear"}
    projection |= {"reference": {"files": "reference.nc"}, "period": {"start": "2098-01-01"}}
    settings = {
        "name": "benchmark",
        "sources": [{"name": "synthetic", "kind": "files", **files}],
        "targets": {"plots": {"points": "many.csv"}},
        "validation": {"enabled": False},
        "projections": [projection],
    }
    write_demo(folder, ("2021-04-01", "2021-04-30"), 14)
    (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    plots = pd.read_csv(folder / "plots.csv").sample(targets, replace=True, random_state=0)
    jitter = np.random.default_rng(0).normal(0, 0.01, targets)
    plots = plots.assign(id=range(targets), lon=plots["lon"] + jitter, elevation=1200)
    plots.to_csv(folder / "many.csv", index=False)
    write_grid(folder / "model.nc", plots, 1981, 2100, wet=0.5)
    write_grid(folder / "reference.nc", plots, 1981, 2010, wet=0.3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--targets", type=int, default=1000)
    parser.add_argument("--cores", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_project(folder, arguments.targets)
        run = topomet("run", folder / "config.yaml", "--cores", arguments.cores)
        jobs = jobs_of(folder / "results")
    for rule in RULES:
        own = jobs[jobs["rule"] == rule]
        print(f"{rule:20} {own['cpu_seconds'].sum():6.1f} CPU-s {own['peak_mb'].max():6.0f} MB")
    peak = max(run.peak_mb, jobs["peak_mb"].max())
    print(f"{'whole run':20} {run.seconds:6.1f} s     {peak:6.0f} MB; the limit is 2,000")
    raise SystemExit(int(peak > 2000))


if __name__ == "__main__":
    main()
