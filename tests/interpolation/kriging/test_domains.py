"""Large and scattered networks."""

import numpy as np
import pandas as pd
import pytest
from support.fields import kriged, noisy_field, only, scattered

from topomet.interpolation.kriging import Kriging, domains
from topomet.terrain.geodesy import geocentric


def position(sites):
    return geocentric(sites["lon"], sites["lat"]) / 1000


@pytest.fixture(scope="module")
def large():
    field = noisy_field(scattered(900, size=5), days=4)
    return field, Kriging().calibrate(field)


def test_domains_are_bounded_and_their_weights_add_up_to_one_everywhere():
    stations = position(pd.concat([scattered(4000, size=20), scattered(1000, size=1)]))
    anywhere = np.vstack([stations, position(scattered(500, west=-80, south=-80, size=160))])
    divided = domains.divide(stations)
    assert max(domains.members(cuts, stations).sum() for cuts in divided) <= domains.MAX_STATIONS
    assert sum(domains.weight(cuts, anywhere) for cuts in divided) == pytest.approx(1)


def test_many_stations_at_one_spot_are_not_divided_for_ever():
    assert domains.divide(position(scattered(600, size=0))) == [[]]


def test_blended_domains_have_no_seam_and_agree_with_one_large_system(large):
    field, parameters = large
    assert len(parameters["domains"]) > 2
    steps = np.linspace(0, 5, 4000)
    line = pd.DataFrame({"lon": 1 + steps, "lat": 41 + 0.9 * steps, "elevation": 800.0})
    whole = parameters | {"domains": [parameters["domains"][0] | {"cuts": []}]}
    difference = kriged(field, parameters).predict(line) - kriged(field, whole).predict(line)
    assert np.abs(difference).max() < 0.2
    assert np.abs(np.diff(difference, axis=0)).max() < 0.003


def test_a_station_does_not_enter_its_own_prediction_through_any_domain(large):
    field, parameters = large
    shares = domains.weight(parameters["domains"][0]["cuts"], position(field.stations))
    row, warmed = np.abs(shares - 0.5).argmin(), only(field, np.arange(900))
    warmed.values[row] += 5
    before, after = (kriged(each, parameters).leave_one_out_interval() for each in (field, warmed))
    assert np.array(after)[:, row] == pytest.approx(np.array(before)[:, row], abs=1e-3)


def test_islands_keep_to_themselves_and_borrow_only_when_silent():
    islands = scattered(8, west=-17, south=27.5)
    field = noisy_field(pd.concat([islands, scattered(40)]), gaps=0)
    parameters = Kriging().calibrate(field)
    before = kriged(field, parameters).predict(islands)
    field.values[8:] += 10
    field.values[:8, 0] = np.nan
    after = kriged(field, parameters).predict(islands)
    assert after[:, 1:] == pytest.approx(before[:, 1:], abs=1e-4)
    assert ((after[:, 0] > 5) & (after[:, 0] < 45)).all()


def test_stations_far_from_those_of_the_calibration_are_used(large):
    _, parameters = large
    field = noisy_field(scattered(40, west=20, south=55), gaps=0)
    assert np.abs(kriged(field, parameters).leave_one_out() - field.values).mean() < 0.8
