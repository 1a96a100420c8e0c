"""The method and the guide. Each fits a field, and returns a `Surface`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from topomet.plugins import Field, Surface


class NearestStation:
    def __init__(self, settings=None):
        self.settings = settings

    def calibrate(self, field: Field):
        return {"lapse": self.settings.lapse_rate / 1000 if field.kind == "temperature" else 0}

    def fit(self, field: Field, parameters, days):
        return Cells(field.stations, field.values[:, days], parameters["lapse"])


@dataclass
class Cells(Surface):
    stations: pd.DataFrame
    values: np.ndarray
    lapse: float

    def predict(self, sites, without=False):
        def difference(name):
            return sites[name].to_numpy()[:, None] - self.stations[name].to_numpy()

        apart = np.where(without, np.inf, np.hypot(difference("lon"), difference("lat")))
        apart = apart[:, :, None] + np.where(np.isnan(self.values), np.inf, 0)
        moved = self.values - self.lapse * difference("elevation")[:, :, None]
        nearest = np.take_along_axis(moved, apart.argmin(1, keepdims=True), 1)[:, 0]
        return np.where(np.isinf(apart.min(1)), np.nan, nearest).astype(np.float32)

    def leave_one_out(self):
        return self.predict(self.stations, without=np.eye(len(self.stations), dtype=bool))


class OrElseRegional:
    def __init__(self, data, method):
        self.data, self.method = data, method

    @staticmethod
    def read(settings):
        return pd.read_csv(settings.file, index_col="time", parse_dates=True).to_xarray()

    def fit(self, field: Field, parameters, days):
        regional = self.data["pr"].sel(time=field.dates[days]).to_numpy().astype(np.float32)
        return Filled(self.method.fit(field, parameters, days), regional)


@dataclass
class Filled(Surface):
    surface: Surface
    regional: np.ndarray

    def predict(self, sites):
        values = self.surface.predict(sites)
        return np.where(np.isnan(values), self.regional, values)

    def leave_one_out(self):
        return self.surface.leave_one_out()
