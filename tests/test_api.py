"""`topomet.interpolate`: its arguments, its refusals and what it returns."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.rasters import surface, write_raster

import topomet
from topomet.config import Interpolation

QUICK = {"interpolation": {"method": "gaussian"}, "qc": {"enabled": False}, "variables": "tasmax"}
STATIONS = pd.DataFrame(
    {
        "station_id": range(5),
        "lon": [1.49, 1.51, 1.49, 1.51, 1.5],
        "lat": [41.99, 41.99, 42.01, 42.01, 42.005],
        "elevation": 500,
    }
)
WARMTH = np.array([11.5, 14.2, 9.9, 12.3])
DAYS = STATIONS[["station_id"]].merge(
    pd.DataFrame({"date": pd.date_range("2021-03-01", periods=4), "tasmax": WARMTH}), "cross"
)
PLOT = pd.DataFrame({"id": [7], "lon": 1.5, "lat": 42.0, "elevation": 500, "slope": 0})


def interpolate(stations=STATIONS, observations=DAYS, targets=PLOT, **settings):
    return topomet.interpolate(stations, observations, targets, **QUICK | settings)


def test_dicts_serve_as_sections_and_the_result_says_how_it_was_made(tmp_path, caplog):
    weather = interpolate(observations=DAYS.assign(leaf=1))
    np.testing.assert_allclose(weather["tasmax"].sel(id=7), WARMTH, atol=1e-3)
    assert weather.equals(interpolate(interpolation=Interpolation(method="gaussian")))
    weather.to_netcdf(tmp_path / "weather.nc")
    about = xr.load_dataset(tmp_path / "weather.nc").attrs
    assert about["source"] == f"topomet {topomet.__version__}"
    assert "tasmax: gaussian" in about["methods"]
    assert json.loads(about["settings"])["qc"]["enabled"] is False
    assert "leaf" in about["warnings"] and "leaf" in caplog.text


def test_scores_show_the_error_that_was_planted():
    """The others all agree, so the warm station is predicted 2 degrees too cold."""
    warm = DAYS.assign(tasmax=DAYS["tasmax"] + 2 * (DAYS["station_id"] == 2))
    stations = STATIONS.assign(source="farms")
    _, scores = interpolate(stations, warm, scores=True, validation={"holdouts": []})
    assert scores["scores"].set_index("variable").loc["tasmax", "n"] == 20
    bias = scores["by_station"].set_index(["source", "station_id"])["bias"]
    assert bias["farms", "2"] == pytest.approx(-2, 1e-3)


def test_files_serve_as_tables(tmp_path):
    for name, table in {"stations": STATIONS, "days": DAYS, "plots": PLOT}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False, sep=";", decimal=",")
    weather = interpolate(*(tmp_path / f"{name}.csv" for name in ("stations", "days", "plots")))
    np.testing.assert_allclose(weather["tasmax"].sel(id="7"), WARMTH, atol=1e-3)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"qc": {"enabeld": True}}, "qc: unknown key 'enabeld'. Did you mean 'enabled'"),
        ({"qc": False}, "qc: should hold `key: value` pairs"),
        ({"pet": {"albedo": 7}}, "pet.albedo: should be less"),
        ({"interpolaton": {}}, "unknown argument 'interpolaton'. Did you mean 'interpolation'"),
        ({"units": {"tmax": "degF"}}, "Did you mean 'tasmax'"),
        ({"variables": ["tmax"]}, "Did you mean 'tasmax'"),
        ({"variables": []}, "unknown variable"),
        ({"dem": "absent.tif"}, "absent.tif: cannot be read"),
        ({"dem": "copernicus"}, "downloads no elevation model"),
        ({"stations": None}, "stations: is not a table"),
        ({"stations": STATIONS.drop(columns="elevation")}, "no station has an elevation"),
        ({"observations": DAYS[:0]}, "observations: has a header but no rows"),
        ({"observations": DAYS.assign(tasmax="warm")}, "observations, row 1, column 3"),
        ({"targets": [(1.5, 42)]}, "targets: is not a table"),
        ({"targets": pd.concat([PLOT, PLOT])}, "duplicate id '7'"),
        ({"targets": PLOT.assign(lon=42.0, lat=1.5)}, "longitude and latitude are swapped"),
        ({"targets": PLOT.assign(elevation=12_000)}, "elevation 12000 is outside"),
        ({"targets": PLOT.assign(slope=120)}, r'(?s)slope: percent.*`targets={"points": table'),
    ],
)
def test_a_mistake_is_an_input_error_that_names_it(mistake, message):
    with pytest.raises(topomet.InputError, match=message):
        interpolate(**mistake)


def test_the_targets_and_the_elevation_model_have_settings_of_their_own(tmp_path):
    in_feet = write_raster(tmp_path / "dem.tif", surface(lambda x, y: 0 * x + 500 / 0.3048))
    with pytest.raises(topomet.InputError, match=r"`units: {elevation: ft}` in `terrain`"):
        interpolate(dem=in_feet)
    steep = PLOT.assign(slope=100, aspect=180, elevation=np.nan)
    targets = {"points": steep, "units": {"slope": "percent"}}
    terrain = {"dem": in_feet, "units": {"elevation": "ft"}}
    weather = interpolate(targets=targets, terrain=terrain, radiation={"shadows": False})
    assert (weather["slope"].item(), weather["elevation"].item()) == pytest.approx((45, 500))
