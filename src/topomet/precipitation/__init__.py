"""Precipitation in mountains: what gauges miss, and its pattern between and above them."""
