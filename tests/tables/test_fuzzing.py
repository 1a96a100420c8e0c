"""Damaged tables, dates and units give a result or a message, and nothing else.

For a long run, set `FUZZ_SECONDS` (for each test) and `FUZZ_SEED`, and pass `-s` to see the counts.
"""

import contextlib
import itertools
import os
import random
import re
import time

import pytest
from support.dialects import FILES, LISTS
from support.records import RECORDS, STATIONS, read

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.units import EXAMPLES, conversion
from topomet.tables.dates import UnreadableDate, parse_times
from topomet.tables.names import meanings, unit_in
from topomet.tables.numbers import parse_number

SECONDS = float(os.environ.get("FUZZ_SECONDS", "0"))
PIECES = [
    *',;\t|"\n #-.:/()[]=%°T\x00²٣é',
    *("", "  ", "0", "1", "-1", "24", "99", "-9999", "1e99", "9" * 25, "nan", "inf", "NA", "---"),
    *("\n-----\n", "24:00", "00:00", "+99:99", "0000-00-00", "9999-12-31", "2021-02-30", "pm", "Z"),
    *("date", "time", "hour", "year", "doy", "value", "variable", "flag", "rain", "lat", "007"),
]
DATES = [
    "2021-06-13T10:00:00+01:00",
    "13/06/21 1:05 pm",
    "13 de junio de 2021",
    "44652.5",
    "2021061310",
]
UNITS = ["0.1 mm", "kg m-2 s-1", "Tmax (°F)", "W/m^2", "41°39'36\"N", "-1.234,5", "WS_mph_Avg"]
SETTINGS = [
    *({}, {}, {"stations": []}, {"time_marks": "end"}, {"time_zone": "Europe/Madrid"}),
    *({"covers": {"pr": "running"}}, {"covers": {"pr": "running_before", "rsds": "daylight"}}),
    *({"flags": {"-1": "trace", "*": "ok"}}, {"header": ["date", "tas", "pr"]}),
]
FEW = RECORDS.groupby("station_id").head(3)
TABLES = [
    *((text, settings) for text, settings, _ in FILES.values()),
    (FEW.to_csv(index=False), {}),
    (FEW.melt(["station_id", "date"]).to_csv(index=False), {}),
    (FEW.pivot(index="date", columns="station_id", values="pr").add_prefix("pr_").to_csv(), {}),
]


def draws(quick):
    """Seeded generators: `quick` of them, or as many as the time allows."""
    end = time.monotonic() + SECONDS
    for number in itertools.count():
        if number >= quick and time.monotonic() > end:
            print(f"{number:,} inputs")
            return
        yield random.Random(f"{os.environ.get('FUZZ_SEED', '')} {number}")


def damaged(text, draw):
    for _ in range(draw.choice([1, 1, 2, 4])):
        parts = re.split(draw.choice([r"(?<=\n)", r"\b", r"\b", ""]), text)
        at = int(len(parts) * draw.random() ** 2)  # most happens in the header
        changes = ([], [draw.choice(PIECES)], [draw.choice(parts)], [parts[at]] * 2)
        parts[at : None if draw.random() < 0.05 else at + 1] = draw.choice(changes)
        text = "".join(parts)
    return text


def test_tables(tmp_path):
    outcomes = set()
    places = STATIONS.replace("NA", "USW00000007").to_csv(index=False)
    for draw in draws(40):
        (text, settings), listing = draw.choice(TABLES), places
        if draw.random() < 0.2:
            listing = damaged(draw.choice([places, *LISTS.values()]), draw)
        else:
            text = damaged(text, draw)
        settings = settings | draw.choice(SETTINGS)
        (tmp_path / "007.txt").write_text(text, "utf-8")
        (tmp_path / "stations.csv").write_text(listing, "utf-8")
        try:
            with notes.collect():
                outcomes.add(type(read(tmp_path, "007.txt", **settings)).__name__)
        except InputError:
            outcomes.add("refusal")
        except Exception as error:
            error.add_note(f"{listing!r}\n{text!r}\n{settings}")
            raise
    assert outcomes == {"Dataset", "refusal"}


def test_dates():
    for draw in draws(1000):
        texts = list({damaged(draw.choice(DATES), draw) for _ in range(draw.randint(1, 3))})
        with contextlib.suppress(UnreadableDate):  # which a table turns into an InputError
            times = parse_times(
                texts, draw.choice([None, "DD/MM/YY", "excel"]), draw.random() < 0.2
            )
            assert len(times.days) == len(texts)
            assert ((times.seconds >= 0) & (times.seconds <= 86400)).all()


@pytest.mark.filterwarnings("error")
def test_units_and_numbers():
    for draw in draws(300):
        text, name = damaged(draw.choice(UNITS), draw), draw.choice([*EXAMPLES, "lat"])
        assert unit_in(text, name) is not None and isinstance(meanings(text), dict)
        assert (conversion(name, text) or (1, 0))[0] != 0
        try:
            assert abs(parse_number(text, draw.choice([None, ".", ","]), name)) != float("inf")
        except ValueError as error:  # likewise
            assert "\n" in str(error), "a refusal has a remedy"
