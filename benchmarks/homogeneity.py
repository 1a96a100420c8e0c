"""What homogenisation and re-dating do: `python -m benchmarks.homogeneity [SEED]`."""

import logging
import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import real_network, require_data
from benchmarks.quality_control import held_out, show
from topomet.config import Period, QualityControl
from topomet.qc import check_network
from topomet.qc.run import checks_in_order
from topomet.stations import make_network

NAMES = ["tasmin", "tasmax", "pr"]
LONG = {"spain-aemet": ("1981", "2010"), "trentino": ("1978", "2007")}
DRAWS = 3


def made_up(seed, count=60, years=30):
    """A network with no steps. Its warming is 0.3 °C a decade faster in the east than in the west,
    and as much faster at 2,000 m as at sea level. Each station has a slow noise of its own."""
    random = np.random.default_rng(seed)
    lon, lat, elevation = random.uniform((1, 41, 0), (3, 42, 2000), (count, 3)).T
    ids = [f"S{number:02}" for number in range(count)]
    stations = pd.DataFrame({"station_id": ids, "lon": lon, "lat": lat, "elevation": elevation})
    dates = pd.date_range("1981-01-01", f"{1980 + years}-12-31")

    def noise(rows, spread, memory):
        shocks = random.normal(0, spread * np.sqrt(1 - memory**2), (rows, len(dates)))
        return lfilter([1], [1, -memory], shocks)

    def own():
        return noise(count, 1, 0.5) + noise(count, 0.2, 0.98)

    warming = (0.3 * (lon > 2) + 0.3 * elevation / 2000)[:, None] * np.arange(len(dates)) / 3652.5
    season = -8 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    shared = 10 + season - 0.006 * elevation[:, None] + warming + noise(1, 3, 0.7)
    rain = 10 * (noise(1, 1, 0.3) + 0.3 * own() - 0.5).clip(0)
    series = {"tasmin": shared + own(), "tasmax": shared + 12 + own(), "pr": rain}
    rows = pd.MultiIndex.from_product([ids, dates], names=["station_id", "date"])
    table = pd.DataFrame({name: values.ravel().round(1) for name, values in series.items()}, rows)
    return make_network(stations, table.reset_index())


def adjusted(network):
    """The other checks are left out, so that every case has the same values."""
    others = [name for name in checks_in_order() if name != "breaks"]
    settings = QualityControl(adjust_breaks=True, redate=False, skip=others)
    return check_network(network, settings).network


def with_steps(network, seed, together):
    """A step in a third of the stations, within the middle three fifths of each one's record.

    It is 0.4 to 1.5 °C, or 10 to 40 % of rain: of either sign, or else all upward `together` in
    one month.
    """
    random, planted = np.random.default_rng(seed), network.copy(deep=True)
    for name in NAMES:
        values = planted[name].values
        long = np.flatnonzero(np.isfinite(values).mean(1) > 2 / 3)
        for row in random.choice(long, len(long) // 3, replace=False):
            days = np.flatnonzero(np.isfinite(values[row]))
            day = (
                values.shape[1] // 2
                if together
                else days[int(random.uniform(0.2, 0.8) * len(days))]
            )
            sign = 1 if together else random.choice([-1, 1])
            if name == "pr":
                values[row, :day] /= random.uniform(1.1, 1.4) ** sign
            else:
                values[row, :day] -= sign * random.uniform(0.4, 1.5)
    return planted


def added_trend(network, base, name):
    """Each station's trend less that in `base` [°C or % a decade]; NaN for a short record."""
    ours, theirs = (one[name].values.astype(float) for one in (network, base))
    change = ours - theirs
    if name == "pr":
        change = 100 * np.log(np.where(theirs > 0, ours, np.nan) / np.where(theirs > 0, theirs, 1))
    trends = np.full(len(change), np.nan)
    for row in np.flatnonzero(np.isfinite(theirs).mean(1) > 2 / 3):
        days = np.flatnonzero(np.isfinite(change[row]))
        trends[row] = 3652.5 * np.polyfit(days, change[row, days], 1)[0]
    return trends


def false_trend_left(network, seed, together):
    """The share of the planted stations' false trend that adjusting leaves.

    A real network has breaks of its own, so the truth is the record adjusted without planting.
    """
    truth, sums = adjusted(network), {name: np.zeros(2) for name in NAMES}
    for draw in range(DRAWS):
        planted = with_steps(network, [seed, draw], together)
        mended = adjusted(planted)
        for name in NAMES:
            false, left = added_trend(planted, network, name), added_trend(mended, truth, name)
            sums[name] += np.abs([left, false])[:, np.abs(false) > 0].sum(1)
    return {name: left / false for name, (left, false) in sums.items()}


def trends_moved(network):
    """How far adjusting moves the stations' trends [°C or % a decade]."""
    mended, moved = adjusted(network), {}
    for name in NAMES:
        change = added_trend(mended, network, name)
        moved[name, "network"] = np.nanmean(change)
        moved[name, "mean station"] = np.nanmean(np.abs(change))
        moved[name, "worst station"] = np.nanmax(np.abs(change))
    return moved


def trend_scatter(network):
    """The standard deviation of the long stations' trends against the network's mean anomaly."""
    scatter = {}
    for case, one in {"as given": network, "adjusted": adjusted(network)}.items():
        for name in NAMES:
            months = one[name].resample(time="MS")
            monthly = months.mean().where(months.count() >= 25)
            yearly = monthly.coarsen(time=12).mean().where(monthly.notnull().coarsen(time=12).all())
            yearly = yearly[yearly.count("time") >= 20]
            yearly = 100 * np.log(yearly) if name == "pr" else yearly
            anomalies = yearly - yearly.mean("time")
            own = (anomalies - anomalies.mean("station")).assign_coords(time=range(yearly.shape[1]))
            slopes = own.polyfit("time", 1)["polyfit_coefficients"].sel(degree=1)
            scatter[name, case] = 10 * float(slopes.std())
    return scatter


def redating(network):
    """The share of values moved, and the change in held-out error at the stations that stay [%]."""
    given, moved = (check_network(network, QualityControl(redate=on)) for on in (False, True))
    before, after = (held_out(one.network, "kriging") for one in (given, moved))
    figures = {}
    for name in NAMES:
        rows = moved.redated[moved.redated["variable"] == name]
        stays = ~network["station_id"].isin(rows["station_id"].unique().tolist()).values
        errors = np.abs([before[name], after[name]] - moved.network[name].values)[:, stays]
        errors = errors[:, np.isfinite(errors).all(0)].mean(1)
        figures[name, "moved"] = 100 * len(rows) / int(network[name].count())
        figures[name, "error"] = 100 * (errors[1] / errors[0] - 1)
    return figures


def main(seed=0):
    require_data()
    logging.getLogger("topomet").setLevel(logging.ERROR)
    long = {name: check_network(real_network(name, *LONG[name])[NAMES]).network for name in LONG}
    long["made up"] = made_up(seed)
    for together, title in enumerate(("at any time, of either sign", "in one month, all upward")):
        left = {name: false_trend_left(one, seed, together) for name, one in long.items()}
        show(f"Share of the false trend left, of steps {title}", left, 2)
    show("Trends moved, nothing planted", {name: trends_moved(long[name]) for name in long}, 3)
    show("Scatter of the stations' trends", {name: trend_scatter(long[name]) for name in long}, 3)

    short = {f"trentino {year}": real_network("trentino", year, year) for year in ("1990", "2000")}
    short["spain-aemet 2005"] = real_network("spain-aemet", "2005", "2005")
    short |= {name: real_network(name) for name in ("catalonia-2022", "swiss-2025")}
    show("Re-dating [%]", {name: redating(one[NAMES]) for name, one in short.items()}, 1)

    trentino = real_network("trentino")
    flags = {}
    for start, end in (("1990", "1990"), ("1978", "2007")):
        period = Period(start=f"{start}-01-01", end=f"{end}-12-31")
        table = check_network(trentino, period=period).flags
        flags[start, end] = table[table["date"].dt.year == 1990]
    one, thirty = flags.values()
    shared = len(one.merge(thirty))
    print(f"\nFlags of 1990: {len(one)} in one year, {len(thirty)} in thirty, {shared} in both")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
