"""A year of hourly weather and soil temperature for 1,000 plots, and the soil solver's accuracy."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from benchmarks.common import (
    CATALONIA,
    jobs_of,
    real_tables,
    repeated_april,
    require_data,
    topomet,
    write_project,
)
from topomet import physics
from topomet.hourly import hourly_table
from topomet.physics.soil import SOIL_NODES
from topomet.terrain.dem import read_dem


def speed(plots, cores):
    """The whole `topomet run`, from the stations on, with terrain shadows and all the defaults."""
    dem = read_dem(str(CATALONIA / "dem.tif"))
    cells = np.random.default_rng(0).permutation(np.argwhere(np.isfinite(dem.heights)))[:plots]
    lon, lat = dem.lon_lat(*cells.T)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame({"id": range(plots), "lon": lon, "lat": lat}).to_csv(folder / "plots.csv")
        config = write_project(
            folder,
            *repeated_april(365),
            {"plots": {"points": "plots.csv"}},
            terrain={"dem": str(CATALONIA / "dem.tif")},
            hourly={},
            microclimate={"degree_days": {"lower": 5, "thresholds": [500]}},
        )
        run = topomet("run", config, "--cores", cores)
        jobs = jobs_of(folder / "results")
        seconds, peak = jobs["cpu_seconds"].sum(), max(run.peak_mb, jobs["peak_mb"].max())
        print(f"whole run: {run.seconds:.0f} s, {seconds:.0f} CPU-s in its jobs, {peak:.0f} MB")
        for product in "hourly", "microclimate", "degree_days":
            (log,) = (folder / "results/.work/logs/derive" / product).rglob("*.log")
            (file,) = (folder / "results" / product).rglob("*.parquet")
            job, stored = json.loads(log.read_text()), pq.read_metadata(file)
            values = stored.num_rows * (stored.num_columns - 3)
            print(
                f"{product}: {job['seconds']:.1f} s, {job['cpu_seconds']:.1f} CPU-s, "
                f"{job['peak_mb']} MB, {file.stat().st_size / values:.2f} bytes a value"
            )


def measured_days():
    """How closely the hours keep the values of days that stations measured."""
    stations, daily = (t.rename(columns={"station_id": "id"}) for t in real_tables(CATALONIA.name))
    hours = hourly_table(daily, stations)
    days = hours.groupby(["id", hours["time"].dt.tz_localize(None).dt.floor("D").rename("date")])
    daily = daily.set_index(["id", "date"])
    for name, how in ("tasmin", "min"), ("tasmax", "max"), ("tas", "mean"):
        error = (days["tas"].agg(how) - daily[name]).abs().dropna()
        close = (error <= 0.3).mean()
        print(f"{name}: {close:.1%} of {len(error):,} within 0.3, worst {error.max():.2f}")
    for name, factor in ("rsds", 0.0036), ("pr", 1):
        error = (days[name].sum() * factor / daily[name] - 1).abs()
        print(f"{name}: worst relative error {error.max():.0e}")


def sine_waves():
    """The worst errors of damping and lag, down to two damping depths, in three soils."""
    scaled = np.linspace(0.25, 2, 8)
    for period, steps in ("day", 24), ("year", 8760):
        angle, errors = 2 * np.pi * np.arange(10 * steps) / steps, []
        for conductivity, capacity in (0.3, 1.3), (1.2, 2.0), (2.2, 2.9):
            depth = np.sqrt(conductivity / (1e6 * capacity) * steps * 3600 / np.pi)
            soil = {"conductivity": conductivity, "heat_capacity": capacity}
            found = physics.soil_temperature(
                tas=10 + 5 * np.sin(angle),
                shortwave=100,
                wind=5,
                depths=[0, *scaled * depth],
                **soil,
            )
            wave = found.temperature[:, -steps:] @ np.exp(-1j * angle[:steps])
            wave = wave[1:] / wave[0]
            errors.append([np.abs(wave) / np.exp(-scaled) - 1, -np.angle(wave) / scaled - 1])
        damping, lag = np.abs(errors).max((0, 2))
        print(f"wave of a {period}: damping within {damping:.2%}, lag within {lag:.2%}")


def convergence():
    """Three days of sun in a light wind, against steps of 14 seconds."""
    angle = 2 * np.pi * (np.arange(72) + 0.5) / 24
    days = {"tas": 15 - 7 * np.cos(angle - 0.6), "shortwave": np.maximum(-850 * np.cos(angle), 0)}
    runs = {
        count: physics.soil_temperature(**days, wind=0.5, depths=[0, 0.1], state=15, substeps=count)
        for count in (1, 2, 4, 8, 16, 256)
    }
    for count, run in list(runs.items())[:-1]:
        error = np.abs(run.temperature - runs[256].temperature).max()
        gained = 3600 * (run.net_radiation - run.sensible_heat).sum()
        imbalance = abs(gained / (2e6 * np.trapezoid(run.state - 15, SOIL_NODES)) - 1)
        print(f"step of {60 / count:g} min: error {error:.4f} K, energy imbalance {imbalance:.0e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=int, default=1000, help="0 skips the timed run")
    parser.add_argument("--cores", type=int, default=2)
    arguments = parser.parse_args()
    require_data()
    measured_days()
    sine_waves()
    convergence()
    if arguments.plots:
        speed(arguments.plots, arguments.cores)
