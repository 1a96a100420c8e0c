import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.hours import by_day, daily_table, site_table
from support.shared import shared

from topomet import physics
from topomet.config.hourly import Hourly
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.hourly import hourly_table
from topomet.radiation import complete_series

SHAPES = ["sine_exponential", "sine_root", "sine"]
WORLD = site_table(lat=[-90, -70, -35, 0, 42, 66.5, 78], lon=7.4, slope=30.0, aspect=135.0)


def walled(sites, angles):
    return sites.assign(**{f"horizon_{k:02}": a for k, a in enumerate(np.broadcast_to(angles, 32))})


@pytest.mark.parametrize(
    ("temperature", "radiation"), list(zip(SHAPES, ["spitters", "tham", "tham"], strict=True))
)
def test_hours_add_up_to_the_day_from_pole_to_pole(temperature, radiation):
    daily = daily_table(WORLD, days=365)
    daily["rsds_slope"] = 1.1 * daily.rsds
    hours = hourly_table(daily, WORLD, Hourly(temperature=temperature, radiation=radiation))
    assert np.isfinite(hours.drop(columns=["id", "time"])).all(axis=None)
    for name in "rsds", "rsds_slope":
        assert_allclose(by_day(hours[name]).sum(1) * 0.0036, daily[name], rtol=1e-5, atol=1e-5)
    assert_allclose(hours.rsds_direct + hours.rsds_diffuse, hours.rsds_slope, atol=1e-3)
    assert hours.par_diffuse.between(hours.rsds_diffuse / 2 - 1e-3, hours.par + 1e-3).all()
    assert_allclose(by_day(hours.pr).sum(1), daily.pr, rtol=1e-5)
    assert_allclose(by_day(hours.sfcWind).mean(1), daily.sfcWind, rtol=1e-5)
    assert_allclose(by_day(hours.hurs).min(1), daily.hursmin, atol=1e-3)
    assert_allclose(by_day(hours.hurs).max(1), daily.hursmax, atol=1e-3)
    for name, found in ("tasmin", by_day(hours.tas).min(1)), ("tasmax", by_day(hours.tas).max(1)):
        assert np.quantile(np.abs(found - daily[name]), 0.99) < 1e-3
    assert np.median(np.abs(by_day(hours.tas).mean(1) - daily.tas)) < 0.01


def test_measured_days_keep_their_extremes_and_mean():
    folder = shared("data/catalonia-2022")
    daily = pd.read_parquet(folder / "observations.parquet").rename(columns={"station_id": "id"})
    daily = daily[["id", "date", "tasmin", "tasmax", "tas"]].dropna()
    sites = pd.read_csv(folder / "stations.csv", dtype={"station_id": str})
    hours = hourly_table(daily, sites.rename(columns={"station_id": "id"}))
    days = hours.groupby(["id", hours.time.dt.date]).tas.agg(["min", "max", "mean"])
    found = days.loc[list(zip(daily.id, pd.to_datetime(daily.date).dt.date, strict=True))]
    errors = np.abs(found.to_numpy() - daily[["tasmin", "tasmax", "tas"]].to_numpy())
    assert ((errors < 0.3).mean(0) > [0.99, 0.99, 0.9]).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_midnight_is_no_rougher_than_the_hours_around_it(shape):
    sites = site_table()
    hours = hourly_table(daily_table(sites, days=200), sites, Hourly(temperature=shape))
    for name in "tas", "hurs", "rlds":
        steps = by_day(hours[name].diff().abs())[1:]
        assert steps[:, 0].max() <= 1.1 * max(steps[:, 1].max(), steps[:, 23].max())
    tas = by_day(hours.tas)
    assert 3 <= np.median(tas.argmin(1)) <= 7
    assert 12 <= np.median(tas.argmax(1)) <= 15


def test_ranges_that_do_not_overlap_are_bridged():
    sites = site_table()
    daily = daily_table(sites, days=2)[["id", "date"]].assign(tasmin=[15, -10], tasmax=[20, -5])
    tas = hourly_table(daily, sites).tas
    assert (tas.diff()[15:30] <= 0).all()
    assert tas.diff().abs().max() < 6


@pytest.mark.parametrize(("lon", "lat"), [(1.5, 42), (-105, 40), (175, -41), (-179, -17), (19, 69)])
def test_the_sun_shines_when_pvlib_has_it_up(lon, lat):
    sites = site_table(lon=lon, lat=lat)
    hours = hourly_table(daily_table(sites, "2022-03-01", 100), sites)
    assert hours.time[0] == pd.Timestamp("2022-03-01", tz="UTC") - pd.Timedelta(
        hours=round(lon / 15)
    )
    edges = pd.date_range(hours.time[0], periods=len(hours) + 1, freq="h")
    sun = pvlib.solarposition.spa_python(edges, lat, lon).elevation.to_numpy()
    highest = np.maximum(sun[1:], sun[:-1])
    assert not hours.rsds[highest < -0.3].any()
    assert (hours.rsds[highest > 0.3] > 0).all()


def test_a_valley_floor_gets_no_beam_and_more_longwave():
    sites = site_table()
    daily = daily_table(sites, days=3).assign(rsds=8.0)
    plain, valley = hourly_table(daily, sites), hourly_table(daily, walled(sites, 35.0))
    assert not valley.rsds_direct.any()
    assert 0 < valley.rsds_diffuse.max() < plain.rsds_direct.max()
    assert (valley.rlds > plain.rlds).all()
    assert_array_equal(valley.rsds, plain.rsds)


def test_a_ridge_to_the_east_takes_the_morning_sun_alone():
    sites = site_table(lon=0.0)
    daily = daily_table(sites, "2022-04-15", 1).assign(rsds=25.0)  # solar noon is 12:00
    ridge = np.where((np.arange(32) > 0) & (np.arange(32) < 16), 80.0, 0)
    plain, shaded = (hourly_table(daily, s).rsds_direct for s in (sites, walled(sites, ridge)))
    assert not shaded[:11].any()
    assert_allclose(shaded[12:], plain[12:], rtol=0.05)


def test_the_beam_on_a_slope_is_that_of_the_instantaneous_formula():
    sites = site_table(lon=0.0, slope=35.0, aspect=250.0)
    daily = daily_table(sites, "2022-04-15", 1).assign(rsds=22.0)
    hours = hourly_table(daily, sites, Hourly(radiation="spitters"))
    direct, diffuse, *_ = physics.spitters_irradiance(
        rsds=22,
        lat=42,
        declination=physics.solar_declination(date="2022-04-15"),
        irradiance=physics.solar_irradiance(date="2022-04-15"),
        hour_angle=np.arange(-179.875, 180, 0.25).reshape(24, 60),
        slope=35,
        aspect=250,
    )
    assert_allclose(hours.rsds_direct, direct.mean(1), atol=2)
    assert_allclose(hours.rsds_diffuse, diffuse.mean(1), atol=1)


def test_longwave_under_overcast_is_near_that_of_a_black_body():
    sites = site_table()
    daily = daily_table(sites, days=3)
    for rsds, lowest, highest in (0, 0.999, 1.001), (10, 0.55, 0.8):
        hours = hourly_table(daily.assign(rsds=rsds), sites)
        assert (hours.rlds / (5.67e-8 * (hours.tas + 273.15) ** 4)).between(lowest, highest).all()


def test_rain_falls_in_the_hours_asked_for():
    sites = site_table()
    daily = daily_table(sites, days=1).assign(pr=12.0)
    rain = hourly_table(daily, sites, Hourly(rain_start=22, rain_hours=3, variables=["pr"])).pr
    assert rain[rain > 0].to_dict() == {0: 4, 22: 4, 23: 4}


def test_a_missing_day_is_a_gap_that_leaves_other_days_whole():
    sites = site_table()
    daily = daily_table(sites, days=7)
    whole, found = (
        hourly_table(d, sites).set_index(["id", "time"]) for d in (daily, daily.drop(3))
    )
    assert_array_equal(found.isna(), np.tile(np.arange(168)[:, None] // 24 == 3, found.shape[1]))
    assert_array_equal(found[:48], whole[:48])


def test_what_cannot_be_made_is_left_out_or_refused():
    sites = site_table()
    daily = daily_table(sites)[["id", "date", "tasmin", "tasmax", "hurs"]]
    with notes.collect() as found:
        hours = hourly_table(daily, sites)
    assert list(hours) == ["id", "time", "tas", "hurs"]
    assert hours.hurs.between(0, 100).all()
    assert "no pr, rsds, sfcWind, wind_dir" in found.warnings[0]
    assert found.counts["site-days of hourly humidity from its mean alone"] == 30
    with pytest.raises(InputError, match="No hourly pr"):
        hourly_table(daily, sites, Hourly(variables="pr"))


def test_the_clock_must_be_near_the_sun():
    sites = site_table(lon=-105.0)
    with pytest.raises(InputError, match=r"utc_offset.*7\.0 hours"):
        hourly_table(daily_table(sites), sites, Hourly(utc_offset=0))
    hours = hourly_table(daily_table(sites), sites, Hourly(utc_offset=-3))
    assert hours.time[0].hour == 3
    assert hours.notna().all(axis=None)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda daily, sites: (daily.drop(columns="date"), sites), "no column date"),
        (lambda daily, sites: (pd.concat([daily, daily]), sites), "twice"),
        (lambda daily, sites: (daily[:0], sites), "empty"),
        (lambda daily, sites: (daily, sites.assign(id="other")), "no row for P0"),
        (lambda daily, sites: (daily, sites.assign(lat=np.nan)), "no lat for P0"),
        (lambda daily, sites: (daily.assign(tasmin=40), sites), "tasmin must not be above"),
        (lambda daily, sites: (daily.assign(rsds=300), sites), "rsds must be between"),
    ],
)
def test_bad_tables_are_refused(spoil, message):
    sites = site_table()
    with pytest.raises(InputError, match=message):
        hourly_table(*spoil(daily_table(sites), sites))


def test_showers_keep_each_days_rain_and_are_sharper_in_the_warm():
    sites = site_table()
    daily = daily_table(sites, days=5)[["id", "date"]]
    daily = daily.assign(pr=[0, 0.03, 20, 20, np.nan], tas=[5, 5, 0, 25, 5])
    rain = by_day(hourly_table(daily, sites, Hourly(rain="showers", variables="pr")).pr)
    assert_allclose(rain.sum(1), daily.pr, rtol=1e-5)
    assert (rain[1:4].argmax(1) == 16).all() and rain[3].max() > 2 * rain[2].max() > 6
    assert rain[2:4][rain[2:4] > 0].min() >= 0.1


def test_it_snows_above_freezing_in_dry_air_alone():
    sites = site_table()
    daily = daily_table(sites, days=1)[["id", "date"]].assign(tasmin=3, tasmax=3, pr=24.0)
    for hurs, snow in (100, 0), (50, 1):
        assert_allclose(hourly_table(daily.assign(hurs=hurs), sites).prsn, snow)


def test_humidity_from_its_mean_keeps_that_mean_and_falls_in_the_afternoon():
    sites = site_table()
    daily = daily_table(sites).drop(columns=["hursmin", "hursmax"])
    hurs = by_day(hourly_table(daily, sites).hurs)
    assert_allclose(hurs.mean(1), daily.hurs, atol=0.05)
    assert 12 <= np.median(hurs.argmin(1)) <= 15


def test_daily_longwave_is_the_mean_of_the_hours_and_pressure_that_of_the_height():
    sites = site_table(elevation=1800.0)
    daily = daily_table(sites, days=3).assign(rsds=6.0)
    made = complete_series(daily, lat=42, elevation=1800, variables=["rlds", "ps"])
    assert_allclose(made.rlds, by_day(hourly_table(daily, sites).rlds).mean(1), rtol=0.02)
    assert_allclose(made.ps, 81.5, atol=0.05)  # the ICAO standard atmosphere
