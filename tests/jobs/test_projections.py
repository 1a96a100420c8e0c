"""The jobs of a projection, called without Snakemake, on two polygons that straddle tiles."""

from itertools import starmap
from types import SimpleNamespace as Space

import numpy as np
import pandas as pd
import pytest
from support.models import made_up_weather, model_time, plain_grid, write_variable, years

from topomet.config import Correction
from topomet.config.projections import ModelSource
from topomet.correction import mean_change
from topomet.correction.stores import Extracted, write_trained
from topomet.jobs import projections
from topomet.jobs.ensembles import summarise
from topomet.store.series import SeriesReader, write_series
from topomet.store.tables import write_table
from topomet.terrain.sites import SiteFile, write_sites

PAST = years(2000, 2002)
SITES = pd.DataFrame({"lon": np.linspace(0, 1, 40), "lat": 41.5, "elevation": 300.0})
SITES = SITES.assign(id=["west"] * 25 + ["east"] * 15, area=np.arange(1.0, 41))


def write_model(folder):
    """It rains too seldom, and warms by 2 °C in the west and 4 °C in the east."""
    grid = plain_grid([0, 1], [41, 42])
    for first, last, warming in (2000, 2002, 0), (2050, 2051, np.array([2, 4])):
        time = model_time(first, last)
        rain = made_up_weather(4, time.dayofyear, first, wet=0.1)["pr"].T.reshape(-1, 2, 2)
        write_variable(folder / f"pr{first}.nc", "pr", rain, "mm", time, grid)
        write_variable(folder / f"tas{first}.nc", "tas", 10 + warming, "degC", time, grid)


def run_jobs(folder, tiles, threads=1, written=(2000, 2051)):
    folder.mkdir()
    write_model(folder)
    names = {name: folder / name for name in ("sites", "model")}
    write_sites(names["sites"], [SITES], layout="polygons")
    observed = made_up_weather(len(SITES), PAST.day_of_year)
    sites, span = SiteFile(names["sites"]), ["2000-01-01", "2002-12-31"]
    every = [2000, 2001, 2002, 2050, 2051]
    projections.extract_cells(
        names["model"], ModelSource(files=folder / "*.nc"), sites, span, every, "bilinear"
    )
    model, files = Extracted(names["model"]), [folder / f"observed{at}" for at in range(len(tiles))]
    for number, (tile, file) in enumerate(zip(starmap(slice, tiles), files, strict=True)):
        write_series(file, tile, PAST, [{name: observed[name][tile] for name in ("tas", "pr")}])
        reference = projections.open_reference([], [file], PAST)
        trained = projections.train_tile(model, reference, sites, tile, PAST, Correction(), threads)
        write_trained(learnt := folder / f"trained{number}", tile, trained)
        series = folder / f"series{number}"
        change = projections.adjust_tile(series, model, learnt, sites, tile, PAST, written, threads)
        write_table(folder / f"change{number}", change)
    reference = projections.open_reference([], files, PAST)
    evaluation = projections.evaluate_targets(model, reference, sites, PAST, Correction())
    members = {"a": [folder / f"change{tile}" for tile in range(len(tiles))]}
    ensemble = {"ensemble": "all", "targets": "basins", "tiles": tiles, "members": members}
    overall = summarise([ensemble | {"sites": names["sites"]}], folder / "by_target")
    return Space(
        series=SeriesReader(sorted(folder.glob("series*"))),
        evaluation=evaluation,
        by_target=pd.read_parquet(folder / "by_target"),
        overall=overall,
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run_jobs(tmp_path_factory.mktemp("jobs") / "whole", [(0, 40)])


def test_tiles_blocks_and_threads_change_nothing(whole, tmp_path, monkeypatch):
    monkeypatch.setattr(projections, "_SITE_DAYS_IN_A_BLOCK", 1)
    tiled = run_jobs(tmp_path / "tiled", [(0, 7), (7, 40)], threads=2)
    ours, theirs = (run.series.read(slice(0, 40), years(2051, 2051)) for run in (whole, tiled))
    assert np.isfinite(ours["pr"]).all()
    np.testing.assert_equal(ours, theirs)
    for table in "evaluation", "by_target", "overall":
        pd.testing.assert_frame_equal(getattr(whole, table), getattr(tiled, table))


def test_only_the_years_asked_for_are_written(whole):
    dates = years(2000, 2051)
    known = np.isfinite(whole.series.read(slice(3, 4), dates)["tas"][0])
    np.testing.assert_array_equal(known, dates.year.isin([2000, 2051]))


def test_a_polygons_change_is_the_area_weighted_mean_of_its_cells(whole):
    warming = (2 + 2 * SITES["lon"]) * SITES["area"]
    expected = warming.groupby(SITES["id"]).sum() / SITES.groupby("id")["area"].sum()
    found = whole.by_target.query("variable == 'tas'").set_index("id")["mean"]
    assert found.to_dict() == pytest.approx(expected.to_dict(), abs=0.01)
    overall = whole.overall.query("variable == 'tas'")["mean"].item()
    assert overall == pytest.approx(warming.sum() / SITES["area"].sum(), abs=0.01)


def test_a_model_that_ends_with_its_reference_has_no_change(tmp_path):

    write_sites(tmp_path / "sites", [SITES], layout="points")
    write_table(tmp_path / "change", mean_change({"tas": np.ones((40, len(PAST)))}, PAST, PAST))
    ensemble = {"ensemble": "all", "targets": "plots", "sites": tmp_path / "sites"}
    ensemble |= {"tiles": [(0, 40)], "members": {"a": [tmp_path / "change"]}}
    assert summarise([ensemble], tmp_path / "by_target").empty
    assert pd.read_parquet(tmp_path / "by_target").empty
