"""The jobs on grids and polygons, against the same sites as points."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from affine import Affine
from numpy.testing import assert_allclose
from support.hours import daily_table, site_table

from topomet.config.hourly import Hourly, Hours, Microclimate
from topomet.core.parts import Stage, parts
from topomet.hourly import degree_day_table, hourly_table
from topomet.jobs.stages import StageYear, write_product
from topomet.jobs.thresholds import write_thresholds
from topomet.store.open import open_result
from topomet.store.series import write_series
from topomet.terrain.dem import Dem
from topomet.terrain.grid import axes
from topomet.terrain.sites import SiteFile, write_sites

ROW, COLUMN = [0, 3, 4, 63, 5, 64], [0, 9, 2, 63, 69, 1]  # in several strips and patches
SITES = site_table(lon=np.linspace(-105, -104, 6), row=ROW, column=COLUMN)
DAILY = daily_table(SITES, "2022-05-01", 17).round({"tasmin": 2, "tasmax": 2, "tas": 2, "rsds": 2})
GROUND = Microclimate(degree_days={"name": "heat", "lower": 0, "thresholds": [100, 900]})


def derive(folder, product, suffix, layout, sites=SITES):
    grid = axes(Dem(np.zeros((66, 70)), Affine(30, 0, 5e5, 0, -30, 4.6e6), "EPSG:32613"))
    write_sites(folder / "sites", [sites], layout=layout, grid=grid)
    weather = {name: DAILY[name].to_numpy().reshape(6, -1) for name in DAILY.columns[2:]}
    write_series(folder / "days", slice(0, 6), pd.DatetimeIndex(DAILY.date.unique()), [weather])
    hourly = Hourly(variables=["tas", "rsds"])
    stage, path = parts(Stage)[product], folder / f"2022.{suffix}"
    given = {"dates": pd.date_range("2022-05-01", "2022-05-17"), "utc_offset": -7}
    given["settings"] = Hours(hourly=hourly, microclimate=GROUND)
    run = StageYear(stage, [folder / "days"], None, slice(0, 6), "2022-05-17", **given)
    write_product(path, run, folder / "sites", {}, "test", threads=2)
    run.write_state(folder / "state.npz")
    return open_result(path)


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_each_cell_has_its_own_hours_in_utc(tmp_path, suffix):
    found, expected = derive(tmp_path, "hourly", suffix, "grid"), hourly_table(DAILY, SITES)
    assert found.time[0] == np.datetime64("2022-05-01T07:00")
    for name in "tas", "rsds":
        cube = found[name].values
        assert_allclose(cube[:, ROW, COLUMN].T.ravel(), expected[name], atol=0.006)
        assert np.isfinite(cube).sum() == len(expected)


def test_a_polygon_has_the_mean_of_its_cells_hours(tmp_path):
    area = np.array([1.0, 3, 1, 1, 1, 1])
    found = derive(
        tmp_path, "hourly", "parquet", "polygons", SITES.assign(id=[*"aabbbb"], area=area)
    )
    cells = hourly_table(DAILY, SITES).tas.to_numpy().reshape(6, -1)
    assert_allclose(found.tas.sel(id="a"), 0.25 * cells[0] + 0.75 * cells[1], atol=0.006)


def test_thresholds_on_a_grid_are_days_of_the_year(tmp_path):
    derive(tmp_path, "degree_days", "nc", "grid")
    sites, states = SiteFile(tmp_path / "sites"), {2022: tmp_path / "state.npz"}
    write_thresholds(tmp_path / "reached.nc", sites, states, GROUND.degree_days, "test")
    maps, days = open_result(tmp_path / "reached.nc"), degree_day_table(DAILY, SITES, GROUND)
    expected = days[days.heat_sum >= 100].groupby("id").date.first().dt.day_of_year
    assert_allclose(maps.heat_100.values[0, ROW, COLUMN], expected)
    assert maps.heat_900.isnull().all()


def test_a_tile_reads_its_margin_from_the_years_beside_it(tmp_path):
    stage = Stage("sum", "", run="builtins:dict", makes={}, uses=("pr",), margin_days=2)
    for year in (2020, 2021):
        dates = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        rain = np.arange(4.0, 8)[:, None] * np.full(len(dates), year)
        write_series(tmp_path / str(year), slice(4, 8), dates, [{"pr": rain}])
    with mock.patch.object(Stage, "load", lambda _: lambda weather: weather):
        run = StageYear(
            stage, sorted(tmp_path.iterdir()), None, slice(4, 8), dates[-1], dates=dates
        )
        (seen,) = run(slice(6, 7), SITES[:1])["pr"] / 6
    np.testing.assert_array_equal(seen, [2020] * 2 + [2021] * 365 + [np.nan] * 2)
