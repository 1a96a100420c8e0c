"""Loggers at plots whose true weather is planted."""

import json

import numpy as np
import pandas as pd
import pytest
from support import plots as world
from support.plots import CLEAR, DAYS, PLOTS, SPRING, logger_table, truth

import topomet
from topomet.config import Interpolation, Precipitation, QualityControl
from topomet.config.targets import Loggers, Targets
from topomet.core import notes
from topomet.interpolation import calibrate, fit
from topomet.loggers.calibration import calibrate_loggers
from topomet.loggers.learning import gain_table
from topomet.loggers.records import read_loggers
from topomet.loggers.weather import with_loggers
from topomet.physics import saturation_vapour_pressure
from topomet.precipitation.gauges import with_catch
from topomet.stations.coverage import observations_table
from topomet.stations.network import station_table

NETWORK, TRUE = world.stations(), truth()
HELPERS = ("tdew", "dtr_mean", "tasmin_next")
UNSEEN = np.r_[: SPRING.start, SPRING.stop : len(DAYS)]
SETTINGS = Loggers(observations="loggers.csv")


@pytest.fixture(scope="module")
def learnt():
    return calibrate(NETWORK, Interpolation(method="kriging"))


def calibrated(learnt, table, frozen=None, plots=PLOTS, checks=False, settings=SETTINGS):
    logged, qc = read_loggers(settings, plots, table), QualityControl(enabled=checks)
    return calibrate_loggers(logged, NETWORK, learnt, plots, qc, frozen)


def weather(learnt, loggers=None, measured=False, days=DAYS):
    predict = fit(NETWORK, learnt, days, HELPERS, intervals=True).predict
    if loggers:
        own = loggers.measured if measured else None
        predict = with_loggers(predict, NETWORK, learnt, days, PLOTS, loggers.corrections, own)
    return predict(PLOTS)


@pytest.fixture(scope="module")
def spring(learnt):
    return calibrated(learnt, logger_table(TRUE))


@pytest.fixture(scope="module")
def before(learnt):
    return weather(learnt)


@pytest.fixture(scope="module")
def after(learnt, spring):
    return weather(learnt, spring)


def test_a_spring_s_record_finds_the_hollow_s_cold_nights_all_year(before, after):
    errors = [np.abs(one["tasmin"] - TRUE["tasmin"])[0, UNSEEN].mean() for one in (before, after)]
    assert errors[0] > 1.8 and errors[1] < 0.5  # the logger's own noise is 0.32


def test_the_reported_errors_are_those_of_unseen_days(spring, before, after):
    row = gain_table(spring.corrections).set_index(["id", "variable"]).loc["hollow", "tasmin"]
    assert row["days"] == 90 and row["used"]
    for column, one in (("before", before), ("after", after)):
        unseen = np.abs(one["tasmin"] - TRUE["tasmin"])[0, UNSEEN].mean()
        assert row[column] == pytest.approx(unseen, rel=0.25)


def test_a_gauge_scales_the_rain_and_keeps_the_dry_days(before, after):
    assert after["pr"][0].sum() == pytest.approx(TRUE["pr"][0].sum(), rel=0.12)
    np.testing.assert_array_equal(after["pr"] > 0, before["pr"] > 0)


def test_a_gauge_does_not_undo_the_correction_for_undercatch(learnt, spring):
    raised = with_catch(
        NETWORK.assign(tas=NETWORK["tasmin"]), Precipitation(undercatch="unshielded")
    )
    logged = read_loggers(SETTINGS, PLOTS, logger_table(TRUE, ["pr"]))
    own = calibrate_loggers(logged, raised, learnt, PLOTS, QualityControl(enabled=False))
    assert own.corrections["hollow"]["pr"] == spring.corrections["hollow"]["pr"]


def test_a_plot_without_a_gain_or_a_logger_is_left_alone(learnt, before):
    noise = np.random.default_rng(3).normal(0, 0.5, before["tasmin"].shape)
    loggers = calibrated(learnt, logger_table({"tasmin": before["tasmin"] + noise}, ["tasmin"]))
    assert gain_table(loggers.corrections)["used"].tolist() == [False, False]
    for name, values in weather(learnt, loggers).items():
        np.testing.assert_array_equal(values, before[name])


def test_other_plots_do_not_change(before, after):
    assert after.keys() == before.keys()
    for name, values in after.items():
        np.testing.assert_array_equal(values[2], before[name][2])
        assert values.dtype == np.float32


def test_what_was_not_logged_follows(before, after):
    shift = {name: after[name][0] - before[name][0] for name in after}
    np.testing.assert_allclose(shift["tas"], (shift["tasmin"] + shift["tasmax"]) / 2, atol=1e-4)
    np.testing.assert_allclose(after["tasmin_next"][0, :-1], after["tasmin"][0, 1:], atol=1e-4)
    month = pd.Series(after["tasmax"][0] - after["tasmin"][0]).rolling(31, 1, center=True).mean()
    np.testing.assert_allclose(after["dtr_mean"][0], month, atol=1e-3)
    vapour = [one["hurs"][0] * saturation_vapour_pressure(one["tas"][0]) for one in (before, after)]
    np.testing.assert_allclose(*vapour, rtol=1e-4)


def test_a_logged_mean_moves_both_extremes(learnt, before):
    loggers = calibrated(learnt, logger_table({"tas": before["tas"] - 2}, ["tas"]))
    moved = weather(learnt, loggers)
    for name in ("tasmin", "tas", "tasmax"):
        np.testing.assert_allclose(moved[name][0], before[name][0] - 2, atol=0.2)


def test_logged_humidity_moves_the_dew_point_and_stays_in_order(learnt, before):
    damp = calibrated(learnt, logger_table({"hurs": before["hurs"] * 1.25}, ["hurs"]))
    moved = weather(learnt, damp)
    ratio = saturation_vapour_pressure(moved["tdew"]) / saturation_vapour_pressure(before["tdew"])
    np.testing.assert_allclose(ratio[0], 1.25, atol=0.05)
    chain = np.array([moved[name] for name in ("hursmin", "hurs", "hursmax")])
    assert (np.diff(chain, axis=0) >= 0).all() and chain.max() == 100


def test_intervals_hold_the_truth_again(before, after):
    def held(one):
        inside = (one["tasmin_lower"] <= TRUE["tasmin"]) & (TRUE["tasmin"] <= one["tasmin_upper"])
        return inside[0, UNSEEN].mean()

    assert held(before) < 0.5 and 0.85 < held(after) < 0.99


def test_measured_values_stand_and_estimates_give_way(learnt, after):
    table = logger_table(TRUE, ["tasmin"])
    table.loc[0, "tasmin"] = warm = after["tasmax"][0, SPRING.start] + 2
    own = weather(learnt, calibrated(learnt, table), measured=True)
    for name in ("tasmin", "tasmin_lower", "tasmin_upper"):
        np.testing.assert_allclose(own[name][:2, SPRING].ravel(), table["tasmin"], atol=1e-5)
    assert own["tasmax"][0, SPRING.start] == own["tas"][0, SPRING.start] == pytest.approx(warm)
    assert (own["tasmin_upper"] > own["tasmin"])[:, UNSEEN].all()


def test_a_piece_of_the_year_equals_the_whole(learnt, spring, after):
    for name, values in weather(learnt, spring, days=DAYS[200:230]).items():
        np.testing.assert_allclose(values, after[name][:, 200:230], atol=1e-3)


def test_the_checks_spare_a_deep_frost_hollow_but_not_faults(learnt):
    deep = truth(depth=0)
    deep["tasmin"][0] -= 16 * (CLEAR > 0.6)
    faults = {("open", "tasmin", 100): -15, ("hollow", "tasmax", 120): 15}
    faults[("hollow", "tasmin", 140)] = -200
    for (plot, name, day), size in faults.items():
        deep[name][int(plot == "open"), day] += size
    flags = calibrated(learnt, logger_table(deep), checks=True).flags
    assert set(zip(flags["id"], flags["variable"], flags["date"], strict=True)) == {
        (plot, name, DAYS[day]) for plot, name, day in faults
    }


def test_a_frozen_calibration_keeps_its_corrections_and_tells_of_new_days(learnt, spring):
    frozen = json.loads(json.dumps(spring.calibration, allow_nan=False))
    longer = logger_table(TRUE, days=slice(90, 200))
    longer = longer[(longer["id"] == "hollow") | (longer["date"] < DAYS[SPRING.stop])]
    with notes.collect() as told:
        calibrated(learnt, logger_table(TRUE), frozen)
        assert not told.warnings
        assert calibrated(learnt, longer, frozen).corrections == spring.corrections
        assert calibrated(learnt, longer, frozen={}).corrections == {}
    assert "days of hollow are new" in told.warnings[0] and "--recalibrate" in told.warnings[0]
    assert "days of hollow, open are new" in told.warnings[1]


def test_a_plot_that_has_moved_loses_its_frozen_correction(learnt, spring):
    moved = PLOTS.assign(lon=PLOTS["lon"] + [0.01, 0, 0])
    with notes.collect() as told:
        again = calibrated(learnt, logger_table(TRUE), spring.calibration, moved)
    assert list(again.corrections) == ["open"] and "hollow has moved" in told.warnings[0]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda table: table[:19], "takes 20 logged days, so there is none for hollow (tasmin)"),
        (lambda table: table.assign(date=table["date"] + pd.Timedelta(days=730)), "180 logged"),
        (lambda table: table[["id", "date"]].assign(rsds=15.0), "rsds is not used"),
    ],
)
def test_a_record_that_cannot_serve_says_why(learnt, change, warning):
    with notes.collect() as told:
        loggers = calibrated(learnt, change(logger_table(TRUE)))
    assert not gain_table(loggers.corrections)["used"].any()
    assert warning in " ".join(told.warnings)


def test_hours_in_a_file_named_after_the_plot_become_days(tmp_path):
    hours = pd.date_range("2021-05-01", periods=72, freq="h")
    table = pd.DataFrame({"time": hours, "T": 50 + 1.8 * hours.hour})
    table.to_csv(tmp_path / "open.csv", index=False)
    given = {"columns": {"tas": "T"}, "units": {"tas": "degF"}, "time_marks": "start"}
    logged = read_loggers(Loggers(observations=tmp_path / "*.csv", **given), PLOTS)
    assert logged["station_id"].values.tolist() == ["open"] and logged["elevation"] == 700
    np.testing.assert_allclose([logged["tasmin"][0], logged["tasmax"][0]], [[10] * 3, [33] * 3])


def test_from_python_with_numbers_for_ids():
    table = logger_table(TRUE, ["tasmin"]).replace({"id": {"hollow": 1, "open": 2}})
    network = NETWORK[["tasmin", "tasmax"]].isel(time=slice(60, 210))
    result, scores = topomet.interpolate(
        station_table(network)[["station_id", "lon", "lat", "elevation"]],
        observations_table(network).drop(columns="source"),
        PLOTS.assign(id=[1, 2, 3]),
        loggers={"observations": table, "use_measured": True},
        variables=["tasmin"],
        interpolation={"method": "gaussian"},
        validation={"holdouts": []},
        scores=True,
    )
    errors = np.abs(result["tasmin"].sel(id=1) - TRUE["tasmin"][0, 60:210])
    assert errors[30:120].max() < 1e-4 < errors[120:].mean() < 0.6
    assert scores["loggers"]["gain"][0] > 0.6


def test_only_points_can_have_loggers():
    with pytest.raises(ValueError, match="'loggers' goes with 'points', not with 'grid'"):
        Targets(grid="dem.tif", loggers="loggers.csv")
