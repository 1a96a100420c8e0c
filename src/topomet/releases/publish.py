"""Making a release of a finished build."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from topomet.config.base import differing
from topomet.config.root import Config
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.files import Checksums, atomic, files_in, key, link_or_copy, scratch
from topomet.core.layout import (
    CHECKSUMS,
    KEPT,
    MANIFEST,
    RAW,
    RELEASES,
    WORK,
    current_release,
    listed_files,
)
from topomet.releases.folder import make_current, published_files
from topomet.releases.inputs import as_kept, input_paths
from topomet.releases.software import own_code
from topomet.store.manifest import read_manifest, verify, write_manifest

_REPORT = "report.html"


def publish(
    config: Config,
    build_key: str,
    start: dict[str, Any],
    contents: Mapping[str, str],
    replies: Iterable[str],
    description: dict[str, Any],
    report: Callable[[Path, dict[str, Any]], None],
) -> Path:
    """Make a build the current release, and return its folder. One that is the same is reused.

    `start` is what `workspace.begin` found. `contents` gives the working file or folder behind each
    path of the release, and `replies` the folders of the services' replies that were used.
    """
    results, versions = config.output.directory, start["software"]
    if own_code()["code"] != versions["code"]:
        raise InputError("topomet was changed during the build.\nRun the same command again.")
    settings, kept_as = as_kept(config, start["copies"])
    files = {kept_as[name]: Path(copy) for name, copy in start["copies"].items()}
    raw = [(RAW, folder) for folder in replies if config.output.keep_inputs]
    for name, path in (*contents.items(), *raw):
        within = files_in(Path(path)).items() if Path(path).is_dir() else [("", Path(path))]
        files |= {str(Path(name, own)): file for own, file in within if file.name[0] != "."}
    surveyed = (start["inputs"][str(path)] for path in input_paths(config))
    read = {name: about["sha256"] for behind in surveyed for name, about in behind.items()}
    hashes = {kept_as.get(name, name): read[name] for name in sorted(read)}
    description = description | {"configuration": settings, "inputs": hashes}
    checksums = Checksums(results / CHECKSUMS)

    def write(folder: Path, name: str) -> None:
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
        identity = {"name": config.name, "release": name, "key": build_key, "created": now}
        manifest = {**identity, "read_on": start["today"], **description, "software": versions}
        _fill(folder, files, digests, current_release(results), checksums)
        report(folder, manifest)
        write_manifest(folder, manifest, lambda name: digests.get(name) or checksums(folder / name))

    with FileLock(results / WORK / "publishing"):  # a killed run's job may still be at it
        digests = {name: checksums.of_work(file) for name, file in files.items()}
        with checksums.relinking([*files.values(), *published_files(results)]):
            name = (
                config.output.release
                or _same_release(results, digests, description, versions, checksums)
                or _new_name(results, build_key)
            )
            if not (release := results / RELEASES / name).exists():
                with atomic(release) as folder:
                    write(folder, name)
            elif config.output.release:
                _require_same_values(release, digests, description, checksums, write)
        make_current(results, release, checksums)
    return release


def _new_name(results: Path, build_key: str) -> str:
    name = f"{datetime.datetime.now(datetime.UTC):%Y%m%dT%H%M%SZ}-{build_key[:6]}"
    while (results / RELEASES / name).exists():
        name += "+"
    return name


def _fill(
    folder: Path,
    files: Mapping[str, Path],
    digests: Mapping[str, str],
    last: Path | None,
    checksums: Checksums,
) -> None:
    """Put the files in place, shared with the last release where they are the same."""
    earlier = (
        {one["sha256"]: last / name for name, one in listed_files(last).items()} if last else {}
    )
    twins = {digest: earlier[digest] for digest in earlier.keys() & digests.values()}
    twins = {
        digest: one for digest, one in twins.items() if one.is_file() and checksums(one) == digest
    }
    for name, file in files.items():
        link_or_copy(twins.get(digests[name], file), folder / name)


def _same_release(
    results: Path,
    digests: Mapping[str, str],
    description: dict[str, Any],
    versions: dict[str, str],
    checksums: Checksums,
) -> str | None:
    """The name of an intact release with these files, whose manifest and report say the same."""

    def gist(manifest: dict[str, Any]) -> str:
        said = {name: manifest.get(name) for name in description}
        said["configuration"] = manifest["configuration"] | {"calibration": None}
        for name in ("warnings", "findings"):  # threads tell them in any order
            said[name] = sorted(map(key, manifest[name]))
        return key(said, manifest["software"].get("report"))

    # Searching a manifest for a checksum that is new is much quicker than understanding it.
    current = _digests(last).values() if (last := current_release(results)) else ()
    new = min({*digests.values()}.difference(current), default="").encode()
    for manifest in sorted((results / RELEASES).glob(f"[!.]*/{MANIFEST}"), reverse=True):
        with suppress(OSError, InputError, KeyError):  # a damaged release, or a newer topomet's
            if (
                new in manifest.read_bytes()
                and not (release := manifest.parent).is_symlink()
                and _digests(release) == digests
                and gist(read_manifest(release)) == gist(description | {"software": versions})
                and not verify(release, checksums)
            ):
                return release.name
    return None


def _require_same_values(
    release: Path,
    digests: Mapping[str, str],
    description: dict[str, Any],
    checksums: Checksums,
    write: Callable[[Path, str], None],
) -> None:
    """Refuse to publish anything else under a name that was given before."""
    from topomet.releases.diff import compare

    def data(files: Mapping[str, str]) -> dict[str, str]:
        return {name: digest for name, digest in files.items() if name.split("/")[0] not in KEPT}

    advice = "Choose another name. The finished work is kept, so that will be quick."
    faults = verify(release, checksums)
    if damaged := [name for name, fault in faults.items() if fault != "unlisted"]:
        raise InputError(f"{release}: is damaged ({notes.some(damaged)}).\n{advice}")
    if data(_digests(release)) == data(digests):
        return
    # Other software can write the same values in other bytes.
    manifest = read_manifest(release)
    settings = (one["configuration"] | {"calibration": None} for one in (manifest, description))
    if manifest["inputs"] == description["inputs"] and not differing(*settings):
        with scratch(release.parent) as trial:
            write(trial, release.name)
            if compare(release, trial).same_data:
                return
    raise InputError(
        f"{release}: exists with other content, and a named release never changes.\n{advice}"
    )


def _digests(release: Path) -> dict[str, str]:
    return {name: one["sha256"] for name, one in listed_files(release).items() if name != _REPORT}
