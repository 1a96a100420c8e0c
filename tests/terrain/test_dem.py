import numpy as np
import pytest
import rasterio
from support.rasters import surface, write_raster
from support.shared import shared

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.terrain.dem import read_dem
from topomet.terrain.geodesy import geocentric


def test_distances_agree_with_geodesics():
    from pyproj import Geod

    random = np.random.default_rng(1)
    lon, lat = random.uniform(-180, 180, 200), random.uniform(-85, 85, 200)
    metres = random.uniform(100, 200_000, 200)
    far_lon, far_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, random.uniform(0, 360, 200), metres)
    apart = np.linalg.norm(geocentric(lon, lat) - geocentric(far_lon, far_lat), axis=-1)
    np.testing.assert_allclose(apart, metres, rtol=1e-4)


@pytest.mark.parametrize(
    ("crs", "cell"),
    [("EPSG:4326", 0.001), ("EPSG:32633", 80), ("EPSG:3035", 80), ("EPSG:3857", 150)],
)
@pytest.mark.parametrize("aspect", [0, 60, 180, 290])
def test_a_tilted_plane_has_its_slope_and_aspect_in_any_crs(crs, cell, aspect):
    """At 60 N a degree of longitude is half one of latitude, and grid north is off true north."""
    east, north = np.sin(np.radians(aspect)), np.cos(np.radians(aspect))
    dem = surface(lambda x, y: 1000 - 0.25 * (east * x + north * y), crs, cell, at=(17.9, 60))
    slopes, aspects = dem.slope_aspect([0, 20, 40], [0, 20, 13])  # a corner and an edge too
    np.testing.assert_allclose(slopes, np.degrees(np.arctan(0.25)), atol=0.02)
    np.testing.assert_allclose((aspects - aspect + 180) % 360 - 180, 0, atol=0.1)


def test_slopes_match_those_shipped_with_a_real_model():
    folder = shared("data/catalonia-2000-2003")
    slope, _ = read_dem(folder / "dem.tif").slope_aspect(*np.mgrid[1:99, 1:99])
    with rasterio.open(folder / "slope.tif") as given:
        np.testing.assert_allclose(slope, given.read(1)[1:99, 1:99], atol=0.05)


@pytest.mark.parametrize("declared", [-9999, None])
def test_no_data_is_never_a_height(tmp_path, declared):
    dem = surface(lambda x, y: 500 + 0.1 * x, size=3)
    dem.heights[1, 1] = -9999
    with notes.collect() as found:
        read = read_dem(write_raster(tmp_path / "dem.tif", dem, nodata=declared))
    slope, _ = read.slope_aspect(*np.mgrid[:3, :3])
    assert np.isnan(read.heights[1, 1]) and np.isnan(slope[1, 1]) and np.isnan(read.sample(1, 1))
    np.testing.assert_allclose(np.delete(slope, 4), np.degrees(np.arctan(0.1)), atol=0.02)
    assert read.sample(0.4, 1) == pytest.approx(dem.heights[0, 1])
    assert bool(found.warnings) == (declared is None)


def test_sampling_recovers_a_plane_and_gives_nothing_off_the_raster():
    dem = surface(lambda x, y: 500 + 0.1 * x + 0.2 * y)
    row, column = dem.index([1.5, 1.5, 7], [42, 42.001, 42])
    np.testing.assert_allclose(dem.sample(row, column), [500, 522.2, np.nan], atol=0.05)


def test_files_that_are_no_elevation_model_are_named(tmp_path):
    (tmp_path / "text.tif").write_text("not a raster")
    with pytest.raises(InputError, match=r"text\.tif: cannot be read"):
        read_dem(tmp_path / "text.tif")
    flat = surface(lambda x, y: 0 * x)
    with pytest.raises(InputError, match=r"bare\.tif: has no coordinate reference system"):
        read_dem(write_raster(tmp_path / "bare.tif", flat, crs=None))
