"""Each layout of the same records gives the same network."""

import numpy as np
import pandas as pd
import pytest
from support.records import NAMES, RECORDS, STATIONS, assert_same, read

from topomet.core import notes
from topomet.core.errors import InputError

DATE = RECORDS["date"].dt
IN_PARTS = RECORDS.assign(year=DATE.year, month=DATE.month, day=DATE.day).drop(columns="date")
LONG = RECORDS.melt(["station_id", "date"])
BY_STATION = {name: rows.drop(columns="station_id") for name, rows in RECORDS.groupby("station_id")}
METEOLAND = {"tasmin": "MinTemperature", "tasmax": "MaxTemperature", "pr": "Precipitation"}


def wide(name):
    return RECORDS.pivot(index="date", columns="station_id", values=name)


def month_rows(prefix=""):
    cells = IN_PARTS.melt(["station_id", "year", "month", "day"])
    rows = cells.pivot(index=["station_id", "variable", "year", "month"], columns="day")["value"]
    return rows.add_prefix(prefix).reset_index()


def year_month(rows):
    months = rows["year"].astype(str) + "-" + rows["month"].astype(str).str.zfill(2)
    return rows.drop(columns="year").assign(month=months)


def flat(table):
    return table.set_axis(["_".join(names) for names in table.columns], axis=1).reset_index()


@pytest.mark.parametrize(
    "table",
    [
        RECORDS.sample(frac=1, random_state=1).iloc[:, ::-1],
        RECORDS.assign(id=range(len(RECORDS))).rename(columns={"station_id": "station"}),
        RECORDS.set_axis(["Estación", "FECHA", "T. mín. (ºC)", "Temp_Max", "Lluvia [mm]"], axis=1),
        IN_PARTS,
        IN_PARTS.assign(month=DATE.month_name()),
        IN_PARTS.drop(columns=["month", "day"]).assign(doy=DATE.day_of_year),
        LONG,
        LONG.replace(METEOLAND).assign(unit=np.where(LONG["variable"] == "pr", "mm", "°C")),
        pd.concat([LONG, LONG[:9].assign(variable="sky", value="cloudy")]),
        month_rows(),
        month_rows("D"),
        year_month(month_rows("day_")),
        LONG.pivot(index=["variable", "date"], columns="station_id")["value"].reset_index(),
        LONG.pivot(index=["variable", "station_id"], columns="date")["value"].reset_index(),
        flat(RECORDS.pivot(index="date", columns="station_id")),
    ],
)
def test_one_file(tmp_path, table):
    table.to_csv(tmp_path / "observations.csv", index=False)
    assert_same(read(tmp_path))


def test_stations_above_their_variables(tmp_path):
    table = RECORDS.pivot(index="date", columns="station_id").swaplevel(axis=1).sort_index(axis=1)
    table.rename_axis(index=None, columns=[None, None]).to_excel(tmp_path / "book.xlsx")
    assert_same(read(tmp_path, "book.xlsx"))


@pytest.mark.parametrize("pattern", ["{}.csv", "daily_{}_2020.tsv", "{}/records.csv"])
def test_a_file_for_each_variable_with_a_column_for_each_station(tmp_path, pattern):
    for name, spelling in zip(NAMES, ["tmin", "MaxTemperature", "rain"], strict=True):
        path = tmp_path / "data" / pattern.format(spelling)
        path.parent.mkdir(parents=True, exist_ok=True)
        wide(name).to_csv(path, sep="\t")
    assert_same(read(tmp_path, "data"))


def test_a_file_whose_variable_is_not_evident_must_be_named(tmp_path):
    wide("pr").to_csv(tmp_path / "gauges.csv")
    with pytest.raises(InputError, match=r"nothing says which variable.*\n.*gauges"):
        read(tmp_path, "gauges.csv")
    assert_same(read(tmp_path, "gauges.csv", columns={"pr": "gauges"}), ["pr"])


@pytest.mark.parametrize("pattern", ["{}.csv", "station_{}_2020.csv.gz"])
def test_a_file_for_each_station_and_the_glob_matches_other_things(tmp_path, pattern):
    for name, rows in {**BY_STATION, "closed": BY_STATION["007"]}.items():
        rows.to_csv(tmp_path / pattern.format(name), index=False)
    (tmp_path / "~$lock.csv").write_text("?")
    with notes.collect() as noted:
        assert_same(read(tmp_path, "*.csv*"))
    assert "closed" in noted.warnings[0]


def test_a_file_for_each_station_and_variable(tmp_path):
    for (station, name), rows in LONG.groupby(["station_id", "variable"]):
        rows[["date", "value"]].to_csv(tmp_path / f"{station}-{name}.txt", index=False)
    assert_same(read(tmp_path, "*.txt"))


def test_the_station_may_be_named_above_the_header(tmp_path):
    for number, (name, rows) in enumerate(BY_STATION.items()):
        title = f"Station:,{name}\nExported,2024-01-31\n\n"
        (tmp_path / f"export{number}.txt").write_text(title + rows.to_csv(index=False), "utf-8")
    assert_same(read(tmp_path, "*.txt"))


@pytest.mark.parametrize("by", ["station", "variable"])
def test_one_workbook_with_the_stations_notes_and_a_sheet_for_each(tmp_path, by):
    sheets = BY_STATION if by == "station" else {name: wide(name).reset_index() for name in NAMES}
    about = pd.DataFrame({"About": ["Made up"], "By": ["us"]})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, table in {"Read me": about, "Stations": STATIONS, **sheets}.items():
            table.to_excel(book, sheet_name=name, index=False)
    assert_same(read(tmp_path, "book.xlsx", "book.xlsx"))


def test_merged_cells_stand_for_all_their_rows(tmp_path):
    RECORDS.set_index(["station_id", "date"]).to_excel(tmp_path / "book.xlsx")
    assert_same(read(tmp_path, "book.xlsx"))


def test_parquet_in_partitions(tmp_path):
    for name, rows in BY_STATION.items():
        (tmp_path / "data" / f"station_id={name}").mkdir(parents=True)
        rows.set_index("date").to_parquet(
            tmp_path / "data" / f"station_id={name}" / "part-0.parquet"
        )
    assert_same(read(tmp_path, "data"))


def as_r_writes(table):
    """Tab-separated, with row names under no header."""
    return table.to_csv(sep="\t", na_rep="NA", index_label=False)


def test_meteolands_point_files(tmp_path):
    files = {name: f"point{number}.txt" for number, name in enumerate(BY_STATION)}
    for name, rows in BY_STATION.items():
        rows = rows.set_index("date").rename(columns=METEOLAND).assign(DOY=1, PET=2.5)
        (tmp_path / files[name]).write_text(as_r_writes(rows))
    index = STATIONS.set_index("station_id").rename(
        columns={"lon": "coords.x1", "lat": "coords.x2"}
    )
    index = index.assign(dir=".", filename=files, format="meteoland/txt")
    (tmp_path / "MP.txt").write_text(as_r_writes(index), "utf-8")
    assert_same(read(tmp_path, "*.txt", "MP.txt"))


def test_meteolands_table_has_the_positions_in_every_row(tmp_path):
    names = {"station_id": "stationID", "date": "dates", **METEOLAND}
    RECORDS.merge(STATIONS).rename(columns=names).to_csv(tmp_path / "observations.csv")
    assert_same(read(tmp_path, stations=[]))


def test_stations_whose_codes_look_like_variables_or_days(tmp_path):
    for ids in (["WS", "DD", "TX", "C6"], [str(number) for number in range(1, 32)]):
        stations = pd.DataFrame({"id": ids, "lon": 1, "lat": 41, "elevation": 5})
        stations.to_csv(tmp_path / "stations.csv", index=False)
        values = pd.DataFrame(np.arange(len(ids)) + [[0.5]] * 3, columns=ids)
        values.assign(date=pd.date_range("2020-01-01", periods=3)).to_csv(tmp_path / "pr.csv")
        rain = read(tmp_path, "pr.csv")["pr"].set_xindex("station_id").sel(station_id=ids)
        np.testing.assert_array_equal(rain.T, values)


def test_variables_whose_headers_look_like_stations(tmp_path):
    STATIONS.assign(station_id=["TX", "C", "A", "B"]).to_csv(tmp_path / "stations.csv")
    (tmp_path / "A.csv").write_text("date,TX,Tmin (C)\n2020-01-01,9,2\n")
    station = read(tmp_path, "A.csv").isel(station=0, time=0)
    assert (station["station_id"], station["tasmax"], station["tasmin"]) == ("A", 9, 2)


def test_days_that_a_month_lacks_are_never_carried_into_the_next(tmp_path):
    rows = month_rows()
    rows.loc[rows["month"] == 2, ["30", "31"]] = 0
    rows.to_csv(tmp_path / "observations.csv", index=False)
    with notes.collect() as noted:
        assert_same(read(tmp_path))
    assert noted.counts == {"values left out for a day that their month does not have": 24}
    IN_PARTS.replace({"day": {29: 30}}).to_csv(tmp_path / "observations.csv", index=False)
    with pytest.raises(InputError, match=r"line 37, column 7 \(day\).*does not exist"):
        read(tmp_path)
