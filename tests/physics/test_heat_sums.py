import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.expected import reference

from topomet.core.errors import InputError
from topomet.physics.heat_sums import degree_days

METHODS = ["single_sine", "double_sine", "single_triangle", "double_triangle"]
temperatures = st.integers(-200, 400).map(lambda tenths: tenths / 10)


@pytest.mark.parametrize("method", METHODS)
def test_degree_days_match_trenchr(method):
    t = reference("trenchr/degree_days")
    found = degree_days(tasmin=t.T_min, tasmax=t.T_max, lower=t.lower, upper=t.upper, method=method)
    assert_allclose(found, t[f"{method.split('_')[1]}_fixed"], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@given(st.tuples(temperatures, temperatures), st.tuples(temperatures, temperatures), temperatures)
def test_degree_days_are_the_area_under_the_curve(method, day, limits, tomorrow):
    (low, high), (lower, upper) = sorted(day), sorted(limits)
    rise = (np.arange(4000) + 0.5) / 4000
    if method.endswith("sine"):
        rise = (1 - np.cos(np.pi * rise)) / 2
    ends = np.array([[low], [tomorrow if method.startswith("double") else low]])
    area = (np.clip(ends + (high - ends) * rise, lower, upper) - lower).mean()
    assert degree_days(low, high, lower, upper, method, tomorrow) == pytest.approx(area, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_day_without_a_range_or_an_upper_threshold(method):
    for upper in None, np.inf:
        assert_allclose(degree_days([5, 10, 14], [5, 10, 14], 10, upper, method), [0, 0, 4])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["tasmin", "tasmax", "lower", "upper"])
def test_a_gap_stays_a_gap(method, name):
    day = {"tasmin": 5, "tasmax": 20, "lower": 10, "upper": 30, name: np.nan}
    assert np.isnan(degree_days(**day, method=method))


def test_labels_broadcast():
    found = degree_days(xr.DataArray([12, 14], dims="time"), 20, xr.DataArray([0, 10], dims="pest"))
    assert_allclose(found.transpose("pest", "time"), [[16, 17], [6, 7]])


@pytest.mark.parametrize(
    ("change", "named"),
    [({"tasmin": 21}, "tasmin"), ({"upper": 5}, "upper"), ({"method": "x"}, "method")],
)
def test_a_bad_argument_is_named(change, named):
    with pytest.raises(InputError, match=named):
        degree_days(**{"tasmin": 5, "tasmax": 20, "lower": 10, "upper": 30} | change)


@pytest.mark.parametrize("method", METHODS)
def test_degree_days_match_trenchrs_tutorial(method):
    expected = 0.47 if method.endswith("sine") else 0.29
    assert degree_days(7, 14, 12, 33, method) == pytest.approx(expected, abs=0.005)
