"""Pure array functions: no files, no configuration.

Arguments are keywords, and angles are degrees. An `array_like` is a scalar, a list, an array, or a
pandas or xarray object. They broadcast, NaN in gives NaN out, and an argument out of range raises
an error that names it.
"""

# `__all__` alone says which names are public, so that each is listed once.
# ruff: noqa: F403, F405
from topomet.physics.atmosphere import *
from topomet.physics.balance import *
from topomet.physics.clearness import *
from topomet.physics.daylight import *
from topomet.physics.diurnal import *
from topomet.physics.evaporation import *
from topomet.physics.fao56 import *
from topomet.physics.heat_sums import *
from topomet.physics.humidity import *
from topomet.physics.insolation import *
from topomet.physics.irradiance import *
from topomet.physics.profiles import *
from topomet.physics.rain import *
from topomet.physics.shading import *
from topomet.physics.slopes import *
from topomet.physics.snow import *
from topomet.physics.soil import *
from topomet.physics.solar import *
from topomet.physics.vprad import *

__all__ = [
    "Roughness",
    "SoilResult",
    "accumulated_daylength",
    "air_pressure",
    "angstrom_prescott",
    "bristow_campbell",
    "bristow_campbell_coefficients",
    "campbell_direct",
    "catch_efficiency",
    "clear_sky_irradiance",
    "clear_sky_radiation",
    "cos_incidence",
    "daily_insolation",
    "daily_vapour_pressure",
    "daylength",
    "daylength_bgc",
    "daylength_brock",
    "daylength_ceres",
    "daylight_temperature",
    "degree_days",
    "dew_point",
    "diffuse_fraction",
    "diffuse_par_fraction",
    "diffuse_to_direct_ratio",
    "draw_cloud_fraction",
    "equation_of_time",
    "erbs_monthly_diffuse_fraction",
    "fao56_potential_radiation",
    "friction_velocity",
    "gates_direct",
    "hargreaves_et",
    "hargreaves_radiation",
    "isothermal_pressure",
    "monthly_cloud_fraction",
    "monthly_irradiance",
    "net_longwave",
    "net_radiation",
    "operational_daylength",
    "penman",
    "penman_combination",
    "penman_monteith",
    "possible_sunshine",
    "potential_radiation",
    "precipitation_concentration",
    "priestley_taylor",
    "rainfall_erosivity",
    "reference_et",
    "relative_humidity",
    "saturation_vapour_pressure",
    "scaled_radiation",
    "segmented_temperature",
    "segmented_wind",
    "shaded_potential_radiation",
    "sine_exponential_temperature",
    "sine_root_temperature",
    "sine_temperature",
    "sky_longwave",
    "sky_view_factor",
    "slope_daylength",
    "slope_radiation",
    "snow_share",
    "soil_conductivity",
    "soil_heat_capacity",
    "soil_temperature",
    "solar_declination",
    "solar_irradiance",
    "solar_noon",
    "solar_position",
    "specific_humidity",
    "spitters_diffuse_fraction",
    "spitters_irradiance",
    "sublayer_temperature",
    "sun_angles",
    "sunrise_sunset",
    "sunset_hour_angle",
    "surface_roughness",
    "swinbank_longwave",
    "temperature_at_height",
    "tham_irradiance",
    "thornton_running",
    "tian_radiation",
    "two_day_range",
    "valiantzas",
    "vapour_pressure",
    "vapour_pressure_deficit",
    "vapour_pressure_from_specific",
    "vp_rad",
    "wind_at_height",
    "wind_over_grass",
]
