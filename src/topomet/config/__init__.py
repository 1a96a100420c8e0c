"""The typed configuration. The sections exported here are also arguments of the Python API."""

from topomet.config.base import Period
from topomet.config.files import FilesSource
from topomet.config.hourly import Hourly, Microclimate
from topomet.config.interpolation import Interpolation, Validation
from topomet.config.projections import Correction
from topomet.config.qc import QualityControl
from topomet.config.radiation import Pet, Radiation
from topomet.config.sources import (
    AemetSource,
    GhcnSource,
    MeteocatSource,
    MeteogaliciaSource,
    RiaSource,
)

__all__ = [
    "AemetSource",
    "Correction",
    "FilesSource",
    "GhcnSource",
    "Hourly",
    "Interpolation",
    "MeteocatSource",
    "MeteogaliciaSource",
    "Microclimate",
    "Period",
    "Pet",
    "QualityControl",
    "Radiation",
    "RiaSource",
    "Validation",
]
