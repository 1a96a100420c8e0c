"""A synthetic valley with synthetic stations, for `topomet init`. Nothing here was observed."""

from pathlib import Path

import numpy as np
import pandas as pd
from affine import Affine
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter, minimum_filter

from topomet.core.errors import InputError
from topomet.core.files import atomic
from topomet.physics import potential_radiation
from topomet.physics.humidity import saturation_vapour_pressure
from topomet.terrain.dem import Dem, write_raster

_CELL = 500.0


def write_demo(
    folder: Path,
    dates: tuple[str, str] = ("2021-01-01", "2021-12-31"),
    stations: int = 36,
    seed: int = 2021,
) -> None:
    """Write the inputs that `config/demo.yaml` names. No file is overwritten."""
    names = ("dem.tif", "stations.csv", "observations.csv", "plots.csv")
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder}: already has {', '.join(taken)}.\nChoose another folder.")
    random = np.random.default_rng(seed)
    dem = _landscape(random)
    network, plots = _places(dem, stations, random), _places(dem, 8, random, border=15)
    network.insert(0, "station_id", [f"S{number + 1:02}" for number in network.index])
    network.insert(1, "name", "Synthetic " + network["station_id"])
    plots.insert(0, "id", [f"plot_{number + 1}" for number in plots.index])
    tables = {
        "observations.csv": _weather(network, dem, pd.date_range(*dates), random),
        "stations.csv": network.drop(columns=["row", "column"]),
        "plots.csv": plots[["id", "lon", "lat"]],
    }
    for name, table in tables.items():
        with atomic(folder / name) as partial:
            table.to_csv(partial, index=False)
    write_raster(dem, folder / "dem.tif", {"DESCRIPTION": "A synthetic landscape"})


def _landscape(random: np.random.Generator) -> Dem:
    """50 by 40 km of ridges that rise to the north, cut by a winding valley."""
    south, east = np.mgrid[0:1:80j, 0:1:100j]
    ridges = sum(
        size**1.8 * gaussian_filter(random.normal(size=east.shape), size) for size in (2, 4, 8)
    )
    from_river = np.abs(east - 0.5 - 0.12 * np.sin(7 * south))
    sides = np.tanh(from_river / 0.16)
    heights = 250 + 500 * (1 - south) + sides * (450 + 900 * (1 - south) + 130 * ridges)
    transform = Affine(_CELL, 0, 350_000, 0, -_CELL, 4_710_000)
    return Dem(heights.round().astype(np.float32), transform, "EPSG:32631")


def _places(dem: Dem, count: int, random: np.random.Generator, border: int = 0) -> pd.DataFrame:
    inner = np.subtract(dem.heights.shape, 2 * border)
    cells = random.choice(inner.prod(), count, replace=False)
    row, column = np.add(np.unravel_index(cells, inner), border)
    lon, lat = np.round(dem.lon_lat(row, column), 5)
    elevation = dem.heights[row, column]
    return pd.DataFrame(
        {"lon": lon, "lat": lat, "elevation": elevation, "row": row, "column": column}
    )


def _weather(
    stations: pd.DataFrame, dem: Dem, dates: pd.DatetimeIndex, random: np.random.Generator
) -> pd.DataFrame:
    """Seasons, weather systems, lapse rates, cold pools on clear nights, gaps and a few faults."""
    cells, shape = stations[["row", "column"]].to_numpy(), (len(stations), len(dates))
    apart = _CELL * np.linalg.norm(cells[:, None] - cells, axis=-1)

    def field(reach: float, memory: float = 0.0) -> NDArray:
        """Unit noise that is alike over `reach` metres and, by `memory`, from day to day."""
        noise = np.linalg.cholesky(np.exp(-apart / reach)) @ random.normal(size=shape)
        noise *= np.sqrt(1 - memory**2)
        for day in range(1, len(noise.T)):
            noise[:, day] += memory * noise[:, day - 1]
        return noise

    km = stations[["elevation"]].to_numpy() / 1000
    above_floor = (dem.heights - minimum_filter(dem.heights, 13))[*cells.T][:, None]
    summer = -np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 18) / 365.25)
    storminess = field(400e3, 0.5)
    clear = 1 / (1 + np.exp(2 * storminess - 1))
    tas = 15 + 8.5 * summer - 5.8 * km + 2.8 * field(2000e3, 0.75)
    tasmax = tas + 2.5 + (4 + summer) * clear + 0.5 * field(15e3)
    tasmin = tas - 2 - clear * (2 + 4 * np.exp(-above_floor / 150)) + 0.6 * field(15e3)
    tas = 0.45 * tasmax + 0.55 * tasmin + 0.2 * field(15e3)
    vapour = saturation_vapour_pressure(tasmin - 0.5 - 3 * clear + 0.8 * field(40e3))
    wind = 2 * field(500e3, 0.5) + 1.5 + 2j * field(500e3, 0.5)
    potential = potential_radiation(lat=stations[["lat"]].to_numpy(), date=dates.to_numpy())
    series = {"tasmin": tasmin, "tasmax": tasmax, "tas": tas}
    series["pr"] = (7 + 5 * km) * np.maximum(storminess - 0.55, 0) ** 1.3
    for name, temperature in (("hursmin", tasmax), ("hursmax", tasmin), ("hurs", tas)):
        series[name] = np.minimum(100 * vapour / saturation_vapour_pressure(temperature), 100)
    series["sfcWind"] = (0.4 + np.abs(wind)) * (0.6 + 0.35 * km) * np.exp(0.15 * field(5e3))
    series["wind_dir"] = np.angle(wind * np.exp(1j * (5.2 + 0.25 * field(5e3))), deg=True) % 360
    series["rsds"] = potential * (0.15 + 0.6 * clear + 0.015 * field(20e3))
    for name, every in (("sfcWind", 3), ("wind_dir", 3), ("rsds", 2)):
        series[name][np.arange(len(stations)) % every > 0] = np.nan
    faulty = random.integers(0, shape, (2, 2))
    tasmin[*faulty[0]], tasmax[*faulty[1]] = tasmin[*faulty[0]] - 20, 75
    rows = pd.MultiIndex.from_product([stations["station_id"], dates], names=["station_id", "date"])
    table = pd.DataFrame({name: values.ravel() for name, values in series.items()}, rows)
    return table.round(1)[random.random(len(table)) > 0.02].reset_index()
