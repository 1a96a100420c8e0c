"""Kriging with covariances fitted in distance, height and terrain."""

from topomet.interpolation.kriging.method import Kriging as Kriging
