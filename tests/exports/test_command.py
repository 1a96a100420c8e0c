"""The command's arguments, and the `exports:` section."""

import pandas as pd
import pytest
from pydantic import ValidationError
from support.exporting import exported, plots
from support.project import SOURCE

from topomet.cli.export import export
from topomet.config.root import Config
from topomet.core.errors import InputError

TARGETS = {"plots": {"points": "plots.csv"}, "region": {"grid": "dem.tif"}}


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return plots(tmp_path_factory.mktemp("plots"))


def configured(exports, **more):
    given = {"name": "test", "sources": [SOURCE], "targets": TARGETS, "exports": exports}
    return Config.model_validate(given | more)


def test_days_variables_and_ids_can_be_chosen(series):
    chosen = {"start": "2020-12-31", "end": "2021-01-01", "variables": ["pr, tas"], "ids": ["c"]}
    folder = exported(series, "csv", **chosen)
    table = pd.read_csv(folder / "weather.csv")
    truth = pd.read_parquet(series).query("id == 'c' and '2020-12-31' <= date <= '2021-01-01'")
    assert list(table) == ["id", "date", "pr", "tas"]
    assert table["tas"].tolist() == pytest.approx(truth["tas"].tolist())
    assert pd.read_csv(folder / "sites.csv")[["id", "lon"]].values.tolist() == [["c", 1.7]]


@pytest.mark.parametrize(
    ("format", "options", "message"),
    [
        ("swat", {}, "Did you mean 'swatplus'"),
        ("csv", {"start": "1 May"}, "is not a date"),
        ("csv", {"start": "2021-02-01", "end": "2021-01-01"}, "Swap them"),
        ("csv", {"start": "2030-01-01"}, "run from 2020-12-01 to 2021-02-28"),
        ("csv", {"variables": ["tmin"]}, "Did you mean 'tasmin'"),
        ("csv", {"ids": ["z"]}, "unknown id 'z'"),
        ("dssat", {"variables": ["pr"]}, "fixed set of variables"),
    ],
)
def test_a_wrong_argument_is_named(series, format, options, message):
    with pytest.raises(InputError, match=message):
        exported(series, format, **options)


def test_a_table_that_is_no_series_is_refused(series):
    with pytest.raises(InputError, match="is no series"):
        exported(series.parents[1] / "targets/plots.parquet", "csv")


def test_the_users_files_are_replaced_only_on_request(series, tmp_path):
    (tmp_path / "file.cio").write_text("mine")
    (tmp_path / "pcp.cli").write_text("mine")
    with pytest.raises(InputError, match=r"already has pcp\.cli"):
        export(series, "swatplus", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine", "mine"]
    export(series, "swatplus", tmp_path, overwrite=True)
    assert (tmp_path / "file.cio").read_text() == "mine"
    assert "a.pcp" in (tmp_path / "pcp.cli").read_text()
    with pytest.raises(InputError, match="is a file"):
        export(series, "csv", tmp_path / "file.cio")


def test_a_release_is_never_written_into(series):
    with pytest.raises(InputError, match="within a release"):
        export(series, "csv", series / "csv")


def test_each_format_takes_the_targets_that_suit_it():
    listed = ["dssat", "geotiff", "netcdf-daily", {"format": "csv", "targets": "region"}]
    taken = [
        (one.takes("plots", "points"), one.takes("region", "grid"))
        for one in configured(listed).exports
    ]
    assert taken == [(True, False), (False, True), (True, True), (False, True)]
    assert configured(None).exports == []


@pytest.mark.parametrize(
    ("exports", "more", "message"),
    [
        (["csv", "csv"], {}, "2 exports are called 'csv'"),
        ([{"format": "csv", "targets": "plot"}], {}, "Did you mean 'plots'"),
        ([{"format": "csv", "projections": "hot"}], {}, "unknown projections 'hot'"),
        ([{"format": "geotiff", "targets": "plots"}], {}, "for grids only"),
        ([{"format": "dssat", "variables": "pr"}], {}, "fixed set of variables"),
        (["dssat"], {"targets": {"region": TARGETS["region"]}}, "finds no points"),
        (["medfate"], {"output": {"variables": ["tasmin", "tasmax"]}}, "needs 'pr'"),
        ([{"format": "csv", "variables": ["et0"]}], {}, "needs 'et0'"),
    ],
)
def test_an_export_that_cannot_be_made_is_refused_before_any_job(exports, more, message):
    with pytest.raises(ValidationError, match=message):
        configured(exports, **more)
