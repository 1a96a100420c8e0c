"""A variable behaves as its file describes it, whatever it is called."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.results import grid, points, write_results

import topomet
from topomet.analysis.save import save
from topomet.cli.export import export
from topomet.core.variables import Variable, code, interval_ends
from topomet.releases.diff import _Change
from topomet.report.plotting import draw
from topomet.store.cf import variable_of

MELT = {"melt": Variable("Snow melt", "mm d-1", (0, 500), summary="sum")}
FOREIGN = MELT | {
    "melt_least": interval_ends(MELT)["melt_lower"],
    "soil_upper": Variable("Water in the upper soil", "mm", (0, 500)),
    "peak": Variable("Deepest snow", "m", (0, 500), summary="max"),
    "drift": Variable("Where snow drifts from", "degree", (0, 360), summary="direction"),
    "cover": code("Snow cover", "bare", "white"),
}


def values(name, sites, dates):
    return np.tile([0, 1] if name == "cover" else [350, 30], (len(sites), 1))


@pytest.fixture(params=[".parquet", ".nc", ".zarr"])
def foreign(request, tmp_path, monkeypatch):
    """Two days of variables that no installed package declares."""
    monkeypatch.setattr("support.results.describe", FOREIGN.get)
    series = {"weather/t": points() if request.param == ".parquet" else grid(3, empty=())}
    options = {"variables": FOREIGN, "values": values, "grid_suffix": request.param}
    return write_results(tmp_path / "r", series, "2021-01-01", "2021-01-02", **options)


def test_they_are_summarized_from_results_and_extracts_and_can_be_exported(foreign, tmp_path):
    save(topomet.extract(foreign), tmp_path / "part.nc")
    save(topomet.extract(foreign, points=[(1.5, 42)]), tmp_path / "part.parquet")
    for path in (foreign, tmp_path / "part.nc", tmp_path / "part.parquet"):
        summary = topomet.summarize(path, "all")
        found = {name: float(array.mean()) for name, array in summary.items()}
        assert found == pytest.approx({"melt": 380, "soil_upper": 190, "peak": 350, "drift": 10})
        assert summary["melt"].units == "mm" and summary["melt"].long_name == "Snow melt, sum"
    export(foreign, "netcdf", tmp_path / "nc")
    export(foreign, "csv", tmp_path / "csv")
    exported = xr.load_dataset(tmp_path / "nc/weather.nc")
    assert variable_of(exported["melt_least"]).bounds == "melt"
    listed = pd.read_csv(tmp_path / "csv/variables.csv", index_col=0)
    assert listed.loc["cover", "flag_meanings"] == "bare white"


def test_a_direction_comes_round_in_maps_and_differences(foreign):
    data, change = topomet.open(foreign), _Change()
    panel = draw(data, "drift", "2021-01-01").axes[0]
    assert [*panel.images, *panel.collections][0].get_clim() == (0, 360)
    change.add(data["drift"], (data["drift"] + 20) % 360)
    assert change.largest == pytest.approx(20)


@pytest.mark.parametrize(
    ("name", "units", "summary", "bounds"),
    [
        ("pr", "mm h-1", "sum", None),
        ("rsds", "MJ m-2 d-1", "sum", None),
        ("rsds", "W m-2", "mean", None),
        ("tas_upper", "degC", "mean", "tas"),
        ("wind_dir", "degree", "direction", None),
        ("vine", "K d", "sum", None),
        ("vine_sum", "K d", "max", None),
        ("tsoil_5cm", "degC", "mean", None),
    ],
)
def test_an_older_file_falls_back_on_names(name, units, summary, bounds):
    variable = variable_of(xr.DataArray(name=name, attrs={"units": units}))
    assert (variable.summary, variable.bounds) == (summary, bounds)
