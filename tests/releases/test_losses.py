import numpy as np
import pandas as pd
import pytest

from topomet.config import Period
from topomet.core.errors import RecordShrank
from topomet.releases.losses import require_no_loss
from topomet.stations import make_network
from topomet.stations.coverage import station_coverage
from topomet.store.manifest import write_manifest

KEYS = [[f"S{number}" for number in range(30)], pd.date_range("2011-01-01", "2021-01-02")]
RECORD = pd.MultiIndex.from_product(KEYS, names=["station_id", "date"]).to_frame(index=False)
RECORD = RECORD.assign(tasmax=np.float32(20), pr=np.float32(1))


def stored(folder, table):
    (folder / "qc/observations").mkdir(parents=True)
    years = {}
    for year, rows in table.groupby(table["date"].dt.year):
        years[str(year)] = folder / f"qc/observations/{year}.parquet"
        rows.to_parquet(years[str(year)], index=False)
    places = table[["station_id"]].drop_duplicates().assign(lon=0, lat=0, elevation=0)
    return years, station_coverage(make_network(places, table))


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    stored(folder := tmp_path_factory.mktemp("release"), RECORD)[1].to_parquet(
        folder / "stations.parquet"
    )
    write_manifest(folder, {})
    return folder


@pytest.mark.parametrize(
    ("left", "words"),
    [
        (RECORD.query("date < '2020-12-25'"), "2020-12-25 to 2021-01-02; 9 days have none left"),
        (RECORD.query("date >= '2012'"), "tasmax: 10,950 of 109,650 values are gone"),
        (RECORD.query("station_id > 'S12'"), r"25 are left of 30 \(gone: S0, S1, S10"),
        (RECORD.query("station_id > 'S2' or date.dt.year != 2015"), "pr: 4,745 of"),
        (RECORD.drop(columns="pr"), "pr: 109,650 of 109,650"),
    ],
)
def test_a_substantial_loss_is_named(release, tmp_path, left, words):
    with pytest.raises(RecordShrank, match=words):
        require_no_loss(release, *stored(tmp_path, left), Period())


@pytest.mark.parametrize(
    ("left", "period"),
    [
        (RECORD.sample(frac=0.99, random_state=0), {}),
        (RECORD.query("date < '2021'"), {}),
        (RECORD.query("station_id != 'S7'"), {}),
        (RECORD.assign(station_id=RECORD["station_id"] + "_new"), {}),
        (RECORD.query("date >= '2016'"), {"start": "2016-01-01"}),
    ],
)
def test_withdrawals_renamings_and_a_shorter_period_pass(release, tmp_path, left, period):
    assert require_no_loss(release, *stored(tmp_path, left), Period(**period)) is None
