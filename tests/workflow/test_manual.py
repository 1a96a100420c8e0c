"""The commands and examples of the README and the manual, run as they are written."""

import datetime
import os
import random
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from support import weather_services
from support.elevation_service import Bucket
from support.loopback import HASTY
from support.project import ROOT, Project, topomet

TESTED_ELSEWHERE = {"make test", "pip install ."}  # by this very run, and by test_installed.py


def blocks(page):
    text = (ROOT / page).read_text("utf-8")
    return re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL)


def rockies(lon, lat):
    return 2600 - 1200 * (lon + 105.5) + 100 * (lat - 40)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a page in `tmp_path`, with the example's two services replaced by local ones."""
    monkeypatch.setattr(weather_services, "relief", rockies)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    ghcn, place = weather_services.Ghcn(9), random.Random(0)
    ghcn.first, ghcn.published = datetime.date(2020, 1, 1), datetime.date(2021, 1, 10)
    for station in ghcn.stations:
        station.lon, station.lat = place.uniform(-105.9, -105.1), place.uniform(39.7, 40.4)
    bucket = Bucket(land=[(x, y) for x in (-107, -106, -105) for y in (39, 40)], heights=rockies)

    def redirect(config):
        settings = yaml.safe_load(config.read_text("utf-8"))
        (source,) = settings["sources"]
        source |= {"url": ghcn.url, **HASTY}
        settings["terrain"]["dem"] |= {"url_30m": bucket.url, "url_90m": bucket.url, **HASTY}
        config.write_text(yaml.safe_dump(settings))

    def follow(page):
        folder, printed = tmp_path, ""
        for language, text in blocks(page):
            if language == "python":
                subprocess.run([sys.executable, "-c", text], cwd=folder, check=True)
                continue
            for program, *arguments in (shlex.split(line, True) for line in text.splitlines()):
                if program == "cd":
                    folder /= arguments[0]
                elif program == "topomet":
                    printed += topomet(*arguments, cwd=folder)
                    if arguments[0] == "init":
                        redirect(folder / arguments[1] / "config.yaml")
                elif [program, *arguments] == ["make", "demo"]:
                    make_demo(folder)
                else:
                    assert shlex.join([program, *arguments]) in TESTED_ELSEWHERE
        return printed

    with ghcn, bucket:
        yield follow


def make_demo(folder):
    """With this installation in place of a new one."""
    (script := folder / "topomet").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m topomet "$@"')
    script.chmod(0o755)
    command = ["make", "-f", ROOT / "Makefile", "-o", ".venv/installed", "demo", "BIN=."]
    subprocess.run(command, cwd=folder, check=True, env=os.environ | {"MAKEFLAGS": ""})


def test_the_readme(follow, tmp_path):
    follow("README.md")
    assert "synthetic" in (tmp_path / "results/demo/results/report.html").read_text("utf-8").lower()
    assert "GHCN" in (tmp_path / "rockies/results/report.html").read_text("utf-8")


def test_the_tutorial(follow, tmp_path):
    printed = follow("docs/tutorial.md")
    assert len(pd.read_csv(tmp_path / "rockies/niwot.csv")) == 366
    assert "water_balance" in printed and "paper: all" in printed
    assert (tmp_path / "rockies/night.png").exists() and list(tmp_path.glob("rockies/maps/*.tif"))


def test_the_python_page(tmp_path):
    Project.create(tmp_path)
    program = "\n".join(text for _, text in blocks("docs/how-to/python.md"))
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert "tasmin_lower" in printed and "rmse" in printed


def test_the_manual_builds_with_no_broken_link(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    assert "tile_size" in (tmp_path / "reference/configuration/index.html").read_text("utf-8")
    assert "def frost_days(" in (tmp_path / "how-to/extend/index.html").read_text("utf-8")
    assert "diffuse_fraction(" in (tmp_path / "reference/api/index.html").read_text("utf-8")
