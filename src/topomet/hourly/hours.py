"""Hourly weather for a block of sites, from their daily weather."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet import physics
from topomet.config.hourly import Hourly
from topomet.config.radiation import Radiation
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.gaps import otherwise
from topomet.core.variables import Weather
from topomet.hourly.course import MIDDLES, Course, around_midnight
from topomet.hourly.sunlight import sunlight_weights
from topomet.hourly.variables import NEEDS
from topomet.physics.arguments import ratio, unchecked
from topomet.physics.atmosphere import STEFAN_BOLTZMANN, ZERO_CELSIUS
from topomet.physics.slopes import PAR_SHARE
from topomet.radiation import estimate_radiation
from topomet.radiation.block import site_columns
from topomet.terrain.geodesy import shorter_way_round

_WATT_HOURS = 1e6 / 3600  # in one MJ
_FURTHEST_FROM_THE_SUN = 4
"""Hours between the clock and solar time, beyond which a day no longer holds its own daylight."""


def clock_offset(lon: NDArray, given: int | None) -> int:
    """The hours by which the daily data's clock is ahead of UTC, for sites at these longitudes."""
    lon = np.asarray(lon, float)
    apart = shorter_way_round(lon - lon[0])
    middle = shorter_way_round(lon[0] + (apart.min() + apart.max()) / 2)
    offset = round(middle / 15) if given is None else given
    error = np.abs((lon / 15 - offset + 12) % 24 - 12)
    if error.max() > _FURTHEST_FROM_THE_SUN:
        raise InputError(
            f"hourly.utc_offset: days are taken to start at midnight of UTC{offset:+d}, but solar "
            f"time at longitude {lon[error.argmax()]:.1f} is {error.max():.1f} hours from that.\n"
            f"Give an offset within {_FURTHEST_FROM_THE_SUN} hours of every target, or split the "
            "targets by time zone."
        )
    return offset


def hour_starts(dates: pd.DatetimeIndex, utc_offset: int) -> pd.DatetimeIndex:
    """The times at which the hours of consecutive `dates` start."""
    first = dates[0] - pd.Timedelta(hours=utc_offset)
    return pd.date_range(first, periods=24 * len(dates), freq="h", tz="UTC", unit="ns")


def estimate_hours(
    weather: Weather,
    sites: pd.DataFrame,
    dates: pd.DatetimeIndex,
    settings: Hourly,
    radiation: Radiation,
    variables: Collection[str],
) -> Weather:
    """float32 (site, hour) series of `supported` variables, from the (site, day) `weather`.

    An hour depends on its own day and on those either side.
    """
    with unchecked():
        days = _Days(weather, sites, dates, settings, radiation)
        made = days.wind_and_rain()
        if {"tas", "hurs", "rlds"} & {*variables}:
            made |= days.air()
        if any(NEEDS[name] == ("rsds",) for name in variables):
            made |= days.sunlight()
        if "rlds" in variables:
            made["rlds"] = days.longwave(made["tas"], made.get("hurs", np.nan))
    return {name: np.asarray(made[name], np.float32).reshape(len(sites), -1) for name in variables}


class _Days:
    """Daily weather and the sun's path, from which the methods make hours.

    Every array is (site, day, hour), with 1 along the axes by which it does not vary.
    """

    def __init__(
        self,
        weather: Weather,
        sites: pd.DataFrame,
        dates: pd.DatetimeIndex,
        settings: Hourly,
        radiation: Radiation,
    ) -> None:
        self.settings = settings
        derived = ["rsds_direct", "rsds_diffuse"] if "rsds" in weather else []
        if derived and {"tasmin", "tasmax"} <= weather.keys():
            derived.append("vapour_pressure")
        if derived:
            weather = estimate_radiation(weather, sites, dates, {}, radiation, derived) | weather
        self.daily = {name: series[..., None] for name, series in weather.items()}
        self.sites = {k: v[:, None] for k, v in site_columns(sites, radiation.shadows).items()}

        date, lat = dates.to_numpy("datetime64[D]")[:, None], self.sites["lat"]
        offset = clock_offset(sites["lon"].to_numpy(), settings.utc_offset)
        noon = (12 - self.sites["lon"] / 15 + offset) % 24
        self.noon = noon - physics.equation_of_time(date=date).astype(np.float32)
        self.declination = physics.solar_declination(date=date).astype(np.float32)
        self.sunset = physics.sunset_hour_angle(lat=lat, declination=self.declination)
        self.potential = physics.daily_insolation(
            lat=lat,
            declination=self.declination,
            irradiance=physics.solar_irradiance(date=date).astype(np.float32),
        ).astype(np.float32)

    def wind_and_rain(self) -> Weather:
        daily, settings, made = self.daily, self.settings, {}
        if "pr" in daily:
            raining = (MIDDLES - settings.rain_start) % 24 < settings.rain_hours
            made["pr"] = daily["pr"] * (raining / np.float32(settings.rain_hours))
        if "sfcWind" in daily:
            wave = np.cos((MIDDLES - self.noon - 2) * (np.pi / 12))
            made["sfcWind"] = daily["sfcWind"] * (1 + settings.wind_amplitude * wave)
        if "wind_dir" in daily:
            made["wind_dir"] = daily["wind_dir"].repeat(24, 2)
        return made

    def air(self) -> Weather:
        course = Course(self.settings.temperature, self.noon, self.sunset / 15)
        low, high = self.daily["tasmin"], self.daily["tasmax"]
        unknown = np.full_like(low, np.nan)
        mean = self.daily.get("tas", unknown)
        made = {"tas": course.through(low, high, mean)}
        if "hurs" not in self.daily:
            return made
        hurs, extremes = self.daily["hurs"], []
        mean = otherwise(mean, (low + high) / 2)
        vapour = physics.vapour_pressure(tas=mean, hurs=hurs)
        for name, tas in ("hursmax", low), ("hursmin", high):
            given = self.daily.get(name, unknown)
            estimate = physics.relative_humidity(tas=tas, vapour_pressure=vapour)
            extremes.append(otherwise(given, estimate))
            guessed = np.isnan(given) & ~np.isnan(estimate)
            notes.count(f"site-days with {name} from a steady vapour pressure", guessed.sum())
        # Humidity runs against temperature.
        made["hurs"] = np.clip(-course.through(-extremes[0], -extremes[1], -hurs), 0, 100)
        return made

    def sunlight(self) -> Weather:
        daily, hours = self.daily, MIDDLES - self.noon
        level, beam = sunlight_weights(
            self.sites, self.declination, self.sunset, hours, self.settings.radiation
        )
        level_total, beam_total = (weight.sum(2, keepdims=True) for weight in (level, beam))
        level, beam = level * ratio(_WATT_HOURS, level_total), beam * ratio(_WATT_HOURS, beam_total)
        sunless = (level_total == 0) & (daily["rsds"] > 0)
        notes.count("site-days of polar night whose radiation no hour could take", sunless.sum())

        # A glimpse of the sun too short for the samples to catch goes with the diffuse light.
        share = ratio(daily["rsds_direct"], daily["rsds_direct"] + daily["rsds_diffuse"])
        share = share * (beam_total > 0)
        direct = beam * (daily["rsds_slope"] * share)
        diffuse = level * (daily["rsds_slope"] * (1 - share))
        scattered = physics.spitters_diffuse_fraction(ratio(daily["rsds"], self.potential))
        par_scattered = physics.diffuse_par_fraction(diffuse_fraction=scattered)
        par_kept = ratio(1 - par_scattered, 1 - scattered)
        return {
            "rsds": level * daily["rsds"],
            "rsds_slope": direct + diffuse,
            "rsds_direct": direct,
            "rsds_diffuse": diffuse,
            "par": PAR_SHARE * (direct + diffuse),
            "par_diffuse": PAR_SHARE * (diffuse + direct * (1 - par_kept)),
        }

    def longwave(self, tas: NDArray, hurs: NDArray | float) -> NDArray:
        clear = physics.clear_sky_radiation(
            potential=self.potential, elevation=self.sites["elevation"]
        )
        notes.count("site-days of polar night taken as half cloudy", (clear == 0).sum())
        cloud = np.clip(1 - ratio(self.daily["rsds"], clear, 0.5), 0, 1)
        # Cloud drifts from each day's value at midday to the next day's.
        midnight = np.add(*around_midnight(cloud)) / 2
        nearest = np.where(MIDDLES < 12, midnight[:, :-1], midnight[:, 1:])
        cloud = cloud + (nearest - cloud) * np.abs(MIDDLES / 12 - 1)
        vapour = otherwise(
            physics.vapour_pressure(tas=tas, hurs=hurs), self.daily["vapour_pressure"]
        )
        sky = physics.sky_longwave(tas=tas, vapour_pressure=vapour, cloud_fraction=cloud)
        terrain = STEFAN_BOLTZMANN * np.square(np.square(tas + ZERO_CELSIUS))
        return terrain + (sky - terrain) * self.sites["sky_view"]
