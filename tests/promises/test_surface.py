"""What each release offered is still offered. The `.txt` files are never edited."""

from pathlib import Path

import pytest
from support.surface import surface


@pytest.fixture(scope="module")
def today():
    return set(surface())


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.txt")), ids=lambda path: path.stem)
def promised(request):
    return set(request.param.read_text("utf-8").splitlines())


def required(lines):
    return {line for line in lines if line.startswith("required ")}


def test_every_name_setting_flag_and_rule_is_still_there(promised, today):
    assert promised - required(promised) - today == set()


def test_nothing_that_was_there_requires_more(promised, today):
    owners = {line.split()[1] for line in promised} | {"configuration"}
    owners |= {f"topomet-{owner}" for owner in owners}
    assert {line for line in required(today) - promised if line.split()[1] in owners} == set()
