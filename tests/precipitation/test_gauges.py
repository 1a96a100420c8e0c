import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.toy_network import days_of, network_of, scattered

from topomet.config import Interpolation, Precipitation
from topomet.core import notes
from topomet.interpolation import calibrate, fit
from topomet.interpolation.measurements import CATCH
from topomet.precipitation.gauges import warn_of_uncorrected_snow, with_catch
from topomet.qc.fill import fill_gaps
from topomet.validation import cross_validate

CAUGHT = 0.6535
"""By an unshielded gauge at -5 °C and 2 m/s: exp(-0.0785 · 2 · 2.710)."""
LEVEL = scattered(6).assign(elevation=1000.0)


def corrected(network, undercatch="unshielded", **settings):
    with notes.collect() as told:
        return with_catch(network, Precipitation(undercatch=undercatch, **settings)), told


def test_results_and_validation_have_the_corrected_amounts_and_the_record_the_measured():
    pr = np.full((6, 3), 10.0)
    pr[0, 1] = np.nan
    network, told = corrected(network_of(LEVEL, tas=-5.0, pr=pr))
    learnt, days = calibrate(network, Interpolation(method="gaussian")), days_of(network)
    assert_allclose(fit(network, learnt, days).predict(LEVEL)["pr"], 10 / CAUGHT, rtol=1e-3)
    scored = cross_validate(network, {"interpolation": learnt}, days).query("variable == 'pr'")
    assert_allclose(scored["observed"], 10 / CAUGHT, rtol=1e-3)
    assert_allclose(fill_gaps(network, learnt, days)["pr"], 10, atol=0.011)
    assert "by 53%. Validation scores pr against the corrected" in told.warnings[0]
    assert told.counts["wet gauge-days corrected for undercatch with an assumed wind"] == 17


def test_a_gauge_takes_its_own_wind_from_its_mast_and_else_the_stated_one():
    masts = LEVEL.assign(wind_height=[2, 10, 10, 10, 10, 10])
    wind = np.array([[2], [2 * 4 / 2.99], [0], [np.nan], [-999], [np.nan]])
    network, _ = corrected(network_of(masts, tas=-5.0, pr=1.0, sfcWind=wind), gauge_wind=4)
    assert_allclose(network[CATCH][:, 0], [CAUGHT, CAUGHT, 1, *[CAUGHT**2] * 3], atol=0.002)


def test_a_gauge_without_a_thermometer_takes_the_nearest_that_reports_moved_to_its_height():
    stations = LEVEL[:3].assign(lon=[1, 1.1, 1.5], lat=42, elevation=[2000, 1000, 0])
    tas = np.array([[np.nan] * 3, [1.5, np.nan, np.nan], [30, 8, np.nan]])
    network, told = corrected(network_of(stations, tas=tas, pr=1.0))
    assert_allclose(network[CATCH][0], [CAUGHT, CAUGHT, 1], atol=0.001)
    assert told.counts["wet gauge-days left uncorrected for want of temperature"] == 3


def test_only_the_sources_that_are_named_are_corrected():
    network = network_of(LEVEL.assign(source=[*"aabbcc"]), tas=-5.0, pr=1.0)
    network, _ = corrected(network, {"a": "unshielded", "b": "single_alter"})
    assert_allclose(network[CATCH][::2, 0], [CAUGHT, 0.800, 1], atol=0.001)


def test_without_any_temperature_nothing_is_corrected_and_the_user_is_told():
    network, told = corrected(network_of(LEVEL, pr=1.0))
    assert_array_equal(network[CATCH], 1)
    assert "changes nothing" in told.warnings[0]


@pytest.mark.parametrize(("height", "warned"), [(1000, False), (3000, True)])
def test_much_snow_at_the_targets_is_warned_of(height, warned):
    network = network_of(LEVEL, tas=[[8.0, 8, 25, -9]], pr=[[3.0, 3, 4, 0]])
    with notes.collect() as told:
        warn_of_uncorrected_snow(network, {"plots": pd.DataFrame({"elevation": [500, height]})})
    assert ["About 60%" in text and "'plots'" in text for text in told.warnings] == [True] * warned
