import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from support.results import grid, points, write_results

import topomet
from topomet.analysis.extract import extract
from topomet.analysis.summarize import summarize
from topomet.cli import use
from topomet.core.errors import InputError
from topomet.report.plotting import draw

IDS = ["=1+1", "007", r"_<b>$\x$"]
REGION = grid()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    series = {"weather/g": REGION, "weather/p": points(IDS), "projections/warm/p": points(IDS)}
    names = ["tas", "tas_lower", "tas_upper", "pr", "rsds_source"]
    folder = tmp_path_factory.mktemp("results")
    return write_results(folder, series, variables=names, provisional_from="2021-02-20")


def test_the_command_prints_a_point_as_csv(results):
    lon, lat = REGION.dem.lon_lat(2, 3)
    arguments = ["extract", results / "weather/g", "--point", f"{lon},{lat}", "-v", "pr,tas"]
    printed = subprocess.check_output([sys.executable, "-m", "topomet", *arguments], text=True)
    table = pd.read_csv(io.StringIO(printed))
    assert list(table)[:4] == ["id", "date", "pr", "tas"] and table["date"][0] == "2020-12-01"
    np.testing.assert_allclose(table["pr"], topomet.open(results / "weather/g")["pr"][:, 2, 3])


def test_ids_stay_text_and_cannot_run_in_a_spreadsheet(results, tmp_path):
    use.summarize(results / "projections/warm/p", "season", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", dtype={"id": str})
    assert table["id"].tolist() == ["'=1+1", *IDS[1:]] and table["provisional"].all()


@pytest.mark.parametrize("name", ["out.parquet", "2021.nc"])
def test_what_is_saved_in_blocks_opens_again(results, tmp_path, monkeypatch, name):
    monkeypatch.setattr("topomet.analysis.save._ROWS_READ", 100)
    use.extract(results / "weather/p", tmp_path / name, start="2021-01", ids=IDS[::-1])
    expected = topomet.open(results / "weather/p").sel(id=IDS[::-1], time="2021")
    xr.testing.assert_equal(topomet.open(tmp_path / name), expected)


def test_a_grid_as_a_table_has_no_rows_for_empty_cells(results, tmp_path):
    use.summarize(results / "weather/g", "month", tmp_path / "out.parquet")
    table = pd.read_parquet(tmp_path / "out.parquet").rename(columns={"date": "time"})
    expected = summarize(results / "weather/g")["pr"].to_series().dropna()
    assert len(table) == 35 * 3
    assert table.set_index(["time", "y", "x"])["pr"].to_dict() == expected.to_dict()


def test_gdal_places_a_summary_of_a_box(results, tmp_path):
    place = REGION.dem.transform
    box = ",".join(map(str, [*(place @ (1, 5)), *(place @ (4, 2))]))
    use.summarize(results / "weather/g", "month", tmp_path / "out.nc", box=box, crs="EPSG:25831")
    with rasterio.open(f"netcdf:{tmp_path}/out.nc:pr") as raster:
        assert raster.crs.to_epsg() == 25831
        np.testing.assert_allclose(raster.bounds, np.array(box.split(","), float))
        expected = summarize(results / "weather/g")["pr"][:, 2:5, 1:4]
        np.testing.assert_array_equal(raster.read(), expected)


def test_a_map_shows_that_day_where_the_grid_lies(results):
    weather = topomet.open(results / "weather/g")
    panel, bar = draw(weather, "tas", "2021-01-05").axes
    image, place = panel.images[0], REGION.dem.transform
    np.testing.assert_array_equal(image.get_array().filled(np.nan), weather["tas"][35])
    np.testing.assert_allclose(image.get_extent(), [place.c, place.c + 6e3, place.f - 6e3, place.f])
    assert bar.get_ylabel() == "Mean air temperature [°C]"


def test_a_series_has_its_interval_and_its_names_as_text(results, tmp_path):
    weather = extract(results / "weather/p", ids=IDS[2])
    panel = draw(weather, "tas").axes[0]
    np.testing.assert_array_equal(panel.lines[0].get_ydata(), weather["tas"][:, 0])
    assert len(panel.collections) == 1
    use.plot(results / "weather/p", "tas", output=tmp_path / "out.svg")
    assert r"_&lt;b&gt;$\x$" in (tmp_path / "out.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        (use.extract, {"point": ["1.5 42"]}, "Write it like 1.52,42.31"),
        (use.extract, {"output": "out.xlsx"}, "ending in .csv"),
        (use.extract, {"output": "weather/g/2021.nc"}, "in a release"),
        (use.summarize, {"normal": "1991"}, "like 1991-2020"),
        (use.plot, {"variable": "tas"}, "Give `--date`"),
        (use.plot, {"variable": "tas", "date": "2021-01"}, "holds 31 times"),
        (use.plot, {"variable": "../tas"}, "unknown variable"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(
    results, tmp_path, monkeypatch, command, options, message
):
    monkeypatch.chdir(tmp_path)
    if "output" in options:
        options = {"output": results / options["output"]}
    with pytest.raises(InputError, match=message):
        command(results / "weather/g", **options)
    assert not list(tmp_path.iterdir())
