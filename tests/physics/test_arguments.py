import datetime
import inspect
import subprocess
import sys

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from topomet import physics
from topomet.core.errors import InputError
from topomet.physics.arguments import unchecked

TYPICAL = {
    **{"lat": 42, "lon": 2, "elevation": 500, "slope": 20, "aspect": 100, "doy": 100, "hour": 9},
    **{"first_doy": 10, "last_doy": 20, "declination": 10, "hour_angle": 20, "sun_elevation": 30},
    **{"tas": 12, "tasmin": 5, "tasmax": 18, "tasmin_next": 6, "tas_annual": 12, "dtr": 13},
    **{"dtr_mean": 11, "dtr_annual": 11, "hurs": 60, "hursmin": 40, "hursmax": 90, "huss": 0.005},
    **{"vapour_pressure": 0.9, "vpd": 0.5, "pressure": 95, "pr": 2, "rsds": 18, "potential": 33},
    **{"potential_slope": 30, "clear_sky": 25, "net_radiation": 9, "net_longwave": 4, "sund": 7},
    **{"wind": 3, "wind_2m": 2, "height": 10, "cloud_fraction": 0.4, "kt": 0.5, "sky_view": 0.9},
    **{"diffuse_fraction": 0.5, "sunset_hour_angle": 95, "date": np.datetime64("2022-04-10")},
}
DAILY = "atmosphere balance clearness daylight evaporation fao56 humidity slopes solar vprad"
FORMULAS = [
    function
    for function in map(physics.__dict__.get, physics.__all__)
    if inspect.isfunction(function) and function.__module__.split(".")[-1] in DAILY.split()
]


def typical_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: TYPICAL[p.name] for p in parameters if p.default is p.empty}


@pytest.mark.parametrize("function", FORMULAS)
def test_nan_in_any_argument_gives_nan_there_and_nowhere_else(function):
    arguments = typical_arguments(function)
    expected = np.atleast_1d(function(**arguments))
    assert np.isfinite(expected).all()
    for name, value in arguments.items():
        gap = np.datetime64("NaT") if name == "date" else np.nan
        result = np.atleast_2d(function(**arguments | {name: [value, gap]}))
        np.testing.assert_allclose(result[:, 0], expected)
        assert np.isnan(result[:, 1]).any(), name  # of several results, some may not use it


@pytest.mark.parametrize("function", FORMULAS)
def test_float32_stays_float32(function):
    arguments = typical_arguments(function)
    narrow = {k: v if k == "date" else np.full(2, v, "f4") for k, v in arguments.items()}
    result = np.asarray(function(**narrow))
    assert result.dtype == ("f8" if list(arguments) == ["date"] else "f4")
    np.testing.assert_allclose(result.T.ravel()[:1], np.ravel(function(**arguments))[:1], 1e-4)


def test_xarray_broadcasts_by_dimension_and_keeps_coordinates():
    lat = xr.DataArray([0.0, 42, 72], {"site": list("abc")}, name="lat", attrs={"units": "degree"})
    time = xr.DataArray(pd.date_range("2022-06-01", periods=4), dims="time")
    result = physics.potential_radiation(lat=lat, date=time, slope=30, aspect=180)
    assert (result.dims, result.name, result.attrs) == (("site", "time"), None, {})
    single = physics.potential_radiation(lat=42, date="2022-06-03", slope=30, aspect=180)
    assert result.sel(site="b")[2] == pytest.approx(single)
    lazy = physics.potential_radiation(lat=lat.chunk(site=2), date=time, slope=30, aspect=180)
    assert lazy.chunks
    xr.testing.assert_allclose(lazy.compute(), result)
    sunrise, sunset = physics.sunrise_sunset(lat=lat, date=time)
    np.testing.assert_allclose((sunset - sunrise).sel(site="c"), 24)


def test_series_keep_their_index_and_must_share_it():
    tas = pd.Series([10, None], ["x", "y"], dtype="Float64")
    result = physics.vapour_pressure(tas=tas, hurs=50)
    assert result.isna().to_dict() == {"x": False, "y": True}
    with pytest.raises(InputError, match="different indexes"):
        physics.vapour_pressure(tas=tas, hurs=pd.Series([50, 60], ["y", "x"]))


@pytest.mark.parametrize("gap", [pd.NA, [None], pd.Series([None], dtype="string")])
def test_every_kind_of_gap_gives_nan(gap):
    assert np.isnan(physics.potential_radiation(lat=gap, date="2022-03-01")).all()
    assert np.isnan(physics.potential_radiation(lat=42, date=gap)).all()


def test_masked_values_are_gaps():
    assert np.isnan(physics.air_pressure(np.ma.masked_equal([0, -9999], -9999))).tolist() == [0, 1]


@pytest.mark.parametrize(
    "date",
    [
        "2022-03-01T23:30",
        "2022-03-01T00:30+02:00",
        "2022/3/1",
        "20220301",
        datetime.date(2022, 3, 1),
        pd.Timestamp("2022-03-01 00:30", tz="Asia/Tokyo"),
        pd.DatetimeIndex(["2022-03-01"], tz="Pacific/Auckland"),
        pd.Period("2022-03-01"),
        cftime.DatetimeNoLeap(2022, 3, 1),
        cftime.Datetime360Day(2022, 2, 29),
    ],
)
def test_every_kind_of_date_means_its_calendar_day(date):
    assert physics.solar_declination(date=date) == physics.solar_declination(date="2022-03-01")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lat": 120}, "lat must be between -90 and 90 degrees, but 120"),
        ({"lat": [np.nan, -np.inf]}, "lat must be between"),
        ({"lat": "north"}, "lat must be numbers"),
        ({"lat": None}, "lat must be numbers"),
        ({"tasmin": 280}, "tasmin must be between"),
        ({"hursmax": 150}, "hursmax must be between"),
        ({"rsds": 250}, "rsds must be between 0 and 60 MJ"),
        ({"wind_2m": -1}, "wind_2m must be between"),
        ({"date": 100}, "date must be dates"),
        ({"date": "01/03/2022"}, "date must be dates"),
        ({"date": "2022-02-30"}, "date must be dates"),
        ({"wind_function": 1950}, "wind_function must be one of 1956, 1948"),
        ({"lat": [1, 2], "rsds": [1, 2, 3]}, r"lat \(2,\), rsds \(3,\)"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(InputError, match=message):
        physics.penman(**typical_arguments(physics.penman) | change)


def test_checks_can_be_lifted_for_a_block():
    with unchecked():
        assert physics.vapour_pressure(tas=0.0, hurs=200.0) == pytest.approx(2 * 0.6108)
    with pytest.raises(InputError):
        physics.vapour_pressure(tas=0.0, hurs=200.0)


def test_physics_imports_no_heavy_library():
    code = "import sys, topomet.physics; print({'numba', 'scipy', 'xarray'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
