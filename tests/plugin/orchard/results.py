"""The stage, the index and the exporter."""

import numpy as np


def bucket(weather, settings, state):
    change = weather["pr"] - weather["pet"]
    water, series = state.get("water", np.zeros(len(change), np.float32)), []
    for today in change.T:
        water = np.clip(water + today, 0, settings.capacity)
        series.append(water)
    return {"soil_water": np.column_stack(series)}, {"water": water}


def frost_days(tasmin):
    return (tasmin < 0).sum(0)


def write_json(dataset, folder):
    table = dataset.to_dataframe().reset_index()
    table.to_json(folder / "weather.json", orient="records", date_format="iso")
