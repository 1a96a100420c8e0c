"""Validated daily weather for any plot or grid cell in complex terrain."""

import importlib
from typing import Any

__version__ = "0.1.0"
__all__ = ["InputError", "interpolate", "open"]

_HOMES = {
    "InputError": "errors:InputError",
    "interpolate": "api:interpolate",
    "open": "products.reading:open_result",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, because every job and command imports this package.
    if name not in _HOMES:
        raise AttributeError(f"module 'topomet' has no attribute '{name}'")
    module, _, attribute = _HOMES[name].partition(":")
    return getattr(importlib.import_module(f"topomet.{module}"), attribute)
