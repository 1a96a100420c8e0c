"""An ensemble in a build."""

import numpy as np
import pandas as pd
import pytest
from support.project import QUICK, Project, assert_consistent
from support.project import topomet as command

import topomet
from topomet.core.variables import DEFAULT_OUTPUT

VARIABLES = [*DEFAULT_OUTPUT, "swe"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project.create(
        tmp_path_factory.mktemp("ensemble"),
        ("2021-12-10", "2022-01-20"),
        ensemble={"members": 2, "seed": 7},
        output={"variables": VARIABLES},
        exports=["dssat", {"format": "csv", "members": False}],
        **QUICK,
    )
    project.run()
    return project


def test_members_are_whole_series_of_their_own(project):
    members, estimate = (topomet.open(project.results / at) for at in ("ensemble", "weather/plots"))
    assert members["member"].values.tolist() == [1, 2] and list(members) == list(estimate)
    assert_consistent(members.load())
    for name in set(VARIABLES) - {"wind_dir"}:
        assert (members[name].sel(member=1) != members[name].sel(member=2)).any(), name
        assert members[name].notnull().all()
    exported = project.results / "exports"
    assert len(list(exported.glob("dssat/ensemble/2/plots/*.WTH"))) >= estimate.sizes["id"]
    assert not (exported / "csv" / "ensemble").exists()


def test_python_gives_the_same_members_for_fewer_plots_and_all_years_at_once(project):
    folder, built = project.folder, topomet.open(project.results / "ensemble/plots")
    members = topomet.interpolate(
        folder / "stations.csv",
        folder / "observations.csv",
        pd.read_csv(folder / "plots.csv")[:1:-2],
        dem=folder / "dem.tif",
        variables=VARIABLES,
        interpolation=QUICK["interpolation"],
        ensemble={"members": 3, "seed": 7},
    )
    for name in set(VARIABLES) - {"wind_dir"}:
        same = built[name].sel(id=members["id"].values)
        np.testing.assert_allclose(members[name].sel(member=[1, 2]), same, atol=0.02, err_msg=name)
        # Nearly all round to the file's value, so that snow has no differences to add up.
        assert (abs(members[name] - same) < 0.0051).mean() > 0.99, name


def test_the_command_exports_each_member_into_a_folder(project, tmp_path):
    command("export", project.results / "ensemble/plots", "-f", "dssat", "-o", tmp_path / "new")
    built = next((project.results / "exports/dssat/ensemble/2/plots").glob("*.WTH"))
    first, second = ((tmp_path / "new" / n / built.name).read_text().splitlines() for n in "12")
    assert first[-9:] != second[-9:] == built.read_text().splitlines()[-9:]


def test_check_tells_what_the_members_cost(project):
    assert "ensemble: 2 members, which take about" in command("check", project.config)
