"""Validated daily weather for any plot or grid cell in complex terrain."""

import importlib
from typing import Any

__version__ = "0.2.0"
__all__ = ["InputError", "extract", "interpolate", "open", "summarize"]

_HOMES = {
    "InputError": "core.errors:InputError",
    "extract": "analysis.extract:extract",
    "interpolate": "api:interpolate",
    "open": "store.open:open_result",
    "summarize": "analysis.summarize:summarize",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, because every job and command imports this package.
    if name not in _HOMES:
        raise AttributeError(f"module 'topomet' has no attribute '{name}'")
    module, _, attribute = _HOMES[name].partition(":")
    return getattr(importlib.import_module(f"topomet.{module}"), attribute)
