"""Atomic writes, content hashes and format versions."""

import hashlib
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from topomet.errors import InputError

PARTIAL_PREFIX = ".partial-"
"""Starts the name of whatever is still being written. Only a kill leaves one behind."""


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A temporary name for a file or folder, which becomes `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    finally:
        remove(partial)


def remove(path: Path) -> None:
    """Delete a file, link or folder if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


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


class Checksums:
    """`checksum`, remembered for large files while their inode, size and time stay the same."""

    _ALWAYS_READ = 8_000_000

    def __init__(self, memory: Path) -> None:
        self._memory = memory
        self._known: dict[str, str] = read_json(memory) if memory.exists() else {}
        self._used: set[str] = set()

    def __call__(self, path: Path) -> str:
        status = path.stat()
        if status.st_size < self._ALWAYS_READ:
            return checksum(path)
        self._used.add(stamp := f"{status.st_ino} {status.st_size} {status.st_mtime_ns}")
        if stamp not in self._known:
            self._known[stamp] = checksum(path)
            write_json(self._memory, self._known)
        return self._known[stamp]

    def forget_unused(self) -> None:
        write_json(self._memory, {stamp: self._known[stamp] for stamp in sorted(self._used)})


def link_or_copy(source: Path, target: Path) -> None:
    """A second name for a file that is never changed in place; a copy where links fail."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)
