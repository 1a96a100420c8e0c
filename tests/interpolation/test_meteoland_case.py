"""A 30-station case that meteoland 2.2.6 computed, with its own parameters."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.shared import shared
from support.toy_network import days_of

from topomet.config.interpolation import Interpolation
from topomet.interpolation import calibrate, fit, windfields
from topomet.stations.network import make_network

SHAPES = {
    "temperature": "MinTemperature",
    "humidity": "DewTemperature",
    "rain_occurrence": "PrecipitationEvent",
    "rain_amount": "PrecipitationAmount",
    "wind": "Wind",
}


def read(name):
    return pd.read_csv(shared(f"reference/meteoland/{name}.csv"))


def spread(table, name):
    return table.pivot(index=table.columns[0], columns="date", values=name).to_numpy()


def predict(without=(), **more):
    given = read("interpolation/parameters").set_index("name")["value"]
    filters = {k: {"n": given[f"N_{v}"], "alpha": given[f"alpha_{v}"]} for k, v in SHAPES.items()}
    filters["initial_radius"] = given["initial_Rp"]
    settings = Interpolation(method="gaussian", wind_speed="vector", gaussian=filters, **more)
    observations = read("interpolation/observations").drop(columns=list(without))
    observations["date"] = pd.to_datetime(observations["date"])
    network = make_network(read("interpolation/stations"), observations)
    fitted = fit(network, calibrate(network, settings), days_of(network))
    return fitted.predict(read("interpolation/targets"))


def assert_same_wind(weather, expected):
    """On the days when meteoland has a direction."""
    known = np.isfinite(spread(expected, "wind_dir"))
    assert known.mean() > 0.8
    assert np.abs(weather["sfcWind"] - spread(expected, "sfcWind"))[known].max() < 0.005
    assert (
        np.abs((weather["wind_dir"] - spread(expected, "wind_dir") + 180) % 360 - 180)[known].max()
        < 0.1
    )


@pytest.mark.parametrize(
    ("case", "without"),
    [("expected", ()), ("expected-no-humidity-no-wind", ("hurs", "sfcWind", "wind_dir"))],
)
def test_the_filter_agrees_with_meteoland(case, without):
    weather, expected = predict(without), read(f"interpolation/{case}")
    tolerances = {"tasmin": 0.25, "tasmax": 0.25, "pr": 0.2}
    # Unmeasured humidity differs by design: meteoland takes the dew point to be tasmin.
    humidity = {} if without else {"hurs": 3, "hursmin": 7, "hursmax": 7}
    for name, tolerance in (tolerances | humidity).items():
        np.testing.assert_allclose(
            weather[name], spread(expected, name), 0, tolerance, err_msg=name
        )
    if not without:
        complete = read("interpolation/observations").groupby("date").count()
        expected.loc[expected.date.isin(complete.query("wind_dir < sfcWind").index), "wind_dir"] = (
            None
        )
        assert_same_wind(weather, expected)


def test_wind_fields_agree_with_meteoland(monkeypatch):
    """The case gives the fields at its stations and targets, not as grids."""
    fields = read("wind-fields/fields")
    fields["wind"] = fields.sfcWind * 1j * np.exp(-1j * np.radians(fields.wind_dir))
    table = fields.pivot(index="location_id", columns="field", values="wind")

    class Tabulated:
        winds = tuple(table.to_numpy().T)

        def at(self, sites):
            return table.loc[sites.get("target_id", sites.get("station_id"))].to_numpy("c8")

    blank = (("run", "row", "column"), np.zeros((1, 1, 1)))
    grid = xr.Dataset({"east": blank, "north": blank, "transform": ("term", np.ones(6)), "crs": ""})
    monkeypatch.setattr(windfields.ThroughWindFields, "read", lambda settings: grid)
    monkeypatch.setattr(windfields, "Runs", lambda *grid_and_winds: Tabulated())
    weather = predict(wind_fields={"folder": ".", "unit": "mps", "height": 10})
    weather = {name: values[:, np.isfinite(values).all(0)] for name, values in weather.items()}
    assert_same_wind(weather, read("wind-fields/expected"))
