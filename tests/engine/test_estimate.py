import re

from support.project import Project

from topomet.config.load import load_config
from topomet.engine.estimate import estimate


def megabytes(project):
    return int(re.search(r"(\d+) MB of results", estimate(load_config(project.config)))[1])


def test_products_and_exports_are_counted_for_the_targets_that_get_them(tmp_path):
    targets = {"plots": {"points": "plots.csv"}, "valley": {"grid": "dem.tif"}}
    project = Project.create(tmp_path, targets=targets)
    before = megabytes(project)
    project.configure(exports=[{"format": "csv", "targets": "valley"}])
    assert (
        megabytes(project) - before > 8000 * 30 * 12 * 4 / 1e6
    )  # a number takes 4 letters or more
    project.configure(hourly={"variables": ["tas", "pr"]}, microclimate={"targets": "plots"})
    lines = re.findall(r"(\S+): ([\d,]+) values", estimate(load_config(project.config)))
    assert {folder: int(count.replace(",", "")) for folder, count in lines} == {
        "hourly/plots": 2 * 8 * 720,
        "microclimate/plots": 5 * 8 * 720,
        "hourly/valley": 2 * 8000 * 720,
        "exports/csv/valley": 12 * 8000 * 30,
    }
