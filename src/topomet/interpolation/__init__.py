"""Interpolation methods behind one interface."""
