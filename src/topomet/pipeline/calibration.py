"""The calibration file: all that a build learns from the whole record."""

from pathlib import Path
from typing import Any

from topomet import notes
from topomet.config.base import plain
from topomet.config.root import Config
from topomet.errors import InputError
from topomet.files import key, read_versioned, write_json
from topomet.products.releases import find_release

FORMAT_VERSION = 1
FILE_NAME = "calibration.json"
_LEARNT_UNDER = ("qc", "interpolation", "validation", "radiation", "terrain")


def frozen_calibration(config: Config) -> Path | None:
    """The file that the configuration's `calibration` stands for."""
    if config.calibration is None:
        return None
    path = config.calibration
    if not path.is_file():
        path = find_release(path) / FILE_NAME
    if not {"qc", "interpolation", "radiation"} <= read_versioned(path, FORMAT_VERSION).keys():
        raise InputError(f"{path}: is no calibration.\nGive the results folder of a build.")
    return path


def settings_keys(config: Config) -> dict[str, str]:
    """A hash of each section that bears on what is learnt."""
    return {name: key(plain(getattr(config, name), lambda _: "")) for name in _LEARNT_UNDER}


def write_parts(path: Path, **parts: Any) -> None:
    write_json(path, {"format": FORMAT_VERSION, **parts})


def read_part(frozen: Path | None, name: str) -> dict[str, Any] | None:
    return read_versioned(frozen, FORMAT_VERSION)[name] if frozen else None


def whole_calibration(
    parts: list[str], frozen: Path | None, keys: dict[str, str]
) -> dict[str, Any]:
    """The frozen calibration, or else one made of the parts that this build learnt."""
    if frozen is None:
        whole: dict[str, Any] = {"format": FORMAT_VERSION, "settings": keys}
        for part in parts:
            whole |= read_versioned(part, FORMAT_VERSION)
        return whole
    whole = read_versioned(frozen, FORMAT_VERSION)
    if changed := [name for name in keys if whole["settings"].get(name) != keys[name]]:
        notes.warn(
            f"The calibration was learnt under other settings of {notes.some(changed)}, and its "
            "methods and parameters still hold. To learn it again, leave out `calibration`, or "
            "use `topomet refresh --recalibrate`."
        )
    return whole
