"""report.html: one self-contained page about a release."""

import html
import os
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from topomet.core.forking import fork_map
from topomet.report import style, wording
from topomet.report.release import Means, Release
from topomet.store.manifest import findings_of

SECTIONS = {
    "network": "Network",
    "quality": "Quality control",
    "validation": "Validation",
    "background": "Background",
    "loggers": "Loggers",
    "results": "Results",
    "trends": "Trends",
    "projections": "Projections",
    "provenance": "Methods and provenance",
}
"""Each section's name and title, in order.

`sections/<name>.py` has a function `content(release)`. The template `sections/<name>.html` is given
what that returns and the `manifest`, and may use `macros.html`.
"""
_COMPILED = Path(__file__).with_name("__pycache__")
"""Compiled templates are kept beside the compiled modules."""


def write_report(
    folder: Path, manifest: dict[str, Any], means: Mapping[str, Means], threads: int = 1
) -> None:
    """Write the page into a release that has all its other files."""
    release = Release(folder, manifest, means)
    loader = jinja2.PackageLoader("topomet.report", ".")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    if os.access(_COMPILED, os.W_OK):
        pages.bytecode_cache = jinja2.FileSystemBytecodeCache(str(_COMPILED))
    pages.filters |= {"unit": style.unit_of, "symbol": style.symbol, "words": wording.in_words}
    pages.filters["number"] = lambda n, form=",.0f": "–" if pd.isna(n) else format(n, form)
    pages.filters["code"] = _with_code
    pages.globals["manifest"] = manifest

    def section(name: str) -> tuple[str, str, str] | None:
        if name == "projections" and not (folder / name).exists():
            return None  # its imports alone take half a second
        if content := import_module(f"topomet.report.sections.{name}").content(release):
            return name, SECTIONS[name], pages.get_template(f"sections/{name}.html").render(content)
        return None

    page = pages.get_template("page.html").render(
        sections=list(filter(None, fork_map(section, SECTIONS, threads))),
        stations=release.stations,
        headline=release.headline,
        unvalidated=wording.never_checked(release),
        validated=bool(release.errors),
        findings=findings_of(manifest),
    )
    (folder / "report.html").write_text(page, "utf-8")


def _with_code(text: str) -> str:
    """A message as HTML, with what it has between backticks set as code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", html.escape(text, quote=False))
