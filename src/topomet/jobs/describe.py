"""What the manifest and the report say of a finished build."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from topomet.core import notes
from topomet.core.files import read_json
from topomet.report.means import variables_in, whole_period
from topomet.report.page import write_report
from topomet.report.release import Means
from topomet.terrain.sites import SiteFile


def describe(
    plan: dict[str, Any], series: dict[str, Any], job_notes: Iterable[str]
) -> dict[str, Any]:
    """The period, the series, the credits and every job's notes.

    Each of `series` has its `targets`, the file of its `sites`, and that of each year's `sums`.
    """
    years, found = list(plan["years"].values()), notes.Notes()
    for path in job_notes:
        found.add(read_json(path))
    marks = ((year["provisional_from"], year["dates"][1]) for year in years)
    return {
        "period": {"start": years[0]["dates"][0], "end": years[-1]["dates"][1]},
        "provisional_from": next((day for day, last in marks if day and day <= last), None),
        **({"background": plan["background"]} if plan["background"] else {}),
        "series": {name: _describe_series(**one) for name, one in series.items()},
        **{topic: found.topics.get(topic, []) for topic in ("attribution", "unavailable")},
        "warnings": found.warnings,
        **{name: found.as_dict()[name] for name in ("findings", "counts")},
    }


def reporter(series: dict[str, Any], threads: int) -> Callable[[Path, dict[str, Any]], None]:
    """Writes the report into a release, given its manifest."""
    means = {}
    for one in (one for name, one in series.items() if name.startswith("weather/")):
        sites = SiteFile(one["sites"])
        means[one["targets"]] = Means(whole_period(list(one["sums"].values()), sites), sites.grid)
    return partial(write_report, means=means, threads=threads)


def _describe_series(targets: str, sites: str, sums: dict[str, str]) -> dict[str, Any]:
    stored = SiteFile(sites)
    return {
        "targets": targets,
        "layout": stored.layout,
        "sites": stored.rows.stop,
        "years": list(map(int, sums)),
        "variables": variables_in(next(iter(sums.values()))),
    }
