"""Releases: immutable folders under `releases/`, of which `current` points to one.

The results folder's other entries are fixed links through `current`, so one rename publishes a
build. Where the file system has no links, `current` is a text file with the release's name, and
the entries are copies that are replaced one by one.
"""

import shutil
from collections.abc import Iterable
from pathlib import Path

from topomet import notes
from topomet.errors import InputError
from topomet.files import PARTIAL_PREFIX, atomic, remove

MANIFEST = "manifest.json"
KEPT = ("inputs", "raw")
"""Folders of a release that serve only to repeat it, and get no link."""


def current_release(results: Path) -> Path | None:
    """The real folder of the current release. Resolve it once, and no publication can mix two."""
    current = results / "current"
    if current.is_file():
        current = results / "releases" / current.read_text("utf-8").strip()
    return current.resolve() if (current / MANIFEST).is_file() else None


def find_release(path: str | Path) -> Path:
    """The release that a results folder points to, or the release that `path` is."""
    path = Path(path)
    if release := current_release(path):
        return release
    if (path / MANIFEST).is_file():
        return path.resolve()
    raise InputError(
        f"{path}: has no {MANIFEST}, so it holds no finished build.\n"
        "Give the folder of `output.directory`, or one in its `releases/`."
    )


def all_releases(results: Path) -> list[Path]:
    manifests = (results / "releases").glob(f"*/{MANIFEST}")
    return sorted(file.parent for file in manifests if not file.parent.name.startswith("."))


def linked_entries(release: Path | None) -> set[str]:
    return {entry.name for entry in release.iterdir()} - set(KEPT) if release else set()


def make_current(results: Path, release: Path) -> None:
    before, entries = linked_entries(current_release(results)), linked_entries(release)
    require_free(results, entries)
    can_link = _can_link(results)
    for name in entries:
        entry = results / name
        if can_link and entry.is_symlink():
            continue
        with atomic(entry) as partial:
            if can_link:
                partial.symlink_to(Path("current", name))
            else:
                (shutil.copytree if (release / name).is_dir() else shutil.copy)(
                    release / name, partial
                )
            if entry.is_dir():
                remove(entry)
    with atomic(results / "current") as partial:
        if can_link:
            partial.symlink_to(release.relative_to(results))
        else:
            partial.write_text(release.name, "utf-8")
        if (results / "current").is_dir() and not (results / "current").is_symlink():
            remove(results / "current")  # a copy that followed links made it a folder
    for name in before - entries:
        remove(results / name)


def require_free(results: Path, names: Iterable[str]) -> None:
    """Refuse to publish over files that are not topomet's."""
    ours = linked_entries(current_release(results))
    for entry in (results / name for name in names if name not in ours):
        is_link_of_ours = entry.is_symlink() and entry.readlink().parts[0] == "current"
        if entry.exists() and not is_link_of_ours:
            raise InputError(
                f"{entry}: is not topomet's, and the results would replace it.\n"
                "Move it, or choose another `output.directory`."
            )


def delete_releases(results: Path, names: Iterable[str]) -> None:
    """Delete releases by name. Files that others share stay with them."""
    known = {release.name: release for release in all_releases(results)}
    for name in (names := list(names)):
        if name not in known:
            raise InputError(f"{results}: has no release '{name}'. It has {notes.some(known)}.")
        if known[name].resolve() == current_release(results):
            raise InputError(f"{known[name]}: is the current release.\nBuild another one first.")
    for name in names:
        # Renamed first, so that a kill leaves no half of a release.
        remove(known[name].rename(known[name].with_name(PARTIAL_PREFIX + name)))


def _can_link(folder: Path) -> bool:
    probe = folder / f"{PARTIAL_PREFIX}link"
    try:
        probe.unlink(missing_ok=True)
        probe.symlink_to("current")
    except OSError:
        return False
    probe.unlink()
    return True
