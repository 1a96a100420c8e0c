"""The plan: the record split into years and the targets into tiles, named by content.

What comes before it is keyed by the user's files, and reruns when any of them changes. What
comes after it is keyed by these pieces, and reruns only if its own piece has changed.
"""

import datetime
import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from topomet.background.account import explain_days
from topomet.background.record import days_to_build, require_cover
from topomet.config.base import Period
from topomet.config.radiation import Radiation
from topomet.core import notes
from topomet.core.errors import RECALIBRATE
from topomet.core.files import atomic, key, write_json
from topomet.core.forking import fork_map
from topomet.core.layout import current_release
from topomet.core.parts import Guide, parts
from topomet.core.slices import runs
from topomet.interpolation.calibration import explain as explain_interpolation
from topomet.interpolation.marks import heights_by_year
from topomet.interpolation.measurements import Measurements
from topomet.interpolation.method import MARGIN_DAYS
from topomet.interpolation.normals import with_first_weeks, without_unused_normals
from topomet.precipitation.gauges import warn_of_uncorrected_snow
from topomet.radiation import required_fields
from topomet.radiation.calibration import explain as explain_radiation
from topomet.releases.losses import require_no_loss
from topomet.report.trends import what_to_compare
from topomet.stations.coverage import has_data, observations_table
from topomet.stations.network import write_network
from topomet.stations.pieces import digest
from topomet.store.tables import write_table
from topomet.terrain.climate import map_aridity, map_wind
from topomet.terrain.sites import SiteFile

_DAY = pd.Timedelta(days=1)
_LIVE = datetime.timedelta(days=90)
"""A record that ends within this of today is still growing. Others are archives or scenarios."""


def make_plan(
    network: xr.Dataset,
    guides: Sequence[xr.Dataset],
    calibration: dict[str, Any],
    sites: Mapping[str, str],
    today: datetime.date,
    *,
    period: Period,
    provisional_days: int,
    radiation: Radiation,
    tile_size: int,
    code: str,
    threads: int = 1,
) -> dict[str, Any]:
    """Write the pieces, and return what the later rules need to know of them."""
    network = with_first_weeks(network, calibration["interpolation"])
    days = days_to_build(network, guides, period)
    background = explain_days(network, guides, calibration, days)
    provisional = _provisional_from(network, guides, days, period, provisional_days, today)
    years = _split_years(network, days, provisional, code, threads)
    for guide in guides:
        whole = None if "time" in guide.dims else stored("guide", guide, code)
        guide = guide if whole else guide.drop_attrs().sel(time=slice(days[0], days[-1]))
        for year in years.values():
            piece = whole or stored("guide", guide.sel(time=with_margin(*year["dates"])), code)
            year["records"].append(piece)
    parts = _split_calibration(calibration)
    files = (file for year in years.values() for file in (*year["records"], year["observations"]))
    return {
        "years": years,
        "background": background,
        "calibration": parts,
        "heights": heights_by_year(network.sel(time=slice(days[0], days[-1]))),
        "tiles": {name: _tiles(SiteFile(path), tile_size) for name, path in sites.items()},
        "helpers": required_fields(calibration["radiation"], radiation),
        "trends": what_to_compare(network.sel(time=slice(days[0], days[-1]))),
        "pieces": [*files, *parts.values()],
    }


def review_targets(
    sites: Mapping[str, str], network: xr.Dataset, guides: Sequence[xr.Dataset], corrects_snow: bool
) -> None:
    """Tell of the sets of targets that get much uncorrected snow, or lie outside a background."""
    columns = ["lon", "lat", "elevation"]
    places = {name: SiteFile(path).read(columns=columns) for name, path in sites.items()}
    if not corrects_snow:
        warn_of_uncorrected_snow(network, places)
    for guide, name in itertools.product(guides, places):
        require_cover(guide, name, places[name])


def guard_record(results: Path, plan: Mapping[str, Any], stations: str, period: Period) -> None:
    """Refuse a plan that has lost much of the current release's record. `stations` is a table."""
    if release := current_release(results):
        years = {year: Path(one["observations"]) for year, one in plan["years"].items()}
        require_no_loss(release, years, pd.read_parquet(stations), period)


def with_loggers(plan: dict[str, Any], loggers: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    """The plan, with the pieces that were stored for the loggers of each set of targets."""
    pieces = [path for own in loggers.values() for path in own.values()]
    return plan | {"pieces": [*plan["pieces"], *pieces], "loggers": loggers}


def reused(
    calibration: dict[str, Any],
    network: xr.Dataset,
    guides: Sequence[str],
    radiation: Radiation,
    sections: Mapping[str, Any],
) -> dict[str, Any]:
    """A frozen calibration, ready for use under the configuration's `sections`.

    Gives the warnings of `calibrate`, which has not run, since they still hold.
    """
    calibration = with_climate(calibration, network, sections["interpolation"]["aridity"])
    interpolation = calibration["interpolation"]
    explain_interpolation(network, interpolation)
    explain_radiation(calibration["radiation"], radiation, "pr" in interpolation["variables"])
    explain_unused(guides, calibration)
    return calibration


def with_climate(calibration: dict[str, Any], network: xr.Dataset, given: float | None) -> dict:
    """A calibration with the aridity and the seasonal wind, which those of release 0.1.0 lack.

    They are learnt now and published with it, so the next refresh finds them and says nothing.
    """
    interpolation, radiation = calibration["interpolation"], calibration["radiation"]
    if "wind" in radiation:
        return calibration
    notes.warn(
        "The calibration is from topomet 0.1.0, and has now learnt aridity and seasonal wind. "
        "Past values change where they were corrected: unmeasured humidity and what follows from "
        "it, pet without wind, hours and soil.",
        'The manual\'s "Changed defaults" has the list.',
    )
    record = Measurements(network, interpolation["heights"])
    seen = record.measured, record.stations, record.dates
    aridity = {"aridity": given or map_aridity(*seen)}
    radiation = radiation | aridity | {"wind": map_wind(*seen)}
    return calibration | {"interpolation": interpolation | aridity, "radiation": radiation}


def explain_unused(guides: Sequence[str], calibration: dict[str, Any]) -> None:
    """Warn of the guides that are asked for, but that a frozen calibration was learnt without."""
    for name in (name for name in guides if name not in calibration["interpolation"]["plans"]):
        setting = parts(Guide)[name].setting
        notes.warn(
            f"`{setting}` is not used: the calibration was learnt without.",
            RECALIBRATE,
            weight="major",
        )


def with_margin(first: Any, last: Any) -> slice:
    return slice(pd.Timestamp(first) - MARGIN_DAYS * _DAY, pd.Timestamp(last) + MARGIN_DAYS * _DAY)


def stored(label: object, piece: xr.Dataset, code: str) -> str:
    """The path of a piece, which is named by its content and written unless it is there."""
    path = Path(f"years/{label}.{key(code, _digest(piece))}.nc")
    if not path.exists():
        write_network(piece, path)
    return str(path)


def stored_json(stem: str, content: Any) -> str:
    """Write `content` under a name that ends in its hash, unless it is there. Returns the path."""
    path = f"{stem}.{key(content)}.json"
    if not Path(path).exists():
        write_json(path, content)
    return path


def _provisional_from(
    network: xr.Dataset,
    guides: Sequence[xr.Dataset],
    days: pd.DatetimeIndex,
    period: Period,
    provisional_days: int,
    today: datetime.date,
) -> pd.Timestamp | None:
    """The first day that may yet change. A fixed period has none, unless a guide's may."""
    recent = days[-1] + _DAY
    if not period.end and _is_live(days[-1].date(), today):
        recent -= min(provisional_days, len(days)) * _DAY
    stating = guides if period.end else (network, *guides)
    first = min(
        [recent, *(pd.Timestamp(one.attrs.get("provisional_from", recent)) for one in stating)]
    )
    return None if period.end and first == recent else first


def _split_years(
    network: xr.Dataset,
    days: pd.DatetimeIndex,
    provisional: pd.Timestamp | None,
    code: str,
    threads: int,
) -> dict[str, Any]:
    """Write each year's records, with a margin, and describe the year."""
    network = network.reindex(time=days, copy=False).drop_attrs(deep=False)
    reported = has_data(network).values

    def write_year(run: slice) -> tuple[str, dict[str, Any]]:
        dates, year = days[run], days[run.start].year
        window = slice(max(run.start - MARGIN_DAYS, 0), run.stop + MARGIN_DAYS)
        # Silent stations are left out, so that one that starts later does not touch this year.
        active = reported[:, window].any(1)
        records = network.isel(time=window, station=active if active.any() else slice(None))
        path = stored(year, without_unused_normals(records), code)
        if not (table := Path(path).with_suffix(".parquet")).exists():
            with atomic(table) as partial:
                write_table(partial, observations_table(records.sel(time=dates)))
        marked = provisional and min(max(provisional, dates[0]), dates[-1] + _DAY)
        return str(year), {
            "records": [path],
            "observations": str(table),
            "stations": int(active.sum()),
            "dates": [str(dates[0].date()), str(dates[-1].date())],
            "provisional_from": marked and str(marked.date()),
            "rain_day_start": np.unique(records["rain_day_start"]).tolist(),
        }

    return dict(fork_map(write_year, runs(days.year.to_numpy()), threads))


def _is_live(last: datetime.date, today: datetime.date) -> bool:
    for turn in (last - _LIVE, last + _LIVE):
        notes.record("expires", str(turn) if today < turn else "")
    return last - _LIVE <= today < last + _LIVE


def _split_calibration(calibration: Mapping[str, Any]) -> dict[str, str]:
    """Write the calibration whole, and in the parts that stages use."""
    parts = {
        "whole": calibration,
        "network": {k: v for k, v in calibration.items() if k not in ("loggers", "ensemble")},
        "interpolation": {k: v for k, v in calibration["interpolation"].items() if k != "folds"},
        "radiation": calibration["radiation"],
        "ensemble": calibration.get("ensemble", {}),
    }
    return {name: stored_json(f"calibration/{name}", part) for name, part in parts.items()}


def _tiles(sites: SiteFile, tile_size: int) -> list[tuple[int, int]]:
    """The rows of tiles of nearly equal size, which depend on the number of sites alone."""
    count = sites.rows.stop
    edges = np.linspace(0, count, math.ceil(count / tile_size) + 1).round().astype(int)
    return list(itertools.pairwise(edges.tolist()))


def _digest(dataset: xr.Dataset) -> str:
    hashes = {}
    for name, variable in dataset.variables.items():
        values = variable.values
        if values.dtype.kind == "f":  # NaN has many bit patterns
            hashes[name] = digest(np.where(np.isnan(values), np.nan, values))
        elif values.dtype.kind == "M":
            hashes[name] = digest(values.astype("datetime64[s]").view(np.int64))
        else:
            hashes[name] = key(values.astype(str).tolist())
    return key(hashes)
