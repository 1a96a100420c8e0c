import datetime
import email.utils
import gzip
import itertools
import traceback

import pytest
from support.loopback import CUT, HASTY, OVERLOADED, RESET, Answer, Server
from support.weather_services import KEY

from topomet.config.sources import Http
from topomet.core.errors import InputError
from topomet.sources import SourceUnavailable, http


@pytest.fixture
def server(serve):
    return serve(Server())


@pytest.fixture
def waits(monkeypatch):
    """The waits of a tenth of a second or more, which are not waited."""
    asked = []
    monkeypatch.setattr(http.time, "sleep", lambda s: asked.append(s) if s >= 0.1 else None)
    return asked


def get(server, path="data", **settings):
    def accept(reply):
        reply.require_success()
        return reply.text

    key = http.Key("AEMET_API_KEY", "api_key")
    return http.Client("test", server.url, Http(**HASTY | settings), key).get(path, accept)


@pytest.mark.parametrize(
    "fault", [RESET, CUT, OVERLOADED, Answer(), Answer(gzip.compress(b"some text")[:-6])]
)
def test_a_failed_request_is_repeated(server, fault):
    server.faults.append(fault)
    assert get(server) == "fine"
    assert len(server.requests) == 2


def test_a_silent_server_times_out(server):
    server.faults.append(Answer(b"late", delay=1))
    with pytest.raises(SourceUnavailable, match=r"no answer in 0\.05 s"):
        get(server, timeout=0.05, retries=0)


def test_waits_double_up_to_a_minute_and_then_the_failure_is_named(server, waits):
    server.faults.extend([OVERLOADED] * 5)
    with pytest.raises(SourceUnavailable, match=r"test: .*/data failed 5 times.*HTTP 503"):
        get(server, backoff=10, retries=4)
    assert waits == [10, 20, 40, 60]


def test_retry_after_is_honoured_in_seconds_and_as_a_date(server, waits):
    later = datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=200)
    for status, header in ((429, "7"), (503, email.utils.format_datetime(later)), (429, "soon")):
        server.faults.append(Answer(status=status, headers={"Retry-After": header}))
    assert get(server, throttle_wait=61) == "fine"
    assert waits == [7, pytest.approx(200, abs=20), 61]


def test_a_wait_of_hours_is_not_waited(server, waits):
    server.faults.append(Answer(status=429, headers={"Retry-After": "7200"}))
    with pytest.raises(SourceUnavailable, match="120 minutes"):
        get(server)
    assert not waits


def test_clients_of_one_server_share_its_rate_limit(server, waits):
    for _ in range(3):
        get(server, requests_per_minute=1)
    http._next_request.clear()
    assert waits == [pytest.approx(60, abs=10)] * 2


def test_a_wrong_address_is_not_tried_again(server):
    server.faults.append(Answer(b"<h1>Not Found</h1>", 404))
    with pytest.raises(SourceUnavailable, match="HTTP 404 Not Found"):
        get(server)
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    "reply",
    [
        Answer(b"0" * 200_000),
        Answer(gzip.compress(b"0" * 200_000)),
        Answer(gzip.compress(b"0" * 200_000), headers={"Content-Encoding": "gzip"}),
    ],
    ids=["plain", "gzip file", "gzip encoding"],
)
def test_an_oversized_reply_is_refused_at_once(server, monkeypatch, reply):
    monkeypatch.setattr(http, "MAX_BYTES", 100_000)
    server.faults.append(reply)
    with pytest.raises(SourceUnavailable, match="limit"):
        get(server)
    assert len(server.requests) == 1


def test_text_follows_the_declared_charset_and_falls_back():
    for charset, declared in itertools.product(("utf-8", "iso-8859-15"), (True, False)):
        headers = {"Content-Type": f"text/plain;charset={charset if declared else 'none'}"}
        assert http.Reply(200, headers, "Œ 5 € ñ".encode(charset)).text == "Œ 5 € ñ"


def test_an_echoed_key_is_in_no_error_log_or_result(server, caplog):
    caplog.set_level("DEBUG")
    server.faults.extend([Answer(f"bad key {KEY}".encode(), status) for status in (400, 200)])
    with pytest.raises(InputError) as error:
        get(server)
    told = "".join(traceback.format_exception(error.value)) + get(server) + caplog.text
    assert "bad key [key]" in told
    assert KEY not in told
    assert server.requests[0].headers["api_key"] == KEY


def test_the_key_goes_to_no_other_server(server, serve):
    other = serve(Server())
    server.faults.append(Answer(status=302, headers={"Location": f"{other.url}/moved"}))
    assert get(server) == get(server, f"{other.url}/link") == "fine"
    assert [request.headers["api_key"] for request in other.requests] == [None, None]


@pytest.mark.parametrize("value", ["", "two\nlines", "clé secrète"])
def test_an_unusable_key_is_named_but_not_shown(server, monkeypatch, value):
    monkeypatch.setenv("AEMET_API_KEY", value)
    with pytest.raises(InputError, match="export AEMET_API_KEY") as error:
        get(server)
    assert not (value and value in str(error.value))
    assert not server.requests
