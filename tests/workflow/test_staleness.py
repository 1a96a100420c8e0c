"""Results follow the code and the inputs."""

import os
import shutil
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import rasterio
from support.project import QUICK, ROOT, SOURCE, Project, command, jobs, rules, topomet
from support.rasters import write_vrt

from topomet.core.files import checksum


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("stale") / "project", **QUICK)
    project.run("--release", "paper")
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy(tmp_path / "copy")


def upgraded(folder, addition):
    """The environment of a copy of topomet in which `addition` ends the module of PET."""
    for name in ("src", "scripts", "workflow", "envs"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    with (folder / "src/topomet/radiation/pet.py").open("a") as module:
        module.write(addition)
    return os.environ | {"PYTHONPATH": str(folder / "src")}


def test_changed_code_rebuilds_and_a_rebuild_names_the_version_that_was_used(
    built, project, tmp_path
):
    doubling = "\n_single = _pet\n_pet = lambda *given: 2 * _single(*given)\n"
    environment = upgraded(tmp_path / "new", doubling)
    project.configure(targets={name: {"points": "plots.csv"} for name in ("plots", "again")})
    assert "calibrate" not in rules(project.run(verb="refresh", env=environment))
    for name in ("plots", "again"):
        np.testing.assert_allclose(
            project.weather(name)["pet"], 2 * built.weather()["pet"], atol=0.011
        )
    output = topomet(
        "rebuild", built.results, tmp_path / "again", "-c", 1, status=1, env=environment
    )
    version = "topomet {topomet} (code {code})".format(**built.manifest["software"])
    assert "pet: 240 values differ" in output and version in output
    assert "calibrate" not in rules(output)


def test_a_named_release_survives_an_upgrade_that_changes_no_value(built, project, tmp_path):
    other_bytes = "\nimport functools, pyarrow.parquet as pq\n"
    other_bytes += "pq.ParquetWriter = functools.partial(pq.ParquetWriter, compression='gzip')\n"
    environment = upgraded(tmp_path / "new", other_bytes)
    assert "interpolate" in rules(project.run("--release", "paper", env=environment))
    assert project.manifest == built.manifest


def test_a_forced_rerun_reaches_the_release(built, project):
    (made,) = project.results.glob(".work/assembled/weather/plots/*.parquet")
    made.unlink()
    built.weather().assign(pet=np.float32(0)).to_parquet(made)
    output = project.run("--release", "paper", "--forcerun", "estimate_pet")
    assert rules(output) == {"estimate_pet", "assemble", "publish"}
    assert checksum(made) == built.checksums()["weather/plots/2021.parquet"]


def test_lost_logs_and_notes_lose_no_warning(built, project):
    shutil.rmtree(project.results / ".work/logs")
    shutil.rmtree(project.results / ".work/notes/describe_targets")
    assert rules(project.run()) == {"describe_targets", "publish"}
    assert project.manifest["warnings"] == built.manifest["warnings"]


def test_the_tiles_of_a_vrt_are_inputs_and_are_kept(built, project, tmp_path):
    tile = (project.folder / "dem.tif").rename(tmp_path / "tile.tif")
    write_vrt(project.folder / "dem.vrt", tile)
    project.configure(terrain={"dem": "dem.vrt"})
    project.run()
    with rasterio.open(tile, "r+") as raster:
        raster.write(raster.read(1) + 100, 1)
    project.run()
    assert (project.weather()["tasmax"] < built.weather()["tasmax"]).mean() > 0.9
    tile.unlink()
    assert "No differences" in topomet("rebuild", project.results, tmp_path / "again", "-c", 1)


def test_a_renamed_partition_is_another_station(project):
    records = pd.read_csv(project.folder / "observations.csv").query("station_id != 'S09'")
    records.to_parquet(folder := project.folder / "records", partition_cols=["station_id"])
    project.configure(sources=[SOURCE | {"observations": "records"}])
    project.run()
    (folder / "station_id=S08").rename(folder / "station_id=S09")
    project.run()
    used = set(pd.read_parquet(project.results / "qc/observations")["station_id"])
    assert "S09" in used and "S08" not in used


def test_an_input_replaced_during_a_build_is_kept_as_it_was_read(project):
    project.edit_records(lambda table: table[1:])
    read = checksum(project.folder / "observations.csv")
    before = {*project.results.glob(".work/qc/*")}
    arguments = command("run", project.config, "-c", 1)
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as run:
        while {*project.results.glob(".work/qc/*")} <= before:
            assert run.poll() is None
            time.sleep(0.01)
        project.edit_records(lambda table: table.assign(tasmax=table["tasmax"] + 5))
        assert "observations.csv changed meanwhile" in run.stdout.read()
    assert project.manifest["inputs"]["inputs/observations.csv"] == read
    assert checksum(project.results / "current/inputs/observations.csv") == read
    assert "read_files synthetic" in jobs(project.run())
