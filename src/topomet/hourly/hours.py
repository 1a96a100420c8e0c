"""Hourly weather for a block of sites, from their daily weather."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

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
from topomet.hourly.course import MIDDLES, Course, drifting, humidity_from_mean
from topomet.hourly.showers import showers
from topomet.hourly.sunlight import sunlight_weights
from topomet.hourly.variables import NEEDS
from topomet.physics.arguments import keep_gaps, ratio, unchecked
from topomet.physics.atmosphere import STEFAN_BOLTZMANN, ZERO_CELSIUS
from topomet.physics.balance import all_sky_longwave, cloud_from_sunlight
from topomet.physics.humidity import wet_bulb
from topomet.physics.slopes import PAR_SHARE
from topomet.radiation import estimate_radiation
from topomet.radiation.block import by_blocks, site_columns
from topomet.terrain.geodesy import shorter_way_round

_WATT_HOURS = 1e6 / 3600  # in one MJ
_OF_THE_VAPOUR = {"vapour_pressure", "rlds", "prsn"}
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
    calibration: Mapping[str, Any] | None = None,
) -> Weather:
    """float32 (site, hour) series of `supported` variables, from the (site, day) `weather`.

    An hour depends on its own day and on those either side. The `calibration` of radiation gives
    the aridity, for weather without humidity.
    """
    wanted = {*variables}
    with unchecked():
        days = _Days(weather, sites, dates, settings, radiation, calibration)
        made = days.wind() | (days.rain() if wanted & {"pr", "prsn"} else {})
        if wanted & {"tas", "hurs", *_OF_THE_VAPOUR}:
            made |= days.air()
        if wanted & _OF_THE_VAPOUR:
            made["vapour_pressure"] = days.vapour(made["tas"], made.get("hurs", np.nan))
        if any(NEEDS.get(name) == ("rsds",) for name in wanted):
            made |= days.sunlight()
        if "rlds" in wanted:
            made["rlds"] = days.longwave(made["tas"], made["vapour_pressure"])
        if "prsn" in wanted:
            made["prsn"] = made["pr"] * days.is_snow(made["tas"], made["vapour_pressure"])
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
        climate: Mapping[str, Any] | None,
    ) -> None:
        self.settings = settings
        if "rsds" in weather:
            parts = ["rsds_direct", "rsds_diffuse"]
            weather = estimate_radiation(weather, sites, dates, {}, radiation, parts) | weather
        self._by_blocks = partial(
            by_blocks,
            weather=weather,
            sites=site_columns(sites, False),
            dates=dates,
            climate=climate,
        )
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

    def rain(self) -> Weather:
        daily, settings = self.daily, self.settings
        if settings.rain == "even":
            raining = (MIDDLES - settings.rain_start) % 24 < settings.rain_hours
            return {"pr": daily["pr"] * (raining / np.float32(settings.rain_hours))}
        return {"pr": showers(daily["pr"], self.mean_temperature())}

    def is_snow(self, tas: NDArray, vapour: NDArray) -> NDArray:
        """1 where the wet bulb is below 1 °C (Sims and Liu 2015), and else 0."""
        pressure = physics.air_pressure(self.sites["elevation"])
        wet = wet_bulb(tas=tas, vapour_pressure=vapour, pressure=pressure)
        return keep_gaps(wet < 1, of=wet)

    def given(self, name: str) -> NDArray:
        return self.daily.get(name, np.full_like(self.noon, np.nan))

    def mean_temperature(self) -> NDArray:
        return otherwise(self.given("tas"), (self.given("tasmin") + self.given("tasmax")) / 2)

    def wind(self) -> Weather:
        daily, settings, made = self.daily, self.settings, {}
        if "sfcWind" in daily:
            wave = np.cos((MIDDLES - self.noon - 2) * (np.pi / 12))
            made["sfcWind"] = daily["sfcWind"] * (1 + settings.wind_amplitude * wave)
        if "wind_dir" in daily:
            made["wind_dir"] = daily["wind_dir"].repeat(24, 2)
        return made

    def air(self) -> Weather:
        course = Course(self.settings.temperature, self.noon, self.sunset / 15)
        tas = course.through(self.daily["tasmin"], self.daily["tasmax"], self.given("tas"))
        if "hurs" not in self.daily:
            return {"tas": tas}
        mean, driest, dampest = (self.given(name) for name in ("hurs", "hursmin", "hursmax"))
        # Humidity runs against temperature.
        hurs = np.clip(-course.through(-dampest, -driest, -mean), 0, 100)
        if (lacking := np.isnan(driest + dampest) & ~np.isnan(mean)).any():
            notes.count("site-days of hourly humidity from its mean alone", lacking.sum())
            limits = otherwise(driest, 0), otherwise(dampest, 100)
            hurs = otherwise(hurs, humidity_from_mean(tas, self.mean_temperature(), mean, *limits))
        return {"tas": tas, "hurs": hurs}

    def vapour(self, tas: NDArray, hurs: NDArray | float) -> NDArray:
        """Vapour pressure [kPa]. Without humidity it is the day's, up to saturation."""
        vapour = physics.vapour_pressure(tas=tas, hurs=hurs)
        if not (np.isnan(vapour) & ~np.isnan(tas)).any():
            return vapour
        daily = self._by_blocks(lambda block: {"vapour": block.vapour_pressure})["vapour"]
        saturated = physics.saturation_vapour_pressure(tas)
        return otherwise(vapour, np.minimum(daily[..., None], saturated))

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

    def longwave(self, tas: NDArray, vapour: NDArray) -> NDArray:
        notes.count("site-days of polar night taken as half cloudy", (self.potential == 0).sum())
        cloud = cloud_from_sunlight(
            rsds=self.daily["rsds"], potential=self.potential, elevation=self.sites["elevation"]
        )
        sky = all_sky_longwave(tas=tas, vapour_pressure=vapour, cloud_fraction=drifting(cloud))
        terrain = STEFAN_BOLTZMANN * np.square(np.square(tas + ZERO_CELSIUS))
        return terrain + (sky - terrain) * self.sites["sky_view"]
