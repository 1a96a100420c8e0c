"""The guides `gradient` and `climatology`, on planted rain."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from numpy.testing import assert_allclose
from support.toy_network import days_of, network_of, scattered

import topomet
from topomet.config import Interpolation, Precipitation, QualityControl
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.interpolation import calibrate, fit
from topomet.interpolation.guides import with_guides
from topomet.jobs.plan import explain_unused
from topomet.precipitation.patterns import Climatology
from topomet.validation import cross_validate

FILTER = Interpolation(method="gaussian")
GAUGES = scattered(12)
TOP = GAUGES["elevation"].max()


def sites(lon=1.5, elevation=500.0):
    return pd.DataFrame({"lon": lon, "lat": 41.5, "elevation": elevation})


def write_normals(path, *layers, west=0.5):
    """Layers of 20 columns of 0.1°, from 40.5° to 42.5° north."""
    cube = np.float32([np.broadcast_to(layer, (20, 20)) for layer in layers])
    place = {"crs": "EPSG:4326", "transform": Affine(0.1, 0, west, 0, -0.1, 42.5), "nodata": -9}
    with rasterio.open(path, "w", "GTiff", 20, 20, len(cube), dtype="float32", **place) as file:
        file.write(cube)
    return path


EASTWARD = 1000 * (0.55 + 0.1 * np.arange(20))
"""1,000 mm for each degree of longitude."""


def test_rain_grows_above_the_highest_gauge_of_the_calibration_only():
    network = with_guides(network_of(GAUGES, pr=[[4.0, 0]]), {"gradient": 0.25})
    learnt, high = calibrate(network, FILTER), sites(elevation=[TOP - 500, TOP, TOP + 2000])
    found = fit(network, learnt, days_of(network)).predict(high)["pr"]
    assert_allclose(found, [[4, 0], [4, 0], [6, 0]], rtol=1e-4)
    # A later gauge on the summit, which agrees, is not raised a second time.
    more = pd.concat([GAUGES, high[2:].assign(station_id="summit")])
    later = with_guides(network_of(more, pr=np.c_[[4.0] * 12 + [6]]), {"gradient": 0.25})
    assert_allclose(fit(later, learnt, days_of(later)).predict(high)["pr"], found[:, :1], rtol=1e-4)


def test_the_highest_gauges_test_the_gradient_when_they_are_held_out():
    gauges = GAUGES.assign(elevation=[*[500.0] * 11, 2500])
    network = with_guides(network_of(gauges, pr=4.0), {"gradient": 0.25})
    found = cross_validate(network, {"interpolation": calibrate(network, FILTER)}, days_of(network))
    found = found.query("method == 'gradient' and holdout == 'highest'")["predicted"]
    assert_allclose(found, [6], rtol=1e-4)


@pytest.mark.parametrize("method", ["gaussian", "kriging"])
def test_each_month_follows_its_own_normals_beyond_the_gauges(tmp_path, method):
    for month in range(1, 13):  # February is level, and sorts after October as text
        write_normals(tmp_path / f"pr_{month}.tif", 70 if month == 2 else EASTWARD)
    pr = np.c_[3 * GAUGES["lon"], np.full(12, 5)]
    guides = {"climatology": [tmp_path / "pr_*.tif"]}
    network = with_guides(network_of(GAUGES, "2022-01-31", pr=pr), guides)
    learnt = calibrate(network, Interpolation(method=method))
    fitted = fit(network, learnt, days_of(network), intervals=True)
    found = fitted.predict(sites([0.6, 2.4]))
    assert_allclose(found["pr"], [[1.8, 5], [7.2, 5]], rtol=1e-3)
    assert (found["pr_lower"] <= found["pr"]).all() and (found["pr"] <= found["pr_upper"]).all()
    assert_allclose(fitted.leave_one_out()["pr"], pr, rtol=1e-3)


def test_a_site_off_the_map_takes_the_nearest_cell_and_a_zero_does_not_divide(tmp_path):
    normals = np.r_[[0] * 3, [100] * 14, 200, -9, -9]
    guides = {"climatology": [write_normals(tmp_path / "year.tif", normals)]}
    network = with_guides(network_of(GAUGES, pr=4.0), guides)
    fitted = fit(network, calibrate(network, FILTER), days_of(network))
    with notes.collect() as told:
        assert_allclose(fitted.predict(sites([0.55, 2.45, 9]))["pr"][:, 0], [0.2, 8, 8], rtol=1e-4)
    assert "nearest cell" in told.warnings[0]


def test_normals_that_cannot_be_used_are_refused(tmp_path):
    year, far = write_normals(tmp_path / "a.tif", 1), write_normals(tmp_path / "b.tif", 1, west=50)
    for files, problem in [
        ([write_normals(tmp_path / "c.tif", 1, 2, 3)], "has 3 layers"),
        ([write_normals(tmp_path / "d.tif", -9)], "no cell has precipitation"),
        ([year, far], "its grid is not that of a.tif"),
        ([tmp_path / "none.tif"], "does not exist"),
    ]:
        with pytest.raises(InputError, match=problem):
            Climatology.read(files)
    with pytest.raises(InputError, match="at none of the gauges"):
        calibrate(with_guides(network_of(GAUGES, pr=4.0), {"climatology": [far]}), FILTER)


def test_all_three_corrections_reach_the_snowpack_from_python(tmp_path):
    records = GAUGES.assign(date=pd.Timestamp("2021-10-01"), pr=3 * GAUGES["lon"], tas=-30.0)
    normals = write_normals(tmp_path / "year.tif", EASTWARD)
    found = topomet.interpolate(
        GAUGES,
        records[["station_id", "date", "pr", "tas"]],
        sites([2.4], TOP + 1000).assign(id="summit"),
        variables=["swe"],
        qc=QualityControl(enabled=False),
        interpolation=FILTER,
        precipitation=Precipitation(undercatch="unshielded", gradient=0.5, climatology=normals),
    )
    caught = np.exp(-0.0785 * 2 * 2.9321)
    assert_allclose(found["swe"], [[7.2 * 1.5 / caught]], rtol=1e-3)


def test_a_guide_that_is_newer_than_the_calibration_is_reported_as_unused():
    learnt = calibrate(with_guides(network_of(GAUGES, pr=4.0), {"gradient": 0.25}), FILTER)
    with notes.collect() as told:
        explain_unused(["gradient", "climatology"], {"interpolation": learnt})
    (warning,) = told.warnings
    assert warning.startswith("`precipitation.climatology` is not used")
