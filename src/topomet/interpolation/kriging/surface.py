"""A kriged field: the patches of its domains, blended."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core import notes
from topomet.interpolation.kriging import domains
from topomet.interpolation.kriging.covariance import Covariance
from topomet.interpolation.kriging.patch import Domain, Patch
from topomet.interpolation.kriging.points import Points, locate
from topomet.interpolation.method import Parameters, Values
from topomet.interpolation.skill import COVERAGE, spread_sample

_SITES_AT_ONCE = 2048
_SCALE_DOMAINS = 6
_NORMAL_WIDTH = 1.645
"""Half the width of a normal distribution's central 90 %, in standard deviations."""


class KrigedSurface:
    """The `Surface` of (station, day) `values`."""

    def __init__(
        self,
        stations: pd.DataFrame,
        values: Values,
        dates: pd.DatetimeIndex,
        parameters: Parameters,
    ) -> None:
        self.dates, self.parameters = dates, parameters
        self.stations = locate(stations, parameters["frame"])
        usable = np.isfinite(values) & self.stations.located[:, None]
        self.values = self.transform(np.where(usable, values, np.nan))
        self.patches: list[tuple[domains.Cuts, NDArray[np.intp], Patch]] = []
        active = np.flatnonzero(usable.any(1))
        position, reported = self.stations.position[active], self.values[active]
        for domain in parameters["domains"] if active.size else ():
            centre = np.array(domain["centre"])
            rows, used = domains.select(domain["cuts"], centre, position, reported)
            covariances = [
                Covariance(parameters["nugget"], parameters["terms"], centre, stretch)
                for stretch in self.stretches(centre)
            ]
            points = self.stations[active[rows]]
            model = Domain(points, covariances, parameters["lapse"], parameters.get("scale", 1.0))
            self.patches.append((domain["cuts"], active[rows], Patch(model, used)))

    @staticmethod
    def transform(values: NDArray) -> NDArray[np.float64]:
        """Values on the scale that is kriged."""
        return values.astype(np.float64)

    @staticmethod
    def stretches(centre: NDArray) -> list[NDArray]:
        """The shapes that the covariance may take on a day."""
        return [np.eye(3)]

    def predict(self, sites: pd.DataFrame) -> Values:
        points = locate(sites, self.parameters["frame"])
        if points.terrain:
            lacking = np.isnan(list(points.terrain.values())).any(0).sum() * self.values.shape[1]
            notes.count("values kriged with average terrain, for lack of a covariate", lacking)
        return self._blend(points, Patch.predict)

    def leave_one_out(self) -> Values:
        gaps = np.isnan(self.values)
        rows, result = gaps.any(1), self._held_out[0].copy()
        result[gaps] = self._blend(self.stations[rows], Patch.predict)[gaps[rows]]
        return result

    def interval(self, sites: pd.DataFrame) -> tuple[Values, Values]:
        points = locate(sites, self.parameters["frame"])
        return self._ends(self._blend(points, Patch.predict), self._blend(points, Patch.deviation))

    def leave_one_out_interval(self) -> tuple[Values, Values]:
        return self._ends(*np.where(np.isnan(self.values), np.nan, self._held_out))

    def usual_scale(self) -> float:
        """The median over days and domains of the ratio of squared errors to kriging variances."""
        some = spread_sample(np.ones(len(self.patches), bool), _SCALE_DOMAINS)
        scales = np.concatenate([[], *(self.patches[k][2].fit.day_scale for k in some)])
        return float(np.median(scales[scales > 0])) if scales.any() else 1.0

    def learn_errors(self) -> Parameters:
        """What held-out values say: the intervals' half `width` in standard deviations."""
        predicted, deviation = self._held_out
        scored = np.isfinite(self.values + predicted) & (deviation > 0) & varying_days(self.values)
        if not scored.any():
            return {}
        errors = np.abs(predicted - self.values)[scored] / deviation[scored]
        stations = scored.any(1).sum()
        trust = stations / (stations + 10)
        return {"width": float(trust * np.quantile(errors, COVERAGE) + (1 - trust) * _NORMAL_WIDTH)}

    @cached_property
    def _held_out(self) -> NDArray[np.float32]:
        """Predictions and their deviations, as (2, station, day), wherever a station reported."""
        total = np.zeros((2, *self.values.shape), np.float32)
        for cuts, rows, patch in self.patches:
            weight = domains.weight(cuts, self.stations.position[rows])[:, None]
            total[:, rows] += np.where(weight > 0, weight * np.array(patch.held_out()), 0)
        return total

    def _blend(self, points: Points, estimate: Callable[[Patch, Points], NDArray]) -> Values:
        known = points.located & bool(self.patches)
        if len(self.patches) == 1 and known.all() and 0 < len(points) <= _SITES_AT_ONCE:
            return np.ascontiguousarray(estimate(self.patches[0][2], points), np.float32)
        total = np.zeros((len(points), self.values.shape[1]), np.float32)
        total[~known] = np.nan
        for cuts, _, patch in self.patches:
            weight = domains.weight(cuts, points.position).astype(np.float32)
            inside = np.flatnonzero(known & (weight > 0))
            for start in range(0, len(inside), _SITES_AT_ONCE):
                rows = inside[start : start + _SITES_AT_ONCE]
                total[rows] += weight[rows, None] * estimate(patch, points[rows])
        return total

    def _ends(self, predicted: Values, deviation: Values) -> tuple[Values, Values]:
        half = self.parameters.get("width", _NORMAL_WIDTH) * deviation
        return predicted - half, predicted + half


def varying_days(values: NDArray) -> NDArray[np.bool_]:
    """Days with something to learn from: three stations or more, and not all alike."""
    spread = np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf)
    return (np.isfinite(values).sum(0) >= 3) & (spread > 1e-5)
