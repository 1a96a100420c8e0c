"""Solar radiation and evapotranspiration for sites and days, from whatever weather is known."""

from topomet.radiation.calibration import calibrate_radiation
from topomet.radiation.models import required_fields
from topomet.radiation.pet import estimate_pet
from topomet.radiation.series import complete_series
from topomet.radiation.shortwave import estimate_radiation

__all__ = [
    "calibrate_radiation",
    "complete_series",
    "estimate_pet",
    "estimate_radiation",
    "required_fields",
]
