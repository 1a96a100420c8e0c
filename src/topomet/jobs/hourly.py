"""The jobs of the hourly and microclimate stages.

Hours are 24 times as bulky as days, so they have no intermediates: the writer asks for a few sites
at a time, and they are made from the daily tiles there and then.
"""

import threading
from typing import Any

import numpy as np
import pandas as pd

from topomet.core.files import require_format
from topomet.core.variables import VARIABLES, Variable, Weather
from topomet.hourly.hours import clock_offset, hour_starts
from topomet.hourly.stages import Stages, State
from topomet.hourly.variables import DAILY, threshold_name
from topomet.store.content import Content, in_steps
from topomet.store.series import SeriesReader
from topomet.store.tables import write_table
from topomet.store.write import by_id, write_content
from topomet.terrain.sites import SiteFile

FORMAT_VERSION = 1
"""Of the state that one year hands to the next."""


def derive_year(job: Any) -> None:
    """Write one year of a `product`, and the state that it ends in."""
    product, year, settings = job.wildcards.product, job.params.year, job.params.settings
    reader, sites = SeriesReader(job.input.tiles), SiteFile(job.input.sites)
    dates, daily = pd.date_range(*year["dates"], unit="ns"), [*{*DAILY} & {*reader.variables}]
    offset = clock_offset(sites.read(columns=["lon"])["lon"], settings["hourly"].utc_offset)
    settings["hourly"] = settings["hourly"].model_copy(update={"utc_offset": offset})
    stages = Stages(dates, pd.Timestamp(job.params.last_day), daily, **settings)
    before = _read_state(job.input.state) if job.input.state else {}
    after: dict[str, Any] = {}
    one_reader = threading.Lock()

    def read(rows: slice) -> Weather:
        # Rounded as in the daily files, so that the hours add up to what users see.
        weather = {
            name: in_steps(series, VARIABLES[name]) / np.float32(1 / VARIABLES[name].step)
            for name, series in reader.read(rows, stages.needed, daily).items()
        }
        with one_reader:
            own = sites.read(rows)
        made, state = stages.make(product, weather, own, {k: v[rows] for k, v in before.items()})
        for name, values in state.items():
            whole = np.empty((sites.rows.stop, *values.shape[1:]), values.dtype)
            after.setdefault(name, whole)[rows] = values
        return made

    attributes = {"title": job.params.title, **year.get("attributes", {})}
    provisional = dates >= year["provisional_from"] if year.get("provisional_from") else None
    time, label = dates, "date"
    if product != "degree_days":
        time, label = hour_starts(dates, offset), "time"
        attributes["comment"] = "Times are UTC, and mark the start of the hour."
        attributes["utc_offset"] = f"{offset:+d} h"
        provisional = None if provisional is None else provisional.repeat(24)
    content = Content(time, stages.variables(product), read, attributes, provisional, label)
    write_content(job.output.file, SiteFile(job.input.sites), content, job.threads)
    np.savez(job.output.state, topomet_format=FORMAT_VERSION, **after)


def _read_state(path: str) -> State:
    with np.load(path) as file:
        require_format(path, file.get("topomet_format"), FORMAT_VERSION)
        return {name: file[name] for name in file if name != "topomet_format"}


def write_thresholds(job: Any) -> None:
    """When each season reaches each threshold: a table of dates, or maps of the day of the year."""
    sites, heats = SiteFile(job.input.sites), job.params.degree_days
    reached: State = {}
    for path in job.input.states:
        for name, first in _read_state(path).items():
            if " " in name:  # "<threshold's name> <season>"
                reached[name] = np.fmin(reached.get(name, first), first)
    years = sorted({int(name.split()[1]) for name in reached})
    never = np.full(sites.rows.stop, np.nan, np.float32)
    variables = {
        threshold_name(heat, threshold): Variable(
            f"Day on which {heat.name} reaches {threshold:g}, with `time` as day 1",
            "1",
            (1, 732),
            daily="minimum",
            step=1,
        )
        for heat in heats
        for threshold in heat.thresholds
    }

    def read(rows: slice) -> Weather:
        return {
            name: np.stack([reached.get(f"{name} {year}", never)[rows] for year in years], 1)
            for name in variables
        }

    new_years = pd.DatetimeIndex([pd.Timestamp(year, 1, 1) for year in years])
    content = Content(new_years, variables, read, {"title": job.params.title})
    if sites.layout == "grid":
        write_content(job.output.file, sites, content)
        return
    ids, content = by_id(sites, content)
    days, tables = content.read(slice(0, len(ids))), []
    for heat in heats:
        for threshold in heat.thresholds:
            name = threshold_name(heat, threshold)
            for at, year in enumerate(years):
                if f"{name} {year}" in reached:
                    date = new_years[at] + pd.to_timedelta(np.rint(days[name][:, at]) - 1, "D")
                    row = {"name": heat.name, "threshold": threshold, "season": year}
                    tables.append(pd.DataFrame({"id": ids, **row, "date": date}))
    write_table(job.output.file, pd.concat(tables).sort_index(kind="stable"))
