"""What a value covers, and the questions that are asked where the values speak against it."""

import numpy as np
import pandas as pd
import pytest
from support.records import STATIONS, read, read_text

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.stations.network import Flag

RANDOM = np.random.default_rng(1)
DAYS = pd.date_range("2021-01-01", periods=120)
HOURS = pd.date_range("2021-06-01", periods=24 * 20, freq="h")
RAIN = np.where(RANDOM.random(120) < 0.4, RANDOM.gamma(0.8, 10, 120), 0).round(1)
SHOWERS = pd.Series(
    np.where(RANDOM.random(len(HOURS)) < 0.1, RANDOM.integers(1, 9, len(HOURS)) / 5, 0), HOURS
)
SHOWERS.iloc[0] = 0
COLD = RANDOM.integers(30, 60, 120)


def daily(**columns):
    return pd.DataFrame({"date": DAYS, **columns})


@pytest.mark.parametrize("resets", ["never", "at midnight", "at 9 h"])
def test_a_running_total_is_asked_about_and_then_undone(tmp_path, resets):
    groups = {"never": HOURS.year, "at midnight": HOURS.date, "at 9 h": HOURS.shift(-9).date}
    table = pd.DataFrame({"time": HOURS, "rain": SHOWERS.groupby(groups[resets]).cumsum().round(1)})
    with pytest.raises(InputError, match=r"running total.\n.*`covers: {pr: running}`"):
        read_text(tmp_path, table)
    rain = read_text(tmp_path, table, covers={"pr": "running"})["pr"]
    np.testing.assert_allclose(rain, SHOWERS.resample("D").sum(), atol=1e-3)
    assert read_text(tmp_path, table, covers={"pr": "step"})["pr"].sum() > 5 * rain.sum()


def test_a_running_total_of_days_runs_across_files_and_starts_again_each_month(tmp_path):
    table = daily(rain=pd.Series(RAIN).groupby(DAYS.month).cumsum().round(1))
    table[:50].to_csv(tmp_path / "007_a.csv")
    table[50:].to_csv(tmp_path / "007_b.csv")
    rain = read(tmp_path, "007_*.csv", covers={"pr": "running"})["pr"][0]
    np.testing.assert_allclose(rain, RAIN, atol=1e-3)


def test_a_rise_after_a_gap_is_no_days_rain_and_a_wavering_gauge_adds_none(tmp_path):
    table = daily()[:7].assign(rain=[100, 102, None, 110, 109, 110, 111])
    rain = read_text(tmp_path, table, covers={"pr": "running"})["pr"]
    np.testing.assert_array_equal(rain, [2, np.nan, np.nan, 0, 0, 1])


def test_a_total_over_several_days_is_flagged_with_the_days_before(tmp_path):
    table = daily()[:5].assign(rain=[0, 0, None, 90.4, 0], span=[1, None, None, 3, None])
    station = read_text(tmp_path, table, columns={"pr_days": "span"})
    np.testing.assert_allclose(station["pr"], [0, np.nan, np.nan, 90.4, 0])
    assert station["pr_flag"].values.tolist() == [0, 2, 2, Flag.ACCUMULATED, 0]


@pytest.mark.parametrize("code", ["-1", "-0.1", "888.8", "Sp"])
def test_a_code_for_a_trace_is_no_rain_and_leaves_other_variables_alone(tmp_path, code):
    table = daily()[:3].assign(rain=[code, "1", "2.5"], tmin=-1)
    station = read_text(tmp_path, table, flags={code: "trace", "1": "trace"})
    assert station["pr"].values.tolist() == [0, 1, 2.5]
    assert station["pr_flag"].values.tolist() == [Flag.TRACE, 0, 0]
    assert (station["tasmin"] == -1).all()


def test_negative_rain_that_recurs_is_reported_as_a_code(tmp_path):
    with notes.collect() as noted:
        read_text(tmp_path, daily(rain=np.where(RAIN == 0, -3, RAIN)))
    assert "`flags: {-3: trace}`" in noted.warnings[0]


def test_a_flux_beside_the_length_of_the_day_is_asked_about(tmp_path):
    table = daily()[:2].assign(**{"daylength": 12, "radiation (W/m2)": 350})
    with pytest.raises(InputError, match="mean over the daylight"):
        read_text(tmp_path, table)
    for covers, expected in (("daylight", 15.12), ("step", 30.24)):
        assert read_text(tmp_path, table, covers={"rsds": covers})["rsds"][0] == pytest.approx(
            expected
        )


def test_without_that_length_the_daylight_is_astronomical(tmp_path):
    station = read_text(tmp_path, "date,rsds_wm2\n2021-03-20,350\n", covers={"rsds": "daylight"})
    assert station["rsds"].item() == pytest.approx(15.12, rel=0.02)  # 12 hours at the equinox


def test_a_day_stamped_at_its_closing_midnight(tmp_path):
    text = "time,tmax,when\n2021-06-02 00:00,21,2021-06-01 15:00\n"
    text += "2021-06-03 00:00,22,2021-06-02 14:00\n"
    with pytest.raises(InputError, match="stamped at its close"):
        read_text(tmp_path, text)
    for marks, expected in (("end", 22), ("start", 21)):
        assert (
            read_text(tmp_path, text, time_marks=marks)["tasmax"].sel(time="2021-06-02") == expected
        )


def test_plain_dates_are_never_moved(tmp_path):
    with notes.collect() as noted:
        station = read_text(tmp_path, "date,tmax\n2021-06-02,21\n", time_marks="end")
    assert station["time"].dt.day.item() == 2
    assert "`time_marks` has no effect" in noted.warnings[0]


def test_rows_of_a_day_whose_time_is_not_known_are_refused_until_it_is_named(tmp_path):
    table = pd.DataFrame({"date": HOURS.date, "term": HOURS.hour, "temp": HOURS.hour})
    with pytest.raises(InputError, match=r"given twice.*\n.*`columns: {hour"):
        read_text(tmp_path, table)
    assert (read_text(tmp_path, table, columns={"hour": "term"})["tas"] == 11.5).all()


def test_of_two_rows_that_disagree_neither_is_used(tmp_path):
    table = daily(tmax=10.0)
    with notes.collect() as noted:
        station = read_text(tmp_path, pd.concat([table, table[5:7].assign(tmax=[10, 30])]))
    np.testing.assert_array_equal(station["tasmax"][5:8], [10, np.nan, 10])
    assert "Neither is used" in noted.warnings[0]


FAHRENHEIT = {"tmax (F)": COLD + 18}


@pytest.mark.parametrize(
    ("columns", "suspicion", "answer"),
    [
        ({**FAHRENHEIT, "rain": (RAIN / 25.4).round(2)}, "inches", {"pr": "in"}),
        ({**FAHRENHEIT, "rain": (RAIN / 25.4).round(1)}, "inches", {"pr": "mm"}),
        ({"rain": (RAIN / 25.4).round(2)}, "inches", {"pr": "in"}),
        ({**FAHRENHEIT, "wind": 4.5}, "mph", {"sfcWind": "mph"}),
        ({**FAHRENHEIT, "tmin": COLD - 25}, "Fahrenheit", {"tasmin": "degF"}),
        ({"tmax (0.1 C)": COLD, "rain": RAIN.round()}, "tenths", {"pr": "0.1 mm"}),
    ],
)
def test_a_unit_is_asked_for_where_the_others_suggest_one(tmp_path, columns, suspicion, answer):
    with pytest.raises(InputError, match=f"looks like {suspicion}.*\n.*`units: {{{min(answer)}"):
        read_text(tmp_path, daily(**columns))
    assert min(answer) in read_text(tmp_path, daily(**columns), units=answer)


def test_millimetres_beside_fahrenheit_need_no_answer(tmp_path):
    np.testing.assert_allclose(read_text(tmp_path, daily(**FAHRENHEIT, rain=RAIN))["pr"], RAIN)


@pytest.mark.parametrize("others", [{"rh_min": 70}, {}])
def test_a_column_called_rh_that_is_rain(tmp_path, others):
    table = daily(RH=RAIN, tmax=10, **others)
    with pytest.raises(InputError, match=r"\(RH\).*does not seem to be hurs"):
        read_text(tmp_path, table)
    station = read_text(tmp_path, table, columns={"pr": "RH"})
    assert "hurs" not in station
    np.testing.assert_allclose(station["pr"], RAIN)


def test_extremes_that_are_swapped_are_asked_about(tmp_path):
    with pytest.raises(InputError, match="mostly below tasmin"):
        read_text(tmp_path, daily(tmin=20, tmax=10))


@pytest.mark.parametrize(
    ("header", "named", "expected"),
    [
        ("P_in", "P_in", 50.8),
        ("Gauge_inch_Tot", "Gauge_inch_Tot", 50.8),
        ("gauge [cm] corrected", "gauge [cm] corrected", 20),
        ("P (in)", "P", 50.8),
        ("water in gauge", "water in gauge", 2),
        ("gauge_10_m", "gauge_10_m", 2),
    ],
)
def test_a_named_column_keeps_the_unit_in_its_header(tmp_path, header, named, expected):
    station = read_text(tmp_path, f"date,{header}\n2021-06-01,2\n", columns={"pr": named})
    assert station["pr"].item() == pytest.approx(expected)


@pytest.mark.parametrize(("header", "advice"), [("primary_id", "primary_id"), ("who", "...")])
def test_advice_names_only_a_column_that_could_be_meant(tmp_path, header, advice):
    places = STATIONS.drop(columns="name").rename(columns={"station_id": header})
    places.to_csv(tmp_path / "stations.csv", index=False)
    with pytest.raises(InputError) as refusal:
        read(tmp_path)
    assert f"`columns: {{station_id: {advice}}}`" in str(refusal.value)
    assert read(tmp_path, columns={"station_id": [header, "station_id"]}).sizes["station"] == 4


def test_a_strong_wind_with_no_unit_is_reported(tmp_path):
    with notes.collect() as noted:
        read_text(tmp_path, daily(wind=11.5))
    assert noted.warnings[0].startswith("007.txt, column 2 (wind): sfcWind is mostly over 7")
