import numpy as np
import pyogrio
import pytest
import shapely
from affine import Affine
from support.shared import shared

from topomet.core.errors import InputError
from topomet.terrain.covariates import terrain_covariates
from topomet.terrain.dem import Dem, read_dem
from topomet.terrain.geodesy import reproject

UTM, WEST, SOUTH = "EPSG:32631", 400_000, 4_600_000


def landscape(height, cell=250):
    """80 km square; `height` takes kilometres east and north of its south-west corner."""
    centres = np.arange(cell / 2, 80_000, cell) / 1000
    x, y = np.meshgrid(centres, centres[::-1])
    transform = Affine(cell, 0, WEST, 0, -cell, SOUTH + 80_000)
    return Dem(np.broadcast_to(height(x, y), x.shape).astype("f4"), transform, UTM)


def at(dem, x, y, elevation=100, coast=None):
    x, y, elevation = np.broadcast_arrays(x, y, elevation)
    lon, lat = reproject(WEST + 1000 * x, SOUTH + 1000 * y, UTM)
    return terrain_covariates(dem, lon, lat, elevation, coast)


def sea_distance(table):
    return (-30 * np.log(table["terrain_sea_30km"])).tolist()


def valley(x, y):
    return 300 + 50 * np.abs(x - 40)


def write(path, shapes, crs=UTM):
    fields = {"field_data": [], "fields": [], "geometry_type": "Unknown", "crs": crs}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), **fields)
    return path


def test_a_v_shaped_valley_has_its_analytic_covariates():
    """The Gaussian mean of |x| is sigma sqrt(2 / pi), and a plane equals its own mean."""
    table = at(landscape(valley), [40, 55], 40, [300, 1050])
    for scale in (1, 3, 10):
        depth = 20 * np.sinh(table[f"terrain_position_{scale}km"][0])
        assert depth == pytest.approx(-50 * scale * (2 / np.pi) ** 0.5, rel=0.08)
    assert table["terrain_position_3km"][1] == pytest.approx(0, abs=0.03)
    assert (20 * np.expm1(table["terrain_valley_6km"])).tolist() == pytest.approx([0, 300], abs=10)


def test_the_crs_of_the_elevation_model_does_not_matter():
    def hills(x, y):
        return 600 + 300 * np.sin(x / 3) * np.cos(y / 4)

    lat, lon = np.mgrid[42.4:41.4:-0.002, 1.7:2.9:0.003]
    x, y = reproject(lon + 0.0015, lat - 0.001, "EPSG:4326", UTM)
    heights = hills((x - WEST) / 1000, (y - SOUTH) / 1000).astype("f4")
    geographic = Dem(heights, Affine(0.003, 0, 1.7, 0, -0.002, 42.4), "EPSG:4326")
    x, y = np.random.default_rng(0).uniform(30, 50, (2, 50))
    tables = [at(dem, x, y, hills(x, y)).to_numpy() for dem in (landscape(hills), geographic)]
    assert tables[0] == pytest.approx(tables[1], abs=0.06)


@pytest.mark.parametrize("sea", [np.nan, 0, -80])
def test_the_sea_is_found_however_it_is_coded(sea):
    dem = landscape(lambda x, y: np.where(x < 20, sea, 2 + 8 * (x - 20)))
    assert sea_distance(at(dem, [25, 60], 40)) == pytest.approx([5, 40], abs=0.8)


@pytest.mark.parametrize(
    "height",
    [
        pytest.param(lambda x, y: np.where(x < 20, np.nan, 400), id="land border"),
        pytest.param(
            lambda x, y: np.where(x < 20, np.nan, np.where(abs(y - 40) < 0.6, 5, 200)),
            id="a river crosses the border",
        ),
        pytest.param(lambda x, y: np.where(np.hypot(x - 20, y - 40) < 2, np.nan, 5), id="void"),
        pytest.param(lambda x, y: 5, id="the raster's edge"),
        pytest.param(lambda x, y: 10 * np.hypot(x - 30, y - 40) - 80, id="inland depression"),
    ],
)
def test_what_is_no_sea(height):
    assert sea_distance(at(landscape(height), 25, 40)) == pytest.approx([100], abs=0.01)


def test_sites_off_the_model_have_no_covariates_but_those_at_its_fringe_do():
    dem = landscape(lambda x, y: np.where(x < 20, np.nan, 400))
    table = at(dem, [19, 10, -500, np.nan], 40, 400)
    assert table.notna().sum(axis=1).tolist() == [7, 0, 0, 0]
    assert table["terrain_position_3km"][0] == pytest.approx(0, abs=1e-3)


def test_a_model_smaller_than_one_cell_of_the_lattice_and_no_sites():
    dem = Dem(np.full((3, 3), 250, "f4"), Affine(5, 0, WEST, 0, -5, SOUTH), UTM)
    assert at(dem, 0.005, -0.005, 250).iloc[0, :5].tolist() == pytest.approx([0] * 5, abs=1e-3)
    assert at(dem, [], []).shape == (0, 7)


@pytest.mark.parametrize("kind", ["line", "tiles of sea"])
def test_a_coast_file_overrides_the_rule_even_beyond_the_model(tmp_path, kind):
    shore = WEST - 10_000
    shapes = [shapely.LineString([(shore, 4e6), (shore, 5e6)])]
    if kind != "line":
        shapes = [shapely.box(0, y, shore, y + 640_000) for y in (4_000_000, 4_640_000)]
    dem = landscape(lambda x, y: np.where(x > 70, 0, 50))
    table = at(dem, [5, 60], 40, coast=write(tmp_path / "coast.gpkg", shapes))
    assert sea_distance(table) == pytest.approx([15, 70], abs=0.8)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_bad_coast_file_is_named(tmp_path):
    line = shapely.LineString([(0, 0), (1, 1)])
    for path, cause in [
        (tmp_path / "absent.gpkg", "cannot be read"),
        (write(tmp_path / "points.gpkg", [shapely.Point(0, 0)]), "no lines or polygons"),
        (write(tmp_path / "lost.gpkg", [line], None), "no coordinate reference system"),
    ]:
        with pytest.raises(InputError, match=f"{path.name}: .*{cause}"):
            at(landscape(valley, 2000), 40, 40, coast=path)


def test_catalonia_has_a_coast_in_the_east_and_none_on_its_borders():
    """Barcelona and Cadaqués are ports; Lleida, Vielha and Puigcerdà lie near land borders."""
    dem = read_dem(shared("data/catalonia-2022/dem.tif"))
    lon, lat = [2.17, 3.277, 0.62, 0.795, 1.93], [41.39, 42.289, 41.62, 42.70, 42.43]
    distance = sea_distance(terrain_covariates(dem, lon, lat, np.zeros(5)))
    assert max(distance[:2]) < 8
    assert min(distance[2:]) > 55
