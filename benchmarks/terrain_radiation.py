"""Speed of horizons, radiation and PET: `python -m benchmarks.terrain_radiation`."""

import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from affine import Affine

from topomet.config.radiation import Pet, Radiation
from topomet.radiation import estimate_pet, estimate_radiation
from topomet.terrain.dem import Dem
from topomet.terrain.horizon import DIRECTIONS, horizon_table

SIDE, CELL, THREADS, GOAL_SECONDS = 1000, 30, 2, 60
RANGES = {
    **{"tasmin": (0, 10), "tas": (10, 14), "tasmax": (14, 25), "pr": (0, 1), "sfcWind": (0, 6)},
    **{"hursmin": (30, 50), "hurs": (50, 70), "hursmax": (70, 100), "clearness": (0.1, 0.8)},
}


def mountains(random: np.random.Generator) -> Dem:
    """A synthetic fractal landscape with 2,500 m of relief."""
    frequency = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE))
    spectrum = np.fft.rfft2(random.normal(size=(SIDE, SIDE))) / np.maximum(frequency, 0.003) ** 2
    heights = np.fft.irfft2(spectrum)
    heights = 2500 * (heights - heights.min()) / np.ptp(heights)
    transform = Affine(CELL, 0, 400_000, 0, -CELL, 4_700_000)
    return Dem(heights.astype(np.float32), transform, "EPSG:25831")


def nanoseconds(work: Callable[[], object], cell_days: int) -> float:
    """CPU time for each cell-day, in the best of five runs."""
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e9 * min(times) / cell_days


def main() -> None:
    random = np.random.default_rng(0)
    dem = mountains(random)
    row, column = np.indices(dem.heights.shape).reshape(2, -1)
    values = *dem.lon_lat(row, column), dem.heights.ravel(), *dem.slope_aspect(row, column)
    cells = dict(zip(("lon", "lat", "elevation", "slope", "aspect"), values, strict=True))
    clock, cpu = time.perf_counter(), time.process_time()
    horizons = horizon_table(dem, **cells, threads=THREADS)
    clock, cpu = time.perf_counter() - clock, time.process_time() - cpu
    print(
        f"Horizons of {len(horizons):,} cells (mean slope {cells['slope'].mean():.0f}°) in "
        f"{DIRECTIONS} directions: {clock:.1f} s on {THREADS} threads, {cpu:.1f} CPU-s "
        f"(goal: {GOAL_SECONDS} s)"
    )

    sites, dates = pd.DataFrame(cells).join(horizons)[::1001], pd.date_range("2022", periods=365)
    shape = len(sites), len(dates)
    weather = {name: random.uniform(*ends, shape).astype("f4") for name, ends in RANGES.items()}
    for source, shadows in ("measured", False), ("measured", True), ("thornton_running", True):
        calibration = {"method": source, "sources": [source], "coefficients": {}}
        given = weather, sites, dates, calibration, Radiation(shadows=shadows)
        cost = nanoseconds(lambda given=given: estimate_radiation(*given), np.prod(shape))
        print(f"Radiation by {source}, shadows {shadows}: {cost:.0f} ns a cell-day")
    weather |= estimate_radiation(*given)
    cost = nanoseconds(lambda: estimate_pet(weather, sites, dates, Pet()), np.prod(shape))
    print(f"PET: {cost:.0f} ns a cell-day")
    sys.exit(0 if clock < GOAL_SECONDS else "The horizons took too long.")


if __name__ == "__main__":
    main()
