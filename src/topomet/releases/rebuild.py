"""Building a release again from what it keeps."""

from pathlib import Path

from topomet.config.load import validate
from topomet.config.root import Config
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.files import checksum, link_or_copy
from topomet.core.layout import CALIBRATION, KEPT, MANIFEST, RAW, find_release, listed_files
from topomet.releases.folder import name_taken
from topomet.releases.software import bearing_on_values, software
from topomet.store.manifest import read_manifest, verify


def configuration_to_repeat(path: Path, results: Path) -> Config:
    """The configuration that builds a release again in `results`, which gets its raw replies."""
    release, results = find_release(path), results.resolve()
    if spoilt := [name for name in verify(release) if name.split("/")[0] in (*KEPT, MANIFEST)]:
        raise InputError(f"{release}: {notes.some(spoilt)} changed or went missing. Restore them.")
    if results == release.parents[1] or results.is_relative_to(release):
        raise InputError(f"{results}: belongs to the release itself.\nChoose a new folder.")
    manifest = read_manifest(release)
    today = manifest.get("read_on", manifest["created"][:10])
    settings = manifest["configuration"] | {"downloads": "offline", "today": today}
    settings["output"]["directory"] = results
    if _other_software(manifest):  # which might learn otherwise
        settings["calibration"] = CALIBRATION
    replies = {k: one for k, one in listed_files(release).items() if k.startswith(f"{RAW}/")}
    for name, listed in replies.items():
        if (results / name).exists() and checksum(results / name) != listed["sha256"]:
            raise name_taken(results / name)
    for name in replies:
        if not (results / name).exists():
            link_or_copy(release / name, results / name)
    return validate(settings, release / MANIFEST)


def why_it_differs(release: Path, again: Path) -> str:
    """What to tell the user when a release that was built again has other values."""
    manifest, now = (read_manifest(find_release(path)) for path in (release, again))
    outside = {k: digest for k, digest in manifest["inputs"].items() if k.split("/")[0] not in KEPT}
    if changed := [name for name in outside if outside[name] not in now["inputs"].values()]:
        return f"These inputs are not kept in the release, and have changed: {notes.some(changed)}."
    if not (others := _other_software(manifest)):
        return "The software is the same. Another kind of processor can change the last digit."
    made_by = manifest["software"]
    version = made_by["topomet"] + (f" (code {made_by['code']})" if "code" in made_by else "")
    libraries = [f"{name} {others[name]}" for name in others if name not in ("topomet", "code")]
    return (
        "Other software made the release, and later corrections have changed values.\n"
        f"To reproduce them, use topomet {version}"
        + (f" with {notes.some(libraries, 30)}." if libraries else ".")
    )


def _other_software(manifest: dict) -> dict[str, str]:
    """The versions that made a release, where they are not those that are running."""
    then = bearing_on_values({"code": "", **manifest["software"]})
    now = bearing_on_values(software())
    return {name: version for name, version in then.items() if now.get(name, version) != version}
