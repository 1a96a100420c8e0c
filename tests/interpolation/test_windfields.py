import json

import numpy as np
import pandas as pd
import pytest
from pyproj import CRS, Proj
from support.shared import shared
from support.toy_network import days_of, network_of

from topomet.config.interpolation import Interpolation, WindFields
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.parts import Guide, parts
from topomet.interpolation import calibrate, fit
from topomet.interpolation.guides import read_guide
from topomet.interpolation.windfields import read_runs
from topomet.stations.network import read_network, write_network
from topomet.terrain.geodesy import reproject
from topomet.validation import cross_validate

UTM = "EPSG:32631"


def write_grid(path, values, west=300_000):
    header = {"ncols": 4, "nrows": 2, "xllcorner": west, "yllcorner": 4_600_000, "cellsize": 1000}
    lines = [f"{name}\t{value}" for name, value in header.items()] + ["NODATA_value\t-9999.000000"]
    lines += ["".join(f"{value:.2f}\t" for value in row) for row in np.broadcast_to(values, (2, 4))]
    path.write_bytes("\r\n".join([*lines, ""]).encode())
    path.with_suffix(".prj").write_text(CRS(UTM).to_wkt("WKT1_ESRI"))


@pytest.fixture
def folder(tmp_path):
    """In every run, the eastern half has twice the wind, veered by 30 degrees."""
    for direction in (0, 90, 180, 270):
        write_grid(tmp_path / f"hill_2_{direction}_10_1000m_vel.asc", [10, 10, 20, 20])
        angles = (direction + np.array([0, 0, 30, 30])) % 360
        write_grid(tmp_path / f"hill_2_{direction}_10_1000m_ang.asc", angles)
    return tmp_path


def at(*eastings):
    lon, lat = reproject(eastings, [4_600_500] * len(eastings), UTM)
    ids = [f"S{number}" for number in range(len(lon))]
    return pd.DataFrame({"station_id": ids, "lon": lon, "lat": lat, "elevation": 0.0})


def settings(folder):
    return Interpolation(wind_fields={"folder": folder, "unit": "mph", "height": 10})


def test_wind_follows_the_fields_on_their_grid_and_the_stations_off_it(folder):
    network = network_of(at(300_500, 301_500), sfcWind=[3.0, 5, 4], wind_dir=[85.0, 200, np.nan])
    calibration, sites = calibrate(network, settings(folder)), at(303_500, 350_000)
    with notes.collect() as heard:
        weather = fit(network, calibration, days_of(network), intervals=True).predict(sites)
    np.testing.assert_allclose(weather["sfcWind"], [[6, 10, 4], [3, 5, 4]], atol=1e-3)
    grid_north = Proj(UTM).get_factors(sites.lon[0], sites.lat[0]).meridian_convergence
    expected = [[120 + grid_north, 210 + grid_north, np.nan], [85, 200, np.nan]]
    np.testing.assert_allclose(weather["wind_dir"], expected, atol=0.01)
    assert (weather["sfcWind_upper"] >= weather["sfcWind"]).all()
    assert heard.counts["winds without wind fields: off their grid, or no direction"] == 4


def test_validation_shows_what_the_fields_gain(folder):
    network = network_of(at(300_500, 303_500), sfcWind=[[3.0], [6]], wind_dir=[[90.0], [120]])
    calibration = {"interpolation": calibrate(network, settings(folder))}
    rows = cross_validate(network, calibration, days_of(network)).query("variable == 'sfcWind'")
    errors = (rows.predicted - rows.observed).abs().groupby(rows.method).mean()
    assert errors.to_dict() == pytest.approx({"wind_fields": 0, "gaussian": 3}, abs=1e-3)


def test_real_output_is_read_in_its_unit_and_at_its_height():
    folder = shared("providers/windninja/samples")
    printed = np.loadtxt(next(folder.glob("*_vel.asc")), skiprows=6)
    (wind,) = read_runs(WindFields(folder=folder, unit="mph", height=2)).winds
    np.testing.assert_allclose(np.abs(wind), printed * 0.44704 / 0.748, rtol=1e-3)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: path.unlink(), "90_10_1000m_ang.asc: is missing"),
        (lambda path: path.write_text("ncols"), "cannot be read"),
        (lambda path: write_grid(path, 0, west=0), "not on the grid"),
        (lambda path: write_grid(path, 999), "impossible values"),
        (lambda path: write_grid(path, -9999), "no value"),
        (lambda path: [file.unlink() for file in path.parent.iterdir()], "holds no file"),
    ],
)
def test_bad_folders_are_named(folder, damage, words):
    damage(folder / "hill_2_90_10_1000m_ang.asc")
    with pytest.raises(InputError, match=words):
        read_runs(settings(folder).wind_fields)


def test_fields_that_changed_after_calibration_are_refused(folder):
    network = network_of(at(300_500), sfcWind=3.0, wind_dir=90.0)
    calibration = calibrate(network, settings(folder))
    write_grid(folder / "hill_2_0_10_1000m_vel.asc", 1)
    with pytest.raises(InputError, match="changed since the calibration"):
        fit(network, calibration, days_of(network))


def test_a_calibration_of_the_first_release_still_finds_its_fields(folder):
    network = network_of(at(300_500), sfcWind=3.0, wind_dir=90.0)
    calibration = calibrate(network, settings(folder))
    for plan in calibration["plans"]["wind_fields"].values():
        del plan["wraps"]
    assert calibration["wind_fields"] == {"folder": str(folder), "unit": "mph", "height": 10}
    speed = fit(network, calibration, days_of(network)).predict(at(303_500))["sfcWind"]
    np.testing.assert_allclose(speed, 6, atol=1e-3)


def test_fields_that_the_network_carries_need_no_path(folder, tmp_path_factory):
    network = network_of(at(300_500), sfcWind=3.0, wind_dir=90.0)
    stored = tmp_path_factory.mktemp("work")
    write_network(network, stored / "network.nc")
    write_network(
        read_guide(parts(Guide)["wind_fields"], settings(folder).wind_fields), stored / "g.nc"
    )
    carrying = read_network(stored / "network.nc", stored / "g.nc")
    calibration = calibrate(carrying, settings(folder))
    assert str(folder) not in str(calibration)
    folder.rename(stored / "moved")
    speed = fit(carrying, calibration, days_of(network)).predict(at(303_500))["sfcWind"]
    np.testing.assert_allclose(speed, 6, atol=1e-3)
    with pytest.raises(InputError, match=r"needs `interpolation\.wind_fields`"):
        fit(network, calibration, days_of(network))


def test_a_method_that_is_not_installed_is_named():
    network = network_of(at(300_500), sfcWind=3.0)
    text = json.dumps(calibrate(network, Interpolation(method="gaussian")))
    with pytest.raises(InputError, match="unknown method 'splines'"):
        fit(network, json.loads(text.replace("gaussian", "splines")), days_of(network))
