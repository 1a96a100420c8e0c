"""A table for each point, with the columns of meteoland's `interpolate_data`.

The forest model medfate reads the same columns. It stops at a gap in temperature or rain, and by
default takes wind to be from 2 m above the canopy, where meteoland takes it to be from 10 m.
"""

from pathlib import Path

from topomet.core.parts import Exporter, parts
from topomet.exports.selection import Selection
from topomet.exports.stations import each_station, every_day, lines, write_lines
from topomet.physics import daylight_temperature, wind_over_grass

_COLUMNS = {
    "MinTemperature": "tasmin",
    "MaxTemperature": "tasmax",
    "Precipitation": "pr",
    "MeanRelativeHumidity": "hurs",
    "MinRelativeHumidity": "hursmin",
    "MaxRelativeHumidity": "hursmax",
    "Radiation": "rsds_slope",
    "WindSpeed": "sfcWind",
    "WindDirection": "wind_dir",
    "PET": "pet",
}


def write(
    source: Selection, folder: Path, model: str = "meteoland", wind_height: float = 10
) -> None:
    days = every_day(source, model)
    needed = parts(Exporter)[model].needs or ()
    optional = [name for name in _COLUMNS.values() if name not in needed]
    header = ",".join(["dates", "DOY", "MeanTemperature", *_COLUMNS])
    calendar = days.strftime("%Y-%m-%d").to_numpy(), days.day_of_year
    to_height = wind_over_grass(wind=1.0, height=10, to_height=wind_height)
    for site, day in each_station(source, folder, model, days, optional=optional, gaps_become="NA"):
        day["sfcWind"] = day["sfcWind"] * to_height
        mean = daylight_temperature(tasmin=day["tasmin"], tasmax=day["tasmax"])
        columns = [mean, *(day[name] for name in _COLUMNS.values())]
        body = lines("%s,%d" + ",%.2f" * len(columns), *calendar, *columns)
        write_lines(folder / f"{site.name}.csv", [header], body.replace("nan", "NA"))


def write_for_medfate(source: Selection, folder: Path) -> None:
    write(source, folder, "medfate", wind_height=2)
