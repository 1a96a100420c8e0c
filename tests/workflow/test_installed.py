"""The package as users install it, away from the checkout."""

import os
import site
import subprocess
import sys

import pandas as pd
from support.project import ROOT


def test_a_wheel_in_an_awkward_folder_runs_the_example(tmp_path):
    home = tmp_path / "My Projects"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home / "env"], check=True)
    packages = next(home.glob("env/lib/python*/site-packages"))
    # The libraries are borrowed, to stay offline. An editable topomet among them is not seen.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    install = [sys.executable, "-m", "uv", "pip", "install", "--offline", "--no-deps"]
    subprocess.run([*install, "-p", home / "env/bin/python", *tmp_path.glob("*.whl")], check=True)
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for arguments in (
        ["init", "demo"],
        ["run", "demo/config.yaml", "-c", "1"],
        ["verify", "demo/results"],
    ):
        subprocess.run(
            [home / "env/bin/topomet", *arguments], cwd=home, env=environment, check=True
        )
    assert len(pd.read_parquet(home / "demo/results/weather/plots").dropna()) == 8 * 365
    assert len(pd.read_parquet(home / "demo/results/qc/flags.parquet")) >= 2  # the planted faults
