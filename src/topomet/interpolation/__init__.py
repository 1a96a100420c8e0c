"""Daily weather at any sites from a network of stations: `calibrate`, `fit`, then `predict`."""

from topomet.interpolation.calibration import calibrate
from topomet.interpolation.interpolator import Interpolator, fit
from topomet.interpolation.marks import coverage
from topomet.interpolation.method import MARGIN_DAYS

__all__ = ["MARGIN_DAYS", "Interpolator", "calibrate", "coverage", "fit"]
