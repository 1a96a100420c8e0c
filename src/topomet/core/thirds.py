"""Series in half the space, as 16-bit counts of thirds of their variable's step.

Three is odd, so each third lies within one step, and rounding twice gives what rounding once does.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from topomet.core.variables import HELPERS, described

GAP = -32768
_MOST = 32767


def step_of(name: str) -> float | None:
    """The step of a variable whose range has few enough thirds. Rain's has too many."""
    known = None if name in HELPERS else described().get(name)  # a helper is never rounded
    return known.step if known and 3 * max(map(abs, known.valid)) / known.step < _MOST else None


def to_thirds(values: NDArray, step: float) -> NDArray[np.int16]:
    thirds = np.empty(values.shape, np.int16)
    _pack(np.ravel(values).astype("f4", copy=False), np.float32(1 / step), thirds.ravel())
    return thirds


def from_thirds(thirds: NDArray[np.int16], step: float) -> NDArray[np.float32]:
    values = np.empty(thirds.shape, np.float32)
    _unpack(thirds.ravel(), np.float32(3 / step), values.ravel())
    return values


def as_handed_on(name: str, values: NDArray) -> NDArray:
    """The values as the next job would read them."""
    step = step_of(name)
    return from_thirds(to_thirds(values, step), step) if step else values


@njit(cache=True, nogil=True)
def _pack(values: NDArray, steps_a_unit: np.float32, thirds: NDArray) -> None:
    # Just under three, so that half a step stays on the side to which it is rounded.
    three, nearly_three, most = np.float32(3), np.float32(2.999), np.float32(_MOST)
    for at in range(len(values)):
        steps = values[at] * steps_a_unit
        whole = np.rint(steps)
        count = three * whole + np.rint(nearly_three * (steps - whole))
        thirds[at] = np.int32(np.float32(GAP) if np.isnan(count) else min(max(count, -most), most))


@njit(cache=True, nogil=True, error_model="numpy")
def _unpack(thirds: NDArray, thirds_a_unit: np.float32, values: NDArray) -> None:
    for at in range(len(thirds)):
        values[at] = np.float32(np.nan) if thirds[at] == GAP else thirds[at] / thirds_a_unit
