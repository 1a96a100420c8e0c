"""Breaks are found, sized and removed, and true trends are left alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.sound_network import checked, sound_network

from topomet.config import Period
from topomet.core import notes
from topomet.qc import check_network
from topomet.qc.pairwise import find_steps

SOUND = sound_network(count=8, days=3652)


@pytest.fixture(scope="module")
def moved():
    """Both breaks lie in the middle of the ten years."""
    network = SOUND.copy(deep=True)
    before = network["time"] < np.datetime64("2006-01-01")
    network["tasmin"][4, before] -= 0.4
    network["pr"][2, before] *= 2
    return network


def test_a_break_left_alone_is_reported_with_what_it_does_to_the_trend(moved):
    with notes.collect() as told:
        result = checked(moved)
    found = result.stations.query("check == 'breaks'")
    assert found[["station_id", "variable"]].values.tolist() == [["S004", "tasmin"], ["S002", "pr"]]
    assert (found["date"] - pd.Timestamp("2006-01-01")).abs().max() <= pd.Timedelta(days=92)
    assert found["size"].tolist() == pytest.approx([0.4, 0.5], abs=0.05)
    xr.testing.assert_identical(result.network, moved)
    # A step in the middle of a record adds 1.5 times its size to the trend over that record.
    [words] = [text.split() for text in told.warnings if "trend of tasmin" in text]
    overall, own = (float(word) for word in words if word[0] == "+")
    assert (8 * overall, own) == pytest.approx((0.6, 0.6), abs=0.09)


def test_adjusting_restores_temperature_and_rain_and_new_days_do_not_move_the_past(moved):
    first = checked(moved.isel(time=slice(-400)), adjust_breaks=True)
    later = checked(moved, first.calibration, adjust_breaks=True).network
    xr.testing.assert_identical(later.isel(time=slice(-400)), first.network)
    days = SOUND["time"][np.abs(np.arange(3652) - 1826) > 92]
    later, truth = later.sel(time=days), SOUND.sel(time=days)
    xr.testing.assert_allclose(later["tasmin"], truth["tasmin"], atol=0.05)
    xr.testing.assert_allclose(later["pr"], truth["pr"], rtol=0.05)


def test_the_breaks_of_the_first_releases_calibration_leave_rain_alone(moved):
    breaks = {"stations": {"S002": {"2006-01-01": 0.5}}}
    old = {"last_day": "2010-12-31", "pr_breaks": breaks, "tasmin_breaks": breaks}
    change = checked(moved, old, adjust_breaks=True).network - moved
    assert change["tasmin"][2, 0] == pytest.approx(0.5) and not change["pr"].any()


def test_breaks_outside_the_period_are_not_reported(moved):
    assert check_network(moved, period=Period(end="2004-12-31")).stations.empty


def steps_in(signal):
    """The steps found in 30 years of 18 stations, with `signal` added to their noise."""
    monthly = signal + np.random.default_rng(0).normal(0, 0.25, (18, 360))
    near = np.array([np.delete(np.arange(18), row) for row in range(18)])
    return find_steps(monthly, np.isfinite(monthly).astype(float), near, 0.3)


def test_a_step_of_a_third_of_the_stations_at_once_is_laid_to_them():
    signal = np.zeros((18, 360))
    signal[:6, 150:] += 1
    signal[0, 250:] -= 0.6
    signal[7, 100:190], signal[7, 190:] = np.nan, 0.8  # moved while it was closed
    expected = {row: {150: 1} for row in range(6)} | {0: {150: 1, 250: -0.6}, 7: {190: 0.8}}
    for row, steps in steps_in(signal).items():
        wanted = expected.get(row, {})
        assert list(steps) == pytest.approx(list(wanted), abs=3)
        assert list(steps.values()) == pytest.approx(list(wanted.values()), abs=0.1)


def test_trends_that_truly_differ_are_no_steps():
    warming = 0.3 * (np.arange(18) % 2)[:, None] * np.arange(360) / 120
    assert not any(steps_in(warming).values())
