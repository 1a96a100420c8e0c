"""Validated daily weather for any plot or grid cell in complex terrain."""

import pkgutil
from typing import TYPE_CHECKING, Any

from topomet.core.errors import InputError

if TYPE_CHECKING:
    from topomet.analysis.extract import extract
    from topomet.analysis.summarize import summarize
    from topomet.api import interpolate
    from topomet.store.open import open_result as open

__version__ = "0.2.0"
__all__ = ["InputError", "extract", "interpolate", "open", "summarize"]

_HOMES = {
    "extract": "analysis.extract:extract",
    "interpolate": "api:interpolate",
    "open": "store.open:open_result",
    "summarize": "analysis.summarize:summarize",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, because every job and command imports this package.
    if name not in _HOMES:
        raise AttributeError(f"module 'topomet' has no attribute '{name}'")
    return pkgutil.resolve_name(f"topomet.{_HOMES[name]}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
