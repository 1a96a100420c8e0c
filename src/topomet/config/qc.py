"""Settings of quality control."""

from topomet.config.base import InputPath, Section


class QualityControl(Section):
    """Which station values are rejected before interpolation."""

    enabled: bool = True
    """If false, only the values that their provider marks as unusable are left out."""
    overrides: InputPath | None = None
    """A table of your own decisions, which outrank the checks."""
    adjust_breaks: bool = False
    """Shift the temperatures before each break to the level after it."""
    fill_gaps: bool = False
    """Also write each station's series with its gaps estimated, and every value marked."""
