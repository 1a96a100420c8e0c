import datetime

import numpy as np
import pandas as pd
import pytest
from support.models import model_files, model_time, years
from support.shared import shared

from topomet.config.base import Period
from topomet.config.projections import Projection
from topomet.core import notes
from topomet.core.errors import InputError
from topomet.correction import extract
from topomet.correction.reference import reference_period

PLOTS = pd.DataFrame({"id": ["007", "b"], "lon": [1.1, 1.9], "lat": [41.0, 41.0]})


def table(path, dates, **columns):
    pd.DataFrame({"date": dates.strftime("%Y-%m-%d"), **columns}).to_csv(path, index=False)
    return path


def test_the_real_model_gives_each_target_its_nearest_cell():
    folder = shared("data/climate-catalonia-rcm")
    sites = pd.DataFrame({"lon": [1.34, 1.2], "lat": [41.95, 41.8]})
    weather, dates = extract(folder / "model.parquet", sites)
    assert dates.equals(years(2000, 2003).append(years(2023, 2023)))
    rows = pd.read_parquet(folder / "model.parquet").set_index("station_id")
    for site, cell in enumerate(["cell10", "cell5"]):
        np.testing.assert_allclose(weather["tasmax"][site], rows.loc[cell, "tasmax"], 1e-6)
    np.testing.assert_array_equal(extract(folder, sites)[0]["pr"], weather["pr"])
    with notes.collect() as noted:
        extract(folder / "model.parquet", sites + 0.2, cells=folder / "cells.csv")
    assert "although the cells are 12 km apart" in noted.warnings[0]
    with pytest.raises(InputError, match="2 of 2 targets lie outside"):
        extract([folder / "model.parquet", folder / "cells.csv"], sites + 3)


def test_positions_come_from_a_cells_file_beside_the_tables(tmp_path):
    model = table(tmp_path / "model.csv", years(2000, 2000), station_id="c1", tas=10)
    with pytest.raises(InputError, match=r"model\.csv: has no positions(?s:.*)`cells`"):
        extract(model, PLOTS)
    (tmp_path / "cells.csv").write_text("station_id,lon,lat\nc1,1.5,41\n")
    assert (extract(model, PLOTS)[0]["tas"] == 10).all()
    assert Projection(name="one", files=model).cells == tmp_path / "cells.csv"
    # A reference in the same folder is named after the targets, and has no use for those cells.
    observed = table(tmp_path / "observed.csv", years(2000, 2000), id="b", tas=12)
    assert (extract(observed, PLOTS[1:])[0]["tas"] == 12).all()


def test_a_file_for_each_cell_with_its_own_position_and_units(tmp_path):
    table(tmp_path / "west.csv", years(2000, 2000), lon=1, lat=41, tas=283.15)
    table(tmp_path / "east.csv", years(2000, 2000), lon=2, lat=41, tas=293.15)
    with pytest.raises(InputError, match=r"\.csv, column 4 \(tas\): .* looks like kelvin"):
        extract(tmp_path, PLOTS)
    weather, _ = extract(tmp_path, PLOTS, units={"tas": "K"})
    assert weather["tas"][:, 0] == pytest.approx([10, 20], abs=1e-4)
    with pytest.raises(InputError, match="no grid to mix"):
        extract(tmp_path, PLOTS, units={"tas": "K"}, sampling="bilinear")


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_series_named_after_the_targets_in_a_model_calendar(tmp_path, calendar):
    time = model_time(2000, 2000, calendar)
    table(tmp_path / "one.csv", time, id="b", pr=2.0)
    table(tmp_path / "two.csv", time, id="007", pr=time.month)
    weather, dates = extract(tmp_path / "*.csv", PLOTS, covers={"pr": "step"})
    np.testing.assert_array_equal(weather["pr"], [dates.month, np.full(366, 2)])


def test_a_360_day_calendar_in_parts_and_a_run_beyond_the_last_year_of_results(tmp_path):
    time = model_time(2260, 2262, "360_day")
    parts = {"Year": time.year, "Month": time.month, "Day": time.day, "plot": "b", "pr": time.day}
    pd.DataFrame(parts).to_csv(tmp_path / "model.csv", index=False)
    weather, dates = extract(tmp_path / "model.csv", PLOTS[1:])
    assert dates.equals(years(2260, 2260))
    np.testing.assert_array_equal(weather["pr"][0], np.minimum(dates.day, 30))


def test_tables_split_by_target_and_variable_with_a_models_own_quantities(tmp_path):
    for plot, level in ("007", 1), ("b", 2):
        table(tmp_path / f"rain_{plot}.csv", years(2000, 2000), wet=level / 10)
        table(tmp_path / f"air_{plot}.csv", years(2000, 2000), **{"huss (g/kg)": level, "ps": 95})
    weather, _ = extract(tmp_path, PLOTS, columns={"pr": "wet"}, units={"pr": "mm h-1"})
    found = [weather[name][:, 0] for name in ("pr", "huss", "ps")]
    np.testing.assert_allclose(found, [[2.4, 4.8], [0.001, 0.002], [95, 95]], rtol=1e-5)


def test_overlapping_tables_are_refused(tmp_path):
    table(tmp_path / "historical.csv", years(2000, 2001), id="b", pr=2.0)
    table(tmp_path / "rcp.csv", years(2001, 2002), id="b", pr=2.0)
    with pytest.raises(InputError, match=r"rcp.csv: overlaps historical.csv.* on 2001-01-01"):
        model_files(tmp_path)


@pytest.fixture
def model(tmp_path):
    return model_files(table(tmp_path / "model.csv", years(1990, 2010), id="b", tas=10.0))


def observed(*runs):
    return np.hstack([np.arange(*run, dtype="datetime64[D]") for run in runs])


def test_the_default_reference_is_the_longest_run_of_shared_whole_years(model):
    days = observed(("1985-01-01", "1993-01-01"), ("1999-06-01", "2015-03-01"))
    first, last = reference_period(Period(), model, days, "stations")
    assert (first, last) == (datetime.date(2000, 1, 1), datetime.date(2010, 12, 31))


@pytest.mark.parametrize(
    ("start", "end", "cause"),
    [
        ("1991-01-01", "2005-12-31", "^stations: .* have nothing in 1993-1998"),
        ("2000-01-01", "2008-12-31", "^stations: .* have only part of it"),
        ("1988-01-01", "1992-12-31", r"model.csv: the reference .* missing for 1988-1989"),
        ("2001-03-01", "2001-10-31", "shorter than a year"),
        ("2009-01-01", None, "model.csv: shares no whole year with stations"),
    ],
)
def test_a_reference_that_the_data_do_not_cover_is_refused(model, start, end, cause):
    days = observed(("1985-01-01", "1993-01-01"), ("1999-06-01", "2008-03-01"))
    with pytest.raises(InputError, match=cause):
        reference_period(Period(start=start, end=end), model, days, "stations")
