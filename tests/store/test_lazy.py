import numpy as np
import pytest
import xarray as xr
from support.results import grid, write_results

import topomet
from topomet.store import lazy

WHOLE = xr.Variable(("time", "id"), np.arange(30, dtype="f4").reshape(6, 5))


def lose_a_name(monkeypatch):
    monkeypatch.setattr(lazy, "_UNDOCUMENTED", (*lazy._UNDOCUMENTED, "RenamedSince"))


@pytest.mark.parametrize("is_lost", [False, True])
def test_values_are_read_only_when_used(monkeypatch, is_lost):
    if is_lost:
        lose_a_name(monkeypatch)
    calls = []

    def read(times, ids):
        calls.append(times)
        return WHOLE.values[np.ix_(times, ids)]

    variable = lazy.lazy_variable(WHOLE.sizes, read, {})
    assert not calls and (variable.chunks is not None) == is_lost
    for where in ({"time": 2}, {"time": [4, 0, 4], "id": slice(None, None, -2)}, {"id": slice(0)}):
        np.testing.assert_array_equal(variable.isel(where), WHOLE.isel(where))


def test_results_are_the_same_if_xarray_loses_a_name(tmp_path, monkeypatch):
    write_results(tmp_path, {"weather/g": grid()}, "2020-12-01", "2021-01-31", variables=["pr"])

    def totals():
        return topomet.summarize(topomet.extract(tmp_path, points=[(1.5, 42)])).compute()

    expected = totals()
    lose_a_name(monkeypatch)
    assert expected["pr"].notnull().all()
    xr.testing.assert_identical(totals(), expected)
