"""Calibration of kriging, and its entry to the interface of `interpolation.method`."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.interpolation.kriging import domains, priors
from topomet.interpolation.kriging.likelihood import Prior, Sample, fit_covariance
from topomet.interpolation.kriging.points import Points, learn_frame, locate
from topomet.interpolation.kriging.rain import RainSurface
from topomet.interpolation.kriging.surface import KrigedSurface, varying_days
from topomet.interpolation.method import Days, Field, Parameters, Surface, Values
from topomet.interpolation.skill import spread_sample

_LIKELIHOOD_DAYS = 120
_LIKELIHOOD_STATIONS = 250
_LIKELIHOOD_GROUPS = 4
_ERROR_DAYS = 1100
_ERROR_VALUES = 200_000
_STRAY = 2.5
"""A station that is this many standard deviations off on most days shapes no covariance."""


class Kriging:
    """Kriging with a free constant; docs/methods/kriging.md has the model."""

    def calibrate(self, field: Field) -> Parameters:
        """Learn a field's covariance, and then the errors that kriging makes with it."""
        stations, values = _in_fixed_order(field)
        frame = learn_frame(stations)
        points = locate(stations, frame)
        prior = priors.prior(field.kind, frame["terrain"])
        groups = _groups(points)
        each = _LIKELIHOOD_DAYS // (1 if len(groups) < 3 else 2)
        drawn = (_sample(field, prior, points[rows], values[rows], each) for rows in groups)
        samples = [sample for sample in drawn if sample]
        nugget, terms = fit_covariance(prior, samples)
        parameters: Parameters = {
            "frame": frame,
            "lapse": priors.usual_lapse(field.name),
            "nugget": nugget,
            "terms": terms,
            "domains": [
                {"cuts": cuts, "centre": _centre(points.position, cuts)}
                for cuts in domains.divide(points.position)
            ],
        }
        count = min(_ERROR_DAYS, _ERROR_VALUES // max(len(stations), 1))
        days = spread_sample(np.isfinite(values).sum(0) >= 2, count)
        few = days[spread_sample(varying_days(values[:, days]), _LIKELIHOOD_DAYS)]

        def surface(days: Days) -> KrigedSurface:
            return _surface(field)(stations, values[:, days], field.dates[days], parameters)

        parameters["scale"] = surface(few).usual_scale()
        return parameters | surface(days).learn_errors()

    def fit(self, field: Field, parameters: Parameters, days: Days) -> Surface:
        return _surface(field)(field.stations, field.values[:, days], field.dates[days], parameters)


def _surface(field: Field) -> type[KrigedSurface]:
    return RainSurface if field.kind == "rain" else KrigedSurface


def _in_fixed_order(field: Field) -> tuple[pd.DataFrame, Values]:
    """The stations that can be used, in an order that does not depend on the one they came in."""
    places = field.stations[["elevation", "lat", "lon"]].to_numpy(float)
    reported = np.isfinite(field.values)
    order = np.lexsort([field.values.sum(1, where=reported), *places.T])
    order = order[(np.isfinite(places).all(1) & reported.any(1))[order]]
    return field.stations.iloc[order], field.values[order]


def _centre(position: NDArray, cuts: domains.Cuts) -> list[float]:
    inside = position[domains.members(cuts, position)]
    return (inside.sum(0) / max(len(inside), 1)).tolist()


def _groups(points: Points) -> list[NDArray[np.intp]]:
    """A few groups of neighbouring stations from all over the network, the sizeable ones first."""
    groups = [
        np.flatnonzero(domains.members(cuts, points.position))
        for cuts in domains.divide(points.position, _LIKELIHOOD_STATIONS, overlap=0)
    ]
    sizes = np.array([len(rows) for rows in groups])
    sizeable = 4 * sizes >= sizes.max()
    order = [*spread_sample(sizeable, _LIKELIHOOD_GROUPS), *np.flatnonzero(~sizeable)]
    return [groups[index] for index in order[:_LIKELIHOOD_GROUPS]]


def _sample(field: Field, prior: Prior, points: Points, values: Values, days: int) -> Sample | None:
    """A sample of at most so many `days`, without stations that are at odds with all around."""
    by_height = priors.usual_lapse(field.name) * points.height[:, None]
    level = _surface(field).transform(values) - by_height
    if field.kind == "rain":  # a shower at a station or two says little of how rain varies
        level = level[:, (level > 0).sum(0) >= 0.2 * np.isfinite(level).sum(0)]
    for _ in range(len(points) // 15 + 1):
        level = level[:, spread_sample(varying_days(level), days)]
        present = np.isfinite(level).any(1)
        if not present.any():
            return None
        points, level = points[present], level[present] - np.nanmean(level, axis=0)
        sample = Sample(points, level.copy(), prior)
        errors = sample.typical_errors(prior)
        if errors.max() < _STRAY:
            break
        level[errors.argmax()] = np.nan
    return sample
