import numpy as np
import pytest
from affine import Affine
from support.expected import assert_near

from topomet import physics
from topomet.core import notes
from topomet.physics.slopes import open_sky_view
from topomet.terrain.dem import Dem
from topomet.terrain.geodesy import east_north
from topomet.terrain.horizon import horizon_table

AZIMUTHS = np.radians(np.arange(32) * 11.25)
GRIDS = {
    "true north": ("EPSG:25831", Affine(10, 0, 498_995, 0, -10, 4_651_005)),
    "turned from north": ("EPSG:3035", Affine(10, 0, 3_000_000, 0, -10, 2_000_000)),
    "geographic": ("EPSG:4326", Affine(2e-4, 0, 10, 0, -1e-4, 60)),
    "south up": ("EPSG:25831", Affine(10, 0, 498_995, 0, 10, 4_651_005)),
}


def landscape(height, grid="true north"):
    """201 x 201 cells whose `height` is a function of metres east and north of the centre."""
    crs, transform = GRIDS[grid]
    blank = Dem(np.zeros((201, 201), "f4"), transform, crs)
    east, north = east_north(*blank.lon_lat(*np.indices((201, 201))), *blank.lon_lat(100, 100))
    return Dem(height(east, north).astype("f4"), transform, crs)


def from_centre(dem, elevation=np.nan, slope=0, aspect=0):
    row = horizon_table(dem, *dem.lon_lat(100, 100), elevation, slope, aspect).to_numpy()[0]
    return row[:-1], row[-1]


def test_a_wall_one_cell_thick():
    horizon, view = from_centre(landscape(lambda east, north: 200 * (abs(north + 100) < 5)))
    expected = np.degrees(np.arctan(2 * np.maximum(-np.cos(AZIMUTHS), 0)))
    assert_near(horizon[12:21], expected[12:21], margin=0.05)
    # A glancing ray is read at columns, and can pass up to half a cell from the wall's crest.
    assert_near(horizon, expected, margin=4)
    assert view == pytest.approx((1 + np.cos(np.arctan(2))) / 2, abs=0.01)
    # At 42° N the noon sun stands 25° high in December and 71° in June. The wall reaches 63°.
    days = {"lat": 42, "date": ["2022-12-21", "2022-06-21"]}
    (winter, summer), _ = physics.shaded_potential_radiation(**days, horizon=horizon)
    assert winter == 0
    assert summer == pytest.approx(physics.potential_radiation(**days)[1], 1e-3)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_v_shaped_valley_in_any_crs(grid):
    def height(east, north):
        return 0.5 * abs(east)

    horizon, view = from_centre(landscape(height, grid))
    expected = np.degrees(np.arctan(0.5 * abs(np.sin(AZIMUTHS))))
    # Where the axis runs between cell centres, the raster's floor is rough along it.
    across = abs(np.sin(AZIMUTHS)) > 0.5 if grid == "turned from north" else slice(None)
    assert_near(horizon[across], expected[across], margin=0.05)
    assert view == pytest.approx(np.cos(np.arctan(0.5)), abs=0.005)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_cone_seen_from_the_plain(grid):
    def height(east, north):
        return np.maximum(300 - np.hypot(east - 600, north), 0)

    horizon, _ = from_centre(landscape(height, grid))
    along = np.linspace(1, 1000, 5000)[:, None]
    rise = (height(along * np.sin(AZIMUTHS), along * np.cos(AZIMUTHS)) / along).max(0)
    assert horizon[8] == pytest.approx(np.degrees(np.arctan(300 / 600)), abs=0.5)
    assert_near(horizon, np.degrees(np.arctan(rise)), margin=0.5)


def test_the_floor_of_a_conical_pit():
    dem = landscape(lambda east, north: 0.7 * np.hypot(east, north))
    horizon, view = from_centre(dem)
    assert_near(horizon[::4], 35, margin=0.02)
    assert_near(horizon, 35, margin=2.5)  # between cell centres, the pit's tip is blunted
    assert view == pytest.approx(np.cos(np.radians(35)) ** 2, abs=0.025)


def test_plains_and_even_slopes_lose_no_sky():
    horizon, view = from_centre(landscape(lambda east, north: 0 * east + 123.4))
    assert not horizon.any()
    assert view == 1
    _, view = from_centre(landscape(lambda east, north: 2000 + north), slope=45, aspect=180)
    assert view == pytest.approx(open_sky_view(45), abs=1e-4)


def test_the_earth_curves_away():
    heights = np.zeros((3, 60), "f4")
    heights[:, 40], heights[:, 55] = 1000, 8000
    dem = Dem(heights, Affine(1000, 0, 500_000, 0, -1000, 2000), "EPSG:32631")
    table = horizon_table(dem, *dem.lon_lat(1, 0), 0, 0, 0)
    # 40 km away the ground has dropped 126 m. The higher ridge is beyond reach.
    assert table["horizon_08"][0] == pytest.approx(np.degrees(np.arctan(874.4 / 40_016)), 1e-3)


def test_a_target_is_never_buried_but_can_stand_above_the_ground():
    dem = landscape(lambda east, north: 500 + 100 * (abs(east - 100) < 5))
    seen = [from_centre(dem, elevation)[0][8] for elevation in (0, 500, 550, 700)]
    assert_near(seen, [45, 45, 26.57, 0], margin=0.05)


def test_no_data_and_targets_off_the_raster():
    dem = landscape(lambda east, north: np.where(east < 300, np.nan, 400))
    assert from_centre(dem, elevation=90)[0][8] == pytest.approx(45, abs=1.5)
    with notes.collect() as noted:
        table = horizon_table(dem, [20, np.nan], [10, 10], 0, 0, 0)
    assert table.to_numpy().tolist() == [[0] * 32 + [1]] * 2
    assert noted.counts == {"targets without a horizon": 2}


def test_skipping_order_and_threads_change_nothing(monkeypatch):
    random = np.random.default_rng(0)
    dem = landscape(lambda east, north: random.pareto(2, east.shape) * 5 + abs(east) / 9)
    lon, lat = dem.lon_lat(*random.uniform(-0.4, 200.4, (2, 300)))
    whole = horizon_table(dem, lon, lat, 0, 0, 0).to_numpy()
    monkeypatch.setattr("topomet.terrain.horizon._POINTS", 100)
    backwards = horizon_table(dem, lon[::-1], lat[::-1], 0, 0, 0, threads=2).to_numpy()
    np.testing.assert_array_equal(backwards[::-1], whole)
    monkeypatch.setattr("topomet.terrain.horizon._peaks", lambda heights, size: heights * 0 + 1e9)
    np.testing.assert_array_equal(horizon_table(dem, lon, lat, 0, 0, 0).to_numpy(), whole)
