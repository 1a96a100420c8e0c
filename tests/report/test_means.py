import numpy as np
import pandas as pd
from support.results import points

from topomet.core.variables import VARIABLES
from topomet.report.means import YearSums, whole_period
from topomet.store.content import Content
from topomet.terrain.sites import SiteFile, write_sites


def test_a_mean_is_over_the_days_with_values_in_all_years(tmp_path):
    write_sites(tmp_path / "sites", [points().sites], layout="points")
    sites, nan = SiteFile(tmp_path / "sites"), np.nan
    years = {"2020": [[1, 2], [4, nan], [nan, nan]], "2021": [[6], [8], [nan]]}
    for year, values in years.items():
        weather = {"pr": np.array(values, "f4")}
        dates = pd.date_range(year, periods=len(values[0]))
        sums = YearSums(Content(dates, {"pr": VARIABLES["pr"]}, lambda _, w=weather: w), sites)
        sums.content.read(sites.rows)
        sums.write(tmp_path / year)
    means = whole_period([tmp_path / f"{year}.npz" for year in years], sites)
    np.testing.assert_array_equal(means["pr"], [3, 6, nan])
