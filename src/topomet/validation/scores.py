"""Scores of held-out predictions, gathered a piece at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from topomet.interpolation.skill import WET_DAY, error
from topomet.variables import OBSERVED

HEAVY_DAY = 20.0
"""A day with this much rain [mm] or more is heavy."""
BAND = 500
"""The depth of a height band [m]."""

_STATION = ["source", "station_id"]
_KEYS = ["holdout", "variable", "method", *_STATION, "month"]
_SUMS = ["n", "used", "error", "absolute", "squared", "observed", "observed2", "bounded", "inside"]
_RAIN = ("total", "wet_days", "heavy_days", "p99", "mean_dry_spell", "longest_dry_spell")


def score(predictions: Iterable[pd.DataFrame], stations: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Score the tables of `cross_validate`, in memory that does not grow with their number.

    Parameters
    ----------
    predictions : iterable of DataFrame, or one DataFrame
        Usually one for each year.
    stations : DataFrame
        With `source`, `station_id` and `elevation`.

    Returns
    -------
    dict of DataFrame
        `scores` has a row for each `variable` and `method`: `n`, `bias` (predicted minus
        observed), `mae`, `rmse`, `r2` (the coefficient of determination), the `coverage` of the
        90 % intervals, and `used`, true for the method that made the dataset. `by_station`,
        `by_month` and `by_height` divide those leave-one-station-out scores further, and
        `by_holdout` adds the harder tests. `rain` compares what drives a water balance.
    """
    sums, rain = pd.DataFrame(columns=_KEYS + _SUMS), _RainTally()
    for table in [predictions] if isinstance(predictions, pd.DataFrame) else predictions:
        both = pd.concat([sums, _sums(table)]) if len(sums) else _sums(table)
        sums = both.groupby(_KEYS, as_index=False).sum()
        rain.add(table[(table["variable"] == "pr") & (table["holdout"] == "station")])

    sums = sums.merge(stations[[*_STATION, "elevation"]], how="left", on=_STATION)
    sums["made_dataset"] = sums.groupby(["variable", "method"])["used"].transform("sum") > 0
    sums["height_from"] = sums["elevation"] // BAND * BAND
    sums["height_to"] = sums["height_from"] + BAND
    each = sums[sums["holdout"] == "station"]
    return {
        "scores": _scores(each, []),
        "by_station": _scores(each, [*_STATION, "elevation"]),
        "by_month": _scores(each, ["month"]),
        "by_height": _scores(each, ["height_from", "height_to"]),
        "by_holdout": _scores(sums, ["holdout"]),
        "rain": rain.table(),
    }


def _sums(table: pd.DataFrame) -> pd.DataFrame:
    """All that the scores need, for each station and month."""
    observed, predicted = (table[name].to_numpy(float) for name in ("observed", "predicted"))
    errors, direction = predicted - observed, (table["variable"] == "wind_dir").to_numpy()
    errors[direction] = error("wind_dir", observed[direction], predicted[direction])
    terms = {
        "n": None,
        "used": table["used"],
        "error": errors,
        "absolute": np.abs(errors),
        "squared": errors**2,
        "observed": observed,
        "observed2": observed**2,
        "bounded": table["lower"].notna(),
        "inside": table["observed"].between(table["lower"], table["upper"]),
    }
    keys = table[_KEYS[:-1]].assign(month=table["date"].dt.month)
    group = keys.groupby(_KEYS, observed=True, sort=False).ngroup().to_numpy()
    example = np.empty(group.max(initial=-1) + 1, int)
    example[group] = np.arange(group.size)
    sums = {name: np.bincount(group, values) for name, values in terms.items()}
    return keys.iloc[example].astype(dict.fromkeys(_KEYS[:-1], str)).assign(**sums)


def _scores(sums: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    keys = ["variable", "method", *by]
    total = sums.groupby([*keys, "made_dataset"], dropna=False)[_SUMS].sum().astype(float)
    n = total["n"]
    spread = total["observed2"] - total["observed"] ** 2 / n
    linear = total.index.get_level_values("variable") != "wind_dir"
    scores = {
        "n": n.astype(int),
        "bias": total["error"] / n,
        "mae": total["absolute"] / n,
        "rmse": np.sqrt(total["squared"] / n),
        "r2": 1 - total["squared"] / spread.where(linear & (spread > 1e-9 * total["observed2"])),
        "coverage": total["inside"] / total["bounded"].where(total["bounded"] > 0),
    }
    table = pd.DataFrame(scores).round(4).reset_index()
    table["used"] = table.pop("made_dataset")
    # Each variable in its usual place, and the method that made the dataset first.
    order = np.lexsort([~table["used"].to_numpy(bool), table["variable"].map(OBSERVED.index)])
    return table.iloc[order].reset_index(drop=True)


class _RainTally:
    """How often each amount fell, to 0.01 mm, and how long it stayed dry."""

    def __init__(self) -> None:
        self._amounts: dict[tuple[str, str], pd.Series] = {}
        self._sums: dict[tuple[str, str], np.ndarray] = {}

    def add(self, table: pd.DataFrame) -> None:
        """A gap ends a dry spell, and so does the end of a year."""
        for method, rows in table.groupby("method", observed=True):
            rows = rows.assign(year=rows["date"].dt.year)
            series = rows.groupby([*_STATION, "year"], observed=True).ngroup().to_numpy()
            days = rows["date"].to_numpy("datetime64[D]").astype(int)
            order = np.lexsort([days, series])
            series, days = series[order], days[order]
            follows = np.r_[False, (np.diff(days) == 1) & (np.diff(series) == 0)]
            for side in ("observed", "predicted"):
                rain, key = rows[side].to_numpy(float)[order].round(2), (str(method), side)
                dry = rain < WET_DAY
                starts = dry & ~(follows & np.roll(dry, 1))
                lengths = np.bincount(starts.cumsum()[dry])[1:]
                longest = np.zeros(series[-1] + 1)
                np.maximum.at(longest, series[starts], lengths)
                sums = np.array([dry.sum(), lengths.size, longest.sum(), longest.size])
                self._sums[key] = self._sums.get(key, 0) + sums
                counts = pd.Series(rain).value_counts()
                self._amounts[key] = counts.add(self._amounts.get(key, counts[:0]), fill_value=0)

    def _statistics(self, method: str, side: str) -> Iterator[float]:
        counts = self._amounts[method, side].sort_index()
        amounts, days = counts.index.to_numpy(float), counts.to_numpy(float)
        dry_days, spells, longest, station_years = self._sums[method, side]
        yield from (
            amounts @ days,
            days[amounts >= WET_DAY].sum(),
            days[amounts >= HEAVY_DAY].sum(),
        )
        yield amounts[np.searchsorted(days.cumsum(), 0.99 * days.sum())]
        yield from (dry_days / max(spells, 1), longest / station_years)

    def table(self) -> pd.DataFrame:
        rows = [
            (method, *row)
            for method in sorted({method for method, _ in self._sums})
            for row in zip(
                _RAIN,
                self._statistics(method, "observed"),
                self._statistics(method, "predicted"),
                strict=True,
            )
        ]
        table = pd.DataFrame(rows, columns=["method", "statistic", "observed", "predicted"])
        ratio = table["predicted"] / table["observed"].where(table["observed"] > 0)
        return table.assign(ratio=ratio).round(4)
