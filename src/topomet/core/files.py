"""Atomic writes, content hashes and format versions."""

import hashlib
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from topomet.core.errors import InputError

PARTIAL = re.compile(r"\.partial-[0-9a-f]{12}(\..*)?")
"""The name of whatever is still being written. Only a kill leaves one behind."""
_LARGE = 8_000_000
"""The bytes from which a file is never read twice for its checksum."""
_CLOCK_TICK = 2_000_000_000
"""A second change within so many nanoseconds may leave a file's times as they were."""


@contextmanager
def scratch(folder: Path, suffix: str = "") -> Iterator[Path]:
    """A new name in `folder`. Whatever has that name at the end of the block is deleted."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f".partial-{uuid.uuid4().hex[:12]}{suffix}"
    try:
        yield path
    finally:
        remove(path)


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A temporary name for a file or folder, which becomes `path` if the block succeeds."""
    with scratch(Path(path).parent, Path(path).suffix) as partial:
        yield partial
        partial.replace(path)


def remove(path: Path) -> None:
    """Delete a file, link or folder if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def files_in(folder: Path) -> dict[str, Path]:
    """Every file and link below `folder`, by its relative path."""
    files: dict[str, Path] = {}
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
        for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
            if entry.is_dir(follow_symlinks=False):
                within = files_in(folder / entry.name).items()
                files |= {f"{entry.name}/{name}": file for name, file in within}
            elif entry.is_symlink() or entry.is_file():
                files[entry.name] = folder / entry.name
    return files


def remove_listed(folder: Path, names: Iterable[str]) -> None:
    """Delete the files with these paths in `folder`, and the subfolders that this empties."""
    inside = [Path(name) for name in names if ".." not in name.split("/") and name[0] != "/"]
    for name in inside:
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            (folder / name).unlink()
    for subfolder in sorted({parent for name in inside for parent in name.parents[:-1]})[::-1]:
        with suppress(OSError):
            (folder / subfolder).rmdir()


def write_json(path: str | Path, content: Any, indent: int | None = 1) -> None:
    """Without an `indent` it is five times as fast, for large files that no person reads."""
    with atomic(path) as partial:
        partial.write_text(json.dumps(content, indent=indent, ensure_ascii=False) + "\n", "utf-8")


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_text("utf-8"))


def checksum(path: str | Path) -> str:
    """SHA-256 of a file's bytes."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def key(*parts: Any) -> str:
    """A short hash of JSON-like values, to name what is made from them."""
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def require_format(path: str | Path, found: object, known: int) -> None:
    """Refuse a stored file whose format version is missing or newer than `known`."""
    if not str(found).isdigit():
        raise InputError(f"{path}: has no format version, so topomet did not write it.")
    if int(str(found)) > known:
        raise InputError(
            f"{path}: has format version {found}, but this topomet reads up to {known}.\n"
            "Upgrade topomet to open it."
        )


def read_versioned(path: str | Path, known: int) -> dict[str, Any]:
    """A JSON object with its version under `format`."""
    try:
        content = read_json(path)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read ({error}).\nRestore it, or build again."
        ) from None
    require_format(path, content.get("format") if isinstance(content, dict) else None, known)
    return content


def file_status(path: Path) -> tuple[str, int]:
    """A file's inode, size and time as text; and the time of its last change of any kind.

    The second is set by the system alone, so it also shows an edit that kept the file's time.
    """
    status = path.stat()
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns}", status.st_ctime_ns


class Checksums:
    """`checksum`, remembered while a file's `file_status` stays the same.

    What a large file has cost is stored at once, and the rest by `save`.
    """

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._known: dict[str, list] = {}
        with suppress(OSError, ValueError):  # a lost memory costs only time
            self._known = read_json(memory)

    def __call__(self, path: Path) -> str:
        identity, changed = file_status(path)
        if self._is_known(identity, changed):
            return self._known[identity][1]
        is_settled = time.time_ns() - changed > _CLOCK_TICK
        digest, is_large = checksum(path), path.stat().st_size >= _LARGE
        if is_large or is_settled:
            self._known[identity] = [changed, digest]
        if is_large:
            self.save()
        return digest

    def of_work(self, path: Path) -> str:
        """The same for a job's output, which need not be read if the job did `leave_checksum`."""
        with suppress(FileNotFoundError):
            digest = (left := Path(f"{path}.sha256")).read_text()
            left.unlink()  # once the file is published, it could be edited
            if len(digest) == 64:
                identity, changed = file_status(path)
                self._known[identity] = [changed, digest]
        return self(path)

    @contextmanager
    def relinking(self, files: Iterable[Path]) -> Iterator[None]:
        """Go on trusting `files` while topomet itself adds or removes hard links to them."""
        trusted = [file for file, status in _statuses(files) if self._is_known(*status)]
        yield
        for _, (identity, changed) in _statuses(trusted):
            if identity in self._known:
                self._known[identity][0] = changed
        if trusted:
            self.save()

    def keep_only(self, files: Iterable[Path]) -> None:
        kept = {identity for _, (identity, _) in _statuses(files)}
        self._known = {name: entry for name, entry in self._known.items() if name in kept}
        self.save()

    def save(self) -> None:
        write_json(self._memory, self._known, indent=None)

    def _is_known(self, identity: str, changed: int) -> bool:
        return identity in self._known and self._known[identity][0] == changed


def leave_checksum(written: Path, path: Path) -> None:
    """Note the checksum of a large file that is about to become `path`, while it is in memory."""
    if written.is_file() and written.stat().st_size >= _LARGE:
        with atomic(f"{path}.sha256") as partial:
            partial.write_text(checksum(written))


def _statuses(files: Iterable[Path]) -> Iterator[tuple[Path, tuple[str, int]]]:
    """Those of `files` that exist, each with its `file_status`."""
    for file in files:
        try:
            yield file, file_status(file)
        except OSError:
            continue


def link_or_copy(source: Path, target: Path) -> None:
    """A second name for a file that is never changed in place; a copy where links fail."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)
