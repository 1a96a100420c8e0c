import numpy as np
import pandas as pd
import pytest

from topomet.validation import score

STATIONS = pd.DataFrame({"source": "s", "station_id": ["007", "B"], "elevation": [120, np.nan]})


def rows(variable, observed, predicted, start="2021-01-30", **columns):
    usual = {"source": "s", "station_id": "007", "method": "kriging", "holdout": "station"}
    usual |= {"lower": np.nan, "upper": np.nan, "used": True}
    dates = pd.date_range(start, periods=len(observed))
    given = {"variable": variable, "date": dates, "observed": observed, "predicted": predicted}
    return pd.DataFrame(usual | given | columns)


def test_scores_match_a_worked_example():
    """The prediction correlates perfectly, so Pearson's r would be 1."""
    table = rows("tas", [1, 2, 3, 4], [2, 3, 4, 5], lower=[0, 0, 3, 5], upper=9)
    (scores,) = score(table, STATIONS)["scores"].to_dict("records")
    expected = {"n": 4, "bias": 1, "mae": 1, "rmse": 1, "r2": 0.2, "coverage": 0.75, "used": True}
    assert scores == {"variable": "tas", "method": "kriging"} | expected


def test_directions_err_the_shorter_way_round():
    scores = score(rows("wind_dir", [350, 10], [20, 0]), STATIONS)["scores"].iloc[0]
    assert (scores.bias, scores.mae) == (10, 20)
    assert np.isnan([scores.r2, scores.coverage]).all()


def test_scores_are_divided_by_station_month_height_and_holdout():
    pieces = [
        rows("tas", [0, 0, 0], [1, 1, 4]),
        rows("tas", [0], [8], "2022-02-01", station_id="B"),
        rows("tas", [0], [50], holdout="blocks", used=False),
    ]
    tables = score(iter(pieces), STATIONS)

    def mae(name, key):
        return dict(zip(tables[name][key].fillna(-1), tables[name].mae, strict=True))

    assert tables["scores"].mae.tolist() == [3.5]
    assert mae("by_station", "station_id") == {"007": 2, "B": 8}
    assert mae("by_month", "month") == {1: 1, 2: 6}
    assert mae("by_height", "height_to") == {500: 2, -1: 8}
    assert mae("by_holdout", "holdout") == {"station": 3.5, "blocks": 50}
    for name, table in score(pd.concat(pieces), STATIONS).items():
        pd.testing.assert_frame_equal(table, tables[name])


def test_rain_is_scored_as_a_water_balance_needs_it():
    """The sixth day is a gap, and the second station is dry for two days."""
    first = rows("pr", [0, 0, 0.5, 25, 0, 0, 0, 4.5], [0, 2, 2, 15, 2, 0, 0, 0]).drop(5)
    second = rows("pr", [0, 0], [0, 0], station_id="B")
    rain = score([first, second], STATIONS)["rain"].set_index("statistic")
    expected = {
        "total": (30, 21),
        "wet_days": (2, 4),
        "heavy_days": (1, 0),
        "p99": (25, 15),
        "mean_dry_spell": (7 / 4, 5 / 3),
        "longest_dry_spell": (2.5, 2),
    }
    for name, pair in expected.items():
        assert tuple(rain.loc[name, ["observed", "predicted"]]) == pytest.approx(pair, abs=1e-4)
    assert rain.ratio["total"] == 0.7
