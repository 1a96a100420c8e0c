import json

import numpy as np
import pandas as pd
import pyarrow.parquet
import pyogrio.raw
import pyproj
import pytest
import shapely
from support.shared import shared

from topomet.config.files import TableLayout
from topomet.core.errors import InputError
from topomet.terrain.points import read_points, read_shapes

# On the central meridian of UTM zone 31N, 42° N is 0.9996 of 4,651,636.9 m from the equator.
EAST, NORTH = 500_000.0, 4_649_776.22
SQUARE = shapely.box(1, 41, 2, 42)


def points(tmp_path, content, **layout):
    (tmp_path / "plots.csv").write_text(content, "utf-8")
    return read_points(tmp_path / "plots.csv", TableLayout(**layout))


def write_layer(path, geometries, crs="EPSG:25831", layer="first", **fields):
    values = [np.array(column, object) for column in fields.values()]
    kind = geometries[0].geom_type
    wkb = shapely.to_wkb(np.array(geometries))
    pyogrio.raw.write(path, wkb, values, list(fields), layer=layer, crs=crs, geometry_type=kind)
    return path


def write_geojson(path, geometries, ids, **members):
    features = [
        {"type": "Feature", "properties": {"id": name}, "geometry": it and it.__geo_interface__}
        for name, it in zip(ids, geometries, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def test_the_real_plots_need_no_settings():
    path = shared("data/catalonia-2022/targets.csv")
    pd.testing.assert_frame_equal(read_points(path), pd.read_csv(path))


def test_ids_stay_text_and_what_is_not_given_is_missing(tmp_path):
    read = points(tmp_path, "id,lon,lat,height\n007,1,41,25\n7,359,41,\nNA,1,41,\n1e3,1,41,\n")
    assert read["id"].tolist() == ["007", "7", "NA", "1e3"]
    assert read["lon"].tolist() == [1, -1, 1, 1]
    assert read[["elevation", "slope", "aspect"]].isna().all(axis=None)


def test_what_a_gis_exports(tmp_path):
    content = "fid;Parcela;UTM_X;UTM_Y;Cota (ft);Pendiente (%);Orientación\n"
    content += "1;A;500.000;4.649.776,22;1.000;100;SW\n2;B;500.000;4.649.776,22;-9999;0;-1\n"
    read = points(tmp_path, content, crs="EPSG:25831").set_index("id")
    assert read.loc["A"].tolist() == pytest.approx([3, 42, 304.8, 45, 225])
    assert read.loc["B"].tolist() == pytest.approx([3, 42, np.nan, 0, 0], nan_ok=True)


def test_three_decimals_of_a_degree_are_never_thousands(tmp_path):
    assert points(tmp_path, "id;lon;lat\nA;1,234;41,125\n").iloc[0, 1:3].tolist() == [1.234, 41.125]


def test_radians_are_questioned_and_a_gap_code_is_no_height(tmp_path):
    angles = np.arange(1, 7.0)
    plots = {"id": list("abcdef"), "lon": 1, "lat": 42, "slope": angles / 10, "aspect": angles}
    pd.DataFrame(plots).assign(elevation=[-99.9, *angles[1:]]).to_csv(tmp_path / "plots.csv")
    units = {}
    for name in ("aspect", "slope"):
        with pytest.raises(InputError, match=f"no {name} exceeds .* radians"):
            read_points(tmp_path / "plots.csv", TableLayout(units=units))
        units[name] = "radians"
    points = read_points(tmp_path / "plots.csv", TableLayout(units=units))
    np.testing.assert_allclose(points.iloc[0, 3:].astype(float), [np.nan, 5.7296, 57.296], 1e-4)


@pytest.mark.parametrize(
    ("content", "crs", "message"),
    [
        ("id,lon\nA,1", None, ": has no column for lat"),
        ("lon,lat\n1,41", None, ": has no column for id"),
        ("id,lon,lat\nA,1,41\nA,1,41", None, ", line 3.*duplicate id 'A', which is also on line 2"),
        ("id,lon,lat\nA,1,41\nB,,41", None, r", line 3, column 2 \(lon\): the target has no lon"),
        ("id,lon,lat\nA,40,-105", None, ", line 2.*not a latitude.\n.*swapped"),
        ("id,lon,lat,slope\nA,1,41,135", None, ", line 2.*slope 135 is outside.*\n.*percent"),
        ("id,lon,lat,elevation\nA,1,41,14000", None, ", line 2.*\n.*feet"),
        (f"id,x,y\nA,{EAST},{NORTH}", None, ", line 2.*\nSet `crs`"),
        (f"id,y,x\nA,{EAST},{NORTH}", "EPSG:25831", ", line 2.*\nx and y look swapped"),
        ("id,lon,lat\nA,1,41", "EPSG:25831", ": .* look like degrees"),
    ],
)
def test_a_mistake_names_the_place_and_the_remedy(tmp_path, content, crs, message):
    with pytest.raises(InputError, match=r"plots\.csv" + message):
        points(tmp_path, content + "\n", crs=crs)


@pytest.mark.parametrize("name", ["plots.gpkg", "plots.shp", "plots.geojson"])
def test_vector_files_bring_their_own_crs(tmp_path, name):
    path = write_layer(tmp_path / name, [shapely.Point(EAST, NORTH)], plot=["007"], lon=["9"])
    assert read_points(path).iloc[0, :3].tolist() == ["007", pytest.approx(3), pytest.approx(42)]


def test_geoparquet_brings_its_own_crs(tmp_path):
    column = {"encoding": "WKB", "crs": pyproj.CRS(25831).to_json_dict()}
    geo = json.dumps({"primary_column": "geometry", "columns": {"geometry": column}})
    content = {"id": ["A"], "geometry": [shapely.Point(EAST, NORTH).wkb]}
    pyarrow.parquet.write_table(
        pyarrow.table(content, metadata={"geo": geo}), tmp_path / "a.parquet"
    )
    assert read_points(tmp_path / "a.parquet").iloc[0, 1:3].tolist() == pytest.approx([3, 42])


def test_geojson_is_in_degrees_and_keeps_its_ids(tmp_path):
    path = write_geojson(
        tmp_path / "a.json", [shapely.Point(1, 41, 300)] * 3, ["2020-01-01", "07", 7]
    )
    assert read_points(path)[["id", "lat"]].values.tolist() == [
        ["2020-01-01", 41],
        ["07", 41],
        ["7", 41],
    ]


def test_features_without_ids_are_numbered(tmp_path):
    path = write_layer(tmp_path / "plots.gpkg", [shapely.Point(EAST, NORTH)] * 2)
    assert read_points(path)["id"].tolist() == ["1", "2"]


def test_one_of_several_layers_must_be_chosen(tmp_path):
    path = write_layer(tmp_path / "all.gpkg", [shapely.Point(EAST, NORTH)], name=["A"])
    write_layer(path, [SQUARE], "EPSG:4326", "basins", name=["Segre"])
    assert read_points(path)["id"].tolist() == ["A"]
    ids, shapes, crs = read_shapes(path)
    assert (ids, shapes[0].area, "WGS 84" in crs) == (["Segre"], 1, True)
    write_layer(path, [shapely.Point(EAST, NORTH)], layer="second", name=["B"])
    with pytest.raises(InputError, match="has points in first, second"):
        read_points(path)
    assert read_points(path, TableLayout(sheets="second"))["id"].tolist() == ["B"]


@pytest.mark.parametrize(
    ("reader", "geometries", "message"),
    [
        (read_points, [SQUARE], "has no points"),
        (read_points, [shapely.Point(1, 41), None], "feature 2.*has no lon"),
        (read_shapes, [shapely.Point(1, 41)], "has no polygons"),
        (read_shapes, [SQUARE, None], "feature 2: is not a polygon"),
        (read_shapes, [shapely.box(EAST, NORTH, EAST + 9, NORTH + 9)], "Set `crs`"),
    ],
)
def test_the_wrong_geometry_is_refused(tmp_path, reader, geometries, message):
    with pytest.raises(InputError, match=message):
        reader(write_geojson(tmp_path / "a.geojson", geometries, range(len(geometries))))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", '{"type":\n  oops}', "line 2, column 3: is not JSON"),
        ("a.geojson", "[1, 2]", "is not GeoJSON"),
        ("a.gpkg", "SQLite format 3\0", "is damaged"),
    ],
)
def test_a_broken_vector_file_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_points(tmp_path / name)
