"""The jobs on grids and polygons, against the same sites as points."""

from types import SimpleNamespace as Given

import numpy as np
import pandas as pd
import pytest
from affine import Affine
from numpy.testing import assert_allclose
from support.hours import daily_table, site_table
from topomet.engine.hourly_sizes import derived
from topomet.jobs.hourly import derive_year, write_thresholds

from topomet.config.hourly import Hourly, Microclimate
from topomet.config.radiation import Radiation
from topomet.config.root import Config
from topomet.hourly import degree_day_table, hourly_table
from topomet.store.open import open_result
from topomet.store.series import write_series
from topomet.terrain.dem import Dem
from topomet.terrain.grid import axes
from topomet.terrain.sites import write_sites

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
    job = Given(
        wildcards=Given(product=product),
        input=Given(tiles=[folder / "days"], sites=folder / "sites", state=[]),
        output=Given(file=folder / f"2022.{suffix}", state=folder / "state.npz"),
        params=Given(
            year={"dates": ["2022-05-01", "2022-05-17"]},
            last_day="2022-05-17",
            settings={"hourly": hourly, "microclimate": GROUND, "radiation": Radiation()},
            title="test",
        ),
        threads=2,
    )
    derive_year(job)
    return open_result(job.output.file)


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
    write_thresholds(
        Given(
            input=Given(states=[tmp_path / "state.npz"], sites=tmp_path / "sites"),
            output=Given(file=tmp_path / "reached.nc"),
            params=Given(degree_days=GROUND.degree_days, title="test"),
        )
    )
    maps, days = open_result(tmp_path / "reached.nc"), degree_day_table(DAILY, SITES, GROUND)
    expected = days[days.heat_sum >= 100].groupby("id").date.first().dt.day_of_year
    assert_allclose(maps.heat_100.values[0, ROW, COLUMN], expected)
    assert maps.heat_900.isnull().all()


def test_sizes_follow_the_targets_and_projections_asked_for():
    config = Config(
        name="test",
        sources=[{"name": "a", "kind": "files", "stations": "s.csv", "observations": "o.csv"}],
        targets={"plots": {"points": "plots.csv"}, "region": {"grid": "dem.tif"}},
        projections=[{"name": "warm", "targets": "plots", "files": "model.nc"}],
        hourly={"variables": ["tas", "pr"]},
        microclimate={"targets": "plots", "projections": []},
    )
    found = derived(config, {"plots": 10, "region": 1_000_000}, {None: 365, "warm": 3650})
    assert {one.folder: one.values for one in found} == {
        "hourly/plots": 2 * 10 * 8760,
        "microclimate/plots": 5 * 10 * 8760,
        "hourly/region": 2 * 1_000_000 * 8760,
        "hourly/projections/warm/plots": 2 * 10 * 87600,
    }
