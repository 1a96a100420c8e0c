"""Calibration of kriging, and its entry to the interface of `interpolation.method`."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.interpolation.kriging import domains, priors, rain
from topomet.interpolation.kriging.likelihood import Prior, Sample, fit_covariance
from topomet.interpolation.kriging.patch import Patch
from topomet.interpolation.kriging.points import Points, learn_frame, locate
from topomet.interpolation.kriging.surface import KrigedSurface, kriged_values
from topomet.interpolation.method import Days, Field, Parameters, Series, Surface

_LIKELIHOOD_DAYS = 120
_LIKELIHOOD_STATIONS = 250
_LIKELIHOOD_GROUPS = 4
_ERROR_DAYS = 1100
_ERROR_VALUES = 150_000
_NORMAL_WIDTH = 1.645
"""Half the width of a normal distribution's central 90 %, in standard deviations."""


class Kriging:
    """Kriging with a free constant; docs/methods/kriging.md has the model."""

    def calibrate(self, field: Field, threads: int = 1) -> Parameters:
        stations, values = _in_fixed_order(field)
        frame = learn_frame(stations)
        points = locate(stations, frame)
        is_rain = field.kind == "rain"
        lapse = priors.LAPSE_RATES.get(field.name, 0.0)
        prior = priors.prior(field.kind, frame["terrain"])
        samples = _samples(points, values, lapse, is_rain, prior)
        nugget, terms = fit_covariance(prior, samples)
        parameters: Parameters = {
            "frame": frame,
            "lapse": lapse,
            "nugget": nugget,
            "terms": terms,
            "domains": [
                {"cuts": cuts, "centre": _centre(points.position, cuts)}
                for cuts in domains.divide(points.position)
            ],
            "scale": 1.0,
            "width": _NORMAL_WIDTH,
            **({"curve": None} if is_rain else {}),
        }
        return parameters | _learn_errors(stations, values, parameters)

    def fit(self, field: Field, parameters: Parameters, days: Days) -> Surface:
        return KrigedSurface(field.stations, field.values[:, days], parameters)


def _in_fixed_order(field: Field) -> tuple[pd.DataFrame, Series]:
    """The stations that can be used, in an order that does not depend on the one they came in."""
    places = field.stations[["elevation", "lat", "lon"]].to_numpy(float)
    reported = np.isfinite(field.values)
    order = np.lexsort([field.values.sum(1, where=reported), *places.T])
    order = order[(np.isfinite(places).all(1) & reported.any(1))[order]]
    return field.stations.iloc[order], field.values[order]


def _centre(position: NDArray, cuts: domains.Cuts) -> list[float]:
    inside = position[domains.members(cuts, position)]
    return (inside.sum(0) / max(len(inside), 1)).tolist()


def _spread_over(items: NDArray, count: int) -> NDArray:
    """At most `count` of `items`, spread evenly but in step with no week or year."""
    golden = np.arange(len(items)) * (5**0.5 - 1) / 2 % 1
    return items[np.sort(np.argsort(golden)[:count])]


def _telling_days(values: NDArray) -> NDArray[np.bool_]:
    """Days with something to learn from: three stations or more, and not all alike."""
    spread = np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf)
    return (np.isfinite(values).sum(0) >= 3) & (spread > 1e-5)


def _samples(
    points: Points, values: Series, lapse: float, is_rain: bool, prior: Prior
) -> list[Sample]:
    """A bounded number of days at a bounded number of groups of neighbouring stations."""
    groups = [
        np.flatnonzero(domains.members(cuts, points.position))
        for cuts in domains.divide(points.position, _LIKELIHOOD_STATIONS, overlap=0)
    ]
    largest = max(map(len, groups))
    groups.sort(key=lambda rows: 4 * len(rows) < largest)
    sizeable = sum(4 * len(rows) >= largest for rows in groups)
    chosen = [*_spread_over(np.arange(sizeable), _LIKELIHOOD_GROUPS), *range(sizeable, len(groups))]
    samples = []
    for rows in (groups[index] for index in chosen[:_LIKELIHOOD_GROUPS]):
        level = (
            kriged_values(points[rows], values[rows], is_rain) - lapse * points.height[rows, None]
        )
        telling = _telling_days(level)
        if is_rain:  # a shower at a station or two says little of how rain varies
            telling &= (level > 0).sum(0) >= 0.2 * np.isfinite(level).sum(0)
        level = level[:, _spread_over(np.flatnonzero(telling), _LIKELIHOOD_DAYS)]
        present = np.isfinite(level).any(1)
        if present.any():
            level = level[present] - np.nanmean(level, axis=0)
            samples.append(Sample(points[rows[present]], level, prior))
    return samples


def _learn_errors(stations: pd.DataFrame, values: Series, parameters: Parameters) -> Parameters:
    """The usual error scale, the width of intervals and rain's curve, from held-out values."""
    count = min(_ERROR_DAYS, _ERROR_VALUES // max(len(stations), 1))
    values = values[:, _spread_over(np.flatnonzero(np.isfinite(values).sum(0) >= 2), count)]
    surface = KrigedSurface(stations, values, parameters)
    patches = [patch for *_, patch in surface.patches]
    scales = [
        ((patch.shares * patch.misfit).sum(0) / np.maximum(patch.gaps.reporting - 1, 1))[
            ~patch.flat
        ]
        for patch in patches
    ]
    if not sum(map(len, scales)):
        return {}
    learnt: Parameters = {"scale": float(np.median(np.concatenate(scales)))}
    for patch in patches:
        patch.scale = learnt["scale"]
    predicted, deviation = surface.held_out(0, Patch.predict), surface.held_out(1, Patch.deviation)
    scored = np.isfinite(surface.values) & np.isfinite(predicted)
    if surface.is_rain:
        learnt["curve"] = rain.learn_curve(predicted[scored], values[scored])
    scored &= _telling_days(surface.values) & (deviation > 0)
    if scored.any():
        errors = np.abs(predicted - surface.values)[scored] / deviation[scored]
        trust = len(stations) / (len(stations) + 10)
        learnt["width"] = float(trust * np.quantile(errors, 0.9) + (1 - trust) * _NORMAL_WIDTH)
    return learnt
