"""Each kind of trouble, through each way in: the same values, or the same refusal and remedy."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import topomet
from topomet.config import FilesSource
from topomet.config.projections import Projection, Reference
from topomet.config.targets import Loggers
from topomet.gridded.files import ModelFiles
from topomet.loggers.records import read_loggers
from topomet.physics import daylength
from topomet.sources import read_source
from topomet.stations.network import Flag

DAYS = pd.date_range("2021-06-01", periods=60)
RANDOM = np.random.default_rng(0)
WARMTH = RANDOM.normal(26, 4, 60).round(1)
RAIN = (RANDOM.gamma(0.9, 9, 60) * (RANDOM.random(60) < 0.5)).round(1)
SOME = np.arange(60) % 15 == 7
PLACE = pd.DataFrame({"id": ["007"], "lon": 1.5, "lat": 42.0, "elevation": 500.0})


@dataclass
class Trouble:
    """Some records, and the right values of the variable `name` in them."""

    columns: dict
    right: np.ndarray = field(default_factory=WARMTH.copy)
    name: str = "tasmax"
    refusal: str = ""
    settings: dict = field(default_factory=dict)
    """What the refusal advises, or else what the user says from the start."""
    in_netcdf: bool = False

    @property
    def table(self):
        dated = self.columns.keys() & {"date", "year"}
        return pd.DataFrame({"id": "007", **({} if dated else {"date": DAYS}), **self.columns})


def but(values, instead):
    return np.where(SOME, instead, np.array(values, object if isinstance(instead, str) else float))


def hours(start):
    """Hourly rain, all of which falls in the hour before midnight in the zone UTC+2."""
    return {
        "date": pd.date_range(start, periods=60 * 24, freq="h").strftime("%Y-%m-%dT%H:%MZ"),
        "pr": np.outer(RAIN, np.arange(24) == 23).ravel(),
    }


GAPPY, FAHRENHEIT = but(WARMTH, np.nan), WARMTH * 1.8 + 32
WET = {"name": "pr", "right": RAIN}
TROUBLES = {
    "none": Trouble({"tasmax": WARMTH}, in_netcdf=True),
    "a common name": Trouble({"Prec (mm)": RAIN}, **WET, in_netcdf=True),
    "an unknown name": Trouble(
        {"heat": WARMTH}, refusal="heat", settings={"columns": {"tasmax": "heat"}}, in_netcdf=True
    ),
    "a named column's own unit": Trouble(
        {"heat (degF)": FAHRENHEIT}, settings={"columns": {"tasmax": "heat"}}, in_netcdf=True
    ),
    "a stated unit": Trouble({"pr (in)": RAIN / 25.4}, **WET, in_netcdf=True),
    "an unknown unit": Trouble(
        {"tasmax (hot)": WARMTH}, refusal="hot", settings={"units": {"tasmax": "C"}}, in_netcdf=True
    ),
    **{
        f"unstated {unit}": Trouble(
            {name: values}, right, name, "unit", {"units": {name: unit}}, in_netcdf=True
        )
        for name, right, unit, values in (
            ("tasmax", WARMTH, "degF", FAHRENHEIT),
            ("tasmax", WARMTH, "K", WARMTH + 273.15),
            ("pr", RAIN, "0.1 mm", (RAIN * 10).round()),
            ("pr", RAIN, "kg m-2 s-1", RAIN / 86400),
        )
    },
    "a usual gap code": Trouble({"tasmax": but(WARMTH, -99.9)}, GAPPY, in_netcdf=True),
    "a gap code that could be rain": Trouble(
        {"pr": but(RAIN, 999.9)}, but(RAIN, np.nan), "pr", in_netcdf=True
    ),
    "a declared gap code": Trouble(
        {"tasmax": but(WARMTH, 44)}, GAPPY, settings={"missing": [44]}, in_netcdf=True
    ),
    "a word for a gap": Trouble(
        {"tasmax": but(WARMTH, "kaputt")}, GAPPY, refusal="kaputt", settings={"missing": "kaputt"}
    ),
    "a running total": Trouble(
        {"pr": RAIN.cumsum().round(1)},
        np.append(np.nan, RAIN[1:]),  # what the first total gathers is not known
        "pr",
        refusal="running total",
        settings={"covers": {"pr": "running"}},
    ),
    "a mean over the daylight": Trouble(
        {"tasmin": WARMTH - 12, "tasmax": WARMTH, "rsds (W/m2)": WARMTH * 10},
        WARMTH * 0.864 * daylength(lat=42, doy=DAYS.day_of_year.to_numpy()) / 24,
        "rsds",
        settings={"covers": {"rsds": "daylight"}},
        in_netcdf=True,
    ),
    "a trace": Trouble({"pr": but(RAIN, "T")}, but(RAIN, 0), "pr"),
    "flags": Trouble(
        {"tasmax": WARMTH, "flag": but(["V"] * 60, "Z")},
        GAPPY,
        refusal="flag 'V' is not known",
        settings={"flags": {"V": "ok", "Z": "failed"}},
    ),
    "decimal commas": Trouble({"tasmax": [f"{value}".replace(".", ",") for value in WARMTH]}),
    "an id without its zeros": Trouble({"id": 7, "tasmax": WARMTH}),
    "a column for each site": Trouble({"id": None, "tasmax 007": WARMTH}),
    "a row for each variable": Trouble({"variable": "TX", "value": WARMTH}),
    "the day first": Trouble({"date": DAYS.strftime("%d/%m/%Y"), "tasmax": WARMTH}),
    "dates as numbers": Trouble({"date": DAYS.strftime("%Y%m%d").astype(int), "tasmax": WARMTH}),
    "dates in parts": Trouble(
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day, "tasmax": WARMTH}
    ),
    "a spreadsheet's day numbers": Trouble(
        {"date": 44348 + np.arange(60), "tasmax": WARMTH}, settings={"date_format": "excel"}
    ),
    "a day that does not exist": Trouble(
        {"date": but(DAYS.strftime("%Y-%m-%d"), "2021-02-30"), "tasmax": WARMTH},
        refusal="2021-02-30",
    ),
    "two values for each day": Trouble(
        {"date": DAYS.repeat(2), "tasmax": WARMTH.repeat(2) + np.tile([0, 3], 60)},
        refusal="given twice",
    ),
    "hours in another zone": Trouble(
        hours("2021-05-31 22:00"), **WET, settings={"time_zone": "UTC+2", "time_marks": "start"}
    ),
    "hours stamped at their end": Trouble(
        hours("2021-06-01 01:00"), **WET, settings={"time_marks": "end"}
    ),
}


def usable(network, name):
    kept = network[name].where(network.get(f"{name}_flag", 0) != Flag.FAILED)
    return kept.reindex(time=DAYS).values[0]


def saved(table, folder):
    table.to_csv(folder / "records.csv", index=False)
    return folder / "records.csv"


def station_file(table, name, folder, settings):
    PLACE.to_csv(folder / "stations.csv", index=False)
    files = {"stations": folder / "stations.csv", "observations": saved(table, folder)}
    return usable(read_source(FilesSource(name="mine", **files, **settings), raw=folder), name)


def logger_file(table, name, folder, settings):
    return usable(read_loggers(Loggers(observations=saved(table, folder), **settings), PLACE), name)


def python_call(table, name, folder, settings):
    """A target on the only station has that station's weather."""
    quick = {"interpolation": {"method": "gaussian"}, "qc": {"enabled": False}, "variables": [name]}
    weather = topomet.interpolate(PLACE, table, PLACE, **quick, **settings)
    return weather[name].reindex(time=DAYS).values[:, 0]


def first_series(source, name):
    return ModelFiles(source, PLACE).series[name].read(np.array([0]), DAYS)[0]


def model_table(table, name, folder, settings):
    return first_series(Projection(name="model", files=saved(table, folder), **settings), name)


def reference_table(table, name, folder, settings):
    table.astype({it: str for it in table if table[it].dtype == object}).to_parquet(folder / "r.pq")
    return first_series(Reference(files=folder / "r.pq", **settings), name)


def model_netcdf(table, name, folder, settings):
    """A variable that states no unit in a table claims topomet's in NetCDF."""
    label, unit = re.fullmatch(r"(\w+) ?\(?(.*?)\)?", table.columns[-1]).groups()
    about = {"units": unit or {"tasmax": "degC", "pr": "mm"}[name]}
    series = ("time", "lat", "lon"), table.iloc[:, -1].to_numpy()[:, None, None], about
    axes = {"time": DAYS, "lat": [42.0], "lon": [1.5]}
    xr.Dataset({label: series}, axes).to_netcdf(folder / "model.nc")
    return first_series(Projection(name="model", files=folder / "model.nc", **settings), name)


DOORS = [station_file, logger_file, python_call, model_table, reference_table, model_netcdf]


@pytest.mark.parametrize(
    ("door", "trouble"),
    [
        pytest.param(door, trouble, id=f"{door.__name__}, {what}")
        for door in DOORS
        for what, trouble in TROUBLES.items()
        if trouble.in_netcdf or door is not model_netcdf
    ],
)
def test_every_door_gives_the_same_values_or_the_same_refusal(tmp_path, door, trouble):
    given = trouble.table.dropna(axis=1, how="all"), trouble.name, tmp_path
    if trouble.refusal:
        with pytest.raises(topomet.InputError, match=trouble.refusal) as refused:
            door(*given, {})
        advised = set(re.findall(r"`(\w+)[:`]", str(refused.value)))
        assert advised >= trouble.settings.keys()
        assert advised <= {*Reference.model_fields, *FilesSource.known_names()["columns"]}
    if trouble.settings or not trouble.refusal:
        np.testing.assert_allclose(door(*given, trouble.settings), trouble.right, atol=1e-3)
