"""CSV, NetCDF and GeoTIFF, read back by other programs and set against the published files."""

import csv

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from support.exporting import AWKWARD_IDS, exported, plots, run_r, with_gap
from support.results import grid, write_results

import topomet
from topomet.analysis.save import save
from topomet.cli.export import export
from topomet.core.errors import InputError
from topomet.exports import selection

DATES = "2020-12-29", "2021-01-03"
VARIABLES = ["tasmin", "pr", "rsds_source"]


@pytest.fixture(scope="module")
def points(tmp_path_factory):
    gap = with_gap("pr", 1, "2021-01-01", "2021-01-01")
    options = {"variables": VARIABLES, "values": gap, "provisional_from": "2021-01-03"}
    return plots(tmp_path_factory.mktemp("points"), AWKWARD_IDS, *DATES, **options)


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """Wider than a patch, so that it is read in several pieces."""
    series = {"weather/region": grid(70, cell=100, empty=[(0, 0), (65, 3)])}
    folder = write_results(tmp_path_factory.mktemp("grid"), series, *DATES, variables=VARIABLES)
    return folder / "weather/region"


def joined(folder):
    files = sorted(folder.glob("*.nc"))
    return xr.concat(map(xr.load_dataset, files), "time", data_vars="minimal")


def assert_follows_cf(path):
    CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".txt")
    passed, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "normal", output_filename=str(report)
    )
    assert passed and not crashed, report.read_text()


def test_csv_has_every_value_and_no_formula(points, capsys):
    folder = exported(points, "csv")
    assert "plots as CSV: Missing values" in capsys.readouterr().err
    with (folder / "weather.csv").open(encoding="utf-8", newline="") as file:
        table = pd.DataFrame(csv.DictReader(file))
    expected = pd.read_parquet(points).replace({"id": {"=1+1": "'=1+1"}})
    table, expected = (one.sort_values(["id", "date"]) for one in (table, expected))
    assert list(table) == ["id", "date", *VARIABLES, "provisional"]
    assert table["id"].tolist() == expected["id"].tolist()
    assert table["date"].tolist() == expected["date"].dt.strftime("%F").tolist()
    assert (table["pr"] == "").sum() == 1
    for name in [*VARIABLES, "provisional"]:
        np.testing.assert_array_equal(table[name].replace("", "nan").astype("f4"), expected[name])
    assert "pr,mm d-1," in (folder / "variables.csv").read_text()
    assert "'=1+1,1.5,42,500," in (folder / "sites.csv").read_text("utf-8")


def test_csv_of_a_grid_has_each_cell_where_it_lies(region):
    folder = exported(region, "csv", variables=["tasmin"])
    table, sites = pd.read_csv(folder / "weather.csv"), pd.read_csv(folder / "sites.csv")
    assert len(sites) == 70 * 70 - 2 and len(table.merge(sites)) == len(table) == 6 * len(sites)
    at = {axis: xr.DataArray(table[axis]) for axis in "xy"}
    at["time"] = xr.DataArray(pd.to_datetime(table["date"]))
    expected = joined(region)["tasmin"].sel(at, method="nearest")
    np.testing.assert_array_equal(table["tasmin"], expected.values.astype(float).round(2))
    assert sites[["lon", "lat"]].mean().tolist() == pytest.approx([1.5, 42], abs=1e-3)


@pytest.mark.parametrize("values_at_once", [300, 9_000, 24_000_000])
def test_the_series_of_cells_do_not_depend_on_how_many_are_read(
    region, monkeypatch, values_at_once
):
    monkeypatch.setattr(selection, "_VALUES_AT_ONCE", values_at_once)
    cells = selection.Selection("region", topomet.open(region, chunked=False))
    parts = [weather["pr"] for _, weather in cells.series(["pr"])]
    expected = joined(region)["pr"].values[:, cells.sites["row"], cells.sites["column"]]
    np.testing.assert_allclose(np.vstack(parts), expected.T, atol=1e-4)
    assert max(part.size for part in parts) <= values_at_once


def test_what_extract_saved_can_be_exported(region, tmp_path):
    part = topomet.open(region, chunked=False).isel(x=slice(3, 9), y=slice(2, 4))
    save(part, tmp_path / "box.nc")
    export(tmp_path / "box.nc", "geotiff", tmp_path / "maps")
    with rasterio.open(tmp_path / "maps/pr_2021.tif") as raster:
        assert raster.xy(1, 2) == pytest.approx((part.x.values[2], part.y.values[1]))
    export(tmp_path / "box.nc", "swatplus", tmp_path / "swat")
    assert len(list((tmp_path / "swat").glob("*.pcp"))) == 12


def test_netcdf_of_points_is_a_cf_time_series(points):
    path = exported(points, "netcdf") / "weather.nc"
    assert_follows_cf(path)
    dataset = xr.load_dataset(path)
    assert dataset.featureType == "timeSeries" and dataset["id"].cf_role == "timeseries_id"
    assert dataset["id"].values.tolist() == AWKWARD_IDS
    expected = pd.read_parquet(points).pivot(index="id", columns="date", values="pr")
    np.testing.assert_array_equal(dataset["pr"], expected.loc[AWKWARD_IDS])
    np.testing.assert_array_equal(dataset["time"], expected.columns)
    assert dataset["provisional"].values.tolist() == [0, 0, 0, 0, 0, 1]


def test_r_reads_the_time_series(points):
    code = """file <- ncdf4::nc_open(commandArgs(TRUE))
    get <- function(name) ncdf4::ncvar_get(file, name)
    cat(get("id")[8], sum(is.na(get("pr"))), get("tasmin")[, 8])"""
    name, gaps, *values = run_r("ncdf4", code, exported(points, "netcdf") / "weather.nc")
    expected = pd.read_parquet(points).query("id == '007'")["tasmin"]
    assert (name, gaps) == ("007", "1")
    np.testing.assert_allclose(np.array(values, float), expected, atol=1e-4)


def test_daily_files_join_into_the_whole(points, monkeypatch):
    monkeypatch.setattr("topomet.exports.netcdf._FILES_AT_ONCE", 4)
    folder = exported(points, "netcdf-daily")
    assert sorted(file.stem for file in folder.iterdir()) == [*pd.date_range(*DATES).strftime("%F")]
    xr.testing.assert_equal(joined(folder), joined(exported(points, "netcdf")))


@pytest.mark.parametrize("format", ["netcdf", "netcdf-daily"])
def test_netcdf_of_a_grid_follows_cf_and_gdal_places_it(region, monkeypatch, format):
    monkeypatch.setattr(selection, "WINDOW", 32)
    monkeypatch.setattr(selection, "_TIMES_AT_ONCE", 4)
    folder, expected = exported(region, format), joined(region)
    xr.testing.assert_allclose(joined(folder)[VARIABLES], expected[VARIABLES])
    assert_follows_cf(first := min(folder.iterdir()))
    with rasterio.open(f"netcdf:{first}:tasmin") as raster:
        assert raster.crs.to_epsg() == 25831
        assert raster.xy(2, 5) == pytest.approx((expected.x.values[5], expected.y.values[2]))


def test_geotiff_has_a_dated_band_for_each_day(region, monkeypatch):
    monkeypatch.setattr(selection, "WINDOW", 32)
    folder, expected = exported(region, "geotiff", start="2020-12-31"), joined(region)
    assert len(list(folder.iterdir())) == 2 * len(VARIABLES)
    with rasterio.open(folder / "pr_2021.tif") as raster:
        assert raster.descriptions == ("2021-01-01", "2021-01-02", "2021-01-03")
        assert raster.crs.to_epsg() == 25831 and raster.units[0] == "mm d-1"
        assert raster.xy(2, 5) == pytest.approx((expected.x.values[5], expected.y.values[2]))
        np.testing.assert_allclose(raster.read(), expected["pr"].sel(time="2021"), atol=1e-4)
        assert raster.read(1, masked=True).mask.sum() == 2


def test_a_geographic_zarr_grid_of_a_projection(tmp_path):
    series = {"projections/hot/region": grid(4, "EPSG:4326", 0.01)}
    write_results(tmp_path, series, "2099-01-01", "2099-01-02", grid_suffix=".zarr")
    folder = exported(tmp_path / "projections/hot/region", "geotiff", variables=["tas"])
    expected = xr.open_zarr(tmp_path / "projections/hot/region/2099.zarr")
    with rasterio.open(folder / "tas_2099.tif") as raster:
        assert raster.xy(1, 3) == pytest.approx((float(expected.lon[3]), float(expected.lat[1])))
        np.testing.assert_allclose(raster.read(), expected["tas"], atol=1e-4)


def test_geotiff_refuses_points(points):
    with pytest.raises(InputError, match="needs a grid"):
        exported(points, "geotiff")
