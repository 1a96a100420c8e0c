"""One build with two projections: the real regional model, and made-up CORDEX-style files."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import xarray as xr
import yaml
from support.models import made_up_weather, rotated_grid, write_model, years
from support.project import Project, assert_consistent
from support.shared import shared

from topomet.config.load import load_config
from topomet.core.errors import InputError
from topomet.core.variables import DEFAULT_OUTPUT
from topomet.engine.estimate import estimate

OVER_CATALONIA = rotated_grid(np.arange(-13.2, -11.5, 0.44), np.arange(-8.2, -6.5, 0.44))
PLOTS = "id,lon,lat,elevation,slope,aspect\n01,1.30,41.85,600,25,180\n02,1.30,41.85,600,25,0\n"
VARIABLES = [name for name in DEFAULT_OUTPUT if name != "wind_dir"]
PAST = years(2000, 2001)
SUPPLIED = made_up_weather(2, PAST.day_of_year)


def create(folder):
    stations, model = shared("data/catalonia-2000-2003"), shared("data/climate-catalonia-rcm")
    (folder / "plots.csv").write_text(PLOTS)
    write_model(folder / "cordex", OVER_CATALONIA, 2000, 2001)
    write_model(folder / "cordex", OVER_CATALONIA, 2032, 2033, warming=3)
    rows = pd.MultiIndex.from_product([["01", "02"], PAST], names=["id", "date"])
    supplied = pd.DataFrame({name: values.ravel() for name, values in SUPPLIED.items()}, rows)
    supplied.to_csv(folder / "supplied.csv")
    files = {"stations": "stations.csv", "observations": "observations.parquet"}
    files = {key: str(stations / name) for key, name in files.items()}
    real = {"files": str(model / "model.parquet")}
    made_up = {"files": "cordex/*.nc", "targets": "plots", "reference": {"files": "supplied.csv"}}
    settings = {
        "name": "projections",
        "period": {"start": "2000-01-01", "end": "2001-12-31"},
        "sources": [{"name": "meteocat", "kind": "files", **files}],
        "terrain": {"dem": str(stations / "dem.tif")},
        "targets": {
            "plots": {"points": "plots.csv"},
            "region": {"grid": {"crs": "EPSG:32631", "resolution": 1000}},
        },
        "qc": {"enabled": False},
        "interpolation": {"method": "gaussian"},
        "radiation": {"method": "measured", "shadows": False},
        "validation": {"enabled": False},
        "projections": [
            {"name": "real", **real, "period": {"start": "2023-01-01"}},
            {
                "name": "made-up",
                **made_up,
                "sampling": "bilinear",
                "period": {"start": "2032-01-01"},
            },
        ],
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(settings))
    return Project(folder)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = create(tmp_path_factory.mktemp("projections"))
    project.run()
    return project


def points(project, name):
    return pd.read_parquet(project.results / "projections" / name / "plots")


@pytest.mark.parametrize(("name", "span"), [("real", (2023, 2023)), ("made-up", (2032, 2033))])
def test_points_have_every_date_and_variable_and_are_consistent(project, name, span):
    table = points(project, name)
    assert sorted(pd.to_datetime(table["date"])) == years(*span).repeat(2).tolist()
    assert table[VARIABLES].notna().all(axis=None)
    assert_consistent(table)
    south, north = table.groupby("id")[["rsds_slope", "pet"]].mean().to_numpy()
    assert (south > 1.15 * north).all()


def test_the_grid_is_corrected_cell_by_cell(project):
    future = xr.load_dataset(project.results / "projections/real/region/2023.nc")
    files = sorted(project.results.glob("weather/region/*.nc"))
    past = xr.concat([xr.load_dataset(file)["tasmax"] for file in files], "time").mean("time")
    for name in VARIABLES:
        assert (future[name].notnull() == past.notnull().values).all()
    assert_consistent(future)
    # The model's three cells know nothing of the relief, so the pattern comes from the reference.
    assert xr.corr(future["tasmax"].mean("time"), past) > 0.9


def test_the_real_models_cold_bias_is_removed_and_its_change_kept(project):
    raw = pd.read_parquet(shared("data/climate-catalonia-rcm/model.parquet"))
    raw = raw.groupby(pd.to_datetime(raw["date"]).dt.year)["tasmax"].mean()
    observed, then = project.weather()["tasmax"].mean(), raw[[2000, 2001]].mean()
    assert observed - then > 3
    corrected = points(project, "real")["tasmax"].mean()
    assert corrected == pytest.approx(observed + raw[2023] - then, abs=0.5)
    assert any("shorter than 15 years" in text for text in project.manifest["warnings"])


def test_a_360_day_model_is_corrected_against_a_supplied_reference(project):
    expected = SUPPLIED["tas"].mean() + 3
    assert points(project, "made-up")["tas"].mean() == pytest.approx(expected, abs=0.05)
    about = pq.read_schema(project.results / "projections/made-up/plots/2033.parquet").metadata
    assert all(text in str(about) for text in ("360_day", "repeats the day before", "CC BY 4.0"))
    assert "Projection made-up: made-up; CC BY 4.0" in project.manifest["attribution"]


def test_evaluation_and_ensemble_are_published(project):
    folder = project.results / "projections"
    rows = pd.read_csv(folder / "evaluation.csv").query("statistic == 'mean'")
    rows = rows[rows["period"].isin(["held-out", "2023", "2032-2033"])]
    rows = rows.set_index(["projection", "targets", "variable", "measure"]).sort_index()
    bias, error = (rows.loc["real", "region", "tasmax", measure] for measure in ("bias", "mae"))
    assert bias["before"] < -3 and abs(bias["after"]) < 0.3
    assert abs(bias["after"]) < error["after"] < error["before"]
    change = rows.xs(("plots", "tas", "change"), level=[1, 2, 3])["after"]
    assert change["made-up"] == pytest.approx(3, abs=0.05)
    ensemble = pd.read_csv(folder / "ensemble.csv").query("period in ('2023', '2023, 2032-2033')")
    ensemble = ensemble.set_index(["targets", "variable"])
    found = ensemble.loc[("plots", "tas"), ["members", "mean", "min", "max"]].tolist()
    assert found == pytest.approx([2, change.mean(), change.min(), change.max()], abs=1e-3)
    by_target = pd.read_parquet(folder / "ensemble.parquet")
    by_target = by_target.query("variable == 'tas' and period.str.startswith('2023')")
    assert by_target.query("targets == 'plots'")["id"].tolist() == ["01", "02"]
    cells = by_target.query("targets == 'region'")["mean"]
    assert cells.mean() == pytest.approx(ensemble.loc[("region", "tas"), "mean"], abs=1e-4)


def test_the_change_in_pet_is_that_of_the_published_series(project):
    each = pd.read_csv(project.results / "projections/change.csv")
    each = each.query("projection == 'real' and targets == 'plots' and period == '2023'")
    each = each.set_index("variable")
    assert {"vpd", "prsn", "peak_swe", "snow_days", "water_deficit"} <= set(each.index)
    days, balance = points(project, "real"), each.loc["water_balance", ["baseline", "change"]].sum()
    assert balance == pytest.approx(365.25 * (days["pr"] - days["pet"]).mean(), abs=1)
    by_plot = pd.read_parquet(project.results / "projections/ensemble.parquet")
    by_plot = by_plot.query("targets == 'plots' and variable == 'pet'").set_index(["period", "id"])
    # Only the real model has 2002-2003, and later it has the lesser change of the two.
    baseline, change = by_plot.loc["2002-2003", "baseline"], by_plot.loc["2023, 2032-2033", "min"]
    assert each.loc["pet", "change"] == pytest.approx(change.mean(), abs=1e-3)
    published = 365.25 * days.groupby("id")["pet"].mean()
    np.testing.assert_allclose(baseline * (1 + change / 100), published, rtol=2e-4)


def test_the_report_shows_the_changes_and_warns_that_rains_was_altered(project):
    page = (project.results / "report.html").read_text()
    assert all(text in page for text in ("This is one projection", "Water balance", "uncorrected"))
    assert "2011-2040" not in page and "altered the projected change in precipitation" in page


def test_faults_in_the_model_files_are_found_by_the_check(tmp_path):
    project = create(tmp_path)
    (tmp_path / "cordex/pr_day_2032-2033.nc").unlink()
    with pytest.raises(InputError, match=r"pr_day_2000-2001.nc: the period .* missing for 2032"):
        estimate(load_config(project.config))
