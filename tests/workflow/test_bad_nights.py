"""A bad night does not become the current release in silence."""

import pandas as pd
import pytest
from support.project import QUICK, Project, jobs, rules, topomet

MEASURED = ["station_id", "date", "tasmin", "tasmax", "pr"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A live record without humidity or wind, and with no rain in its first year."""
    folder = tmp_path_factory.mktemp("nights") / "project"
    project = Project.create(folder, ("2020-12-22", "2021-01-31"), today="2021-02-01", **QUICK)
    (folder / "all.txt").write_text((folder / "observations.csv").read_text())
    project.edit_records(lambda t: t[MEASURED].assign(pr=t["pr"].where(t["date"] >= "2021")))
    project.run()
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy(tmp_path / "copy")


def test_a_year_without_rain_is_reported(built):
    warning = "No station has pr on 10 of 41 days (2020-12-22 to 2020-12-31). The results have gaps"
    assert any(text.startswith(warning) for text in built.manifest["warnings"])


def test_a_record_that_has_shrunk_stops_a_refresh_until_the_loss_is_accepted(built, project):
    project.edit_records(lambda table: table[:80])
    for flags in ([], ["--recalibrate", "--verbose"]):
        output = project.run(*flags, verb="refresh", status=4)
        assert "stations: 2 are left of 14" in output and "tasmax: 4" in output
    assert project.manifest == built.manifest
    project.run("--accept-loss", verb="refresh")
    assert (pd.read_parquet(project.results / "stations.parquet")["days"] > 0).sum() == 2


def test_a_stray_date_is_set_aside_until_its_day_comes(built, project, tmp_path):
    project.edit_records(lambda table: pd.concat([table[5:], table[-1:].assign(date="2021-02-06")]))
    assert "set aside S14 on 2021-02-06" in project.run(verb="refresh")
    assert project.manifest["period"] == built.manifest["period"]
    assert project.manifest["provisional_from"] == "2021-01-22"
    assert project.manifest["read_on"] == "2021-02-01"
    topomet("rebuild", project.results, tmp_path / "again" / "results", "-c", 1)
    assert Project(tmp_path / "again").checksums() == project.checksums()
    project.configure(today="2021-02-07")
    project.run()
    assert project.manifest["period"]["end"] == "2021-02-06"


def test_the_date_rebuilds_nothing_until_the_record_has_become_an_archive(project):
    project.configure(today="2021-03-01")
    assert not jobs(project.run())
    project.configure(today=None)
    assert "interpolate" not in rules(project.run())
    assert project.manifest["provisional_from"] is None
    assert not project.weather()["provisional"].any()


def test_every_refresh_says_what_the_calibration_assumes_or_lacks(project):
    project.edit_records(lambda table: table[1:])
    assert "No station measures humidity" in project.run(verb="refresh")
    (project.folder / "all.txt").replace(project.folder / "observations.csv")
    for _ in range(2):
        output = project.run(verb="refresh")
        assert "Stations now report" in output and "hurs, sfcWind, wind_dir, rsds" in output
        assert "--recalibrate" in output and "No station measures humidity" not in output
