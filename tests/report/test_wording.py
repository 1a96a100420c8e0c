import pandas as pd
import pytest

from topomet.core import parts
from topomet.core.variables import Variable, described
from topomet.report.wording import in_words, methods_paragraph


@pytest.fixture
def plugin(monkeypatch):
    method = parts.Method("nearest", "the nearest station's value", run="elsewhere:Nearest")
    melt = Variable("Snow melt (as water)", "mm d-1", (0, 500), summary="sum")
    stage = parts.Stage("snow", "Snow", run="elsewhere:melt", makes={"melt": melt})
    table = [*parts._table(), method, stage]
    monkeypatch.setattr(parts, "_table", lambda: table)
    described.cache_clear()
    yield
    described.cache_clear()


def test_another_packages_method_and_variable_are_put_in_words(plugin):
    manifest = {
        "configuration": {"qc": {"enabled": False}, "projections": []},
        "period": {"start": "2020-01-01", "end": "2020-12-31"},
        "software": {"topomet": "1"},
        "release": "first",
    }
    choices = {"tasmin": {"method": "nearest"}, "pr": {"method": "gaussian"}}
    calibration = {"interpolation": {"choices": choices}}
    text = methods_paragraph(manifest, calibration, 12, {"tasmin", "pr"}, pd.DataFrame())
    assert "minimum air temperature by the nearest station's value." in text
    assert "precipitation by a truncated Gaussian filter" in text
    assert in_words("melt") == "snow melt"
