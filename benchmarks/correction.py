"""Quantile delta mapping against xsdba's: 1,000 targets, 30 years to train and 90 to adjust.

Both correct temperature and rain by month with 100 quantiles, on the same blocks of targets and
one core. xsdba gets its quickest setting, the nearest quantile, and ranks once over all 90 years;
topomet interpolates, ranks in moving 30-year windows and fixes the wet-day frequency.
"""

import argparse
import resource
import time
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from topomet.correction import adjust, train

PAST = pd.date_range("1981-01-01", "2010-12-31")
FUTURE = pd.date_range("2011-01-01", "2100-12-31")
BLOCK = 100


def made_up(rng, sites, dates, warmer, wet):
    shape = sites, len(dates)
    season = 12 - 9 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    tas = season + warmer * np.linspace(0, 1, len(dates)) + rng.normal(0, 3, shape)
    rain = rng.exponential(6, shape) * (rng.random(shape) < wet) + rng.uniform(0, 0.01, shape)
    return {"tas": tas.astype(np.float32), "pr": rain.astype(np.float32)}


def with_topomet(observed, past, future):
    sites = pd.DataFrame({"lat": np.full(len(past["tas"]), 42.0), "elevation": 500.0})
    return adjust(train(observed, past, sites, PAST), future, sites, FUTURE)


def with_xsdba(observed, past, future):
    from xsdba import QuantileDeltaMapping

    def labelled(values, dates):
        return xr.DataArray(values, {"time": dates}, ("site", "time"), attrs={"units": "1"})

    corrected = {}
    for name, kind in {"tas": "+", "pr": "*"}.items():
        series = labelled(observed[name], PAST), labelled(past[name], PAST)
        mapping = QuantileDeltaMapping.train(*series, nquantiles=100, kind=kind, group="time.month")
        adjusted = mapping.adjust(labelled(future[name], FUTURE))
        corrected[name] = adjusted.transpose("site", "time").to_numpy()
    return corrected


def measure(correct, targets):
    """CPU seconds and each variable's corrected mean. A first small block compiles the kernels."""
    rng, seconds, means = np.random.default_rng(0), [], []
    for sites in [2] + [BLOCK] * (targets // BLOCK):
        runs = (PAST, 0, 0.3), (PAST, -1, 0.5), (FUTURE, 4, 0.5)
        series = [made_up(rng, sites, *run) for run in runs]
        start = time.process_time()
        corrected = correct(*series)
        seconds.append(time.process_time() - start)
        means.append([corrected[name].mean(dtype=float) for name in ("tas", "pr")])
    return sum(seconds[1:]), np.mean(means[1:], 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--targets", type=int, default=1000, help=f"a multiple of {BLOCK}")
    targets, seconds = parser.parse_args().targets, {}
    warnings.simplefilter("ignore")
    for name, correct in {"topomet": with_topomet, "xsdba": with_xsdba}.items():
        seconds[name], (tas, rain) = measure(correct, targets)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{name:8} {seconds[name]:6.1f} CPU-s, peak so far {peak:5.0f} MB, "
            f"corrected means {tas:.2f} °C and {rain:.2f} mm"
        )
    ratio = seconds["xsdba"] / seconds["topomet"]
    print(f"topomet is {ratio:.1f} times as fast; the goal is 5, within 2,000 MB")
    raise SystemExit(ratio < 5 or peak > 2000)


if __name__ == "__main__":
    main()
