"""Ranges of rows."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

BLOCK = 1024
"""Sites that are worked on at once."""


def blocks(rows: slice, size: int = BLOCK) -> Iterator[slice]:
    return (slice(at, min(at + size, rows.stop)) for at in range(rows.start, rows.stop, size))


def runs(labels: NDArray) -> list[slice]:
    """The ranges over which `labels` stay the same."""
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]
