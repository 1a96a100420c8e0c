import datetime
import shutil

import pytest
from support.project import Project, topomet

from topomet.config.load import load_config
from topomet.core.files import Checksums, file_status, files_in, read_json, write_json
from topomet.core.layout import CHECKSUMS
from topomet.engine import workspace
from topomet.releases.folder import make_current
from topomet.store.manifest import write_manifest

KEY = "0123456789abcdef"


@pytest.fixture
def config(tmp_path):
    return load_config(Project.create(tmp_path, today="2021-05-01").config)


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("A")


def published(results, size=1):
    """A release whose one file is a link to a working file, with the stamp that says so."""
    made, release = results / f".work/assembled/2021.{KEY}.nc", results / "releases" / "A"
    touch(results, f".work/published/{KEY}.stamp", made)
    made.write_bytes(bytes(size))
    (release / "weather").mkdir(parents=True)
    (release / "weather/2021.nc").hardlink_to(made)
    write_manifest(release, {"release": "A"})
    make_current(results, release)
    return made


def test_tidying_deletes_only_earlier_work_and_what_kills_left(config):
    results = config.output.directory
    start = workspace.begin(config, None)
    kept = [f"qc/new.{KEY}.nc", "qc/mine.nc", f"qc/old.{KEY}.nc.bak", "qc/.partial-notes"]
    gone = [f"qc/old.{KEY}.nc", f"assembled/2020.{KEY}.zarr/pr/0", "qc/.partial-0123456789ab.nc"]
    touch(results / ".work", *kept, *gone, "../releases/.partial-0123456789ab/a", "../.partial-a")
    workspace.tidy(results, kept[:1])
    state = ["start.json", "checksums.json", *start["copies"].values()]
    assert {*files_in(results)} == {".partial-a", *(f".work/{name}" for name in kept + state)}


def test_damage_that_verify_reported_is_built_again_even_if_the_system_saw_no_change(config):
    made = published(results := config.output.directory, 8_000_000)
    workspace.begin(config, None)
    assert made.exists() and [*results.glob(".work/published/*")]
    with made.open("r+b") as file:
        file.write(b"rot")
    (digest,) = (digest for _, digest in read_json(results / CHECKSUMS).values())
    identity, changed = file_status(made)
    write_json(results / CHECKSUMS, {identity: [changed, digest]})
    assert Checksums(results / CHECKSUMS)(made) == digest
    assert "changed: weather/2021.nc" in topomet("verify", results, status=1)
    workspace.begin(config, None)
    assert not made.exists() and not [*results.glob(".work/published/*")]


def test_the_clocks_mark_changes_only_when_a_conclusion_expires(config):
    def mark(today):
        return workspace.begin(
            config.model_copy(update={"today": datetime.date.fromisoformat(today)}), None
        )["clock"]

    notes = config.output.directory / f".work/notes/plan/{KEY}.json"
    write_json(notes, {"topics": {"expires": ["2021-07-01"]}})
    assert mark("2021-05-01") == mark("2021-06-30") != mark("2021-07-01")


def test_the_mark_of_downloads_changes_on_a_refresh_and_when_replies_are_deleted(config):
    results = config.output.directory
    touch(results, "raw/ghcn/a.gz", f".work/replies/ghcn.{KEY}.folder/ghcn/a.gz")
    marks = [workspace.begin(config, None)["downloads"]]
    marks.append(
        workspace.begin(config.model_copy(update={"downloads": "refresh"}), None)["downloads"]
    )
    assert workspace.begin(config, None)["downloads"] == marks[1]
    shutil.rmtree(results / "raw")
    assert len({*marks, workspace.begin(config, None)["downloads"]}) == 3
