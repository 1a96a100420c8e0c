"""The snowpack, against days worked by hand and against what must always hold."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from topomet import physics
from topomet.config import Snow
from topomet.core import notes
from topomet.snow import estimate_snow


def snow(weather, start="2020-10-01", state=None, sites=None, **settings):
    weather = {name: np.atleast_2d(np.float32(values)) for name, values in weather.items()}
    count, days = weather["tas"].shape
    place = {"lon": np.full(count, 10.0), "lat": 46.0, "elevation": 2000.0} | (sites or {})
    dates = pd.date_range(start, periods=days)
    return estimate_snow(weather, pd.DataFrame(place), dates, Snow(**settings), state or {})


def winters(sites=6, days=800):
    """From 1 October, at sites from mild to glacial."""
    random = np.random.default_rng(0)
    season = -9 * np.sin(2 * np.pi * (np.arange(days) - 15) / 365)
    tas = np.linspace(8, -12, sites)[:, None] + season + random.normal(0, 3, (sites, days))
    return {"tas": tas, "pr": random.exponential(12, tas.shape) * (random.random(tas.shape) < 0.4)}


def test_a_fall_and_a_sunny_day_match_the_equations_worked_by_hand():
    rsds = 0.7 * physics.potential_radiation(lat=46, date=["2021-04-01", "2021-04-02"])
    weather = {"tas": [-10, 8], "pr": [92, 0], "rsds": rsds, "rsds_slope": [20, 20]}
    made, _ = snow(weather, "2021-04-01")
    # Albedo: 0.5 + 0.35 exp(-1/3) = 0.7508. Melt: -4.655 + 13.208 - 2.3. Density: 184 to 219.5.
    assert_allclose(made["snm"], [[0, 6.253]], atol=0.01)
    assert_allclose(made["snd"], [[0.5, 85.747 / 219.49]], atol=0.001)


def test_water_is_conserved_and_what_the_bound_removes_is_counted():
    weather = winters()
    with notes.collect() as told:
        made, _ = snow(weather, max_swe=2000)
    lost = made["prsn"].sum(1, float) - made["snm"].sum(1, float) - made["swe"][:, -1]
    assert_allclose(lost[:3], 0, atol=0.001)
    assert made["swe"].max() == 2000
    counted = told.counts["mm of snow removed above max_swe, summed over sites"]
    assert counted == pytest.approx(lost.sum(), abs=2)
    assert (made["prsn"] <= np.float32(weather["pr"])).all()
    density = made["swe"][made["swe"] > 0] / made["snd"][made["swe"] > 0]
    assert 183 < density.min() < density.max() < 917


def test_results_do_not_depend_on_how_sites_and_days_are_split():
    weather = winters()
    weather["pr"][:, 80:125] = np.nan  # a long gap across the split
    whole, _ = snow(weather)
    _, state = snow({name: values[2:, :100] for name, values in weather.items()})
    later, _ = snow({k: v[2:, 100:] for k, v in weather.items()}, "2021-01-09", state)
    for name, values in later.items():
        assert_array_equal(values, whole[name][2:, 100:])


def test_a_summer_without_snow_wipes_out_the_winter_before():
    weather = winters(sites=1, days=457)
    _, state = snow(weather)
    weather["pr"][:, 100:120] += 10
    assert snow(weather)[1]["packs"].tobytes() == state["packs"].tobytes()


@pytest.mark.parametrize(("gap", "left"), [(30, 50), (31, 0)])
def test_a_pack_is_held_across_a_short_gap_only(gap, left):
    with notes.collect() as told:
        made, _ = snow({"tas": [-9] * (gap + 2), "pr": [50, *[np.nan] * gap, 0]})
    assert_array_equal(made["swe"][0], [50, *[np.nan] * gap, left])
    assert told.counts["site-days without weather for the snowpack"] == gap
    assert told.counts["mm of snow dropped in long gaps, summed over sites"] == 50 - left


@pytest.mark.parametrize(
    ("start", "lat", "tas", "warned"),
    [("01-01", 46, -3, True), ("10-01", 46, -3, False), ("01-01", 46, 12, False),
     ("01-01", -46, -3, False), ("07-01", -46, -3, True)],
)  # fmt: skip
def test_a_start_in_the_cold_season_is_warned_of(start, lat, tas, warned):
    with notes.collect() as told:
        snow({"tas": [tas], "pr": [0]}, f"2020-{start}", sites={"lat": lat})
    assert any("bare ground" in text for text in told.warnings) == warned


def test_snow_lasts_longest_on_the_slope_that_faces_the_pole():
    weather = {"tas": np.full((3, 90), 5), "pr": np.zeros((3, 90))}
    weather["tas"][:, 0], weather["pr"][:, 0] = -5, 200
    made, _ = snow(weather, "2021-03-01", sites={"slope": [30, 0, 30], "aspect": [180, 0, 0]})
    south, level, north = (made["swe"] > 0).sum(1)
    assert south < level < north


def test_polar_night_neither_melts_snow_in_a_frost_nor_leaves_gaps():
    weather = {"tas": [-5, -1], "pr": [20, 0], "rsds": [0, 0], "rsds_slope": [0, 0]}
    assert_array_equal(snow(weather, "2020-12-20", sites={"lat": 80})[0]["swe"], [[20, 20]])
