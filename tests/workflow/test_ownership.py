"""A command removes only what topomet wrote, whatever else lies in its folder."""

import shutil

import pytest
from support.history import live_through
from support.project import QUICK, SOURCE, Project, jobs, topomet

from topomet.core.files import files_in


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The results lie among the inputs, which a pattern finds."""
    sources = [SOURCE | {"observations": "**/obs*.csv"}]
    folder = tmp_path_factory.mktemp("own") / "project"
    project = Project.create(folder, sources=sources, output={"directory": "."}, **QUICK)
    project.run()
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy(tmp_path / "copy")


def contents(folder):
    return {name: file.read_bytes() for name, file in files_in(folder).items() if file.is_file()}


@pytest.mark.parametrize(
    "taken",
    ["current/thesis.tex", "current", "report.html", "hourly/notes.txt", "releases", ".work/a.h5"],
)
def test_a_name_that_is_taken_is_refused_before_any_work(tmp_path, taken):
    project = Project.create(tmp_path, hourly={})
    (project.results / taken).parent.mkdir(parents=True)
    (project.results / taken).write_text("mine")
    output = project.run(status=1)
    assert f"{project.results / taken.split('/')[0]}: is not topomet's" in output
    assert contents(project.results) == {taken: b"mine"}


def test_files_put_into_a_release_survive_it_and_so_do_their_originals(project):
    folder, first = project.folder, (project.folder / "current").resolve()
    (folder / "analysis").mkdir()
    (folder / "analysis/fit.R").write_text("mine")
    shutil.copy(project.config, folder / "current")
    shutil.copytree(folder / "analysis", folder / "current/analysis")
    (folder / "weather/plots/note.txt").write_text("mine")
    (folder / ".work/interpolated/mine.h5").write_text("mine")
    assert "weather/plots/note.txt stayed in" in project.run()
    assert project.config.exists() and (folder / "analysis/fit.R").exists()
    assert "which topomet did not write" in topomet("prune", folder, "--keep", 0)
    topomet("clean", folder)
    assert [*files_in(first)] == ["analysis/fit.R", "config.yaml", "weather/plots/note.txt"]
    assert (folder / ".work/interpolated/mine.h5").exists()
    assert "files match" in topomet("verify", folder)


def test_a_pattern_never_reads_the_copies_that_releases_keep(project):
    assert not jobs(project.run())
    project.edit_records(lambda table: table.assign(tasmax=table["tasmax"] + 1))
    before = (project.folder / "current").resolve()
    project.run()
    assert "tasmax: 240 values differ, by 1 on" in topomet("diff", before, project.folder)


def test_releases_renamed_by_hand_are_kept_and_stop_nothing(project):
    releases, (first,) = project.folder / "releases", (project.folder / "releases").iterdir()
    first.rename(releases / "good")
    assert "Deleted nothing" in topomet("prune", project.folder, "--keep", 0)
    for name in ("second", "third"):
        project.configure(name=name)
        assert "calibrate" not in jobs(project.run(verb="refresh"))
    topomet("prune", project.folder, "--keep", 0)
    assert {one.name for one in releases.iterdir()} == {
        "good",
        (project.folder / "current").resolve().name,
    }
    topomet("prune", project.folder, "--release", "good")
    assert len([*releases.iterdir()]) == 1


def test_a_random_life_leaves_foreign_files_alone_and_equals_a_clean_build(tmp_path):
    assert live_through(tmp_path, seed=1, rounds=2) == 2
