"""The names in a results folder, and how to tell topomet's own files from the user's."""

import re
from pathlib import Path

from topomet.files import read_json

CURRENT, RELEASES, WORK = "current", "releases", ".work"
MANIFEST = "manifest.json"
INPUTS, RAW = "inputs", "raw"
KEPT = (INPUTS, RAW)
"""Folders of a release that serve only to repeat it, and get no link."""
CHECKSUMS = Path(WORK, "checksums.json")
_UNNAMED = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}|\.partial-")


def listed_files(folder: Path, manifest: str = MANIFEST) -> dict[str, dict]:
    """The files that topomet's manifest in `folder` lists; none if it has no such manifest."""
    try:
        content = read_json(folder / manifest)
        return dict(content["files"]) if "seal" in content else {}
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return {}


def linked_entries(release: Path) -> set[str]:
    """The names under which a release appears in its results folder."""
    entries = {name.split("/")[0] for name in listed_files(release)}
    return (entries | {MANIFEST}) - set(KEPT) if entries else set()


def own_output(folder: Path) -> set[Path]:
    """What topomet wrote directly into `folder`, if that is a results folder."""
    if not ((folder / WORK).is_dir() or ((folder / RELEASES).is_dir() and listed_files(folder))):
        return set()
    own = {folder / name for name in (WORK, CURRENT, *linked_entries(folder))}
    # Also what is left of a release, or only begun, and so has no manifest.
    own |= {one for one in folder.glob(f"{RELEASES}/*") if _UNNAMED.match(one.name)}
    indexes = (file for depth in ("*", "*/*") for file in folder.glob(f"{RAW}/{depth}/index.json"))
    return own | {folder / RAW / index.relative_to(folder / RAW).parts[0] for index in indexes}
