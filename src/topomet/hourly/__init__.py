"""Hourly weather and the microclimate near the ground, from daily weather."""

from topomet.hourly.tables import degree_day_table, hourly_table, microclimate_table

__all__ = ["degree_day_table", "hourly_table", "microclimate_table"]
