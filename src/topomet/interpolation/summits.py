"""Ground above the network, where days are less extreme than in the valleys below."""

import numpy as np
import pandas as pd

from topomet.core.gaps import otherwise
from topomet.interpolation.method import Values

CREST_RANGE = 5.0
"""A daily range [°C] up to this is found on crests too."""
LOST_SHARE = 0.7
"""The share of the rest that is lost far above the network."""
DEPTH = 0.7
"""The exposure [km] over which that loss builds up."""
UNKNOWN_EXPOSURE = 0.4
"""Without an elevation model, this share of the height above the network counts as exposed."""


def lowered_maximum(tasmin: Values, tasmax: Values, above: Values, sites: pd.DataFrame) -> Values:
    """`tasmax` at `sites` that lie `above` the network [km], with a range that suits crests.

    A site is exposed as far as it stands above both the network and its surroundings within about
    10 km, so a high plateau keeps its range. The coefficients are empirical.
    """
    rows = np.flatnonzero((above > 0).any(1))
    if not rows.size:
        return tasmax
    position = sites.reindex(columns=["terrain_position_10km"]).to_numpy(float)[rows]
    relief = 0.02 * np.sinh(position).clip(0)  # the inverse of that covariate, in km
    exposure = otherwise(np.minimum(above[rows], relief), UNKNOWN_EXPOSURE * above[rows])
    excess = np.fmax(tasmax[rows] - tasmin[rows] - CREST_RANGE, 0)
    lowered = tasmax.copy()
    lowered[rows] += LOST_SHARE * excess * np.expm1(-exposure / DEPTH)
    return lowered
