"""The user's files that a build depends on, and where a release keeps them."""

import os
from pathlib import Path
from typing import Any

from topomet.config.base import matching_files, plain
from topomet.config.root import Config

_COMPANIONS = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".hdr")
"""Files beside a shapefile or a raster that GDAL reads with it."""


def files_of(path: Path) -> list[Path]:
    """The files that a path or pattern in the configuration makes a build read."""
    files = matching_files(path)
    beside = [file.with_suffix(suffix) for file in files for suffix in _COMPANIONS]
    beside += [file.with_name(f"{file.name}.aux.xml") for file in files]
    beside += {file.with_name("cells.csv") for file in files}  # places a climate model's tables
    return sorted({*files, *filter(Path.is_file, beside)})


def bytes_of(*paths: Any) -> int:
    """Of the files behind those of `paths` that are paths at all."""
    real = (Path(path).absolute() for path in paths if isinstance(path, str | Path))
    return sum(file.stat().st_size for path in real for file in matching_files(path))


def input_files(config: Config, *without: str) -> dict[Path, list[Path]]:
    """The files behind each path of the configuration, but for the sections named."""
    paths: list[Path] = []
    plain(config.model_dump(exclude={"output", "calibration", *without}), paths.append)
    return {path: files_of(path) for path in paths}


def kept_inputs(config: Config) -> tuple[dict[str, Any], dict[str, Path]]:
    """The configuration as it reads from within a release, and the files to copy there for it."""
    kept = input_files(config, "projections") if config.output.keep_inputs else {}
    files = [file for matched in kept.values() for file in matched]
    root = os.path.commonpath([path.parent for path in (*kept, *files)] or [Path("/")])

    def inside(path: Path) -> str:
        return Path("inputs", path.relative_to(root)).as_posix()

    settings = plain(config, lambda path: inside(path) if path in kept else str(path))
    settings["calibration"] = config.calibration and "calibration.json"
    del settings["downloads"], settings["output"]["directory"]
    given = {name: value for name, value in settings.items() if value is not None}
    return given, {inside(file): file for file in files}
