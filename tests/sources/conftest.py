import contextlib
import datetime

import pytest
from support.weather_services import KEYS

from topomet.config.base import Period
from topomet.sources import read_source, store


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name, value in {**KEYS, "no_proxy": "127.0.0.1"}.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def serve():
    """Starts a server, and stops it after the test."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture(autouse=True)
def set_today(monkeypatch):
    """It is 4 July 2022, four days after the last that the servers have, until set otherwise."""

    def set_to(day):
        monkeypatch.setattr(store, "today", lambda: datetime.date.fromisoformat(day))

    set_to("2022-07-04")
    return set_to


@pytest.fixture
def read(tmp_path):
    def read(server, start="2022-04-01", end="2022-04-10", mode="missing", raw="raw", **settings):
        period = Period(start=start, end=end)
        return read_source(
            server.settings(**settings), period=period, raw=tmp_path / raw, mode=mode
        )

    return read
