import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.project import Project, jobs

from topomet.config.hourly import Microclimate
from topomet.hourly import microclimate_table

HEAT = {"name": "heat", "lower": -30, "start": "12-14", "thresholds": [100, 600, 9000]}
GROUND = {"heights": [0.1], "depths": [0, 0.5], "degree_days": [HEAT]}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """Four weeks across New Year."""
    project = Project.create(
        tmp_path_factory.mktemp("hourly"),
        dates=("2020-12-14", "2021-01-10"),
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


def test_published_hours_add_up_to_the_published_days(project):
    hours = table(project, "hourly")
    assert str(hours.time.dt.tz) == "UTC"
    assert hours.notna().all(axis=None)
    days, by_day = table(project, "weather"), hours.groupby(["id", hours.time.dt.date])
    assert days.pr.max() > 1
    assert_allclose(by_day.pr.sum(), days.pr, rtol=1e-3)
    for name in "rsds", "rsds_slope":
        assert_allclose(by_day[name].sum() * 0.0036, days[name], rtol=1e-3)
    for found, name in (by_day.tas.min(), "tasmin"), (by_day.tas.max(), "tasmax"):
        assert (abs(found.to_numpy() - days[name]) > 0.3).mean() < 0.05


def test_two_years_equal_one_unbroken_run(project):
    """So neither the air nor the soil knows of New Year."""
    sites = pd.read_parquet(project.results / "targets" / "plots.parquet").sort_values("id")
    unbroken = microclimate_table(table(project, "weather"), sites, Microclimate(**GROUND))
    published = table(project, "microclimate")
    for name in "tas_10cm", "wind_10cm", "tsoil_0cm", "tsoil_50cm":
        assert_allclose(published[name], unbroken[name], atol=0.03)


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


def test_another_heat_sum_reruns_no_hours(project):
    project.configure(microclimate=GROUND | {"degree_days": [HEAT | {"lower": -29}]})
    rerun = {job.split()[1] for job in jobs(project.run()) if job.startswith("derive")}
    assert rerun == {"degree_days"}
