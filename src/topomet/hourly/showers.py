"""A day's rain in hours of realistic intensity."""

import numpy as np
from numpy.typing import NDArray

from topomet.core import notes
from topomet.core.gaps import otherwise

_PEAK = 16
_RANK = np.argsort(np.argsort(np.abs(np.arange(24) - _PEAK - 0.25))).astype(np.float32)
"""Each hour's place by wetness: the peak, then in turn the hours after and before it."""
_LEAST = 0.1
"""An hour with less than this [mm] gives its rain to the others."""
_MILD = 10.0


def showers(pr: NDArray, tas: NDArray) -> NDArray:
    """(site, day, hour) rain [mm] from each day's `pr` and mean `tas`, both (site, day, 1).

    The wettest hour takes a share that is larger on warm days and smaller on very wet ones, and
    each next one that share of the rest. It was fitted at nine sites outside the tropics.
    """
    notes.count(
        f"site-days of showers taken to be at {_MILD:g} °C", (np.isnan(tas) & (pr > 0)).sum()
    )
    warmth = np.clip(otherwise(tas, _MILD), 0, 30)
    share = np.clip(0.436 - 0.088 * np.log(np.maximum(pr, 1e-3)) + 0.0157 * warmth, 0.05, 0.999)
    weights = (1 - share) ** _RANK
    weights *= (_RANK == 0) | (pr * weights >= _LEAST * weights.sum(2, keepdims=True))
    return pr * weights / weights.sum(2, keepdims=True)
