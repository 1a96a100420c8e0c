import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.project import Project

from topomet.config.hourly import Microclimate
from topomet.hourly import microclimate_table

HEAT = {"name": "heat", "lower": -30, "start": "12-14", "thresholds": [100, 600, 9000]}
GROUND = {"heights": [0.1], "depths": [0, 0.5], "degree_days": [HEAT]}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Four weeks across New Year, at plots and on a coarse grid."""
    grid = {"grid": {"crs": "EPSG:32631", "resolution": 5000}}
    project = Project.create(
        tmp_path_factory.mktemp("hourly"),
        dates=("2020-12-14", "2021-01-10"),
        targets={"plots": {"points": "plots.csv"}, "cells": grid},
        terrain={"dem": "dem.tif"},
        interpolation={"method": "gaussian"},
        validation={"enabled": False},
        qc={"enabled": False},
        radiation={"shadows": False},
        hourly=None,
        microclimate=GROUND,
    )
    project.run()
    return project


def table(project, folder):
    found = pd.read_parquet(project.results / folder / "plots")
    return found.sort_values(list(found.columns[:2]), ignore_index=True)


def grid(project, folder):
    return xr.concat(
        [xr.load_dataset(file) for file in sorted((project.results / folder / "cells").iterdir())],
        "time",
        data_vars="minimal",
    )


def test_published_hours_add_up_to_the_published_days(project):
    hours = table(project, "hourly")
    assert str(hours.time.dt.tz) == "UTC"
    assert hours.notna().all(axis=None)
    points = hours.assign(time=hours.time.dt.tz_localize(None)).set_index(["id", "time"])
    daily = table(project, "weather").rename(columns={"date": "time"}).set_index(["id", "time"])
    pairs = (
        (points.to_xarray(), daily.to_xarray()),
        (grid(project, "hourly"), grid(project, "weather")),
    )
    for hourly, days in pairs:
        by_day = hourly.drop_vars("provisional").coarsen(time=24)
        assert days.pr.max() > 1
        assert_allclose(by_day.mean().pr * 24, days.pr, rtol=1e-3)
        for name in "rsds", "rsds_slope":
            assert_allclose(by_day.mean()[name] * 0.0864, days[name], rtol=1e-3)
        assert (abs(by_day.min().tas.values - days.tasmin) > 0.3).mean() < 0.05
        assert (abs(by_day.max().tas.values - days.tasmax) > 0.3).mean() < 0.05


def test_two_years_equal_one_unbroken_run(project):
    """So neither the air nor the soil knows of New Year."""
    sites = pd.read_parquet(project.results / "targets" / "plots.parquet").sort_values("id")
    unbroken = microclimate_table(table(project, "weather"), sites, Microclimate(**GROUND))
    published = table(project, "microclimate")
    for name in "tas_10cm", "wind_10cm", "tsoil_0cm", "tsoil_50cm":
        assert_allclose(published[name], unbroken[name], atol=0.1 if name == "tsoil_50cm" else 0.03)
    steps = published.groupby("id").tsoil_50cm.diff().abs()
    assert steps.max() < 0.05


def test_heat_sums_carry_over_and_reach_their_thresholds(project):
    days = table(project, "degree_days")
    assert_allclose(days.heat_sum, days.groupby("id").heat.cumsum(), atol=0.1)
    dates = pd.read_parquet(project.results / "thresholds" / "plots.parquet")
    assert set(dates.season) == {2020}
    dates = dates.pivot(index="id", columns="threshold", values="date")
    for threshold in 100, 600:
        expected = days[days.heat_sum >= threshold].groupby("id").date.first()
        assert dates[threshold].dropna().to_dict() == expected.to_dict()
    assert (dates[600].dt.year == 2021).any()
    assert dates[9000].isna().all()

    sums = grid(project, "degree_days").heat_sum
    maps = xr.load_dataset(project.results / "thresholds" / "cells.nc").sel(time="2020-01-01")
    reached = sums >= 600
    assert_allclose(maps.heat_600, (349 + reached.argmax("time")).where(reached.any("time")))
    assert np.nanmax(maps.heat_600) > 366


def test_another_heat_sum_reruns_no_hours(project):
    project.configure(microclimate=GROUND | {"degree_days": [HEAT | {"lower": -29}]})
    planned = project.run("--dry-run", "--verbose")
    assert "derived/degree_days" in planned
    assert "derived/hourly" not in planned
