"""What a reader of model files hands on: one variable in one file."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from topomet.gridded.cells import Cells
from topomet.gridded.conventions import Evidence


@dataclass(frozen=True)
class Piece:
    path: Path
    name: str
    unit: str | None
    """The unit of the values; None if they are already checked, and in topomet's own."""
    cells: Cells
    calendar: str
    dates: NDArray[np.datetime64]
    """Ordinary dates; none if the variable does not change with time."""
    steps: NDArray[np.intp]
    """For each date, its time step in the file."""
    sample: Callable[[], NDArray[np.float32]]
    """Reads some time steps of every cell, as (cell, step)."""
    read: Callable[[NDArray[np.intp], slice], NDArray[np.float32]]
    """Reads some sorted cells on a range of time steps, as (cell, step), in the file's unit."""
    attributes: dict[str, str]
    """Who made the data, and on what terms."""
    variable: str = ""
    """Its name in a NetCDF file."""
    evidence: Evidence = Evidence.OWN_NAME
