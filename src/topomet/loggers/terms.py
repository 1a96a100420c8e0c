"""What a plot's correction is made of: the season, the stations' estimate, and its neighbours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.variables import VARIABLES
from topomet.interpolation import fit
from topomet.physics.atmosphere import wind_over_grass
from topomet.stations.network import STATION_KEY, station_table

TEMPERATURES = ("tasmin", "tas", "tasmax")
HUMIDITIES = ("hursmin", "hurs", "hursmax")
AMOUNTS = ("pr", "sfcWind")
"""These are multiplied by a factor. Temperatures and humidities are shifted, day by day."""
CORRECTED = (*TEMPERATURES, *HUMIDITIES, *AMOUNTS)


class Estimate:
    """The stations' own estimate at some plots, on some days, and their values on those days."""

    def __init__(
        self,
        network: xr.Dataset,
        interpolation: Mapping[str, Any],
        plots: pd.DataFrame,
        dates: pd.DatetimeIndex,
        intervals: bool = False,
    ) -> None:
        with notes.collect():  # its repairs are counted where the results are made
            fitted = fit(network, interpolation, dates, (), intervals, variables=CORRECTED)
            self.weather = fitted.predict(plots)
        self.stations = station_table(network)
        self.keys: list[list[str]] = self.stations[STATION_KEY].to_numpy().tolist()
        self._rows = {tuple(key): row for row, key in enumerate(self.keys)}
        self.observed = {
            name: np.where((values >= low) & (values <= high), values, np.nan)
            for name, values in series_on(network, dates).items()
            for low, high in [VARIABLES[name].valid]
        }
        angle = 2 * np.pi * dates.day_of_year.to_numpy() / 365.25
        waves = [wave(turns * angle) for turns in (1, 2) for wave in (np.cos, np.sin)]
        self.season = np.array([np.ones(len(dates)), *waves])
        """(5, day): a constant, and the first two harmonics of the year."""

    def signals(self, name: str, plot: int, terms: Mapping[str, Any]) -> NDArray:
        """(signal, day): the daily range, the anomaly, and each neighbour less the estimate."""
        own, gaps = self.weather[name][plot], np.full(self.season.shape[1], np.nan)
        signals = [gaps, own - terms["normal"] @ self.season[:3]]
        if "tasmin" in self.weather and "tasmax" in self.weather:
            signals[0] = self.weather["tasmax"][plot] - self.weather["tasmin"][plot]
        for key in terms["neighbours"]:
            row = self._rows.get(tuple(key)) if name in self.observed else None
            signals.append(gaps if row is None else self.observed[name][row] - own)
        return np.array(signals)

    def columns(self, name: str, plot: int, terms: Mapping[str, Any]) -> NDArray:
        """(day, term): the season, and each signal less its long-term mean.

        A signal is 0 in its gaps, so a neighbour that opens or closes makes no step.
        """
        signals = self.signals(name, plot, terms) - np.array(terms["means"])[:, None]
        return np.vstack([self.season, np.nan_to_num(signals)]).T


def series_on(network: xr.Dataset, dates: pd.DatetimeIndex) -> dict[str, NDArray]:
    """The series that loggers can correct, as (station, day), with wind at 10 m."""
    series = {k: network[k].reindex(time=dates).values for k in CORRECTED if k in network}
    if "sfcWind" in series:
        masts = network["wind_height"].values[:, None]
        series["sfcWind"] = wind_over_grass(wind=series["sfcWind"], height=masts, to_height=10.0)
    return series
