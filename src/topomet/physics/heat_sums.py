"""Degree days from daily extremes (Baskerville and Emin 1969; Allen 1976; Zalom et al. 1983)."""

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
    """A day's heat [°C d] between the `lower` and `upper` thresholds [°C].

    Temperature follows a sine wave or a triangle, cut off horizontally at `upper`, if there is one.
    `method` is "single_sine", "double_sine", "single_triangle" or "double_triangle". The double
    methods end the day at `tasmin_next`; without it they equal the single ones.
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
