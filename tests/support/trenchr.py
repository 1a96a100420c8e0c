"""Expected values from the R package TrenchR."""

import pandas as pd

from support.shared import shared


def trenchr(name):
    return pd.read_csv(shared(f"reference/trenchr/{name}.csv"))
