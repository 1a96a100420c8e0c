"""The working folder, `<output>/.work`: its lock, and how it is kept tidy."""

import functools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from filelock import FileLock, Timeout

from topomet.errors import InputError
from topomet.files import PARTIAL_PREFIX, Checksums, read_json, remove
from topomet.products.manifest import read_manifest, verify
from topomet.products.releases import current_release, require_free

WORK = ".work"
CHECKSUMS = "checksums.json"
REFRESHED = "refreshed"
"""Holds the time of the last refresh, which keys the downloads."""
_ONE_OUTPUT = re.compile(rf"\.[0-9a-f]{{16}}\.\w+$|^{re.escape(PARTIAL_PREFIX)}")
"""A folder with such a name is the output of one job, as a Zarr store is."""


@functools.cache
def hold_lock(results: Path) -> FileLock:
    """Claim a results folder until this process ends. The system frees it even after a kill."""
    (results / WORK).mkdir(parents=True, exist_ok=True)
    lock = FileLock(results / WORK / "lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{results}: another topomet command is already running on this folder.\n"
            "Wait for it to finish, or choose another `output.directory`."
        ) from None
    return lock


def prepare(results: Path, checksums: Checksums) -> None:
    """Forget whatever would make Snakemake skip work that is needed."""
    require_free(results, ("weather", "targets", "qc", "validation", "manifest.json"))
    work, published = results / WORK, None
    if release := current_release(results):
        manifest = read_manifest(release)  # refuses the folder of a newer topomet
        faults = verify(results, checksums)
        published = None if faults else manifest["key"]
        _forget_twins(work, [release / name for name in faults if faults[name] == "changed"])
    for stamp in work.glob("published/*"):
        if stamp.stem != published:
            stamp.unlink()
    for plan in work.glob("plan/[!.]*.json"):
        if not all((work / piece).exists() for piece in read_json(plan)["pieces"]):
            plan.unlink()


def tidy(results: Path, current: Iterable[str]) -> None:
    """Delete the work of earlier builds, and what kills left behind."""
    work = results / WORK
    wanted = {work / path for path in current}
    for stage in (folder for folder in work.glob("[!.]*") if folder.is_dir()):
        for folder, subfolders, files in os.walk(stage):
            stores = [name for name in subfolders if _ONE_OUTPUT.search(name)]
            subfolders[:] = set(subfolders) - set(stores)
            for path in {Path(folder, name) for name in (*files, *stores)} - wanted:
                remove(path)
    for parent in (results, results / "releases", work):
        for leftover in parent.glob(f"{PARTIAL_PREFIX}*"):
            remove(leftover)


def drop_intermediates(results: Path) -> int:
    """Delete the stages' series, and return their bytes. Finished years are not built again."""
    files = list((results / WORK).rglob("*.h5"))
    freed = sum(file.stat().st_size for file in files)
    for file in files:
        file.unlink()
    return freed


def _forget_twins(work: Path, damaged: list[Path]) -> None:
    """A published file that was edited in place has spoilt its hard link in `work` too."""
    inodes = {file.stat().st_ino for file in damaged}
    for file in list(work.rglob("*")) if inodes else ():
        if file.is_file() and file.stat().st_ino in inodes:
            remove(next((store for store in file.parents if _ONE_OUTPUT.search(store.name)), file))
