"""What one result file holds, whatever its layout."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from topomet.core.variables import Variable

FORMAT_VERSION = 1
"""The version of the Parquet, NetCDF and Zarr files of a release."""

_VALUES_AT_ONCE = 400_000


@dataclass(frozen=True)
class Content:
    """Series for all the sites of a set of targets, fetched a few sites at a time."""

    time: pd.DatetimeIndex
    variables: Mapping[str, Variable]
    read: Callable[[slice], Mapping[str, NDArray]]
    """The (site, time) values of every variable for a range of sites. Threads may call it."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    provisional: NDArray[np.bool_] | None = None
    time_column: str = "date"

    @property
    def sites_at_once(self) -> int:
        """How many sites to `read` in one call, so that memory does not grow with the time axis."""
        return max(1, _VALUES_AT_ONCE // len(self.time))


def in_steps(values: NDArray, variable: Variable) -> NDArray[np.float32]:
    """How many of the variable's steps each value is. Rounding keeps the order of values."""
    steps = np.multiply(values, 1 / variable.step, dtype=np.float32)
    return np.rint(steps, out=steps)


def rounded(values: NDArray, variable: Variable) -> NDArray[np.float32]:
    """The values as a result file holds them: whole multiples of the variable's step."""
    return in_steps(values, variable) / np.float32(1 / variable.step) + 0  # turns -0.0 into 0.0
