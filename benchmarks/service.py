"""A service's life: a nightly refresh beside the full build, a repeated build, and kills."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import common
from topomet.store.manifest import verify

NEW_DAY = pd.Timestamp("2012-07-15")


def checksums(results):
    files = json.loads((results / "manifest.json").read_text())["files"]
    return {name: files[name]["sha256"] for name in files if name != "report.html"}


def refresh(folder):
    """Ten years of spain-aemet at 5,000 points scattered around its stations."""
    stations, records = common.real_tables("spain-aemet")
    records = records[records["date"].between(NEW_DAY - pd.DateOffset(years=10), NEW_DAY)]
    random = np.random.default_rng(0)
    points = stations.dropna().sample(5000, replace=True, random_state=0)[
        ["lon", "lat", "elevation"]
    ]
    points += random.normal(0, [0.2, 0.2, 50], points.shape)
    points = points.assign(
        id=range(5000), slope=random.uniform(0, 30, 5000), aspect=random.uniform(0, 360, 5000)
    )
    folder.mkdir()
    points.to_csv(folder / "points.csv", index=False)
    targets, results = {"plots": {"points": "points.csv"}}, folder / "results"
    config = common.write_project(folder, stations, records[records["date"] < NEW_DAY], targets)
    full = common.topomet("run", config, "--cores", 1)
    print(f"Full build: {full.seconds:.1f} s")
    revised = records.copy()
    revised.loc[revised.index[revised["date"] == NEW_DAY - pd.Timedelta(days=6)][0], "tasmax"] += (
        1.5
    )
    for label, table in (("One new day", records), ("One revised value", revised)):
        before = {file.name: file.stat().st_ino for file in results.glob("weather/plots/*")}
        table.to_parquet(folder / "observations.parquet")
        nightly = common.topomet("refresh", config, "--cores", 1)
        touched = [
            name
            for name in before
            if (results / "weather/plots" / name).stat().st_ino != before[name]
        ]
        shutil.rmtree(again := folder / "again", ignore_errors=True)
        config_again = common.write_project(
            again, stations, table, {"plots": {"points": "../points.csv"}}, calibration="../results"
        )
        common.topomet("run", config_again)
        ours, theirs = (
            {
                name: value
                for name, value in checksums(one).items()
                if not name.startswith("inputs/")
            }
            for one in (results, again / "results")
        )
        print(
            f"{label}: {nightly.seconds:.1f} s, {nightly.seconds / full.seconds:.1%} of the full "
            f"build; rewrote {touched}; same checksums as a full rebuild: {ours == theirs}"
        )


def kills(folder, count=20):
    """The demo is built with one setting, and then killed while it is built anew with another."""
    common.topomet("init", folder)
    config, results = folder / "config.yaml", folder / "results"
    first = common.topomet("run", config)
    wanted = checksums(results)
    shutil.rmtree(results)
    common.topomet("run", config)
    print(f"Two builds have the same checksums: {checksums(results) == wanted}")
    shutil.rmtree(results)
    common.topomet("run", config, "--config", "name=earlier")
    shutil.copytree(results, earlier := folder / "earlier", True, shutil.ignore_patterns(".work"))
    whole = resumed = killed = 0
    random = np.random.default_rng(0)
    while killed < count:
        shutil.rmtree(results)
        shutil.copytree(earlier, results, symlinks=True)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run = subprocess.Popen(common.command("run", config), start_new_session=True, **quiet)
        time.sleep(random.uniform(0, first.seconds))
        if run.poll() is not None:
            continue
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        killed, whole = killed + 1, whole + (not verify(results))
        common.topomet("run", config)
        differing = {name for name, _ in checksums(results).items() ^ wanted.items()}
        if faults := differing | verify(results).keys():
            print(f"After kill {killed}, these differ: {sorted(faults)}")
        resumed += not faults
    print(
        f"Of {killed} kills, {whole} left a release that verifies, and {resumed} resumed "
        "to the same checksums"
    )


def main():
    parts = {"refresh": refresh, "kills": kills}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    common.require_data()
    with tempfile.TemporaryDirectory() as scratch:
        for name in parser.parse_args().parts or parts:
            parts[name](Path(scratch, name))


if __name__ == "__main__":
    main()
