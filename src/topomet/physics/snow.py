"""How much of a day's precipitation is snow."""

import numpy as np

from topomet.physics.arguments import Values, formula


@formula(threshold=(-10, 10, "°C"))
def snow_share(tas: Values, elevation: Values, threshold: Values = None) -> Values:
    """The share of a day's precipitation that falls as snow.

    It falls from 1 to 0 over the 4 K around a threshold. That is 1.6 °C at 2,000 m and rises by 1 K
    for each km, within 0.5 to 3.5 °C, since flakes last longer in thin, dry air. These numbers were
    fitted to SNOTEL snow pillows in the western United States.

    Parameters
    ----------
    tas : array_like
        The day's mean air temperature [°C].
    elevation : array_like
        Height above sea level [m].
    threshold : array_like, optional
        The temperature at which half is snow [°C], in place of that from `elevation`.

    Returns
    -------
    share : array_like
        From 0 to 1.

    References
    ----------
    The linear form is that of the US Army Corps of Engineers (1956), Snow Hydrology.
    """
    if threshold is None:
        threshold = np.clip(1.6 + (elevation - 2000) / 1000, 0.5, 3.5)
    return np.clip(0.5 - (tas - threshold) / 4, 0, 1)
