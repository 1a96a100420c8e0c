"""Validated daily weather for any plot or grid cell in complex terrain."""

__version__ = "0.1.0"
