"""The user's own decisions."""

import pytest
from support.sound_network import all_of, checked, flagged, sound_network

from topomet.core import notes
from topomet.core.errors import InputError

HEADER = "station_id,variable,start,end,action,note"


@pytest.fixture
def table(tmp_path):
    def write(*rows, header=HEADER):
        (tmp_path / "overrides.csv").write_text("\n".join([header, *rows]) + "\n", "utf-8")
        return tmp_path / "overrides.csv"

    return write


def test_a_rejection_covers_both_ends_and_carries_its_note(table):
    path = table("S001,tasmin,2001-01-03,2001-01-05,reject,screen {open}")
    assert flagged(sound_network(), overrides=path) == all_of("override", "tasmin", 1, [2, 3, 4])
    assert set(checked(sound_network(), overrides=path).flags["evidence"]) == {"screen {open}"}


def test_empty_cells_mean_all_and_the_last_row_decides(table):
    path = table("S001,,,,reject,", "S001,,2001-01-02,,Accept,repaired")
    assert flagged(sound_network(), overrides=path) == all_of(
        "override", "tasmin tasmax pr", 1, [0]
    )


def test_an_accepted_value_stays_and_condemns_no_other(table):
    network = sound_network()
    network["tasmax"][2, [10, 20]] = 44
    path = table("S002,2001-01-11,accept", header="station_id,date,action")
    assert flagged(network, overrides=path) == {("tasmax", 2, 20): "spatial"}
    assert checked(network, overrides=path).network["tasmax"][2, 10] == 44


@pytest.mark.parametrize(
    "row", ["S999,,,,reject,", "S001,sund,,,reject,", "S001,pr,1990-01-01,1990-12-31,accept,"]
)
def test_an_override_that_matches_nothing_is_a_warning(table, row):
    with notes.collect() as noted:
        assert not flagged(sound_network(), overrides=table(row))
    assert any("overrides.csv, line 2" in t and "matches no value" in t for t in noted.warnings)


def test_a_table_with_no_rows_changes_nothing(table):
    assert not flagged(sound_network(), overrides=table())


def test_an_unknown_column_is_a_warning(table):
    path = table("S001,accept,2001-01-05", header="station_id,action,strat")
    with notes.collect() as noted:
        checked(sound_network(), overrides=path)
    assert [text for text in noted.warnings if "no column strat;" in text]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("S001,pr,,,delete,", "line 2.*'delete' is not an action"),
        ("S001,snow,,,reject,", "line 2.*'snow' is not a variable"),
        ("S001,pr,2001-02-01,2001-01-01,reject,", "line 2.*before the start"),
        ("S001,pr,soon,,reject,", "line 2.*soon"),
        (",pr,,,reject,", "line 2.*is empty"),
    ],
)
def test_a_mistake_names_its_line(table, row, message):
    with pytest.raises(InputError, match=message):
        checked(sound_network(), overrides=table(row))
