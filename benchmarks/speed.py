"""The main benchmark: a whole default `topomet run` for the 50,046 cells of Catalonia."""

import argparse
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import common
from topomet.terrain.dem import read_dem
from topomet.terrain.targets import with_position

RECORDED_RATE = 1060
"""Point-days a second of meteoland 2.2.6 on another two-core x86 machine."""
_PEER_NAMES = {
    "station_id": "stationID",
    "date": "dates",
    "tasmin": "MinTemperature",
    "tasmax": "MaxTemperature",
    "tas": "MeanTemperature",
    "pr": "Precipitation",
    "hursmin": "MinRelativeHumidity",
    "hursmax": "MaxRelativeHumidity",
    "hurs": "MeanRelativeHumidity",
    "sfcWind": "WindSpeed",
    "wind_dir": "WindDirection",
    "rsds": "Radiation",
}


def meteoland_rate(folder, dem):
    """meteoland's point-days a CPU second for 1,000 of the cells over 30 days; None without it."""
    loads = ["Rscript", "-e", "library(meteoland)"]
    if not shutil.which("Rscript") or subprocess.run(loads, capture_output=True).returncode:
        return None
    stations, observations = common.repeated_april(30)
    weather = observations.merge(stations).rename(columns=_PEER_NAMES)
    weather.assign(slope=0.0, aspect=0.0).to_csv(folder / "weather.csv", index=False, na_rep="NA")
    cells = pd.DataFrame(np.argwhere(np.isfinite(dem.heights)), columns=["row", "column"])
    with_position(cells.sample(1000, random_state=0), dem).to_csv(folder / "targets.csv")
    script = Path(__file__).with_name("meteoland.R")
    return float(subprocess.check_output(["Rscript", script, folder], text=True).split()[-1])


def writing_alone(results, folder):
    """Seconds for xarray to write the same values with the same encoding, and for a plain copy."""
    import xarray as xr

    files, encoded, copied = sorted(results.glob("weather/region/*.nc")), 0.0, 0.0
    with xr.open_dataset(files[0], mask_and_scale=False) as year:
        for name in year:
            packed = year[[name]].load()
            started = time.perf_counter()
            packed.to_netcdf(folder / "written.nc")
            encoded += time.perf_counter() - started
    for file in files:
        started = time.perf_counter()
        shutil.copyfile(file, folder / "copied.nc")
        copied += time.perf_counter() - started
    return encoded * len(files), copied


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=1)
    parser.add_argument("--cores", type=int, nargs="+", default=[1])
    parser.add_argument("--repeats", type=int, default=1, help="how often to take turns")
    parser.add_argument("--shadows", action="store_true", help="also time a run without shadows")
    parser.add_argument("--no-peer", action="store_true", help="do not time meteoland")
    options = parser.parse_args()
    common.require_data()
    dem, days = read_dem(common.CATALONIA / "dem.tif"), 365 * options.years
    cell_days = np.isfinite(dem.heights).sum() * days
    with tempfile.TemporaryDirectory() as scratch:
        folder, results = Path(scratch), Path(scratch, "results")
        common.topomet("run", common.main_project(folder, 30))  # numba compiles once an install
        peer = None if options.no_peer else meteoland_rate(folder, dem)
        print(f"{cell_days:,} cell-days. meteoland, in point-days a second:")
        print(f"  {peer:,.0f} in this run" if peer else "  not timed in this run")
        print(f"  {RECORDED_RATE:,} as recorded on another machine")
        peer, first = peer or RECORDED_RATE, None
        times = {cores: [] for cores in options.cores}
        for cores in options.cores * options.repeats:
            shutil.rmtree(results)
            run = common.topomet("run", common.main_project(folder, days), "--cores", cores)
            rate, first, jobs = cell_days / run.seconds, first or run, common.jobs_of(results)
            times[cores].append(run.seconds)
            print(
                f"\n{cores} core(s): {run.seconds:.1f} s, "
                f"{rate:,.0f} cell-days a second, {rate / peer:,.0f} times meteoland, "
                f"largest process {max(run.peak_mb, jobs.peak_mb.max()):,.0f} MB"
            )
            rules = jobs.groupby("rule")["cpu_seconds"].sum().sort_values(ascending=False)
            rules["start-up, Snakemake"] = run.seconds - rules.sum()
            for rule, seconds in rules.items() if run is first else ():
                print(
                    f"  {rule:<20}{seconds:6.1f} s {1e9 * seconds / cell_days:6.0f} ns a cell-day"
                )
        medians = {cores: np.median(own) for cores, own in times.items()}
        for cores, median in medians.items():
            print(
                f"\nThe median on {cores} core(s): {median:.1f} s, "
                f"{cell_days / median / peer:,.0f} times meteoland, "
                f"{medians[options.cores[0]] / median:.2f} times as fast as on {options.cores[0]}"
            )
        encoded, copied = writing_alone(results, folder)
        print(f"\nWriting alone: {encoded:.1f} s by xarray, {copied:.1f} s to copy the files")
        flags = len(pd.read_parquet(results / "qc" / "flags.parquet"))
        values = (
            pd.read_parquet(folder / "observations.parquet").select_dtypes("float").count().sum()
        )
        print(f"Quality control flagged {flags / values:.3%} of the input")
        if options.shadows:
            shutil.rmtree(results)
            config = common.main_project(folder, days, radiation={"shadows": False})
            without = common.topomet("run", config, "--cores", options.cores[0])
            print(f"Shadows add {first.seconds / without.seconds - 1:.0%}")


if __name__ == "__main__":
    main()
