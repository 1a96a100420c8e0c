"""A folder's life: random edits and commands, with foreign files strewn about."""

import json
import os
import random
import shutil

import pandas as pd
import yaml

from support.project import QUICK, SOURCE, Project, topomet

_NAMES = ("note.txt", "mine.h5", "2019.parquet", ".partial-notes", "manifest.json.bak")
_FOLDERS = (
    "raw",
    "releases",
    "releases/mine",
    "current",
    "weather/plots",
    "qc",
    ".work",
    ".work/plan",
    ".work/logs/publish",
    "inputs",
)
_INPUTS = ("config.yaml", "stations.csv", "observations.csv", "plots.csv", "dem.tif")


def live_through(folder, seed, rounds):
    """Check each round's outcome, and return how many builds were compared with a clean one."""
    dice, foreign = random.Random(seed), {}
    sections = {"sources": [SOURCE | {"observations": "**/obs*.csv"}], "today": "2021-01-26"}
    sections |= {"output": {"directory": "."}, **QUICK}
    project = Project.create(folder / "live", ("2020-12-20", "2021-01-25"), 8, **sections)
    whole = pd.read_csv(project.folder / "observations.csv")
    project.edit_records(lambda table: table[table["date"] <= "2021-01-12"])
    project.run()
    for number in range(rounds):
        for _ in range(4):
            path = (project.folder / dice.choice(_FOLDERS) / dice.choice(_NAMES)).resolve()
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(foreign.setdefault(path, f"mine {number}"))
        for edit in dice.sample(_EDITS, 2):
            edit(project, dice, whole)
        steps = [
            ["clean"],
            ["prune", "--keep", dice.randrange(2)],
            [dice.choice(["run", "refresh"])],
        ]
        for verb, *flags in dice.sample(steps, 3):
            if verb in ("run", "refresh"):
                project.run(verb=verb)
                assert _data(project) == _data(_clean_build(project, folder / f"clean{number}"))
            else:
                topomet(verb, project.folder, *flags)
            assert {path: path.read_text() for path in foreign} == foreign
    return len([*folder.glob("clean*")])


def _clean_build(project, folder):
    folder.mkdir()
    for name in (*_INPUTS, "calibration.json"):
        shutil.copy(project.folder / name, folder / name.replace("calibration", "learnt"))
    clean = Project(folder)
    clean.configure(calibration="learnt.json")
    clean.run()
    return clean


def _data(project):
    assert "files match" in topomet("verify", project.folder)
    files = json.loads((project.folder / "manifest.json").read_text())["files"]
    return {name: files[name]["sha256"] for name in files if name != "report.html"}


def _add_a_day(project, dice, whole):
    def longer(table):
        later = whole[whole["date"] > table["date"].max()]
        return pd.concat([table, later[later["date"] == later["date"].min()]])

    project.edit_records(longer)


def _revise_unnoticed(project, dice, whole):
    """With the file's time kept."""
    before = (path := project.folder / "observations.csv").stat()
    project.edit_records(
        lambda t: t.assign(tasmax=t["tasmax"] + (t.index == dice.randrange(len(t))))
    )
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def _withdraw_a_row(project, dice, whole):
    project.edit_records(lambda table: table.drop(dice.randrange(len(table))))


def _change_a_setting(project, dice, whole):
    project.configure(pet={"albedo": dice.choice([0.1, 0.25])})


def _change_the_exports(project, dice, whole):
    has_any = yaml.safe_load(project.config.read_text()).get("exports")
    project.configure(exports=[] if has_any else ["netcdf-daily"])


def _damage_a_result(project, dice, whole):
    with (project.folder / f"weather/plots/{dice.choice([2020, 2021])}.parquet").open(
        "r+b"
    ) as file:
        file.write(b"oops")


def _move_a_plot(project, dice, whole):
    plots = pd.read_csv(path := project.folder / "plots.csv")
    plots.assign(lon=plots["lon"] + 0.01 * (plots.index == dice.randrange(8))).to_csv(
        path, index=False
    )


_EDITS = [
    _add_a_day,
    _revise_unnoticed,
    _withdraw_a_row,
    _change_a_setting,
    _change_the_exports,
    _damage_a_result,
    _move_a_plot,
]
