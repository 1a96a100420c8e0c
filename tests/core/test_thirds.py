"""Intermediates in 16 bits lose nothing that a result keeps."""

import numpy as np
import pytest

from topomet.core.thirds import as_handed_on, step_of
from topomet.core.variables import VARIABLES
from topomet.store.content import rounded

PACKED = [name for name in VARIABLES if step_of(name)]


@pytest.mark.parametrize("name", PACKED)
def test_rounding_twice_gives_what_rounding_once_does(name):
    variable, random = VARIABLES[name], np.random.default_rng(0)
    values = random.uniform(*variable.valid, 50_000)
    halves = (np.floor(values / variable.step) + 0.5) * variable.step
    values = np.sort(np.concatenate([values, halves, variable.valid]).astype("f4"))
    handed_on = as_handed_on(name, values)
    assert (rounded(handed_on, variable) == rounded(values, variable)).all()
    assert np.abs(handed_on - values).max() < 0.18 * variable.step
    assert (np.diff(handed_on) >= 0).all()
    assert (as_handed_on(name, handed_on) == handed_on).all()


def test_gaps_and_limits_stay_and_what_does_not_fit_is_left_alone():
    values = np.array([[np.nan, 0, 100], [12.34, 1500.001, -0.001]], "f4")
    np.testing.assert_array_equal(as_handed_on("hurs", values)[0], values[0])
    np.testing.assert_array_equal(as_handed_on("hurs", values.T)[:, 0], values[0])
    assert {"tasmin", "rsds", "wind_dir"} < set(PACKED)
    for name in ("pr", "clearness", "no variable"):
        assert as_handed_on(name, values) is values
