import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support.shared import shared

from topomet.analysis.summarize import summarize
from topomet.core.errors import InputError
from topomet.physics import precipitation_concentration, rainfall_erosivity


def reference(name, **options):
    return pd.read_csv(shared(f"reference/meteoland/rain-{name}.csv"), **options)


@pytest.fixture
def rain():
    table = reference("series", index_col="date", parse_dates=True)
    lon = reference("erosivity").groupby("series")["lon_deg"].first()
    coords = {"time": table.index.values, "id": list(table), "lon": ("id", lon[list(table)].values)}
    return xr.DataArray(table.to_numpy("f4"), coords, ("time", "id"), "pr")


def test_concentration_is_meteolands_with_the_whole_integral(rain):
    expected = reference("concentration")["exact_concentration"]
    np.testing.assert_allclose(precipitation_concentration(rain.T), expected, atol=1e-6)
    pooled = summarize(rain, "year", variables="concentration", normal=(2001, 2003))
    np.testing.assert_allclose(pooled["concentration"][0], expected, atol=1e-6)


def test_erosivity_matches_meteoland_by_year_and_as_normals(rain):
    def ours(by, **options):  # meteoland passes over gaps, of which s12 has 30
        found = summarize(rain, by, variables="erosivity", completeness=0, **options)
        return found["erosivity"].values.T.ravel()

    table, years = reference("erosivity"), (2001, 2003)
    for found, rows in (
        (ours("month", normal=years), table["month"].notna()),
        (ours("year", normal=years), table["month"].isna() & table["year"].isna()),
        (ours("year"), table["year"].notna()),
    ):
        np.testing.assert_allclose(found, table["erosivity"][rows], rtol=1e-6)


@given(st.lists(st.floats(0, 300), max_size=40))
def test_concentration_is_a_share_that_ignores_order_dry_days_and_gaps(days):
    index = precipitation_concentration([*days, 1, 20])
    assert 0 <= index <= 1
    assert precipitation_concentration([20, 0, np.nan, 0.05, 1, *days[::-1]]) == index


@pytest.mark.parametrize("days", [[], [0, 0], [np.nan], [3.1, 3.9]])
def test_concentration_needs_two_classes(days):
    assert np.isnan(precipitation_concentration(days))


def test_erosivity_is_never_negative():
    assert np.isnan(rainfall_erosivity(total=100, wettest_day=25, lon=150))
    assert rainfall_erosivity(total=100, wettest_day=25, lon=350) == pytest.approx(58.5 * 2.15)
    with pytest.raises(InputError, match="total"):
        rainfall_erosivity(total=-1, wettest_day=25, lon=0)


def test_concentration_of_two_classes_is_that_of_the_curve_through_both():
    """Three quarters of the days bring a quarter of the rain, so Y = X 81^(X - 1)."""
    b = np.log(81)
    area = (b - 1 + 1 / 81) / b**2
    assert precipitation_concentration([0.5, 0.5, 0.5, 4.5]) == pytest.approx(1 - 2 * area)


def test_erosivity_follows_its_printed_equation():
    """Diodato and Bellocchi (2010), by hand: 0.117 × 200 × √36 × (2 - 0.015 × 10)."""
    assert rainfall_erosivity(total=200, wettest_day=36, lon=10) == pytest.approx(259.74)
