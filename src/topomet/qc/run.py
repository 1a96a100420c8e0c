"""The run through the checks."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from topomet.config.base import Period, unknown
from topomet.config.qc import UNTESTED, QualityControl, titles
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.parts import Check, parts
from topomet.core.variables import OBSERVED
from topomet.qc import breaks, overrides, redating, values
from topomet.qc.findings import warn_of_stations
from topomet.qc.memory import Memory, basis, run_recalling
from topomet.qc.record import FLAGS, Record, run_checks, tables_of
from topomet.qc.windows import cells
from topomet.stations.coverage import has_data
from topomet.stations.network import STATION_KEY
from topomet.stations.period import days_within, within

_REDATED = {"row": int, "date": "M8[ns]", "variable": str, "value": "f4", "moved_to": "M8[ns]"}
_FINDINGS = {
    "row": int,
    "check": str,
    "variable": str,
    "date": "M8[ns]",
    "size": float,
    "evidence": str,
}
_FIRST_COMPARISON, _LAST_REJECTION = "units", "out_of_order"
"""The first and last of the costly checks (`memory.py`). Series are re-dated just before them."""


@dataclass(frozen=True)
class Checked:
    """The outcome of quality control."""

    network: xr.Dataset
    """The network with NaN for each rejected value, and without the provider's flags."""
    flags: pd.DataFrame
    """A row for each rejected value: `source`, `station_id`, `date`, `variable`, `value`, the
    `check` that fired and its `evidence`."""
    stations: pd.DataFrame
    """A row for each finding about a station: `source`, `station_id`, `check`, `evidence` and,
    where they apply, `variable`, `date` and `size`."""
    calibration: dict[str, Any]
    """All that the checks learnt from the whole record, in plain JSON types."""
    redated: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each value that `network` has on another day: `source`, `station_id`, the `date`
    that it was given, `variable`, `value` as given and `moved_to`."""


def check_network(
    network: xr.Dataset,
    settings: QualityControl | None = None,
    calibration: dict[str, Any] | None = None,
    dem_heights: ArrayLike | None = None,
    threads: int = 1,
    *,
    period: Period | None = None,
) -> Checked:
    """Find the values of `network` that should not be used. The network itself is not changed.

    With the `calibration` of an earlier run nothing is learnt again, so that new days change only
    the flags of the weeks before them. `dem_heights` is the elevation model's height [m] at each
    station, or NaN. The outcome is cut to `period`, but the checks learn from all the days.
    """
    settings, period = settings or QualityControl(), period or Period()
    return check_changes(network, settings, calibration, dem_heights, threads, period, None)[0]


def check_changes(
    network: xr.Dataset,
    settings: QualityControl,
    calibration: dict[str, Any] | None,
    dem_heights: ArrayLike | None,
    threads: int,
    period: Period,
    earlier: Memory | None,
) -> tuple[Checked, Memory | None]:
    """What `check_network` returns, and a memory. As `earlier`, one only saves time."""
    if not network.sizes["station"]:
        return _nothing_to_check(network), None
    _require_usable(network)
    wanted = within(network, period) if period.start or period.end else network
    # One order of stations, so that no tie between neighbours depends on the caller's.
    order = np.lexsort([network[key].values.astype(str) for key in reversed(STATION_KEY)])
    ordered = (order == np.arange(len(order))).all()
    heights = None if dem_heights is None else np.asarray(dem_heights, float)
    if heights is not None and heights.shape != order.shape:
        raise InputError(f"dem_heights has {heights.size} values for {len(order)} stations.")
    record = Record(
        (network if ordered else network.isel(station=order)).transpose("station", "time"),
        settings,
        calibration,
        None if heights is None else heights[order],
        threads,
        period,
    )
    flags, tallies, memory = _examine(record, earlier)
    back = slice(None) if ordered else np.argsort(order)
    days = days_within(record.dates, period)
    series = {
        name: (("station", "time"), np.ascontiguousarray(kept[back, days]), network[name].attrs)
        for name, kept in record.series()
        if name in wanted
    }
    findings = [*_told_days(record, tallies[~tallies["skipped"]]), *record.findings]
    findings = pd.DataFrame(findings, columns=list(_FINDINGS)).astype(_FINDINGS)
    if wanted is not network:
        silent = (has_data(network).any("time") & ~has_data(wanted).any("time")).values
        findings = findings[~silent[order][findings["row"]]]
    findings = _named(record, findings)
    _summarise(record, flags, findings)
    _warn_of_skips(record, tallies[tallies["skipped"]])
    redated = _redated(record)
    notes.count("values moved by a day", len(redated))
    cleaned = xr.Dataset(series, wanted.coords, network.attrs)
    return Checked(cleaned, _named(record, flags), findings, record.calibration, redated), memory


def _nothing_to_check(network: xr.Dataset) -> Checked:
    """The outcome for a dataset that rests on a background alone."""

    def table(columns: dict[str, Any]) -> pd.DataFrame:
        named = dict.fromkeys(STATION_KEY, str) | columns
        return pd.DataFrame(columns=list(named)).astype(named).drop(columns="row")

    flags = table(FLAGS | {"day": "M8[ns]"}).rename(columns={"day": "date"}).drop(columns="moved")
    return Checked(network, flags, table(_FINDINGS), {}, table(_REDATED))


def _require_usable(network: xr.Dataset) -> None:
    if not any(name in network and network[name].size for name in OBSERVED):
        raise InputError("The network has no values, so there is nothing to check.")
    if not np.isfinite([network["lon"], network["lat"]]).all():
        raise InputError("Some stations have no longitude or latitude. Give or remove them.")
    if (np.diff(network["time"].values) != np.timedelta64(1, "D")).any():
        raise InputError("The network's days are not consecutive. Give the gaps as NaN.")


def checks_in_order() -> list[str]:
    """The names of all the checks, in the order in which they run."""
    order: list[str] = []
    for name, check in sorted(parts(Check).items(), key=lambda item: bool(item[1].after)):
        if check.after and check.after not in order:
            raise InputError(
                f"The check {name} comes after an {unknown('check', check.after, order)}"
            )
        order.insert(order.index(check.after) + 1 if check.after else len(order), name)
    return order


def _examine(
    record: Record, earlier: Memory | None
) -> tuple[pd.DataFrame, pd.DataFrame, Memory | None]:
    """Run the checks. Returns the flags that stand within the period, the tallies and a memory."""
    settings = record.settings
    if settings.overrides and not settings.enabled:
        notes.warn(
            f"{settings.overrides} is not used, since quality control is not enabled.",
            "Set `qc.enabled: true` to apply it.",
        )
    record.check = "override"
    accepted = overrides.apply(record) if settings.enabled else {}
    record.check = "provider"
    values.provider(record)
    memory = _run_in_order(record, accepted, earlier) if settings.enabled else None
    flags, tallies = tables_of(record)
    flags["day"] -= flags.pop("moved")
    flags = flags[record.wanted[flags["day"]]]
    flags = overrides.restore(record, flags, accepted).sort_values(["row", "day", "variable"])
    flags.insert(1, "date", record.dates.as_unit("ns")[flags.pop("day")])
    if settings.enabled and settings.adjust_breaks and "breaks" not in settings.skip:
        breaks.adjust(record)
    return flags, tallies, memory


def _run_in_order(record: Record, accepted: overrides.Accepted, earlier: Memory | None) -> Memory:
    order = checks_in_order()
    start, stop = order.index(_FIRST_COMPARISON), order.index(_LAST_REJECTION) + 1
    first, costly, last = (
        [name for name in names if name not in record.settings.skip]
        for names in (order[:start], order[start:stop], order[stop:])
    )
    run_checks(record, first)
    if record.settings.redate:
        record.check = "redate"
        redating.redate(record, accepted)
    memory = run_recalling(record, costly, earlier)
    run_checks(record, last)
    return replace(memory, basis=basis(record, costly))


def _redated(record: Record) -> pd.DataFrame:
    tables = []
    for name, moves in record.moves.items():
        rows, days = cells((moves != 0) & ~np.isnan(record.values[name]) & record.wanted)
        given = {"row": rows, "date": record.dates[days - moves[rows, days]], "variable": name}
        now = {"value": record.raw[name][rows, days], "moved_to": record.dates[days]}
        tables.append(pd.DataFrame(given | now))
    table = pd.concat(tables or [pd.DataFrame(columns=list(_REDATED))]).astype(_REDATED)
    return _named(record, table.sort_values(["row", "date", "variable"]))


def _named(record: Record, table: pd.DataFrame) -> pd.DataFrame:
    """The table with its stations' names in place of their rows."""
    names = record.stations[STATION_KEY].iloc[table["row"]].reset_index(drop=True)
    return names.join(table.drop(columns="row").reset_index(drop=True))


def _summarise(record: Record, flags: pd.DataFrame, findings: pd.DataFrame) -> None:
    for check, number in flags["check"].value_counts().items():
        notes.count(f"values rejected by the check {check}", number)
    for name, _ in record.series():
        _warn_of_losses(record, name, flags[flags["variable"] == name])
    for check, found in findings.groupby("check"):
        warn_of_stations(record, str(check), found)


def _told_days(record: Record, tallies: pd.DataFrame) -> list[dict[str, Any]]:
    """The findings of `Record.report_days`, over all half-years."""
    groups = tallies.groupby(["check", "variable", "text", "row"], as_index=False)
    return [
        {"row": row, "check": check, "variable": name, "date": record.dates[day], "size": days}
        | {"evidence": text.format(days)}
        for check, name, text, row, day, days in groups.agg({"day": "min", "days": "sum"}).values
    ]


def _warn_of_skips(record: Record, skips: pd.DataFrame) -> None:
    for check, number in skips.groupby("check")["days"].sum().items():
        notes.count(UNTESTED.format(check), number)
    for reason, own in skips.groupby("text"):
        rows = np.unique(own["row"])
        where = f"all {len(rows):,} stations"
        if len(rows) < len(record.stations):
            where = f"{len(rows):,} of {len(record.stations):,} stations"
            where += f" ({notes.some(record.labels(rows))})"
        notes.warn(
            f"Quality control could not make {own['check'].nunique()} of its checks on some or all "
            f"days at {where}, for lack of {reason}. Some faulty values may remain there.",
            "The report lists these checks. Reject faults that you know of in `qc.overrides`.",
            weight="minor",
        )


def _warn_of_losses(record: Record, name: str, flags: pd.DataFrame) -> None:
    """Name the stations that lost most of a variable, each under the check that took most."""
    given = np.count_nonzero(~np.isnan(record.raw[name]) & record.wanted, axis=1)
    lost = 2 * np.bincount(flags["row"], minlength=len(given)) > given
    causes = flags[lost[flags["row"]]].groupby("row")["check"].agg(lambda checks: checks.mode()[0])
    for check, rows in causes.groupby(causes).groups.items():
        title = titles()[str(check)]
        notes.warn(
            f"Quality control rejected most of the {name} of {notes.some(record.labels(rows))}, "
            f"mainly as “{title[:1].lower()}{title[1:]}”. The results there rest on other "
            "stations.",
            f"qc/flags.parquet has the evidence, under the check {check}. Correct the records, or "
            "accept them in `qc.overrides`.",
            weight=notes.weight_of(len(rows) / np.count_nonzero(given)),
        )
