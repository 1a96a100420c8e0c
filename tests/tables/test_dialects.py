"""Files of known loggers and services are read with no setting or one."""

import numpy as np
import pytest
import xarray as xr
from support.dialects import FILES, HOURS, LINK, LINK_ROW, LISTS, SMET, hourly
from support.records import NAMES, RECORDS, STATIONS, assert_same, read, read_text

from topomet.config.files import TableLayout
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.terrain.points import read_points


@pytest.mark.parametrize("kind", FILES)
def test_a_known_kind_of_file(tmp_path, kind):
    text, settings, expected = FILES[kind]
    if kind.startswith("CDO"):
        STATIONS.replace("007", "USW00000007")[:1].to_csv(tmp_path / "stations.csv")
    day = read_text(tmp_path, text, **settings).sel(time="2021-06-13")
    found = {name: float(day[name]) if name in day else None for name in expected}
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("kind", ["RClimDex", "CDO, standard"])
def test_a_file_that_is_known_only_by_its_looks_says_so(tmp_path, kind):
    STATIONS.replace("1e3", "USW00000007").to_csv(tmp_path / "stations.csv")
    with notes.collect() as noted:
        read_text(tmp_path, FILES[kind][0])
    assert "to confirm or correct" in noted.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINK + hourly(LINK_ROW), "unit of sfcWind from the file"),
        (LINK + hourly(LINK_ROW.replace("1010.1", "29.912")), "unit of tasmin from the file"),
        ("2021 6 13 20.5 11.5 0\n2021 6 14 21 12 0\n", r"no header.*\n.*`header: "),
        ("007,20210613,TMAX,25\n007,20210613,TMIN,5\n", "no header"),
        ("date,tmax,wind\n,degC,Beaufort\n2021-06-13,1,2\n", "from 'Beaufort'"),
        ("Rs: mean over daylight (W/m2)\ndate,tmax,Rs\n2021-06-13,1,300\n", "over the daylight"),
        (SMET.replace("1 0.01", "0.01"), "is not 5 numbers"),
    ],
)
def test_what_a_file_does_not_say_is_asked(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, text)


def test_values_that_were_converted_are_no_longer_taken_for_tenths(tmp_path):
    assert read_text(tmp_path, "STN,YYYYMMDD,TX\n007,20210613,21.5\n")["tasmax"] == 21.5


def test_smet_needs_no_list_of_stations(tmp_path):
    station = read_text(tmp_path, SMET, stations=[])
    assert [station[name] for name in ("lon", "lat", "elevation")] == [1.5, 42, 500]


@pytest.mark.parametrize("form", LISTS)
def test_a_list_of_stations(tmp_path, form):
    (tmp_path / "list.txt").write_text(LISTS[form])
    (tmp_path / "records.csv").write_text("station_id,date,tmax\n7,2021-06-13,1\n")
    network = read(tmp_path, "records.csv", "list.txt")
    assert network["station_id"].values.tolist() == ["7", "8"]
    assert [network[name].values[0] for name in ("lon", "lat", "elevation")] == [-0.75, 42.5, 500]


def test_targets_with_no_header(tmp_path):
    (tmp_path / "plots.csv").write_text("a,42,1.5\nb,43,2\n")
    layout = TableLayout(header=[["id", "lat", "lon"], ["date", "pr"]])
    assert read_points(tmp_path / "plots.csv", layout)["lat"].tolist() == [42, 43]


def series_in_netcdf(arrangement):
    ids = STATIONS["station_id"].to_numpy(object)
    about = {name: ("station", STATIONS[name].to_numpy()) for name in ("lon", "lat", "elevation")}
    about["name"] = ("station", STATIONS["name"].to_numpy(object))
    about["code_word"] = ("station", ids, {"cf_role": "timeseries_id"})
    air = {"standard_name": "air_temperature", "units": "K"}
    series = {
        "a": (RECORDS["tasmin"] + 273.15, {**air, "cell_methods": "time: minimum"}),
        "b": (RECORDS["tasmax"] + 273.15, {**air, "cell_methods": "time: maximum"}),
        "rain": (RECORDS["pr"].fillna(5) / 10, {"units": "cm"}),
    }
    series["rain"][0][RECORDS["pr"].isna()] = 77
    series["rain"][1]["valid_max"] = 50.0
    if arrangement in ("station, time", "time, station"):
        grid = {
            name: (("station", "time"), it.to_numpy().reshape(4, -1), said)
            for name, (it, said) in series.items()
        }
        whole = xr.Dataset(grid | about, {"time": RECORDS["date"].unique()})
        return whole.transpose(*arrangement.split(", "))
    flat = {name: ("obs", it.to_numpy(), said) for name, (it, said) in series.items()}
    each = len(RECORDS) // 4
    link = ("station", [each] * 4, {"sample_dimension": "obs"})
    if arrangement == "indexed":
        link = ("obs", np.repeat(range(4), each), {"instance_dimension": "station"})
    return xr.Dataset(flat | about | {"link": link, "time": ("obs", RECORDS["date"].to_numpy())})


@pytest.mark.parametrize("arrangement", ["station, time", "time, station", "counted", "indexed"])
def test_station_series_in_netcdf(tmp_path, arrangement):
    kind = "NETCDF3_64BIT" if arrangement == "counted" else "NETCDF4"
    series_in_netcdf(arrangement).to_netcdf(tmp_path / "series.nc", format=kind)
    assert_same(read(tmp_path, "series.nc", []), NAMES, atol=1e-4)


def test_one_station_in_netcdf_with_hourly_rates_and_their_bounds(tmp_path):
    hours = np.arange(1.0, 49)
    time = {"units": "hours since 2021-06-13", "bounds": "edges"}
    rain = (
        "time",
        np.full(48, 1 / 3600),
        {"standard_name": "precipitation_flux", "units": "kg m-2 s-1"},
    )
    edges = (("time", "side"), np.stack([hours - 1, hours], 1))
    content = {"p": rain, "edges": edges, "lon": 1.5, "lat": 42.0, "alt": 500.0}
    xr.Dataset(content, {"time": ("time", hours, time)}).to_netcdf(tmp_path / "hut.nc")
    network = read(tmp_path, "hut.nc", [])
    assert (network["station_id"].item(), network["elevation"].item()) == ("hut", 500)
    assert network["pr"].values[0] == pytest.approx([24, 24])


def test_a_grid_is_not_taken_for_stations(tmp_path):
    grid = xr.Dataset({"tas": (("time", "y", "x"), np.zeros((2, 2, 2)))}, {"time": HOURS[:2]})
    grid.to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(InputError, match="not a set of station series"):
        read(tmp_path, "grid.nc")
