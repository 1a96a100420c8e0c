"""The interface that every interpolation method implements.

A method sees one `Field` at a time and knows nothing of how variables relate to each other.
Sites, whether stations or targets, are tables with `lon`, `lat`, `elevation` and any terrain
covariates. Series are float32 arrays of (site, day), with NaN for a gap.
"""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Values = NDArray[np.float32]
Days = NDArray[np.intp]
"""Increasing positions in a field's dates."""
Kind = Literal["temperature", "humidity", "rain", "wind", "ratio"]
Parameters = dict[str, Any]
"""What a method has learnt about one field, in plain JSON types."""


@dataclass(frozen=True)
class Field:
    """One quantity at the stations."""

    name: str
    kind: Kind
    """`humidity` is a dew point or a percentage, `wind` a speed or a component, and `ratio`
    anything else that has no typical change with height."""
    stations: pd.DataFrame
    """All have a height. Some may have no value at all."""
    dates: pd.DatetimeIndex
    """Consecutive days."""
    values: Values
    normals: Values | None = None
    """Those of stations that are newer than the calibration, if they were found beforehand."""


class Surface(Protocol):
    """A field fitted for some days. Threads may share it."""

    def predict(self, sites: pd.DataFrame) -> Values:
        """Values at `sites`; NaN on days when no station reported."""

    def leave_one_out(self) -> Values:
        """Each station's values as the other stations predict them, in its gaps too."""

    def interval(self, sites: pd.DataFrame) -> tuple[Values, Values]:
        """Lower and upper ends of the 90 % interval around `predict`. By default, none."""
        unknown = np.full_like(self.predict(sites), np.nan)
        return unknown, unknown

    def leave_one_out_interval(self) -> tuple[Values, Values]:
        """The ends of the interval around `leave_one_out`. They may be NaN in a station's gaps."""
        unknown = np.full_like(self.leave_one_out(), np.nan)
        return unknown, unknown


class Fitter(Protocol):
    def calibrate(self, field: Field) -> Parameters:
        """Learn from the whole record, at a cost that stops growing with its length."""

    def fit(self, field: Field, parameters: Parameters, days: Days) -> Surface:
        """Fit `field.dates[days]`. Days up to `MARGIN_DAYS` either side may lend support.

        The stations need not be those that `parameters` were learnt on.
        """


MARGIN_DAYS = 15
"""How many days before and after the fitted ones may lend them support."""
