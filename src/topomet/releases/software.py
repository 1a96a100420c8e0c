"""Which code makes a build: a hash of topomet's own, and the versions of its libraries."""

import platform
import re
from importlib import metadata
from pathlib import Path

import topomet
from topomet.core.files import checksum, key
from topomet.core.parts import Part, plugins

_PACKAGE = Path(topomet.__file__).resolve().parent
_NO_BEARING = {
    *("filelock", "jinja2", "matplotlib", "requests", "rich", "snakemake", "threadpoolctl"),
    *("typer", "report"),
}
"""The software that cannot change a value. An upgrade of anything else rebuilds."""


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or else the checkout."""
    return _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]


def software() -> dict[str, str]:
    """The versions for a manifest."""
    versions = {"topomet": topomet.__version__, **own_code(), "python": platform.python_version()}
    others = ", ".join(plugins(*Part.__subclasses__()))
    return versions | _libraries() | ({"plugins": others} if others else {})


def own_code() -> dict[str, str]:
    """`code` hashes all that computes, and `report` what draws."""
    library, root = _hashes(_PACKAGE, "**/*.py", "**/*.html"), workflow_root()
    report = {name: library.pop(name) for name in list(library) if name.startswith("report/")}
    computing = {k: v for k, v in library.items() if not k.startswith(("cli/", "_workflow/"))}
    workflow = _hashes(root, "Snakefile", "scripts/*.py", "workflow/rules/*.smk", "envs/*")
    return {"code": key(computing, workflow), "report": key(report)}


def bearing_on_values(versions: dict[str, str]) -> dict[str, str]:
    """The part of `software` that results depend on."""
    return {k.lower(): version for k, version in versions.items() if k.lower() not in _NO_BEARING}


def _hashes(folder: Path, *patterns: str) -> dict[str, str]:
    files = (file for pattern in patterns for file in folder.glob(pattern) if file.is_file())
    return {file.relative_to(folder).as_posix(): checksum(file) for file in files}


def _libraries() -> dict[str, str]:
    needed = next((d.requires for d in metadata.distributions(name="topomet")), None) or ()
    names = [re.split(r"[^\w.-]", line)[0] for line in needed if "extra ==" not in line]
    found = ((name, next(iter(metadata.distributions(name=name)), None)) for name in names)
    return {name: library.version for name, library in found if library}
