"""The calibration file: all that a build learns from the whole record."""

from pathlib import Path
from typing import Any

from topomet.config.base import differing, plain
from topomet.config.root import Config
from topomet.core import notes
from topomet.core.errors import RECALIBRATE, InputError
from topomet.core.files import checksum, key, read_versioned, write_json
from topomet.core.layout import CALIBRATION, find_release, listed_files

FORMAT_VERSION = 1
_LEARNT_UNDER = ("qc", "interpolation", "precipitation", "validation", "radiation", "terrain")
_FIRST_KEYS = """
a adjust_breaks alpha b b0 b1 backoff beta box break_size c clearness climate_deviations coast
coefficients copied daylength_model decay dem dew_point_offset enabled equal_extremes fill_gaps
folder frequent_value gap gaussian ground_albedo height holdouts humidity initial_radius
isolated_dry isolated_rain iterations k lagged_range max_lapse_rate method n neighbour_distance
offset overrides rain_amount rain_break_size rain_gap rain_occurrence rain_outlier reach refit
requests_per_minute resolution retries scale shadows skip slope_method spatial_deviations
spatial_humidity spatial_radiation spatial_sunshine spatial_temperature spatial_wind spike streak
stretch sun_depression sunshine tau temperature thresholds throttle_wait timeout unit url_30m
url_90m vapour_absorption wet_factor wet_loss wind wind_fields wind_speed
""".split()  # noqa: SIM905
_NEW_DEFAULTS = (("break_size", 0.8, 0.3), ("rain_break_size", 1.4, 1.1))


def frozen_calibration(config: Config) -> Path | None:
    """The file that the configuration's `calibration` stands for."""
    if config.calibration is None:
        return None
    path = config.calibration
    if not path.is_file():
        path = find_release(path) / CALIBRATION
    listed = listed_files(path.parent).get(path.name)
    if listed and path.is_file() and checksum(path) != listed["sha256"]:
        raise InputError(f"{path}: has changed since it was published.\nRestore it. {RECALIBRATE}")
    if not {"qc", "interpolation", "radiation"} <= read_versioned(path, FORMAT_VERSION).keys():
        raise InputError(f"{path}: is no calibration.\nGive the results folder of a build.")
    return path


def learnt_under(config: Config) -> dict[str, Any]:
    """The sections that bear on what is learnt, without their paths."""
    sections = {name: plain(getattr(config, name), lambda _: "") for name in _LEARNT_UNDER}
    del sections["validation"]["yearly"]
    return sections


def write_parts(path: Path, **parts: Any) -> None:
    write_json(path, {"format": FORMAT_VERSION, **parts}, indent=None)


def read_part(frozen: Path | None, name: str) -> dict[str, Any] | None:
    return read_versioned(frozen, FORMAT_VERSION)[name] if frozen else None


def whole_calibration(
    parts: list[str], frozen: Path | None, settings: dict[str, Any]
) -> dict[str, Any]:
    """The parts that this build learnt, and over them any frozen calibration."""
    learnt: dict[str, Any] = {}
    for part in parts:
        learnt |= read_versioned(part, FORMAT_VERSION)
    if frozen is None:
        return {"format": FORMAT_VERSION, "settings": settings} | learnt
    whole = learnt | read_versioned(frozen, FORMAT_VERSION)
    stored = whole.get("settings", {})
    # The first release stored a hash of each section.
    now = {
        k: key(_first_keys(v)) if isinstance(stored.get(k), str) else v for k, v in settings.items()
    }
    if changed := differing(stored, now):
        notes.warn(
            f"The calibration was learnt under other settings of {notes.some(changed)}, and its "
            "methods and parameters still hold, so your change may have no effect.",
            RECALIBRATE,
            weight="major",
        )
    return whole


def _first_keys(settings: Any) -> Any:
    """Settings without the keys that came after the first release, and with its defaults."""
    if not isinstance(settings, dict):
        return settings
    first = {name: _first_keys(value) for name, value in settings.items() if name in _FIRST_KEYS}
    return first | {name: old for name, old, new in _NEW_DEFAULTS if first.get(name) == new}
