import re

from hypothesis import given
from hypothesis import strategies as st
from support.exporting import AWKWARD_IDS

from topomet.exports.names import file_names, station_codes

DEVICES = {
    "con",
    "prn",
    "aux",
    "nul",
    *(f"{kind}{n}" for kind in ("com", "lpt") for n in range(10)),
}
_TRICKY = [*AWKWARD_IDS, "nul.txt", "COM1", "a.", "..", "a\n", "-rf", "x" * 300, "x" * 301]
IDS = st.lists(st.text(min_size=1) | st.sampled_from(_TRICKY), min_size=1, unique=True)


@given(IDS)
def test_file_names_are_safe_distinct_and_independent_of_order(ids):
    names = file_names(ids)
    assert len({name.lower() for name in names}) == len(ids)
    for name in names:
        assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}", name) and not name.endswith(".")
        assert name.split(".")[0].lower() not in {*DEVICES, "sites"}
    assert file_names(ids[::-1]) == names[::-1]


@given(IDS)
def test_station_codes_are_four_characters_and_distinct(ids):
    codes = station_codes(ids)
    assert len(set(codes)) == len(ids)
    assert all(re.fullmatch("[A-Z0-9]{4}", code) and code.lower() not in DEVICES for code in codes)


def test_ids_that_fit_are_kept_and_others_stay_legible():
    kept, changed = file_names(["007", "P_04.1-b"]), file_names(["Coll d'Àreu"])
    assert kept == ["007", "P_04.1-b"] and changed[0].startswith("Coll_d_Areu_")
    assert station_codes(["UFGA", "a long name"])[0] == "UFGA"


def test_codes_stay_distinct_where_tags_collide_and_a_new_plot_renames_none():
    ids = [f"plot_{n}" for n in range(6000)]  # about 15 pairs share their first tag
    codes = station_codes(ids)
    assert len(set(codes)) == len(ids)
    assert station_codes(["another", *ids])[1:] == codes
