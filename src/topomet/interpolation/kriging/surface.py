"""A kriged field: the patches of its domains, blended."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet import notes
from topomet.interpolation.kriging import domains, rain
from topomet.interpolation.kriging.covariance import Covariance
from topomet.interpolation.kriging.patch import Patch
from topomet.interpolation.kriging.points import Points, locate
from topomet.interpolation.method import Parameters, Series

_SITES_AT_ONCE = 2048


class KrigedSurface:
    """The `Surface` of (station, day) `values`."""

    def __init__(self, stations: pd.DataFrame, values: Series, parameters: Parameters) -> None:
        self.parameters, self.is_rain = parameters, "curve" in parameters
        self.stations = locate(stations, parameters["frame"])
        self.values = kriged_values(self.stations, values, self.is_rain)
        self.patches: list[tuple[domains.Cuts, NDArray[np.intp], Patch]] = []
        active = np.flatnonzero(np.isfinite(self.values).any(1))
        position, reported = self.stations.position[active], self.values[active]
        for domain in parameters["domains"] if active.size else ():
            centre = np.array(domain["centre"])
            rows, used = domains.select(domain["cuts"], centre, position, reported)
            covariances = [
                Covariance(parameters["nugget"], parameters["terms"], centre, stretch)
                for stretch in (rain.stretches(centre) if self.is_rain else [np.eye(3)])
            ]
            points = self.stations[active[rows]]
            patch = Patch(covariances, points, used, parameters["lapse"], parameters["scale"])
            self.patches.append((domain["cuts"], active[rows], patch))

    def predict(self, sites: pd.DataFrame) -> Series:
        points = locate(sites, self.parameters["frame"])
        if points.terrain:
            lacking = np.isnan(list(points.terrain.values())).any(0).sum()
            days = self.values.shape[1]
            notes.count(
                "values kriged with average terrain, for lack of a covariate", lacking * days
            )
        return self._restore(self._blend(points, Patch.predict))

    def leave_one_out(self) -> Series:
        return self._restore(self.held_out(0, Patch.predict))

    def interval(self, sites: pd.DataFrame) -> tuple[Series, Series]:
        points = locate(sites, self.parameters["frame"])
        return self._ends(self._blend(points, Patch.predict), self._blend(points, Patch.deviation))

    def leave_one_out_interval(self) -> tuple[Series, Series]:
        return self._ends(self.held_out(0, Patch.predict), self.held_out(1, Patch.deviation))

    def held_out(self, part: int, estimate: Callable[[Patch, Points], NDArray]) -> Series:
        """A part of `Patch.held_out` for all stations; in their gaps, the plain `estimate`."""
        total = np.zeros(self.values.shape, np.float32)
        for cuts, rows, patch in self.patches:
            weight = domains.weight(cuts, self.stations.position[rows])[:, None]
            total[rows] += np.where(weight > 0, weight * patch.held_out[part], 0)
        gaps = np.isnan(self.values)
        gappy = gaps.any(1)
        total[gaps] = self._blend(self.stations[gappy], estimate)[gaps[gappy]]
        return total

    def _blend(self, points: Points, estimate: Callable[[Patch, Points], NDArray]) -> Series:
        total = np.zeros((len(points), self.values.shape[1]), np.float32)
        known = located(points) & bool(self.patches)
        total[~known] = np.nan
        for cuts, _, patch in self.patches:
            weight = domains.weight(cuts, points.position).astype(np.float32)
            inside = np.flatnonzero(known & (weight > 0))
            for start in range(0, len(inside), _SITES_AT_ONCE):
                rows = inside[start : start + _SITES_AT_ONCE]
                if cuts:
                    total[rows] += weight[rows, None] * estimate(patch, points[rows])
                else:
                    total[rows] = estimate(patch, points[rows])
        return total

    def _restore(self, kriged: Series) -> Series:
        return rain.to_amounts(kriged, self.parameters["curve"]) if self.is_rain else kriged

    def _ends(self, kriged: Series, deviation: Series) -> tuple[Series, Series]:
        half = self.parameters["width"] * deviation
        lower, upper = kriged - half, kriged + half
        if self.is_rain:
            amounts = self._restore(kriged)
            lower = np.minimum(rain.to_amounts(lower, None), amounts)
            upper = np.maximum(rain.to_amounts(upper, None), amounts)
        return lower, upper


def located(points: Points) -> NDArray[np.bool_]:
    return np.isfinite(points.position.sum(1) + points.height)


def kriged_values(stations: Points, values: Series, is_rain: bool) -> NDArray[np.float64]:
    """The usable values, on the scale that is kriged."""
    usable = np.where(np.isfinite(values) & located(stations)[:, None], values, np.nan).astype(
        float
    )
    return np.sqrt(np.maximum(usable, 0)) if is_rain else usable
