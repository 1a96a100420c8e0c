"""Whether a refresh would lose much of the record that the current release was made from."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from topomet.config.base import Period
from topomet.core import notes
from topomet.core.errors import RecordShrank
from topomet.core.files import checksum
from topomet.core.layout import listed_files
from topomet.core.variables import OBSERVED
from topomet.stations.network import STATION_KEY

FEW_VALUES = 20
"""How many of a variable's values may always be lost, unless they are a quarter of all."""
RECORD_SHARE, YEAR_SHARE, STATION_SHARE = 0.05, 0.25, 0.1
"""The shares of a variable's record, of one year of it, and of the stations, that may be lost."""
FEW_DAYS = 3
"""How many whole days of a variable may be lost."""


def require_no_loss(
    release: Path, years: Mapping[str, Path], stations: pd.DataFrame, period: Period
) -> None:
    """Raise if the observations in `years`, or `stations`, lack much of what `release` has.

    Only days within `period` count. Values are counted by day, so a renamed station is no loss.
    """
    earlier = pd.read_parquet(release / "stations.parquet")
    losses = [*_lost_stations(earlier, stations, period)]
    changed = {}
    for name, entry in listed_files(release).items():
        year = Path(name).stem
        is_year = name.startswith("qc/observations/")
        if is_year and (year not in years or checksum(years[year]) != entry["sha256"]):
            changed[release / name] = years.get(year)
    if changed:
        start, end = (day and str(day) for day in (period.start, period.end))
        before = pd.concat(map(_daily_counts, changed)).sort_index().loc[start:end].fillna(0)
        after = pd.concat([before[:0], *map(_daily_counts, filter(None, changed.values()))])
        after = after.reindex_like(before).fillna(0)
        for name in before:
            losses += _lost_values(name, before[name], after[name], earlier[f"{name}_days"].sum())
    if losses:
        raise RecordShrank(
            f"The record has shrunk since release {release.name}, which stays the current one:\n  "
            + "\n  ".join(losses)
            + "\nMend the inputs. If the loss is meant, refresh with --accept-loss."
        )


def _daily_counts(observations: Path) -> pd.DataFrame:
    table = pd.read_parquet(observations)
    return table.filter(OBSERVED).groupby(table["date"]).count()


def _lost_stations(before: pd.DataFrame, after: pd.DataFrame, period: Period) -> Iterator[str]:
    before, after = (table[table["days"] > 0] for table in (before, after))
    before = before[before["last"] >= pd.Timestamp(period.start or before["first"].min())]
    before = before[before["first"] <= pd.Timestamp(period.end or before["last"].max())]
    if len(before) - len(after) > STATION_SHARE * len(before):
        gone = before.set_index(STATION_KEY).index.difference(after.set_index(STATION_KEY).index)
        names = notes.some(station for _, station in gone)
        yield f"stations: {len(after):,} are left of {len(before):,} (gone: {names})"


def _lost_values(name: str, before: pd.Series, after: pd.Series, total: int) -> Iterator[str]:
    """Describe a variable's loss if it is large. `before` and `after` count its values by day."""
    lost = (before - after).clip(lower=0)
    if lost.sum() <= min(FEW_VALUES, total / 4):
        return
    emptied = int(((before > 0) & (after == 0)).sum())
    year = pd.DatetimeIndex(before.index).year
    allowed = (YEAR_SHARE * before.groupby(year).sum()).clip(lower=FEW_DAYS * before.max())
    thinned = (lost.groupby(year).sum() > allowed).any()
    if lost.sum() > RECORD_SHARE * total or emptied > FEW_DAYS or thinned:
        days = lost.index[lost > 0]
        yield (
            f"{name}: {lost.sum():,.0f} of {total:,} values are gone, from {days[0]:%Y-%m-%d} to "
            f"{days[-1]:%Y-%m-%d}" + (f"; {emptied:,} days have none left" if emptied else "")
        )
