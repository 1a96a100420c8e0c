import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from support.rasters import write_shapes
from support.results import grid, points, write_results

import topomet
from topomet.analysis.extract import extract
from topomet.analysis.summarize import summarize
from topomet.core.errors import InputError

REGION = grid(40, cell=100)


def numbered(name, sites, dates):
    """Values that tell their cell: `tas` is its row and `pr` its column, plus the day."""
    row, column = (
        sites.get(axis, sites["elevation"] - 500).to_numpy() for axis in ("row", "column")
    )
    values = {
        "tas": row,
        "pr": column,
        "wind_dir": np.where(column % 2, 340, 20),
        "sfcWind": 1 + 0 * row,
    }
    return values[name][:, None] + (name == "pr") * dates.day.to_numpy()


def write(folder, series):
    names = ["tas", "pr", "wind_dir", "sfcWind"]
    return write_results(
        folder, series, "2020-12-30", "2021-01-02", variables=names, values=numbered
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return write(tmp_path_factory.mktemp("results"), {"weather/g": REGION, "weather/p": points()})


def cells(left, top, right, bottom):
    """A rectangle, in columns and rows from the grid's corner."""
    place = REGION.dem.transform
    return shapely.box(*(place @ (left, bottom)), *(place @ (right, top)))


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:3035", 100), ("EPSG:4326", 0.01)])
@pytest.mark.parametrize("opened", [str, topomet.open])
def test_a_point_gets_the_cell_that_it_lies_in(tmp_path, crs, cell, opened):
    region, row, column = grid(40, crs, cell), np.array([39, 2, 33, 2]), np.array([0, 35, 31, 35])
    lon, lat = region.dem.lon_lat(row + 0.45, column - 0.45)
    table = pd.DataFrame({"id": ["z", "007", "a", "b"], "lon": lon, "lat": lat})
    found = extract(opened(write(tmp_path, {"weather/g": region})), points=table, start="2021")
    assert found["id"].values.tolist() == ["z", "007", "a", "b"]
    np.testing.assert_array_equal(found["tas"], [row, row])
    np.testing.assert_array_equal(found["pr"], [column + 1, column + 2])
    np.testing.assert_array_equal(found["elevation"], region.dem.heights[row, column])
    np.testing.assert_allclose([found["lon"], found["lat"]], region.dem.lon_lat(row, column))


def test_points_off_the_grid_or_in_an_empty_cell_are_left_out_with_a_warning(results, caplog):
    pairs = [cells(*at).centroid.coords[0] for at in [(0, 0, 1, 1), (3, 4, 4, 5), (40, 0, 41, 1)]]
    whole = topomet.open(results / "weather/g", chunked=False)
    for data in (whole, whole.drop_vars("elevation"), whole.sortby("y")):
        caplog.clear()
        found = extract(data, points=pairs, crs="EPSG:25831")
        assert found["tas"].sel(id="2")[0] == 4 and found.sizes["id"] == 1
        assert "2 of 3 places with no cell with values: 1, 3" in caplog.text


def test_polygons_are_weighted_by_the_part_of_each_cell_that_they_cover(results, tmp_path, caplog):
    shapes = {
        "across": cells(30, 30.5, 34, 33),
        "corner": cells(0, 0, 2, 2),
        "away": cells(50, 50, 52, 52),
    }
    file = write_shapes(tmp_path / "areas.geojson", shapes, REGION.dem.crs)
    found = extract(results / "weather/g", polygons=file).isel(time=-1)
    assert "no cell with values: away" in caplog.text and "only part of corner" in caplog.text
    np.testing.assert_allclose(found["tas"], [(15 + 31 + 32) / 2.5, 2 / 3], atol=1e-3)
    np.testing.assert_allclose(found["pr"], [33.5, 2 + 2 / 3], atol=1e-3)
    np.testing.assert_allclose(found["covered"], [1, 0.75])
    np.testing.assert_allclose(found["area_km2"], [0.1, 0.03], rtol=2e-3)
    assert np.cos(np.radians(found["wind_dir"][0])) == pytest.approx(1)


def test_a_box_of_a_grid_stays_a_placed_grid(results):
    shape = cells(3, 10, 4, 13)
    found = extract(results / "weather/g", box=shape.bounds, crs="EPSG:25831", variables="tas")
    assert found["tas"][0].values.tolist() == [[10], [11], [12]] and list(found) == ["tas"]
    corner = np.array(found["crs"].GeoTransform.split(), float)[[0, 3]]
    np.testing.assert_allclose(corner, REGION.dem.transform @ (3, 10))
    again = extract(found, points=[shape.centroid.coords[0]], crs="EPSG:25831")
    assert again["tas"][0] == 11


def test_points_are_chosen_by_id_nearness_box_or_polygon(results, tmp_path):
    plots = results / "weather/p"
    assert extract(plots, ids=["c", "a"])["tas"][0].values.tolist() == [2, 0]
    near = extract(plots, points=[(1.6, 42.101)])
    assert near["target"] == "b" and near["distance"].item() == pytest.approx(111, abs=0.5)
    assert extract(plots, box=(1.55, 42, 2, 43))["id"].values.tolist() == ["b", "c"]
    shapes = {"south": shapely.box(1, 41, 2, 42.05), "all": shapely.box(1, 41, 1.65, 43)}
    inside = extract(plots, polygons=write_shapes(tmp_path / "areas.geojson", shapes, 4326))
    assert inside["polygon"].to_series().to_dict() == {"a": "south", "b": "all"}


def test_a_box_can_cross_the_date_line():
    places = {"id": [*"abc"], "lon": ("id", [179.5, 0, -179.5]), "lat": ("id", [0, 0, 0])}
    data = xr.Dataset({"pr": ("id", [1, 2, 3])}, places)
    assert extract(data, box=(179, -1, -179, 1))["pr"].values.tolist() == [1, 3]


def test_summaries_and_maps_of_targets_can_be_sampled_too(results):
    point = {"points": [cells(3, 4, 4, 5).centroid.coords[0]], "crs": "EPSG:25831"}
    assert extract(summarize(results / "weather/g", "all"), **point)["pr"] == 4 * 3 + 30 + 31 + 3
    assert extract(results / "targets/g.nc", **point)["station_distance"].values.tolist() == [5000]


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        ("g", {"points": [(42, 1.5)]}, "Longitude comes first"),
        ("g", {"points": [(376000, 4650000)]}, "not a position in degrees"),
        ("g", {"points": [(1, 2, 3)]}, "Give pairs"),
        ("g", {"points": [(1, 2)], "crs": "UTM"}, "not a known CRS"),
        ("g", {"ids": "a"}, "A grid has no ids"),
        ("g", {"box": (10, 42, 11, 43)}, "holds no target"),
        ("g", {"box": (2, 42, 1, 43)}, "Swap"),
        ("g", {"box": (3e5, 4e6, 4e5, 5e6)}, "not in degrees"),
        ("p", {"points": [(1.55, 42)]}, r"nearest is 4,14\d m away"),
        ("p", {"ids": "A"}, "Did you mean 'a'"),
        ("p", {"ids": "a", "box": (1, 2, 3, 4)}, "Both ids and box"),
        ("p", {"variables": "prr"}, "Did you mean 'pr'"),
        ("p", {"start": "01/02/2021"}, "not a date"),
        ("p", {"start": "2021-02-30"}, "not a date"),
        ("p", {"start": "2021", "end": "2020"}, "after the end"),
        ("p", {"start": "2022"}, "run from 2020-12-30 to 2021-01-02"),
    ],
)
def test_a_mistake_is_explained(results, series, options, message):
    with pytest.raises(InputError, match=message):
        extract(results / "weather" / series, **options)
