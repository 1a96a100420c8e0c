"""What another package needs to add its own parts. The manual has an example of each kind."""

import pkgutil
from typing import TYPE_CHECKING, Any

from topomet.config.base import InputPath, Section
from topomet.config.sources import ServiceSettings
from topomet.core.parts import Check, Exporter, Guide, Index, Method, Service, Stage
from topomet.core.variables import Variable

if TYPE_CHECKING:
    from topomet.interpolation.method import Field, Surface
    from topomet.qc.record import Record
    from topomet.sources.provider import Provider

__all__ = [
    "Check", "Exporter", "Field", "Guide", "Index", "InputPath", "Method", "Provider", "Record",
    "Section", "Service", "ServiceSettings", "Stage", "Surface", "Variable",
]  # fmt: skip
_HOMES = {"Field": "interpolation.method", "Surface": "interpolation.method"}
_HOMES |= {"Record": "qc.record", "Provider": "sources.provider"}


def __getattr__(name: str) -> Any:
    # Imported on first use, because declarations are read by every command.
    if name not in _HOMES:
        raise AttributeError(f"module 'topomet.plugins' has no attribute '{name}'")
    return pkgutil.resolve_name(f"topomet.{_HOMES[name]}:{name}")
