"""Tables of expected values from peers and papers."""

import numpy as np
import pandas as pd

from support.shared import shared


def reference(name):
    """A table of ../shared/reference, with each `*_rad` column also in degrees."""
    table = pd.read_csv(shared(f"reference/{name}.csv"))
    angles = table.filter(regex="_rad$")
    return table.assign(**{name[:-4]: np.degrees(angles[name]) for name in angles})


def assert_near(actual, expected, share=0.0, margin=0.0):
    """Within a `share` of each expected value or a `margin`, whichever is wider."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert expected.size
    excess = np.abs(actual - expected) - np.maximum(share * np.abs(expected), margin)
    assert (excess <= 0).all(), f"{(~(excess <= 0)).sum()} off, by up to {excess.max():g} too much"
