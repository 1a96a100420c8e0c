"""What a year costs in a build of 100 years and in one of 12, with 5 GB of address space. Linux."""

import argparse
import ctypes
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pandas as pd

from benchmarks import common
from topomet.demo import write_demo

_PR_SET_CHILD_SUBREAPER = 36


def project(folder, years):
    """Two of the demo's plots, and ten of its stations."""
    write_demo(folder, (f"{2021 - years}-01-01", "2020-12-31"), stations=10)
    pd.read_csv(folder / "plots.csv").head(2).to_csv(folder / "plots.csv", index=False)
    tables = (pd.read_csv(folder / name) for name in ("stations.csv", "observations.csv"))
    targets = {"plots": {"points": "plots.csv"}}
    return common.write_project(folder, *tables, targets, terrain={"dem": "dem.tif"})


def cpu_seconds(config):
    """Those of a build's scheduler, and those of its jobs and their parent."""
    # That parent outlives the scheduler. Adopt it, to be told what it used.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    capped = ["sh", "-c", 'ulimit -v 5000000 && exec "$@"', "sh"]
    with (log := config.with_name("run.log")).open("w") as output:
        command = [*capped, *common.command("run", config, "--cores", 2)]
        scheduler = subprocess.Popen(command, stdout=output, stderr=output)
    used = {}
    with suppress(ChildProcessError):
        while True:
            process, status, usage = os.wait4(-1, 0)
            used[process] = usage.ru_utime + usage.ru_stime
            if process == scheduler.pid and status:
                sys.exit(log.read_text())
    jobs = common.jobs_of(config.parent / "results")["cpu_seconds"].sum()  # no one waits for them
    return used.pop(scheduler.pid), sum(used.values()) + jobs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", nargs="*", type=int, default=[12, 100])
    with tempfile.TemporaryDirectory() as scratch:
        cpu_seconds(project(Path(scratch, "warm-up"), 1))  # compiles the kernels
        for years in parser.parse_args().years:
            config = project(Path(scratch, str(years)), years)
            scheduler, jobs = cpu_seconds(config)
            print(
                f"{years} years: {scheduler + jobs:.1f} CPU-s, {(scheduler + jobs) / years:.2f} a "
                f"year; the scheduler alone {scheduler:.1f}, {scheduler / years:.2f} a year"
            )
            by_rule = common.jobs_of(config.parent / "results").groupby("rule")["cpu_seconds"]
            print("   ", (by_rule.sum() / years).round(2).nlargest(8).to_dict(), flush=True)


if __name__ == "__main__":
    main()
