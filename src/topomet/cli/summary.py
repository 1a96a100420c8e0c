"""What a run prints at its end."""

import csv
from pathlib import Path
from statistics import fmean

from topomet.core import notes
from topomet.core.errors import RECALIBRATE
from topomet.core.files import files_in, read_json
from topomet.core.layout import MANIFEST, RELEASES, WORK, find_release, listed_files
from topomet.core.parts import Stage, parts
from topomet.core.variables import describe
from topomet.engine.workspace import START
from topomet.releases.inputs import changed_inputs
from topomet.store.manifest import read_manifest

_MOST_WARNINGS = 10


def summary(results: Path, previous: Path | None) -> str:
    """What was published in `results`, where `previous` was the current release before."""
    release = find_release(results)
    manifest = read_manifest(release)
    period, shown = manifest["period"], _shortest(results)
    lines = [f"{manifest['name']}: {period['start']} to {period['end']}, release {release.name}"]
    if manifest["provisional_from"]:
        lines.append(f"Days from {manifest['provisional_from']} on are marked provisional.")
    lines += _scores(release / "validation" / "scores.csv")
    lines += _loggers(release / "loggers" / "gain.csv")
    if warnings := sorted(manifest["warnings"], key=_is_pressing, reverse=True):
        lines += ["", "Warnings", *(f"  - {text}" for text in warnings[:_MOST_WARNINGS])]
        if more := warnings[_MOST_WARNINGS:]:
            lines.append(f"  - and {len(more)} more, in the report")
    lines += ["", "Results"]
    for name, series in manifest["series"].items():
        what = {"points": "points", "grid": "cells"}.get(series["layout"], "cells, by polygon")
        lines.append(f"  {shown / name}/  ({series['sites']:,} {what})")
    folders = *(stage.folder for stage in parts(Stage).values()), "thresholds", "exports"
    more = [name for name in folders if name and (release / name).exists()]
    lines += [*(f"  {shown / name}/" for name in more), f"  {shown}/report.html"]
    if changed := changed_inputs(read_json(results / WORK / START)["inputs"]):
        lines += ["", f"{notes.some(changed)} changed meanwhile. Run again to take that in."]
    if previous and previous.parent.name == RELEASES and previous != release:
        added = sorted(files_in(previous).keys() - {MANIFEST, *listed_files(previous)})
        lines += ["", f"Your {notes.some(added)} stayed in {_shortest(previous)}."] if added else []
    return "\n".join(lines)


def _is_pressing(warning: str) -> bool:
    """Unused data and doubtful trends are found last, and must not drop off the list."""
    return RECALIBRATE in warning or "trends" in warning


def _shortest(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _loggers(path: Path) -> list[str]:
    """For each logged variable, the mean held-out errors of the plots that it corrects."""
    rows = _rows(path)
    lines = ["", f"{'Errors on held-out logged days':<30}{'without':>8}{'with':>8}"]
    for name in dict.fromkeys(row["variable"] for row in rows):
        logged = [row for row in rows if row["variable"] == name]
        used = [row for row in logged if row["used"] == "True"]
        lines.append(f"  {name:<10}{f'{len(used):,} of {len(logged):,} corrected':<18}")
        if used:
            before, after = (fmean(float(row[k]) for row in used) for k in ("before", "after"))
            lines[-1] += f"{before:8.2f}{after:8.2f}  {describe(name).units}"
    return lines if rows else []


def _scores(path: Path) -> list[str]:
    rows = [row for row in _rows(path) if row["used"] == "True" and row["mae"]]
    lines = ["", f"{'Errors at held-out stations':<30}{'MAE':>8}{'bias':>8}"]
    for row in rows:
        name, errors = row["variable"], f"{float(row['mae']):8.2f}{float(row['bias']):8.2f}"
        lines.append(f"  {name:<10}{row['method']:<18}{errors}  {describe(name).units}")
    return lines if rows else []
