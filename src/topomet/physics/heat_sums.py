"""Degree days from daily extremes."""

import numpy as np

from topomet.physics.arguments import Values, formula, ratio, require_choice, require_order


def _sine_excess(low: Values, high: Values, threshold: Values) -> Values:
    """The mean excess over `threshold` of a sine wave between `low` and `high`."""
    excess, amplitude = (low + high) / 2 - threshold, (high - low) / 2
    crossing = np.where(amplitude > 0, np.clip(ratio(excess, amplitude), -1, 1), np.sign(excess))
    above = excess * np.arccos(-crossing) + amplitude * np.sqrt(1 - crossing**2)
    return above / np.pi


def _triangle_excess(low: Values, high: Values, threshold: Values) -> Values:
    """The mean excess over `threshold` of a straight line between `low` and `high`."""
    peak = high - np.clip(threshold, low, high)
    return ratio(peak**2, 2 * (high - low)) + np.maximum(low - threshold, 0)


_CURVES = {
    "single_sine": _sine_excess,
    "double_sine": _sine_excess,
    "single_triangle": _triangle_excess,
    "double_triangle": _triangle_excess,
}


@formula(lower=(-100, 100, "°C"))
def degree_days(
    tasmin: Values,
    tasmax: Values,
    lower: Values,
    upper: Values = None,
    method: str = "single_sine",
    tasmin_next: Values = None,
) -> Values:
    """A day's heat between two thresholds, from its extremes of temperature.

    Parameters
    ----------
    tasmin, tasmax : array_like
        The day's minimum and maximum air temperature [°C]. A minimum above the maximum is refused.
    lower : array_like
        Threshold above which heat counts [°C].
    upper : array_like, optional
        Threshold at which the curve is cut off horizontally [°C], not below `lower`.
    method : str, default "single_sine"
        The curve through the extremes: "single_sine", "double_sine", "single_triangle" or
        "double_triangle".
    tasmin_next : array_like, optional
        The next day's minimum [°C], at which the double methods end the day. Without it they equal
        the single ones.

    Returns
    -------
    degree_days : array_like
        Area under the curve and between the thresholds [°C d].

    References
    ----------
    Baskerville and Emin (1969), Ecology 50, 514-517: the single sine.
    Allen (1976), Environmental Entomology 5, 388-396: the double sine.
    Zalom et al. (1983), University of California Leaflet 21373.
    """
    require_choice("method", method, _CURVES)
    require_order("tasmin", tasmin, "tasmax", tasmax)
    if upper is not None:
        require_order("lower", lower, "upper", upper)
    excess = _CURVES[method]

    def between(minimum: Values) -> Values:
        # Tomorrow's minimum can be above today's maximum.
        low, high = np.minimum(minimum, tasmax), np.maximum(minimum, tasmax)
        cut = 0 if upper is None else excess(low, high, np.minimum(upper, high))
        return np.maximum(excess(low, high, lower) - cut, 0)

    if tasmin_next is None or method.startswith("single"):
        return between(tasmin)
    return (between(tasmin) + between(tasmin_next)) / 2
