"""Releases: immutable folders under `releases/`, of which `current` points to one.

The results folder's other entries are fixed links through `current`, so one rename publishes a
build. Where the file system has no links, `current` is a text file with the release's name, and
the entries are copies that are replaced file by file.

Nothing here deletes or replaces a file that no manifest lists.
"""

import errno
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.files import atomic, checksum, files_in, read_json, remove_listed, scratch
from topomet.core.layout import (
    CURRENT,
    KEPT,
    MANIFEST,
    RELEASES,
    all_releases,
    current_name,
    current_release,
    linked_entries,
    listed_files,
)
from topomet.store.manifest import is_our_link

_DELETING = ".deleting.json"
"""What a release's manifest is called while its files are deleted, so that a kill leaves no half
of a release, and the list of what is left."""
Digest = Callable[[Path], str]


def unnamed_releases(results: Path) -> list[Path]:
    """The releases that were named neither when built nor by hand afterwards, newest first."""
    created = {}
    for release in all_releases(results):
        manifest = read_json(release / MANIFEST)
        is_named = manifest["configuration"]["output"]["release"]
        if manifest["release"] == release.name and not is_named:
            created[release] = manifest["created"]
    return sorted(created, key=created.__getitem__, reverse=True)


def published_files(results: Path) -> list[Path]:
    release = current_release(results)
    return [release / name for name in listed_files(release)] if release else []


def require_results(folder: Path) -> None:
    if not (current_release(folder) or all_releases(folder)):
        raise InputError(f"{folder}: holds no release.\nGive the folder of `output.directory`.")


def make_current(results: Path, release: Path, digest: Digest = checksum) -> None:
    """Publish a release under the results folder's fixed paths."""
    previous, entries = current_release(results), linked_entries(release)
    former = linked_entries(previous) - entries if previous else set()
    files = [name for name in (*listed_files(release), MANIFEST) if name.split("/")[0] not in KEPT]
    require_free(results, entries, digest, files)
    can_link, copies = _can_link(results), _copies(results, entries | former, digest)[0]
    remove_listed(results, copies if can_link else copies - set(files))
    if can_link:
        for name in entries:
            if not is_our_link(results / name):
                with atomic(results / name) as partial:
                    partial.symlink_to(Path(CURRENT, name))
    else:
        for name in files:
            if name not in copies or digest(results / name) != digest(release / name):
                with atomic(results / name) as partial:
                    shutil.copy(release / name, partial)
    if _is_folder(results / CURRENT):  # a copy that followed links made it one
        _delete(results / CURRENT)
    with atomic(results / CURRENT) as partial:
        if can_link:
            partial.symlink_to(Path(RELEASES, release.name))
        else:
            partial.write_text(release.name, "utf-8")
    for link in filter(is_our_link, (results / name for name in former)):
        link.unlink()


def require_free(
    results: Path, entries: Iterable[str], digest: Digest = checksum, files: Iterable[str] = ()
) -> None:
    """Refuse to publish `entries`, and the `files` in them, over anything that is not topomet's."""
    current, previous = results / CURRENT, current_release(results)
    present = [name for name in entries if _exists(results / name)]
    ours, foreign = _copies(results, present, digest)
    if previous and current.is_file():  # copies are replaced singly, so other files can stay
        ours |= linked_entries(previous)
        foreign &= {MANIFEST, *listed_files(previous), *files}
    holding = {name.split("/")[0] for name in ours}
    taken = [name for name in present if name not in holding and not is_our_link(results / name)]
    if _is_folder(current):
        listed = listed_files(current) or listed_files(current, _DELETING)
        known = {*listed, MANIFEST, _DELETING} if listed else set()
        others = files_in(current).keys() - known
        taken += [f"{CURRENT}/{name}" if listed else CURRENT for name in sorted(others)]
    elif _exists(current) and not (current_name(results) and (previous or current.is_symlink())):
        taken.append(CURRENT)
    if _exists(results / RELEASES) and not (results / RELEASES).is_dir():
        taken.append(RELEASES)
    if taken or foreign:
        raise name_taken(results / (taken[0] if taken else min(foreign)))


def require_outside_releases(path: Path) -> None:
    """Refuse to write a command's output into a release."""
    real = path.resolve()
    if any(one.parent.name == RELEASES and listed_files(one) for one in (real, *real.parents)):
        raise InputError(
            f"{path}: is within a release, and a release never changes.\nWrite it elsewhere."
        )


def name_taken(path: Path) -> InputError:
    return InputError(
        f"{path}: is not topomet's, or not as topomet wrote it, and the results need that name.\n"
        "Move it, or choose another `output.directory`."
    )


def delete_releases(results: Path, names: Iterable[str]) -> list[Path]:
    """Delete releases by name, and return the user's files in them, which stay."""
    known = {release.name: release for release in all_releases(results)}
    for name in (names := list(names)):
        if name not in known:
            raise InputError(f"{results}: has no release '{name}'. It has {notes.some(known)}.")
        if known[name].resolve() == current_release(results):
            raise InputError(f"{known[name]}: is the current release.\nBuild another one first.")
    unfinished = [file.parent for file in results.glob(f"{RELEASES}/*/{_DELETING}")]
    for folder in (folders := [*map(known.__getitem__, names), *unfinished]):
        _delete(folder)
    return [file for folder in folders for file in files_in(folder).values()]


def _delete(release: Path) -> None:
    if listed_files(release):
        (release / MANIFEST).replace(release / _DELETING)
    remove_listed(release, [*listed_files(release, _DELETING), _DELETING])
    with suppress(OSError):
        release.rmdir()


def _copies(results: Path, entries: Iterable[str], digest: Digest) -> tuple[set[str], set[str]]:
    """Sort the files in `entries` that are no links: copies of a release's files, and the rest."""
    found: dict[str, Path] = {}
    for name in entries:
        if _is_folder(results / name):
            found |= {f"{name}/{own}": file for own, file in files_in(results / name).items()}
        elif (results / name).is_file() and not (results / name).is_symlink():
            found[name] = results / name
    if not found:
        return set(), set()
    written = set()
    for release in filter(listed_files, [*all_releases(results), results / CURRENT]):
        written |= {(name, entry["sha256"]) for name, entry in listed_files(release).items()}
        written.add((MANIFEST, digest(release / MANIFEST)))
    ours = {name for name, one in found.items() if one.is_file() and (name, digest(one)) in written}
    return ours, found.keys() - ours


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _can_link(folder: Path) -> bool:
    try:
        with scratch(folder) as probe:
            probe.symlink_to(CURRENT)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        return False
    return True
