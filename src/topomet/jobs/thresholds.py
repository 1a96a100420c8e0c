"""The dates on which heat sums reach their thresholds."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.config.hourly import DegreeDays
from topomet.core.variables import Variable, Weather
from topomet.hourly.variables import reached_name, threshold_name
from topomet.jobs.stages import read_state
from topomet.store.content import Content
from topomet.store.tables import write_table
from topomet.store.write import by_id, write_content
from topomet.terrain.sites import SiteFile


def write_thresholds(
    path: Path, sites: SiteFile, states: dict[int, str], heats: Sequence[DegreeDays], title: str
) -> None:
    """A table of dates, or maps of the day of the year, from the state that each year ends in."""
    goals = {threshold_name(h, limit): (h, limit) for h in heats for limit in h.thresholds}
    reached: dict[tuple[str, int], NDArray] = {}
    for year, file in states.items():
        state = read_state(file)
        for name, season in itertools.product(goals, (year - 1, year)):
            if (first := state.get(reached_name(*goals[name], season))) is not None:
                reached[name, season] = np.fmin(reached.get((name, season), first), first)
    years = sorted({season for _, season in reached})
    never = np.full(sites.rows.stop, np.nan, np.float32)
    variables = {
        name: Variable(
            f"Day on which {heat.name} reaches {threshold:g}, with `time` as day 1",
            "1",
            (1, 732),
            daily="minimum",
            step=1,
        )
        for name, (heat, threshold) in goals.items()
    }

    def read(rows: slice) -> Weather:
        return {
            name: np.stack([reached.get((name, year), never)[rows] for year in years], 1)
            for name in variables
        }

    new_years = pd.DatetimeIndex([pd.Timestamp(year, 1, 1) for year in years])
    content = Content(new_years, variables, read, {"title": title})
    if sites.layout == "grid":
        write_content(path, sites, content)
        return
    ids, content = by_id(sites, content)
    days, tables = content.read(slice(0, len(ids))), []
    for name, (heat, threshold) in goals.items():
        for at, year in enumerate(years):
            if (name, year) in reached:
                date = new_years[at] + pd.to_timedelta(np.rint(days[name][:, at]) - 1, "D")
                row = {"name": heat.name, "threshold": threshold, "season": year}
                tables.append(pd.DataFrame({"id": ids, **row, "date": date}))
    write_table(path, pd.concat(tables).sort_index(kind="stable"))
