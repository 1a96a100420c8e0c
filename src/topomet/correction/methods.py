"""The correction methods. Each sees one quantity in one season, as float32 (site, day) arrays."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from topomet.core import notes
from topomet.correction.days import Season

Change = Literal["difference", "ratio", "rain"]
"""How a quantity's change is measured. Rain changes by a ratio, and has dry days too."""
Learnt = dict[str, NDArray[np.float32]]
"""What a method has learnt, as arrays of (site, 1) or (site, quantile)."""

TRACE = 0.05
"""Less rain than this [mm] makes a dry day, and no ratio is taken to a smaller amount."""
LARGEST_CHANGE = 3.0
"""The largest factor by which `qdm` lets the model's change multiply an observed amount."""
PROBABILITIES = np.linspace(0, 1, 101)


class Corrector(Protocol):
    def train(self, reference: NDArray, model: NDArray, season: Season, kind: Change) -> Learnt:
        """Learn from the days of `season.pool`. Both series have the same gaps."""

    def adjust(self, state: Learnt, model: NDArray, season: Season, kind: Change) -> NDArray:
        """The corrected `model` on the days of `season.pool`, by the `state` that was learnt."""


@dataclass(frozen=True)
class Linear:
    """Unbiasing and scaling (De Cáceres et al. 2018), applied to the wet days in the case of rain.

    The model's wettest days are taken as wet, as many as the reference has. Those of them that
    were dry get the median of the light rain that the model lacks.
    """

    fit: Literal["difference of means", "ratio of means", "regression"]

    def train(self, reference: NDArray, model: NDArray, season: Season, kind: Change) -> Learnt:
        state: Learnt = {}
        if kind == "rain":
            wet = _count(reference >= TRACE)
            lacking = np.maximum(wet - _count(model >= TRACE), 0) / np.maximum(wet, 1)
            threshold = _quantiles(_untied(model, season), wet, PROBABILITIES[:1])
            state["threshold"] = np.where(wet > 0, threshold, np.inf)
            state["light"] = np.maximum(_quantiles(reference, wet, lacking / 2), TRACE)
            model = _with_wet_days(state, model, season)
        if self.fit == "difference of means":
            days = _count(model > 0 if kind == "rain" else np.isfinite(model))
            return state | {"shift": _quotient(_sum(reference - model), days, 0)}
        factor = of_means = _quotient(_sum(reference), _sum(model), 1)
        if self.fit == "regression":
            factor = _quotient(_sum(reference * model), _sum(model * model), 1)
            notes.count(
                "seasons in which scaling loses over 10 % of the mean, as the model's days are "
                "not the observed ones (mean_scaling avoids this)",
                int(np.count_nonzero(factor < 0.9 * of_means)),
            )
        return state | {"factor": factor}

    def adjust(self, state: Learnt, model: NDArray, season: Season, kind: Change) -> NDArray:
        if kind == "rain":
            model = _with_wet_days(state, model, season)
        corrected = model + state["shift"] if "shift" in state else model * state["factor"]
        if kind != "rain":
            return corrected
        return np.where(model == 0, 0, np.maximum(corrected, TRACE))


class QuantileMapping:
    """Empirical quantile mapping (Gudmundsson et al. 2012), with a constant shift at either end."""

    def train(self, reference: NDArray, model: NDArray, season: Season, kind: Change) -> Learnt:
        if kind != "rain":
            days = _count(np.isfinite(reference))
            return {"reference": _quantiles(reference, days), "model": _quantiles(model, days)}
        wet = _count(reference >= TRACE)
        return {
            "reference": _quantiles(reference, wet),
            "model": _quantiles(_untied(model, season), wet),
            "wet": _quotient(wet, _count(np.isfinite(reference)), 0),
        }

    def adjust(self, state: Learnt, model: NDArray, season: Season, kind: Change) -> NDArray:
        from topomet.correction.kernels import at_probability, probability_of

        if kind == "rain":
            model = _untied(model, season)
        table = state["model"]
        beyond = model - np.clip(model, table[:, :1], table[:, -1:])
        corrected = at_probability(state["reference"], probability_of(table, model)) + beyond
        if kind != "rain":
            return corrected
        return corrected * ((beyond >= 0) & (state["wet"] > 0))


class QuantileDeltaMapping(QuantileMapping):
    """Quantile delta mapping (Cannon et al. 2015), which keeps the change in each quantile.

    That alone can multiply the change in total rain, since the model and the reference get their
    totals from different quantiles. A last factor restores it, as in PresRat (Pierce et al. 2015).
    """

    def train(self, reference: NDArray, model: NDArray, season: Season, kind: Change) -> Learnt:
        state = super().train(reference, model, season, kind)
        if kind == "difference":
            return {"shift": state["reference"] - state["model"]}
        if kind == "rain":  # drizzle is in no result, so it is in no total
            model = model * (_untied(model, season) >= state["model"][:, :1])
        days = _count(np.isfinite(model))
        means = {"reference_mean": reference, "model_mean": model}
        return state | {name: _quotient(_sum(values), days, 0) for name, values in means.items()}

    def adjust(self, state: Learnt, model: NDArray, season: Season, kind: Change) -> NDArray:
        from topomet.correction.kernels import at_probability

        probability = _ranks(_untied(model, season) if kind == "rain" else model, season)
        if kind == "difference":
            return model + at_probability(state["shift"], probability)
        if kind == "rain":  # the tables cover the wet days alone, which start at 0
            probability = 1 - (1 - probability) / np.maximum(state["wet"], 1e-9)
        observed = at_probability(state["reference"], probability) * (probability > 0)
        past = at_probability(state["model"], probability)
        then, now = state["model_mean"], _climate_means(model * (probability > 0), season)
        # Where the model had nothing to take a ratio to, the change in its mean stands in.
        general = np.maximum(now, TRACE) / np.maximum(then, TRACE)
        own = model / np.maximum(past, TRACE)
        change = np.where(past < TRACE, general.take(season.year, 1), own)
        corrected, limit = observed * change, _limit(observed, past, model)
        capped = int(np.count_nonzero((corrected > limit)[:, season.own]))
        notes.count("projected amounts capped where the model had almost nothing before", capped)
        corrected = np.minimum(corrected, limit)
        if kind != "rain":
            return corrected
        mean = state["reference_mean"]
        due = np.minimum(mean * _quotient(now, then, 1), _limit(mean, then, now))
        factor = _quotient(due, _climate_means(corrected, season), 1)
        factor = np.where(then < TRACE, 1, factor.clip(1 / LARGEST_CHANGE, LARGEST_CHANGE))
        return np.maximum(corrected * factor.take(season.year, 1), TRACE) * (corrected >= TRACE)


METHODS: dict[str, Corrector] = {
    "unbias": Linear("difference of means"),
    "scaling": Linear("regression"),
    "mean_scaling": Linear("ratio of means"),
    "quantile_mapping": QuantileMapping(),
    "qdm": QuantileDeltaMapping(),
}


def _untied(rain: NDArray, season: Season) -> NDArray:
    """Rain with dry days and other ties put in a random order, so that any share can be wet."""
    return np.where(rain < TRACE, season.chance * (0.9 * TRACE), rain * (1 + 1e-4 * season.chance))


def _with_wet_days(state: Learnt, rain: NDArray, season: Season) -> NDArray:
    wet = _untied(rain, season) >= state["threshold"]
    return np.where(rain < TRACE, state["light"], rain) * wet


def _quantiles(values: NDArray, top: NDArray, probabilities: NDArray = PROBABILITIES) -> NDArray:
    from topomet.correction.kernels import top_quantiles

    each_site = np.broadcast_to(probabilities, (len(values), probabilities.shape[-1]))
    return top_quantiles(np.sort(values), top[:, 0], np.array(each_site, float, order="C"))


def _ranks(values: NDArray, season: Season) -> NDArray:
    from topomet.correction.kernels import moving_ranks

    order = np.argsort(np.fmin(values, np.inf))  # one NaN would cost the vectorised sort
    return moving_ranks(values, order, season.year, season.windows)


def _limit(observed: NDArray, past: NDArray, model: NDArray) -> NDArray:
    """The most that an observed amount may become as the model goes from `past` to `model`."""
    return np.maximum(observed * LARGEST_CHANGE, observed + model - past)


def _climate_means(values: NDArray, season: Season) -> NDArray:
    """The mean over the years around each year, as (site, year)."""
    years, starts = np.unique(season.year, return_index=True)
    known, windows = np.isfinite(values), season.climates[years]
    totals = np.add.reduceat(np.where(known, values, 0), starts, 1, np.float64) @ windows
    days = np.add.reduceat(known, starts, 1, np.float64) @ windows
    return _quotient(totals, days, 0)


def _count(condition: NDArray) -> NDArray:
    return np.count_nonzero(condition, axis=1, keepdims=True)


def _sum(values: NDArray) -> NDArray:
    return np.reshape(np.nansum(values, axis=1, dtype=np.float64), (-1, 1))


def _quotient(above: NDArray, below: NDArray, otherwise: float) -> NDArray[np.float32]:
    out = np.full(above.shape, otherwise, np.float32)
    return np.divide(above, below, out=out, where=below != 0)
