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
