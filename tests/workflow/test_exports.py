import pandas as pd
import pytest
import rasterio
from support.project import Project, rules, topomet


def test_exports_are_published_and_a_change_to_one_reruns_nothing_else(tmp_path):
    maps = {"format": "geotiff", "variables": "pr", "period": {"start": "2021-01-01"}}
    project = Project.create(
        tmp_path,
        ("2020-12-25", "2021-01-05"),
        targets={"plots": {"points": "plots.csv"}, "valley": {"grid": "dem.tif"}},
        interpolation={"method": "gaussian"},
        validation={"enabled": False},
        exports=["medfate", maps],
    )
    project.run()
    table = pd.read_csv(project.results / "exports/medfate/plots/plot_1.csv")
    rain = project.weather().query("id == 'plot_1'")["pr"]
    assert len(table) == 12 and table["Precipitation"].tolist() == pytest.approx(rain.tolist())
    (path,) = (project.results / "exports/geotiff/").rglob("*.tif")
    assert path == project.results / "exports/geotiff/valley/2021/pr_2021.tif"
    with rasterio.open(path) as raster:
        assert raster.count == 5

    project.configure(exports=["medfate", maps | {"period": {"start": "2030-01-01"}}])
    assert "with nothing from 2030-01-01" in project.run(status=1)
    project.configure(exports=["medfate", "swatplus"])
    assert rules(project.run()) <= {"export", "publish", "write_report", "report"}
    assert sorted(path.name for path in (project.results / "exports").iterdir()) == [
        "medfate",
        "swatplus",
    ]
    assert "exports/medfate/plots/plot_1.csv" in project.manifest["files"]
    topomet("verify", project.results)
