"""Making a release of a finished build."""

import datetime
import platform
import re
import shutil
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock

import topomet
from topomet import notes
from topomet.config.root import Config
from topomet.errors import InputError
from topomet.files import Checksums, atomic, link_or_copy
from topomet.pipeline.configuration import validate
from topomet.pipeline.inputs import input_files, kept_inputs
from topomet.pipeline.workspace import CHECKSUMS, WORK
from topomet.products.manifest import files_in, read_manifest, verify, write_manifest
from topomet.products.releases import (
    KEPT,
    MANIFEST,
    all_releases,
    current_release,
    find_release,
    make_current,
)


def publish(
    config: Config,
    key: str,
    contents: Mapping[str, str],
    description: dict[str, Any],
    report: Callable[[Path, dict[str, Any]], None],
) -> Path:
    """Make the build `key` the current release, and return its folder.

    `contents` gives the working file or folder behind each path of the release.
    """
    results = config.output.directory
    checksums = Checksums(results / WORK / CHECKSUMS)
    with FileLock(results / WORK / "publishing"):  # a killed run's job may still be at it
        release = _already_there(config, key, checksums)
        if release is None:
            now = datetime.datetime.now(datetime.UTC)
            name = config.output.release or f"{now:%Y%m%dT%H%M%SZ}-{key[:6]}"
            release = results / "releases" / name
            while release.exists():
                release = release.with_name(f"{release.name}+")
            identity = {"name": config.name, "release": release.name, "key": key}
            identity["created"] = now.isoformat(timespec="milliseconds")
            with atomic(release) as folder:
                manifest = identity | description | _fill(folder, config, contents, checksums)
                report(folder, manifest)
                write_manifest(folder, manifest, checksums)
        make_current(results, release)
    checksums.forget_unused()
    return release


def _already_there(config: Config, key: str, checksums: Checksums) -> Path | None:
    for release in all_releases(config.output.directory):
        try:
            if read_manifest(release).get("key") == key and not verify(release, checksums):
                return release
        except InputError:
            pass  # a damaged release, or a newer topomet's, is not ours to reuse
        if release.name == config.output.release:
            raise InputError(
                f"{release}: exists with other content, and a named release never changes.\n"
                "Choose another name. The finished work is kept, so that will be quick."
            )
    return None


def _fill(
    folder: Path, config: Config, contents: Mapping[str, str], checksums: Checksums
) -> dict[str, Any]:
    """Put the files in place, shared with the last release where they are the same."""
    results = config.output.directory
    settings, inputs = kept_inputs(config)
    ours = {name: Path(path) for name, path in contents.items()}
    if config.output.keep_inputs and (results / "raw").is_dir():
        ours["raw"] = results / "raw"
    files = dict(inputs)
    for name, path in ours.items():
        within = files_in(path).items() if path.is_dir() else [("", path)]
        files |= {str(Path(name, own)): file for own, file in within if file.name[0] != "."}
    earlier = {}
    if last := current_release(results):
        listed = read_manifest(last)["files"]
        earlier = {entry["sha256"]: last / name for name, entry in listed.items()}
    for name, file in files.items():
        twin = earlier.get(digest := checksums(file))
        if twin and twin.is_file() and checksums(twin) == digest:
            link_or_copy(twin, folder / name)
        elif name in inputs:  # never a link: users edit their files in place
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / name)
        else:
            link_or_copy(file, folder / name)
    read = sorted({file for matched in input_files(config).values() for file in matched})
    copies = {file: name for name, file in inputs.items()}
    hashes = {copies.get(file, str(file)): checksums(file) for file in read}
    return {"configuration": settings, "inputs": hashes, "software": _software()}


def _software() -> dict[str, str]:
    versions = {"topomet": topomet.__version__, "python": platform.python_version()}
    needed = next((d.requires for d in metadata.distributions(name="topomet")), None) or ()
    for name in (re.split(r"[^\w.-]", line)[0] for line in needed if "extra ==" not in line):
        versions |= {found.name: found.version for found in metadata.distributions(name=name)}
    return versions


def configuration_to_repeat(path: Path, results: Path) -> Config:
    """The configuration that builds a release again in `results`, which gets its raw replies."""
    release, results = find_release(path), results.resolve()
    faults = verify(release)
    if spoilt := [name for name in faults if name.split("/")[0] in (*KEPT, MANIFEST)]:
        raise InputError(f"{release}: {notes.some(spoilt)} changed or went missing. Restore them.")
    if results == release.parents[1] or results.is_relative_to(release):
        raise InputError(f"{results}: belongs to the release itself.\nChoose a new folder.")
    settings = read_manifest(release)["configuration"] | {"downloads": "offline"}
    settings["output"]["directory"] = results
    for name, file in files_in(release / "raw").items():
        if not (results / "raw" / name).exists():
            link_or_copy(file, results / "raw" / name)
    return validate(settings, release / MANIFEST)
