"""Exports made by the command's own function."""

import shutil
import subprocess

import numpy as np
import pytest

from support.results import plausible, points, write_results
from topomet.cli.export import export

AWKWARD_IDS = [
    "=1+1",
    "../x",
    "CON",
    "sites",
    "Coll d'Àreu",
    "plot",
    "PLOT",
    "007",
    '<b>,\n"',
    "北",
]


def exported(series, format, **options):
    """The folder of a new export, beside the results that `series` is in."""
    results = next(folder for folder in series.parents if (folder / "releases").is_dir())
    folder = results / f"export-{len(list(results.iterdir()))}"
    export(series, format, folder, **options)
    return folder


def plots(folder, ids=("a", "b", "c"), *dates, **options):
    return (
        write_results(folder, {"weather/plots": points(ids)}, *dates, **options) / "weather/plots"
    )


def constant(**fixed):
    """Values for `write_results`: these everywhere and always, and plausible ones for the rest."""

    def values(name, sites, dates):
        usual = plausible(name, sites, dates)
        return np.full_like(usual, fixed[name]) if name in fixed else usual

    return values


def with_gap(variable, site, first, last):
    def values(name, sites, dates):
        usual = plausible(name, sites, dates)
        if name == variable:
            usual[site, (dates >= first) & (dates <= last)] = np.nan
        return usual

    return values


def run_r(package, code, *arguments):
    """What R prints, word by word. Skips where R or the package is absent."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    guard = f'if (!requireNamespace("{package}", quietly = TRUE)) quit(status = 77)'
    command = ["Rscript", "-e", guard, "-e", code, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    if done.returncode == 77:
        pytest.skip(f"the R package {package} is not installed")
    assert done.returncode == 0, done.stderr
    return done.stdout.split()
