"""A release's manifest, and the check of its files against it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from topomet.files import checksum, key, read_versioned, write_json
from topomet.products.releases import KEPT, MANIFEST, current_release, find_release

FORMAT_VERSION = 1


def files_in(folder: Path) -> dict[str, Path]:
    """Every file below `folder`, by its relative path."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {file.relative_to(folder).as_posix(): file for file in files}


def write_manifest(
    release: Path, description: dict[str, Any], digest: Callable[[Path], str] = checksum
) -> None:
    """Add to `description` the size and SHA-256 of every file now in `release`, and store it."""
    files = {
        name: {"sha256": digest(file), "bytes": file.stat().st_size}
        for name, file in files_in(release).items()
        if name != MANIFEST
    }
    manifest = {"format": FORMAT_VERSION, **description, "files": files}
    write_json(release / MANIFEST, manifest | {"seal": key(manifest)})


def read_manifest(release: Path) -> dict[str, Any]:
    return read_versioned(release / MANIFEST, FORMAT_VERSION)


def verify(path: str | Path, digest: Callable[[Path], str] = checksum) -> dict[str, str]:
    """Each file of a results folder or release that is `missing`, `changed` or `unlisted`."""
    release = find_release(path)
    manifest = read_manifest(release)
    faults = {} if manifest.pop("seal", None) == key(manifest) else {MANIFEST: "changed"}
    listed = {name: entry["sha256"] for name, entry in manifest.get("files", {}).items()}
    listed[MANIFEST] = digest(release / MANIFEST)
    is_results = current_release(Path(path)) == release
    for name, expected in listed.items():
        copies = [release / name]
        if is_results and name.split("/")[0] not in KEPT:
            entry = Path(path, name.split("/")[0])
            # What the user reads must be right too. A link through `current` is that very file.
            if not (entry.is_symlink() and entry.readlink() == Path("current", entry.name)):
                copies.append(Path(path, name))
        if not all(copy.is_file() for copy in copies):
            faults[name] = "missing"
        elif any(digest(copy) != expected for copy in copies):
            faults[name] = "changed"
    return faults | {name: "unlisted" for name in files_in(release) if name not in listed}
