"""The snowpack against snow pillows, its time beside PET's, and precipitation in mountains."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from benchmarks.common import DATA, jobs_of, main_project, real_network, require_data, topomet
from topomet.analysis.indices import melt_out
from topomet.config import Precipitation, Snow, Validation
from topomet.core import notes
from topomet.core.variables import DEFAULT_OUTPUT
from topomet.interpolation import calibrate
from topomet.interpolation.guides import with_guides
from topomet.interpolation.measurements import CATCH
from topomet.physics import snow_share
from topomet.physics.snowpack import Melt, bare_ground, step_packs
from topomet.precipitation.gauges import with_catch
from topomet.radiation.block import Block, SolarDays, site_columns
from topomet.snow import estimate_snow, sunlight
from topomet.validation import cross_validate

REGIONS = {
    "Sierra Nevada": "CA",
    "Cascades and Alaska": "OR WA AK",
    "Great Basin": "NV UT",
    "Colorado": "CO",
    "Northern Rockies": "WY MT ID",
}
DAYS = pd.date_range("2020-10-01", periods=365)
MOST_MISSING = 15


class Seasons:
    """Each station's water years as rows of 365 days. The station measured tas and pr alone."""

    def __init__(self):
        daily = pd.read_parquet(DATA / "field/snotel/daily.parquet").sort_values(["id", "date"])
        # A pillow's value is that of the start of its day.
        daily[["swe", "snd"]] = daily.groupby("id")[["swe", "snd"]].shift(-1)
        year = daily["date"].dt.year + (daily["date"].dt.month >= 10)
        kept = [
            days[:365].assign(tas=days["tas"].interpolate(limit_direction="both"))
            for _, days in daily.groupby(["id", year])
            if days[["tas", "pr", "swe"]].notna().all(axis=1).sum() >= 365 - MOST_MISSING
        ]
        kept = [days for days in kept if len(days) == 365]
        series = {n: np.float32([days[n] for days in kept]) for n in ("tas", "pr", "swe", "snd")}
        self.swe, self.snd, self.weather = series.pop("swe"), series.pop("snd"), series
        sites = pd.read_parquet(DATA / "field/snotel/sites.parquet").set_index("id")
        self.sites = sites.loc[[days["id"].iloc[0] for days in kept]].reset_index()
        names = {state: name for name, states in REGIONS.items() for state in states.split()}
        self.region = self.sites["state"].map(names).to_numpy()
        self.station = pd.factorize(self.sites["id"])[0]
        self.block = Block(series, site_columns(self.sites, shadows=False), SolarDays(DAYS))
        self.light = sunlight(self.block)

    def simulate(self, threshold, rise, temperature, warmth, light=0.0, clear_sky=0.0):
        """`swe` under other parameters than topomet's. `rise` is the threshold's for each km."""
        tas, height = self.weather["tas"], self.block.elevation
        half = np.clip(threshold + rise * (height / 1000 - 2), 0.5, 3.5) if rise else threshold
        fall = np.float32(snow_share(tas, height, half) * self.weather["pr"])
        rates = Melt(*map(float, (temperature, warmth, light, clear_sky)))
        return step_packs(bare_ground(len(tas)), fall, tas, *self.light, rates, 5000.0)[0]

    def nse(self, swe):
        """For each station, over the days with measured or modelled snow."""
        scored = swe + self.swe > 0
        measured, modelled = np.where(scored, [self.swe, swe], 0)
        count, total, squares, errors = (
            np.bincount(self.station, values.sum(1))
            for values in (scored, measured, measured**2, (modelled - measured) ** 2)
        )
        return 1 - errors / (squares - total**2 / count)

    def fit(self, start, rows):
        """The parameters that suit some `rows`. Stations count alike, and gross misses less."""
        snowy = pd.Series(np.where(self.swe > 0, self.swe, np.nan).ravel())
        by_station = snowy.groupby(self.station.repeat(365))
        spread = by_station.std().to_numpy()[self.station, None]

        def errors(given):
            return np.nan_to_num((self.simulate(*given) - self.swe) / spread)[rows, ::3].ravel()

        options = {"x_scale": "jac", "diff_step": 1e-3, "ftol": 1e-6}
        rough = least_squares(errors, start, **options).x  # from afar, the robust loss goes astray
        return least_squares(errors, rough, loss="soft_l1", f_scale=0.3, **options).x

    def left_out(self, start):
        """Each region's `swe` under parameters that are fitted to the other four."""
        swe = np.empty_like(self.swe)
        for region in REGIONS:
            own = self.region == region
            best = self.fit(start, ~own)
            print(f"without {region}: {best.round(2)}")
            swe[own] = self.simulate(*best)[own]
        return swe

    def scores(self, swe):
        """Medians of the stations' figures."""
        measured, modelled = (melt_out(one.T, np.arange(365)[:, None]) for one in (self.swe, swe))
        late = pd.Series(modelled - measured).groupby(self.station)
        peaks = [np.bincount(self.station, np.nanmax(one, 1)) for one in (swe, self.swe)]
        return {
            "NSE": np.median(self.nse(swe)),
            "NSE, worst tenth": np.quantile(self.nse(swe), 0.1),
            "peak bias %": 100 * np.median(peaks[0] / peaks[1] - 1),
            "melt-out bias d": late.mean().median(),
            "melt-out MAE d": late.apply(lambda days: days.abs().mean()).median(),
            "years without melt-out": np.isnan(modelled - measured).sum(),
        }


def accuracy():
    seasons = Seasons()
    print(f"{seasons.station.max() + 1} stations, {len(seasons.sites)} station-years")
    made, _ = estimate_snow(seasons.weather, seasons.sites, DAYS, Snow(), {})
    runs = {
        "topomet": made["swe"],
        "topomet, fitted without each region": seasons.left_out([1, 0.5, 8, 2, 3, 10]),
        "degree-day, fitted without each region": seasons.left_out([1, 0.5, 1, 3]),
        "degree-day: 0 °C, 3 mm/K": seasons.simulate(0, 0, 0, 3),
    }
    for warming in (-1, 1):
        weather = seasons.weather | {"tas": seasons.weather["tas"] + np.float32(warming)}
        changed, _ = estimate_snow(weather, seasons.sites, DAYS, Snow(), {})
        runs[f"topomet, {warming:+} K"] = changed["swe"]
    table = pd.DataFrame({name: seasons.scores(swe) for name, swe in runs.items()})
    print(table.T.round(3).to_string())
    errors = np.where(seasons.swe > 0, made["snd"] - seasons.snd, np.nan)
    print(f"Depth RMSE where snow lies: {np.sqrt(np.nanmean(errors**2)):.2f} m")


def cost():
    with tempfile.TemporaryDirectory() as folder:
        variables = [*DEFAULT_OUTPUT, "prsn", "swe", "snd", "snm"]
        config = main_project(Path(folder), 365, output={"variables": variables})
        topomet("run", config, "--cores", 1)
        print(jobs_of(Path(folder, "results")).groupby("rule")["cpu_seconds"].sum().to_string())


def mountains():
    """Totals at the highest tenth of the gauges when they are held out, over the measured ones."""
    for name, year in (("catalonia-2022", "2022"), ("trentino", "1990")):
        network = real_network(name, year, year)
        dates, rain = network.indexes["time"], network[["pr"]]
        for guides in ({}, {"gradient": 0.25}):
            guided = with_guides(rain, guides)
            learnt = {"interpolation": calibrate(guided)}
            found = cross_validate(guided, learnt, dates, settings=Validation(holdouts=["highest"]))
            own = found["method"] == learnt["interpolation"]["choices"]["pr"]["method"]
            totals = found[own & (found["holdout"] == "highest")][["predicted", "observed"]].sum()
            print(name, guides, f"{totals['predicted'] / totals['observed']:.2f}")
        catch = with_catch(network, Precipitation(undercatch="unshielded"))[CATCH]
        for label, own in (("all", rain), ("above 1,500 m", rain.where(rain["elevation"] > 1500))):
            gain = float((own["pr"] / catch).sum() / own["pr"].sum()) - 1
            print(name, f"undercatch, {label}: {gain:+.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {part.__name__: part for part in (accuracy, cost, mountains)}
    parser.add_argument("part", nargs="?", choices=parts, default="accuracy")
    require_data()
    with notes.collect():
        parts[parser.parse_args().part]()
