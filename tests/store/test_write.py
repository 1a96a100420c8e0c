"""What is written must come back, through readers that are not ours."""

import resource
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from support.rasters import surface

import topomet
from topomet.core.parallel import thread_map
from topomet.core.variables import VARIABLES
from topomet.store.content import Content
from topomet.store.series import SeriesReader, write_series
from topomet.store.tables import write_csv
from topomet.store.write import write_content
from topomet.terrain.grid import axes
from topomet.terrain.sites import SiteFile, patch_of, write_sites

DATES = pd.date_range("2020-01-01", periods=70, unit="ns")
NAMES = ("tasmin", "pr", "huss", "rsds_source")


def random_content(sites):
    random, values = np.random.default_rng(0), {}
    for name in NAMES:
        drawn = random.uniform(*VARIABLES[name].valid, (sites, len(DATES)))
        drawn = drawn.round() if VARIABLES[name].codes else drawn
        values[name] = np.where(random.random(drawn.shape) < 0.05, np.nan, drawn).astype("f4")
    variables = {name: VARIABLES[name] for name in NAMES}
    return values, Content(DATES, variables, lambda rows: {k: v[rows] for k, v in values.items()})


def grid_sites(path, dem):
    row, column = np.nonzero(np.random.default_rng(1).random(dem.heights.shape) < 0.7)
    cells = pd.DataFrame({"row": row, "column": column}).query("row < 64 or column < 64")
    cells = cells.iloc[np.argsort(patch_of(*cells.to_numpy().T), kind="stable")]
    write_sites(path, [cells], layout="grid", grid=axes(dem))
    return cells, SiteFile(path)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("size", [5, 75])
def test_a_grid_comes_back_to_half_a_step_with_its_gaps(tmp_path, suffix, size):
    cells, sites = grid_sites(tmp_path / "sites", surface(lambda x, y: 0 * x, size=size))
    values, content = random_content(len(cells))
    write_content(tmp_path / f"2020{suffix}", sites, content, threads=2)
    stored = xr.load_dataset(tmp_path / f"2020{suffix}")
    assert stored.indexes["time"].equals(DATES)
    for name in NAMES:
        expected = np.full((len(DATES), size, size), np.nan)
        expected[:, cells.row, cells.column] = values[name].T
        np.testing.assert_allclose(stored[name], expected, atol=0.52 * VARIABLES[name].step, rtol=0)


@pytest.mark.parametrize(
    ("crs", "cell"), [("EPSG:25831", 100), ("EPSG:4326", 0.01), ("EPSG:2263", 50)]
)
def test_gdal_places_a_grid_where_its_source_lies(tmp_path, crs, cell):
    dem = surface(lambda x, y: 0 * x, crs, cell, size=6, at=(-74, 41) if "2263" in crs else (2, 42))
    cells, sites = grid_sites(tmp_path / "sites", dem)
    write_content(tmp_path / "2020.nc", sites, random_content(len(cells))[1])
    with rasterio.open(f"netcdf:{tmp_path}/2020.nc:tasmin") as raster:
        assert f"EPSG:{raster.crs.to_epsg()}" == crs and raster.count == len(DATES)
        np.testing.assert_allclose(raster.transform[:6], dem.transform[:6], rtol=1e-9)


def test_points_come_back_with_their_ids_as_text(tmp_path):
    ids = ["007", "NA", "1e3", *map(str, range(6000))]
    write_sites(tmp_path / "sites", [pd.DataFrame({"id": ids})], layout="points")
    values, content = random_content(len(ids))
    write_content(tmp_path / "2020.parquet", SiteFile(tmp_path / "sites"), content)
    table, lazy = (
        pd.read_parquet(tmp_path / "2020.parquet"),
        topomet.open(tmp_path / "2020.parquet"),
    )
    assert table["id"].unique().tolist() == ids == lazy["id"].values.tolist()
    assert lazy["pr"].chunks and lazy["pr"].units == "mm d-1"
    np.testing.assert_allclose(table["pr"], values["pr"].ravel(), atol=0.0052)
    np.testing.assert_allclose(lazy["pr"], values["pr"].T, atol=0.0052)


@pytest.mark.parametrize("name", ["pr", "wind_dir"])  # as float32, and in 16 bits
def test_series_read_as_one_however_they_were_split(tmp_path, name):
    whole, paths = np.arange(10 * 70, dtype="f4").reshape(10, 70) / 2, []
    whole[4, 30] = np.nan
    for rows in (slice(0, 3), slice(3, 10)):
        for days in (slice(0, 20), slice(20, 70)):
            paths.append(tmp_path / f"{len(paths)}.h5")
            write_series(
                paths[-1], rows, DATES[days], ({name: row[None]} for row in whole[rows, days])
            )
    np.testing.assert_array_equal(
        SeriesReader(paths).read(slice(2, 9), DATES[5:])[name], whole[2:9, 5:]
    )
    assert np.isnan(SeriesReader(paths[1:]).read(slice(0, 3), DATES[:20])[name]).all()


def test_days_that_a_series_skips_are_gaps(tmp_path):
    write_series(tmp_path / "a.h5", slice(0, 1), DATES[[0, 2]], [{"tas": np.array([[1.5, -2]])}])
    read = SeriesReader([tmp_path / "a.h5"]).read(slice(0, 1), DATES[:3])
    np.testing.assert_array_equal(read["tas"], [[1.5, np.nan, -2]])


def test_a_series_of_format_1_still_reads(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(topomet_format=1, rows=(0, 1), days=(0, 2))
        file["tas"] = np.array([[1.234, np.nan]], "f4")
    read = SeriesReader([tmp_path / "a.h5"]).read(slice(0, 1), pd.date_range("1970", periods=2))
    np.testing.assert_array_equal(read["tas"], np.array([[1.234, np.nan]], "f4"))


def test_threads_read_more_series_than_may_be_open_at_once(tmp_path):
    paths = [tmp_path / f"{row}.h5" for row in range(200)]
    for row, path in enumerate(paths):
        write_series(path, slice(row, row + 1), DATES[:1], [{"x": np.full((1, 1), row)}])
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (len([*Path("/dev/fd").iterdir()]) + 100, limits[1]))
    try:
        reader = SeriesReader(paths)
        found = list(thread_map(lambda at: reader.read(slice(at, 200), DATES[:1]), (0, 7, 90), 3))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert [one["x"][:, 0].tolist() for one in found] == [[*range(at, 200)] for at in (0, 7, 90)]


def test_text_that_a_spreadsheet_would_run_stays_text(tmp_path):
    table = pd.DataFrame({"id": ["=1+1", "@SUM(A1)", "-12", "+a", "007", None], "value": -1.5})
    write_csv(tmp_path / "table.csv", table)
    assert (tmp_path / "table.csv").read_text().splitlines()[1:] == [
        f"{text},-1.5" for text in ("'=1+1", "'@SUM(A1)", "-12", "'+a", "007", "")
    ]
