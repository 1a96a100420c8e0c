"""What is assumed where a measurement is missing. Each use is counted."""

import numpy as np

from topomet.core import notes
from topomet.core.gaps import otherwise
from topomet.physics.arguments import Values
from topomet.physics.humidity import saturation_vapour_pressure


def vapour_pressure_or_assumed(*, tasmin: Values, known: Values = np.nan) -> Values:
    """The vapour pressure [kPa]: the `known` one, and in its gaps that of a dew point of `tasmin`.

    Air is taken to be saturated at dawn (Thornton et al. 1997), which is too humid in dry climates.
    """
    if not (gaps := np.isnan(known)).any():
        return known
    at_dawn = saturation_vapour_pressure(tasmin)
    assumed = np.count_nonzero(gaps & ~np.isnan(at_dawn))
    notes.count("site-days with the dew point taken as tasmin", assumed)
    return otherwise(known, at_dawn) if np.ndim(known) else at_dawn
