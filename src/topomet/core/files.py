"""Atomic writes, content hashes and format versions."""

import hashlib
import json
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from topomet.core.errors import InputError

PARTIAL = re.compile(r"\.partial-[0-9a-f]{12}(\..*)?")
"""The name of whatever is still being written. Only a kill leaves one behind."""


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
    files = sorted(path for path in folder.rglob("*") if path.is_symlink() or path.is_file())
    return {file.relative_to(folder).as_posix(): file for file in files}


def remove_listed(folder: Path, names: Iterable[str]) -> None:
    """Delete the files with these paths in `folder`, and the subfolders that this empties."""
    inside = [Path(name) for name in names if ".." not in name.split("/") and name[0] != "/"]
    for name in inside:
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            (folder / name).unlink()
    for subfolder in sorted({parent for name in inside for parent in name.parents[:-1]})[::-1]:
        with suppress(OSError):
            (folder / subfolder).rmdir()


def write_json(path: str | Path, content: Any) -> None:
    with atomic(path) as partial:
        partial.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")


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
    """`checksum`, remembered for large files while their `file_status` stays the same."""

    _ALWAYS_READ = 8_000_000

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._known: dict[str, list] = {}
        with suppress(OSError, ValueError):  # a lost memory costs only time
            self._known = read_json(memory)

    def __call__(self, path: Path) -> str:
        if path.stat().st_size < self._ALWAYS_READ:
            return checksum(path)
        if digest := self._remembered(path):
            return digest
        identity, changed = file_status(path)
        self._known[identity] = [changed, digest := checksum(path)]
        write_json(self._memory, self._known)
        return digest

    @contextmanager
    def relinking(self, files: Iterable[Path]) -> Iterator[None]:
        """Go on trusting `files` while topomet itself adds or removes hard links to them."""
        trusted = [file for file in files if file.is_file() and self._remembered(file)]
        yield
        for identity, changed in map(file_status, filter(Path.exists, trusted)):
            if identity in self._known:
                self._known[identity][0] = changed
        if trusted:
            write_json(self._memory, self._known)

    def keep_only(self, files: Iterable[Path]) -> None:
        kept = {file_status(file)[0] for file in files if file.is_file()}
        write_json(self._memory, {name: self._known[name] for name in kept & self._known.keys()})

    def _remembered(self, path: Path) -> str | None:
        identity, changed = file_status(path)
        entry = self._known.get(identity)
        return entry[1] if entry and entry[0] == changed else None


def link_or_copy(source: Path, target: Path) -> None:
    """A second name for a file that is never changed in place; a copy where links fail."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)
