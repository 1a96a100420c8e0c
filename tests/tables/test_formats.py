"""However a table was saved, it reads as the clean one does, or the message says why not."""

import bz2
import gzip
import lzma
import re
import unicodedata
import zipfile

import pandas as pd
import pyogrio.raw
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.records import RECORDS, STATIONS, assert_same, read

from topomet.config.files import TableLayout
from topomet.core import notes, text
from topomet.core.errors import InputError
from topomet.tables import delimited, formats, header, read_table


@pytest.fixture(params=["row by row", "by Arrow"])
def either_parser(request, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0 if request.param == "by Arrow" else 10**9)


def csv(table, **options):
    return table.to_csv(**{"index": False, **options})


def insert(text, line, *new):
    lines = text.splitlines()
    return "\n".join([*lines[:line], *new, *lines[line:]]) + "\n"


FORMS = {
    "semicolons and decimal commas": lambda it: csv(it, sep=";", decimal=","),
    "quoted decimal commas": lambda it: csv(it, decimal=",", quoting=1),
    "tabs": lambda it: csv(it, sep="\t"),
    "bars": lambda it: csv(it, sep="|"),
    "spaces": lambda it: csv(it, sep=" ", na_rep="NA").replace(" NA", "    NA"),
    "spaces after commas": lambda it: csv(it, sep=";").replace(";", "; "),
    "spaces before quotes": lambda it: csv(it, quoting=1).replace('","', '", "'),
    "capitals": lambda it: csv(it.rename(columns=str.upper)),
    "row numbers": lambda it: csv(it, index=True),
    "Windows line ends": lambda it: csv(it, lineterminator="\r\n"),
    "old Mac line ends": lambda it: csv(it, lineterminator="\r"),
    "trailing separators": lambda it: csv(it, lineterminator=",\n"),
    "trailing separators below the header": lambda it: csv(it, lineterminator=",\n").replace(
        ",\n", "\n", 1
    ),
    "title": lambda it: 'sep=,\n"Station data, by date",,,,\n,,,,\nDate,2024-01-31\n' + csv(it),
    "commented header": lambda it: "# Made up\n# " + csv(it),
    "empty rows": lambda it: insert(csv(it), 3, "", "  ", ",,,,", "# checked") + "\n,,,,\n",
    "units row": lambda it: insert(csv(it), 1, ",,-,-,-"),
    "header again": lambda it: insert(csv(it), 3, ",".join(it.columns)),
    "total and credit": lambda it: csv(it) + "Total,,3,4,5\n\nSource: made up,,,,\nThe end",
    "separate accents": lambda it: unicodedata.normalize("NFD", csv(it)),
    "typographic minus": lambda it: csv(it).replace(",-", ",−"),
    "ids guarded for Excel": lambda it: csv(it).replace("007,", '="007",'),
    "other words for gaps": lambda it: csv(it, na_rep="#N/A"),
    "day first": lambda it: csv(it, date_format="%d/%m/%Y"),
    "month first": lambda it: csv(it, date_format="%m/%d/%y"),
    **{
        encoding: lambda it, encoding=encoding: csv(it).encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac-roman",
            "cp850",
        )
    },
    **{
        module.__name__: lambda it, module=module: module.compress(csv(it).encode())
        for module in (gzip, bz2, lzma)
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_file_reads_the_same(tmp_path, form, either_parser):
    for name, table in (("stations.csv", STATIONS), ("observations.csv", RECORDS)):
        content = FORMS[form](table)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    assert_same(read(tmp_path))


@pytest.mark.parametrize("save", ["to_excel", "to_parquet"])
def test_the_format_is_told_from_the_content(tmp_path, save):
    for name, table in (("stations.csv", STATIONS), ("observations.csv", RECORDS)):
        with (tmp_path / name).open("wb") as stream:
            getattr(table, save)(stream)
    assert_same(read(tmp_path))


def test_an_opendocument_sheet(tmp_path):
    fields = [STATIONS[name].to_numpy() for name in STATIONS]
    pyogrio.raw.write(tmp_path / "list.ods", None, fields, list(STATIONS), driver="ODS")
    assert_same(read(tmp_path, stations="list.ods"))


def test_units_in_the_header_or_below_it_are_converted(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("date,Tmax (°F),wind_kmh,rain\n,,,0.1 mm\n2020-01-01,50,36,123\n", "utf-8")
    table = read_table(path)
    values = [table.numbers(name).item() for name in ("tasmax", "sfcWind", "pr")]
    assert values == pytest.approx([10, 10, 12.3])


@pytest.mark.parametrize("name", ["Temp (soil)", "temp_F"])
def test_a_header_with_a_doubtful_unit_is_questioned(tmp_path, name):
    (tmp_path / "table.csv").write_text(f"date,{name}\n2020-01-01,12\n")
    with pytest.raises(InputError, match="cannot tell the unit"):
        read_table(tmp_path / "table.csv").numbers("tas")


@pytest.mark.parametrize(
    ("rows", "decimal", "expected"),
    [
        ("1.234;0,5", None, 1234),
        ("1,234;0,5", None, 1.234),
        ("1,234;0.5", None, 1234),
        ("1,234;5", ",", 1.234),
        ("1.234;5", None, 1.234),
    ],
)
def test_other_numbers_show_what_a_mark_before_three_digits_means(
    tmp_path, rows, decimal, expected
):
    (tmp_path / "table.csv").write_text(f"elevation;slope\n{rows}\n")
    table = read_table(tmp_path / "table.csv", layout=TableLayout(decimal=decimal))
    assert table.numbers("elevation").item() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            b"Title\n\nid,pr\nA,1\n\n  \nB,wet\n",
            r", line 7, column 2 \(pr\): 'wet' is not a number",
        ),
        (b"id,pr\nA,1\n# a note\nB,inf\n", r", line 4, column 2 \(pr\): 'inf' is not a number"),
        (b"id;pr\nA;1,234\n", r", line 2, column 2 \(pr\): '1,234' could have.*\nSet `decimal"),
        (b"id,pr\nA,1\nB,1,5\n", ", line 3, column 3: has 3 cells"),
        (b"id,tas,pr\nA,1,2\nB,1", ", line 3: ends in the middle of a row"),
        (b'id,pr\nA,1\n"B,1\nC,2\n', ", line 3: has a quote that is never closed"),
        (b"id tas pr\nA 1 2\nB   2\nC 1 2\n", ", line 3: has fewer cells"),
        (b"\n \n", ": is empty"),
        (b"A,2020-01-01,1.5\nA,2020-01-02,0\n", ": has no header"),
        (b"just\nwords\n", ": has no header"),
        (b"<!DOCTYPE html><p>Not found", ": is HTML"),
        (b"\x89PNG\x01\x02\x03\x04\xff" * 9, ": is neither text nor a known format"),
        (b"\xef\xbb\xbfid,pr\n\xe0,1\n", ": is not text in utf-8"),
        (gzip.compress(b"id,pr\nA,1\n" * 50, mtime=0)[:-12], ": is damaged or cut off"),
        (b"PAR1 and no more", ": is damaged or cut off"),
        (b"PK\x03\x04 and no more", ": is damaged or cut off"),
        (b"\xd0\xcf\x11\xe0 and no more", ": cannot be read as a workbook"),
    ],
)
def test_an_error_gives_file_line_and_column(tmp_path, either_parser, content, message):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(InputError, match=r"table\.csv" + message):
        read_table(tmp_path / "table.csv").numbers("pr")


def test_a_short_row_is_padded_with_a_warning(tmp_path, either_parser):
    (tmp_path / "table.csv").write_text("id,tas,pr\nA,1\nB,2,3\n")
    with notes.collect() as noted:
        assert read_table(tmp_path / "table.csv").numbers("tas").tolist() == [1, 2]
    assert "line 2 has fewer cells" in noted.warnings[0]


def test_an_encoding_that_is_only_a_guess_is_reported_and_can_be_declared(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("id,name\nA,Москва\n", "cp1251")
    with notes.collect() as noted:
        read_table(path)
    assert "set `encoding`" in noted.warnings[0]
    assert read_table(path, layout=TableLayout(encoding="cp1251")).text("name")[0] == "Москва"


@pytest.mark.parametrize(
    ("module", "limit", "name"),
    [
        (text, "MAX_BYTES", "a.csv"),
        (header, "MAX_COLUMNS", "a.csv"),
        (formats, "MAX_PARQUET_ROWS", "a.parquet"),
        (formats, "MAX_WORKBOOK_BYTES", "a.xlsx"),
    ],
)
def test_size_limits(tmp_path, monkeypatch, module, limit, name):
    save = {"csv": RECORDS.to_csv, "parquet": RECORDS.to_parquet, "xlsx": RECORDS.to_excel}
    save[name[2:]](tmp_path / name)
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match="limit"):
        read_table(tmp_path / name)


def test_a_small_archive_that_expands_without_end_is_refused(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"1,1\n" * 2_500_000) * 1000)
    with pytest.raises(InputError, match="uncompressed, the limit"):
        read_table(tmp_path / "a.csv.gz")


def test_a_zip_is_read_if_it_has_one_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "id,pr\nA,1\n")
    assert read_table(tmp_path / "a.zip").numbers("pr").tolist() == [1]
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", "id,pr\nB,1\n")
    with pytest.raises(InputError, match="archive of 2 files"):
        read_table(tmp_path / "a.zip")


IDS = st.text('abcñ019 ,;"-', min_size=1, max_size=6).filter(
    lambda it: re.fullmatch(r"\S(.*\S)?", it)
)
VALUES = st.integers(-9999, 9999).map(lambda hundredths: hundredths / 100)


@given(
    rows=st.lists(st.tuples(IDS, VALUES), min_size=1, max_size=8),
    sep=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    large=st.sampled_from([0, 10**9]),
)
def test_what_pandas_writes_is_read_back(tmp_path_factory, rows, sep, decimal, encoding, large):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    written = pd.DataFrame(rows, columns=["id", "tas"])
    written.to_csv(path, index=False, sep=sep, decimal=decimal, encoding=encoding)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "LARGE_BYTES", large)
        table = read_table(path)
    assert list(table.text("id")) == written["id"].tolist()
    assert table.numbers("tas") == pytest.approx(written["tas"], abs=1e-4)


@given(st.binary(max_size=60) | st.text('a1,;." \n\r\t#-\x00', max_size=60).map(str.encode))
def test_any_content_gives_a_table_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    try:
        table = read_table(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert all(len(column.cells) == len(table) for column in table.columns)
