import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.shared import real_network, shared

from topomet.config.sources import Merge
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.stations.merge import merge_networks
from topomet.stations.network import Flag, make_network

NAN = np.nan


def station(source, north=0.0, start="2022-01-01", station_id="007", **series):
    """A network of one station, `north` metres from the others."""
    place = {"lon": 1.0, "lat": 41 + north / 111_060, "elevation": 500.0}
    place |= {name: series.pop(name) for name in ("elevation", "wind_height") if name in series}
    rows = pd.DataFrame(series).assign(station_id=station_id)
    stations = pd.DataFrame([{"station_id": station_id, "source": source, **place}])
    return make_network(stations, rows.assign(date=pd.date_range(start, periods=len(rows))))


def temperatures(seed, days=40):
    noise = np.random.default_rng(seed).normal(0, 0.5, (2, days))
    return {"tasmin": (5 + noise[0]).round(1), "tasmax": (15 + noise[1]).round(1)}


def test_sources_may_share_an_id_and_differ_in_days_and_variables():
    one = station("b", tasmax=[1, 2], tasmax_flag=[0, Flag.FAILED])
    other = station("a", 9000, "2022-01-04", pr=[3])
    one.attrs = {"attribution": "B", "provisional_from": "2022-01-02"}
    other.attrs = {"attribution": "A", "provisional_from": "2022-01-04"}
    merged = merge_networks([one, other])
    assert merged["source"].values.tolist() == ["a", "b"]
    assert merged["station_id"].values.tolist() == ["007", "007"]
    np.testing.assert_array_equal(merged["tasmax"], [[NAN] * 4, [1, 2, NAN, NAN]])
    assert merged["tasmax_flag"].values.tolist() == [[0] * 4, [0, Flag.FAILED, 0, 0]]
    assert (merged["pr"].dtype, merged["tasmax_flag"].dtype) == (np.float32, np.uint8)
    assert merged.attrs == {"attribution": "B\nA", "provisional_from": "2022-01-02"}


def test_one_place_is_one_station_and_the_first_source_is_trusted_most():
    first = station("z", pr=[1, NAN, NAN], sfcWind=[5, NAN, 5])
    second = station("a", 60, pr=[2, 0, NAN], pr_flag=[0, Flag.TRACE, Flag.DEFERRED])
    third = station("b", -30, sfcWind=[1, 2.99, 1], wind_height=2)
    untouched = first.copy(deep=True)
    with notes.collect() as told:
        merged = merge_networks([first, second, third])
    assert merged["source"].values.tolist() == ["z"]
    np.testing.assert_array_equal(merged["pr"], [[1, 0, NAN]])
    assert merged["pr_flag"].values.tolist() == [[0, Flag.TRACE, Flag.DEFERRED]]
    np.testing.assert_allclose(merged["sfcWind"], [[5, 4, 5]], atol=0.01)  # FAO-56, example 14
    assert "z/007 = a/007 = b/007" in told.warnings[0]
    xr.testing.assert_identical(first, untouched)


@pytest.mark.parametrize(
    ("north", "elevation", "settings", "stations"),
    [
        (90, 500, {}, 1),
        (300, 500, {}, 2),
        (50, 560, {}, 2),
        (0, 500, {"distinct": ["b/007"]}, 2),
        (8000, 900, {"same": [["a/007", "b/007"]]}, 1),
    ],
)
def test_which_stations_with_records_of_their_own_are_one(north, elevation, settings, stations):
    networks = (
        station("a", **temperatures(1)),
        station("b", north, elevation=elevation, **temperatures(2)),
    )
    merged = merge_networks(networks, Merge(**settings))
    assert merged["tasmax"].count() == 40 * stations == 40 * merged.sizes["station"]


def test_a_copy_with_coarse_coordinates_is_known_by_its_values():
    original = station("a", **temperatures(1), pr=np.arange(40.0))
    with notes.collect() as told:
        merged = merge_networks(
            [original, station("b", 1500, **temperatures(1), pr=np.arange(40.0) + 1)]
        )
    xr.testing.assert_equal(merged, original)
    assert "b/007 repeats a/007" in told.warnings[-1]


def test_neighbours_that_agree_on_their_first_day_are_not_called_copies():
    theirs = {
        name: np.r_[temperatures(1)[name][0], own[1:]] for name, own in temperatures(2).items()
    }
    with notes.collect() as told:
        merged = merge_networks([station("a", **temperatures(1)), station("b", 900, **theirs)])
    assert (merged["tasmax"].count(), told.warnings) == (79, [])


def test_dry_days_do_not_make_a_copy():
    merged = merge_networks([station("a", pr=[0] * 30 + [5]), station("b", 900, pr=[0] * 30 + [8])])
    assert merged["pr"].count() == 62


@pytest.mark.parametrize("north", [0, 1500])
@pytest.mark.parametrize("seed", [1, 2])
def test_later_data_never_change_the_past(north, seed):
    """The trusted source starts late, and soon has the longer record."""
    late = {name: np.r_[[NAN] * 20, values[20:]] for name, values in temperatures(1, 90).items()}
    early = {
        name: np.r_[values[:30], [NAN] * 60] for name, values in temperatures(seed, 90).items()
    }
    networks = station("a", **late), station("b", north, **early)

    def values(network, days):
        table = network.isel(time=slice(days)).to_dataframe().dropna(subset="tasmax")
        return table.reset_index().drop(columns="station")

    for days in (10, 21, 25, 60):
        then = merge_networks([network.isel(time=slice(days)) for network in networks])
        pd.testing.assert_frame_equal(values(then, days), values(merge_networks(networks), days))


def test_two_real_networks_lose_only_what_they_share():
    whole = real_network("spain-2022-01")
    table = pd.read_csv(shared("data/spain-2022-01/stations.csv"), dtype=str, index_col=0)
    whole["source"] = "station", table["network"][whole["station_id"].values].to_numpy(str)
    aemet, meteocat = (
        whole.isel(station=whole["source"] == name) for name in ("aemet", "meteocat")
    )
    merged = merge_networks([aemet, meteocat])
    assert set(whole["station_id"].values) - set(merged["station_id"].values) == {"D5"}  # Fabra
    again = aemet.assign_coords(lat=aemet["lat"] + 0.01, source=aemet["source"] + "2")
    doubled = merge_networks([aemet, meteocat, again])
    # A copy is known from its second value on.
    assert 0 <= doubled["tasmax"].count() - merged["tasmax"].count() <= 3


@pytest.mark.parametrize(
    ("sources", "settings", "message"),
    [
        ("aa", {}, "a `name` of its own"),
        ("ab", {"rain_shift": {"c": 1}}, "'c' names no source"),
        ("ab", {"same": [["a/007", "a/008"]]}, "different sources"),
    ],
)
def test_mistakes_are_named(sources, settings, message):
    with pytest.raises(InputError, match=message):
        merge_networks([station(name, pr=[1]) for name in sources], Merge(**settings))
