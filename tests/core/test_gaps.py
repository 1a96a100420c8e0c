import numpy as np
import pandas as pd
import pytest

from topomet.core.gaps import lagged, mean, window_mean


@pytest.fixture
def series():
    values = np.random.default_rng(0).normal(size=(3, 150)).astype(np.float32)
    values[0, 20:70] = values[1, ::3] = np.nan
    return values


@pytest.mark.parametrize("rows", [[0, 1, 2], [0, 0], [2]])
def test_a_window_mean_is_the_rolling_mean_of_pandas(series, rows):
    expected = pd.DataFrame(series[rows].T).rolling(31, 1, center=True).mean().T
    np.testing.assert_allclose(window_mean(series[rows], 15, np.arange(150)), expected, atol=1e-6)


@pytest.mark.parametrize("days", [-200, -2, 0, 3, 200])
def test_a_lag_is_the_opposite_shift_of_pandas(series, days):
    np.testing.assert_array_equal(lagged(series, days), pd.DataFrame(series.T).shift(-days).T)


def test_a_mean_needs_enough_values():
    values = np.array([[1, 2, 6], [1, np.nan, 3], [np.nan] * 3])
    np.testing.assert_array_equal(mean(values), [3, 2, np.nan])
    np.testing.assert_array_equal(mean(values, fewest=3), [3, np.nan, np.nan])
