"""Made-up daily weather for the tests of hours and microclimate."""

import numpy as np
import pandas as pd

from topomet import physics


def site_table(**columns):
    columns = {"lon": 1.5, "lat": 42.0, "elevation": 500.0} | columns
    values = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    sites = pd.DataFrame(dict(zip(columns, values, strict=True)))
    return sites.assign(id=[f"P{number}" for number in sites.index])


def daily_table(sites, start="2021-12-20", days=30):
    daily = sites[["id", "lat"]].merge(
        pd.Series(pd.date_range(start, periods=days), name="date"), "cross"
    )
    rng, size = np.random.default_rng(9), len(daily)
    season = -np.sign(daily.lat) * np.cos(2 * np.pi * (daily.date.dt.day_of_year - 15) / 365)
    mean, half = 10 + 9 * season + rng.normal(0, 1.5, size), rng.uniform(3, 8, size)
    potential = physics.potential_radiation(lat=daily.lat, date=daily.date)
    return daily.drop(columns="lat").assign(
        tasmin=mean - half,
        tasmax=mean + half,
        tas=mean - 0.1 * half,
        hursmin=rng.uniform(35, 45, size),
        hursmax=rng.uniform(85, 100, size),
        hurs=rng.uniform(66, 70, size),
        pr=np.maximum(rng.normal(-2, 8, size), 0),
        sfcWind=rng.uniform(0, 6, size),
        wind_dir=rng.uniform(0, 360, size),
        rsds=rng.uniform(0.05, 0.8, size) * potential,
    )


def by_day(series):
    """(site-day, hour) values of a column of an hourly table."""
    return series.to_numpy().reshape(-1, 24)
