import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from topomet.config.base import Period
from topomet.config.sources import any_source
from topomet.core.errors import InputError
from topomet.sources.selection import choose

STATIONS = pd.DataFrame(
    [
        ("in", 10.5, 60.2, 1950, None),
        ("east 44 km", 11.8, 60.0, 1950, 1980),
        ("east 56 km", 12.0, 60.0, 1950, None),
        ("north 44 km", 10.5, 61.4, 2010, None),
        ("0076", -179.9, -17.0, 1950, None),
    ],
    columns=["station_id", "lon", "lat", "first_year", "last_year"],
)


def chosen(extent=(10, 60, 11, 61), period=None, **settings):
    source = TypeAdapter(any_source()).validate_python({"kind": "ghcn", **settings})
    return set(choose(STATIONS, source, extent, period or Period())["station_id"])


def test_stations_are_chosen_by_margin_box_or_id():
    assert chosen() == {"in", "east 44 km", "north 44 km"}
    assert chosen(margin=0) == {"in"}
    assert chosen(box=[11.8, 59, 13, 60]) == {"east 44 km", "east 56 km"}
    assert chosen(ids="0076") == {"0076"}
    assert len(chosen(extent=None)) == 5


def test_the_date_line_is_no_border():
    assert chosen((179.8, -17, 179.9, -17)) == chosen(box=[179, -18, -179, -16]) == {"0076"}


def test_stations_that_did_not_work_in_the_period_are_not_asked_for():
    assert chosen(period=Period(start="1990-01-01", end="1999-12-31")) == {"in"}


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"ids": [62]}, InputError, "no station 62"),
        ({"box": [60, 10, 61, 11]}, InputError, "longitude comes first"),
        ({"box": [11, 60, 10, 61]}, ValidationError, "west side"),
        ({"box": [10, 60, 11, 61], "ids": ["in"]}, ValidationError, "one of them"),
        ({"url": "127.0.0.1/data"}, ValidationError, "https://"),
        ({"url": "http://127.0.0.1/?api_key=x"}, ValidationError, "manifest"),
    ],
)
def test_mistakes_are_named(settings, error, message):
    with pytest.raises(error, match=message):
        chosen(**settings)
