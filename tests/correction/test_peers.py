"""The methods against meteoland's stored results and against xsdba."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.models import made_up_weather, some_sites, years
from support.shared import shared

from topomet.config import Correction
from topomet.correction import adjust, train

SITE = some_sites(1)


def stored(name):
    path = shared(f"reference/meteoland/correction/{name}.csv")
    return pd.read_csv(path, index_col="date", parse_dates=True)


def corrected(**settings):
    tables = [stored(name) for name in ("observed", "model-reference", "model-future")]
    observed, past, future = ({k: t[k].to_numpy()[None] for k in t} for t in tables)
    trained = train(observed, past, SITE, tables[0].index, Correction(**settings))
    weather = adjust(trained, future, SITE, tables[2].index)
    return pd.DataFrame({name: values[0] for name, values in weather.items()}, tables[2].index)


@pytest.mark.parametrize(
    ("method", "name", "column"),
    [("unbias", "tas", "tas_unbias"), ("scaling", "sfcWind", "sfcWind_scaling")],
)
def test_unbiasing_and_scaling_match_meteoland_to_rounding(method, name, column):
    expected = stored("expected-whole-series")[column]
    np.testing.assert_allclose(corrected(method=method, window=365)[name], expected, atol=1e-5)


@pytest.mark.parametrize(("name", "tolerance"), [("tas", 0.02), ("pr", 0.4)])
def test_quantile_mapping_matches_meteoland_between_the_outer_percentiles(name, tolerance):
    inner = stored("model-future")[name].between(
        *stored("model-reference")[name].quantile([0.01, 0.99])
    )
    ours = corrected(method="quantile_mapping", window=365)[name]
    error = (ours - stored("expected-whole-series")[f"{name}_quantmap"])[inner].abs()
    assert error.max() < tolerance
    assert error.mean() < 0.015


def test_meteoland_defaults_match_meteoland_month_by_month():
    ours, theirs = corrected(method="meteoland"), stored("expected-guide-methods")
    for name in "tas", "tasmin", "tasmax", "rsds", "sfcWind":
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5)
    for name in "hurs", "hursmin", "hursmax":
        np.testing.assert_allclose(ours[name], theirs[name], atol=0.03)
    past, future = stored("model-reference")["pr"], stored("model-future")["pr"]
    top = past.groupby(past.index.month).quantile(0.99)
    inner = future < top[future.index.month].to_numpy()
    assert (ours["pr"] - theirs["pr"])[inner].abs().mean() < 0.05
    assert ours["pr"][inner].sum() == pytest.approx(theirs["pr"][inner].sum(), rel=0.005)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("method", "name", "kind", "peer"),
    [
        ("qdm", "tas", "+", "QuantileDeltaMapping"),
        ("qdm", "sfcWind", "*", "QuantileDeltaMapping"),
        ("quantile_mapping", "tas", "+", "EmpiricalQuantileMapping"),
    ],
)
def test_quantile_methods_match_xsdba(method, name, kind, peer):
    xsdba = pytest.importorskip("xsdba")
    dates, later = years(1971, 2000), years(2071, 2100)
    observed = made_up_weather(1, dates.day_of_year, 1)[name]
    past = 1.5 * made_up_weather(1, dates.day_of_year, 2)[name] + 1
    future = 1.7 * made_up_weather(1, later.day_of_year, 3)[name] + 2
    trained = train({name: observed}, {name: past}, SITE, dates, Correction(method=method))
    ours = adjust(trained, {name: future}, SITE, later)[name][0, later.month == 7]

    def july(values, time):
        array = xr.DataArray(values[0], {"time": time}, attrs={"units": "K"})
        return array[time.month == 7]

    theirs = getattr(xsdba, peer).train(
        july(observed, dates), july(past, dates), nquantiles=np.linspace(0, 1, 101), kind=kind
    )
    theirs = theirs.adjust(july(future, later), interp="linear").to_numpy()
    assert np.abs(ours - theirs).mean() < 0.02
    assert np.abs(ours - july(future, later).to_numpy()).mean() > 1
