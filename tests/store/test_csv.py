import csv
import io

import numpy as np
import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from topomet.store.tables import write_csv


def written(table):
    write_csv(stream := io.StringIO(newline=""), table)
    return stream.getvalue()


@given(st.lists(st.text("a1 =+-@,;\"'\r\n\té"), min_size=1))
@example(["a\r=1+1"])
def test_any_text_stays_in_its_cell_and_starts_no_formula(texts):
    stream = io.StringIO(written(pd.DataFrame({"id": texts, "n": 1})), newline="")
    _, *rows = csv.reader(stream)
    for text, (cell, number) in zip(texts, rows, strict=True):
        assert cell in (text, f"'{text}") and number == "1"
        assert not cell.lstrip().startswith(("=", "@", "+a", "-a"))


def test_numbers_dates_and_gaps_are_spelt_as_pandas_spells_them():
    hours = pd.DatetimeIndex(["2021-01-01", "2021-01-01 06:00", None], tz="UTC")
    table = pd.DataFrame(
        {
            "single": np.float32([-12.34, np.nan, 1e-5]),
            "double": [1 / 3, np.inf, -1e9],
            "whole": pd.array([-1, None, 3], "Int64"),
            "flag": [True, False, True],
            "kind": pd.Categorical(["a", None, "b,c"]),
            "date": hours.tz_localize(None).normalize(),
            "time": hours,
        }
    )
    for some in (table, table[:0]):
        assert written(some) == some.to_csv(index=False, float_format="%.7g", lineterminator="\n")
