"""A raster's own declarations are honoured, and the advice of each refusal works."""

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from affine import Affine
from support.rasters import surface, write_raster

from topomet.config.files import TableLayout
from topomet.config.targets import Targets
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.terrain.dem import Dem, read_dem, require_same_heights
from topomet.terrain.targets import extent, locate, with_position

IN_FEET = TableLayout(units={"elevation": "ft"})


def geotiff(path, *levels, crs="EPSG:25831", unit=None, names=None, **options):
    corner = Affine(100, 0, 500_000, 0, -100, 4_650_000)
    options = {"crs": crs, "transform": corner, "dtype": "float32"} | options
    with rasterio.open(path, "w", "GTiff", 4, 4, len(levels), **options) as file:
        file.write(np.multiply.outer(levels, np.ones((4, 4))))
        if unit:
            file.units = [unit]
        if names:
            file.descriptions = names
    return path


def netcdf(path, layers, lon=(1, 1.5, 2), encoding=None):
    """`layers` are {name: (values, attributes)}, on axes in degrees and with no grid mapping."""
    axes = {
        "lon": ("lon", np.array(lon, float), {"units": "degrees_east"}),
        "lat": ("lat", [41.5, 42, 42.5], {"units": "degrees_north"}),
    }
    fields = {
        name: (("lat", "lon"), np.broadcast_to(np.float32(values), (3, len(lon))), attributes)
        for name, (values, attributes) in layers.items()
    }
    xr.Dataset(fields, axes).to_netcdf(path, encoding=encoding)
    return path


@pytest.mark.parametrize(
    ("declared", "metres"),
    [
        ({"unit": "ft"}, 304.8),
        ({"unit": "US survey foot", "crs": "EPSG:6455+6360"}, 304.8006),
        ({"crs": "EPSG:26916+8228"}, 304.8),
        ({"crs": "EPSG:6455+5703"}, 1000),
        ({"unit": "cm"}, 10),
        ({"unit": "metre"}, 1000),
        ({}, 1000),
    ],
)
def test_heights_are_converted_from_the_unit_that_the_file_declares(tmp_path, declared, metres):
    with notes.collect() as found:
        heights = read_dem(geotiff(tmp_path / "dem.tif", 1000, **declared)).heights
    np.testing.assert_allclose(heights, metres, rtol=1e-6)
    assert not found.warnings


def test_a_doubtful_unit_is_questioned_until_it_is_stated(tmp_path):
    torn = geotiff(tmp_path / "torn.tif", 1000, unit="ft", crs="EPSG:26916+5703")
    with pytest.raises(InputError, match="the band says ft, but its CRS says metre"):
        read_dem(torn)
    silent = geotiff(tmp_path / "silent.tif", 1000, crs="EPSG:6455")
    with notes.collect() as found:
        read_dem(silent)
    assert "coordinates are in feet" in found.warnings[0]
    for path in (torn, silent):
        np.testing.assert_allclose(read_dem(path, IN_FEET).heights, 304.8)


@pytest.mark.parametrize(("factor", "advice"), [(0.3048, "`terrain`"), (3.28, "their settings")])
def test_feet_are_found_by_setting_places_beside_the_model(factor, advice):
    dem = surface(lambda x, y: 900 + 0 * x)
    places = pd.DataFrame({"lon": 1.5, "lat": 42, "elevation": [850, 900, 960]})
    require_same_heights(places, dem, "stations")
    with pytest.raises(InputError, match=f"look like feet(?s:.*){advice}"):
        require_same_heights(places.assign(elevation=places["elevation"] * factor), dem, "stations")


@pytest.mark.parametrize(
    "layers",
    [
        {"Band1": (600, {})},
        {"mask": (1, {}), "dem": (600, {})},
        {"a": (1, {}), "b": (0.6, {"standard_name": "surface_altitude", "units": "km"})},
        {"lsm": (1, {}), "z": (600 * 9.80665, {"units": "m**2 s**-2"})},
    ],
)
def test_the_heights_are_found_among_a_files_variables(tmp_path, layers):
    dem = read_dem(netcdf(tmp_path / "topo.nc", layers))
    assert dem.sample(*dem.index(1.2, 42)) == pytest.approx(600)


def test_an_unclear_variable_or_band_can_be_named(tmp_path):
    path = netcdf(tmp_path / "topo.nc", {"ice": (900, {}), "bed": (600, {})})
    with pytest.raises(InputError, match=r"has ice, bed(?s:.*)`columns: {elevation: ice}`"):
        read_dem(path)
    assert extent(Targets(grid=path)) == pytest.approx((0.75, 41.25, 2.25, 42.75))
    assert (read_dem(path, TableLayout(columns={"elevation": "bed"})).heights == 600).all()
    named = geotiff(tmp_path / "named.tif", 12, 600, names=["slope", "elevation"])
    assert (read_dem(named).heights == 600).all()
    bare = geotiff(tmp_path / "bare.tif", 12, 600)
    with notes.collect() as found:
        assert (read_dem(bare).heights == 12).all()
    assert "has 2 bands" in found.warnings[0]
    assert (read_dem(bare, TableLayout(columns={"elevation": 2})).heights == 600).all()
    with pytest.raises(InputError, match="colour picture"):
        read_dem(geotiff(tmp_path / "map.tif", 9, 9, 9, dtype="uint8", photometric="RGB"))


@pytest.mark.parametrize(
    ("attributes", "missing"),
    [
        ({"valid_range": np.float32([0, 5000])}, []),
        ({"valid_min": np.float32(0)}, []),
        ({"missing_value": np.float32(-99)}, []),
        ({}, [-99]),
    ],
)
def test_what_is_declared_invalid_is_no_height(tmp_path, attributes, missing):
    path = netcdf(tmp_path / "topo.nc", {"dem": ([600, -99, 700], {})})
    with netCDF4.Dataset(path, "a") as file:
        file["dem"].setncatts(attributes)
    heights = read_dem(path, TableLayout(missing=missing)).heights
    np.testing.assert_array_equal(heights[0], [600, np.nan, 700])


@pytest.mark.parametrize("lon", [np.arange(355, 358.5, 0.5), np.arange(0, 360, 0.5)])
@pytest.mark.parametrize("kind", ["nc", "tif"])
def test_longitudes_up_to_360_meet_a_mask_in_western_ones(tmp_path, lon, kind):
    path = netcdf(tmp_path / "topo.nc", {"dem": (lon, {})}, lon)
    if kind == "tif":
        corner = Affine(0.5, 0, lon[0] - 0.25, 0, -0.5, 42.75)
        dem = Dem(np.tile(np.float32(lon), (3, 1)), corner, "EPSG:4326")
        path = write_raster(tmp_path / "topo.tif", dem)
    layers = {"dem": (5, {}), "mask": ([0, 1, -9999], {})}
    mask = netcdf(tmp_path / "mask.nc", layers, (-4, -3.5, -3))
    located = locate(Targets(grid=path, mask=mask), None)
    sites = with_position(located.sites, located.raster)
    np.testing.assert_allclose(sites[["lon", "elevation"]], [[-3.5, 356.5]] * 3)


def test_a_projected_netcdf_in_kilometres_with_packed_values(tmp_path):
    axes = {
        name: (name, at, {"standard_name": f"projection_{name}_coordinate", "units": "km"})
        for name, at in (("x", [499.0, 500, 501]), ("y", [4651.0, 4650, 4649]))
    }
    heights = ("y", "x"), np.tile([500.5, 600.5, 700.5], (3, 1)), {"grid_mapping": "crs"}
    file = xr.Dataset({"dem": heights, "crs": ((), 0, pyproj.CRS(25831).to_cf())}, axes)
    packing = {"dtype": "i2", "scale_factor": 0.5, "add_offset": 100, "_FillValue": -1}
    file.to_netcdf(tmp_path / "topo.nc", encoding={"dem": packing})
    dem = read_dem(tmp_path / "topo.nc")
    assert dem.sample(*dem.index(3, 42)) == pytest.approx(600.5)  # the zone's central meridian


def test_a_grids_slopes_may_be_in_percent(tmp_path):
    grid, slope = geotiff(tmp_path / "dem.tif", 600), geotiff(tmp_path / "slope.tif", 100)
    with pytest.raises(InputError, match=r"`units: {slope"):
        locate(Targets(grid=grid, slope=slope), None)
    located = locate(Targets(grid=grid, slope=slope, units={"slope": "percent"}), None)
    np.testing.assert_allclose(located.sites["slope"], 45)
