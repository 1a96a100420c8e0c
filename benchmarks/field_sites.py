"""The field sites: their measured hours, and those summed into days as stations report them."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from benchmarks.common import DATA
from topomet import physics

FIELD = DATA / "field"
HOURLY = """alptal bondville dana_meadows dinosaur ford_dry_lake gebesee matsch rosenthal
santa_maria tharandt weissfluhjoch""".split()  # noqa: SIM905
AIRPORT_RAIN = {
    **{"phoenix": 200, "los": 320, "san": 520, "miami": 1570, "honolulu": 440, "chicago": 930},
    **{"greensboro": 1090, "midland": 370, "dalhart": 450, "houston": 1260, "del": 490},
    **{"dallas": 950, "yakima": 210},
}
"""Rough yearly normals [mm], shared among the wet hours, since the airports' amounts are wrong."""


@dataclass(frozen=True)
class Site:
    name: str
    place: pd.DataFrame
    """One row of `id`, `lon`, `lat` and `elevation`."""
    daily: pd.DataFrame
    """By `date`. Wind is at 10 m."""
    hours: pd.DataFrame | None = None
    """By `time`, the start of the hour in UTC."""
    utc_offset: int | None = None

    def given(self, *names):
        """The table of those daily variables that the site has, for topomet."""
        return self.daily.filter(names).reset_index().assign(id=self.name)


def _at_10_m(table, place):
    if "sfcWind" in table:
        wind, height = table.sfcWind.where(table.sfcWind.between(0, 60)), place.get("z_wind", 10)
        table["sfcWind"] = physics.wind_over_grass(wind=wind, height=height, to_height=10)
    return table


def _site(place, daily, hours=None):
    row = pd.DataFrame([place[["id", "lon", "lat", "elevation"]].to_dict()])
    offset = None if hours is None else int(place.utc_offset)
    return Site(place.id, row, daily.dropna(axis=1, how="all"), hours, offset)


def _from_hours(place, hours):
    """A day counts if it has all of its hours."""
    hours = _at_10_m(hours.set_index("time").select_dtypes("float").astype(float), place)
    for name, most in ("hurs", 100), ("rsds", None):
        if name in hours:
            hours[name] = hours[name].clip(0, most)
    hours["vp"] = physics.vapour_pressure(tas=hours.tas, hurs=hours.hurs)
    local = hours.index.tz_localize(None) + pd.Timedelta(hours=place.utc_offset)
    days = hours.groupby(local.normalize().rename("date"))
    whole = days.count() == 24
    daily = days.mean().where(whole)
    for name in {"tas", "hurs", "ts"} & {*hours}:
        daily[f"{name}min"] = days[name].min().where(whole[name])
        daily[f"{name}max"] = days[name].max().where(whole[name])
    for name, factor in ("pr", 24), ("rsds", 0.0864):
        if name in daily:
            daily[name] *= factor
    return _site(place, daily, hours)


@functools.cache
def towers():
    """Sites with a year or a winter of measured hours."""
    return [
        _from_hours(
            pd.read_parquet(FIELD / name / "site.parquet").iloc[0],
            pd.read_parquet(FIELD / name / "hourly.parquet"),
        )
        for name in HOURLY
    ]


@functools.cache
def airports():
    """Their readings are instants, so an hour is the mean of its two ends."""
    readings, sites = pd.read_parquet(FIELD / "us_airports" / "hourly.parquet"), []
    for _, place in pd.read_parquet(FIELD / "us_airports" / "sites.parquet").iterrows():
        own = readings[readings.id == place.id]
        hours = own[["tas", "tdew"]].rolling(2).mean().shift(-1).assign(time=own.time)
        vapour = physics.saturation_vapour_pressure(hours.pop("tdew"))
        hours["hurs"] = physics.relative_humidity(tas=hours.tas, vapour_pressure=vapour)
        hours["pr"] = AIRPORT_RAIN[place.id.split("_")[0]] * own.wet / max(own.wet.sum(), 1)
        sites.append(_from_hours(place, hours))
    return sites


@functools.cache
def stations():
    """Sites with daily records alone."""
    records, sites = pd.read_parquet(FIELD / "daily_stations" / "daily.parquet"), []
    for _, place in pd.read_parquet(FIELD / "daily_stations" / "sites.parquet").iterrows():
        daily = records[records.id == place.id].set_index("date").select_dtypes("float")
        daily = _at_10_m(daily.astype(float), place)
        daily[["hurs", "hursmin", "hursmax"]] = daily[["hurs", "hursmin", "hursmax"]].clip(0, 100)
        for name, most in ("pr", 500), ("rsds", 45), ("vp", 6):  # the records are raw
            daily[name] = daily[name].where(daily[name].between(0, most))
        daily.loc[daily.tasmin > daily.tasmax, ["tasmin", "tasmax"]] = np.nan
        extremes = daily[["tasmin", "tasmax", "hursmin", "hursmax"]]
        daily["vp"] = daily.vp.fillna(physics.daily_vapour_pressure(**extremes))
        sites.append(_site(place, daily))
    return sites


def rmse(errors):
    return np.sqrt(np.nanmean(np.square(np.asarray(errors, float))))
