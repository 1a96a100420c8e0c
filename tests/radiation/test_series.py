import numpy as np
import pandas as pd
import pytest
from support.expected import assert_near

from topomet import physics
from topomet.config.radiation import Radiation
from topomet.core.errors import InputError
from topomet.radiation import complete_series

SITE = {"lat": 42, "elevation": 300}
SERIES = pd.DataFrame(
    {"date": ["2022-05-01", "2022-05-02", "2022-05-03"], "tasmin": 8.0, "tasmax": 21.0, "pr": 0.0}
)


def test_temperature_and_rain_are_enough():
    made = complete_series(SERIES, **SITE)
    pd.testing.assert_frame_equal(made[SERIES.columns], SERIES)
    assert made.notna().all(axis=None)
    assert made[[f"{name}_estimated" for name in ("hurs", "rsds", "pet")]].all(axis=None)
    # With 4 mm of evaporation, the dew point is 8 - 0.6 - 0.45 - 0.57 °C: a pressure of 0.96 kPa.
    # Saturation pressures at 8, 14.5 and 21 °C are 1.073, 1.651 and 2.487 kPa (FAO-56 table 2.3).
    assert_near(made[["hursmin", "hurs", "hursmax"]], [38.6, 58.1, 89.5], margin=0.2)
    expected = physics.thornton_running(
        **SITE, date=SERIES.date, dtr=13, dtr_mean=13, vapour_pressure=0.96, pr=0
    )
    assert_near(made.rsds, expected, 1e-3)


@pytest.mark.parametrize("method", ["auto", "hargreaves"])
def test_measurements_are_kept_and_the_gap_is_estimated_and_marked(method):
    series = SERIES.assign(rsds=[18.1, None, 21.0], hursmin=[70, None, None], pet=[None, None, 9.0])
    made = complete_series(series, **SITE, radiation=Radiation(method=method))
    assert made.rsds[[0, 2]].tolist() == [18.1, 21]
    assert 15 < made.rsds[1] < 30
    assert made.rsds_estimated.tolist() == [False, True, False]
    assert made.rsds_source.tolist() == ["measured", "temperature", "measured"]
    assert (made.pet[2], made.pet_estimated.tolist()) == (9, [True, True, False])
    assert made.hursmin[0] == 70 <= made.hurs[0]


def test_sunshine_is_preferred_to_temperature():
    made = complete_series(SERIES.assign(sund=[None, 0, 14]), **SITE)
    assert made.rsds_source.tolist() == ["temperature", "sunshine", "sunshine"]
    assert made.rsds[1] == pytest.approx(
        physics.potential_radiation(lat=42, date="2022-05-02") / 4, 1e-3
    )


def test_wind_is_brought_to_2_m_from_its_stated_height():
    mast, low = (
        complete_series(SERIES.assign(sfcWind=speed), **SITE, wind_height=height, variables=["et0"])
        for speed, height in ((4, 10), (2.99, 2))
    )
    assert_near(mast[["et0", "pet"]], low[["et0", "pet"]], margin=0.002)
    assert (low.sfcWind == 2.99).all()


def test_rows_keep_their_order_and_a_day_without_temperatures_stays_missing():
    dates = pd.to_datetime(["2022-07-01", "2022-01-01", "2022-01-02"])
    series = SERIES.drop(columns="date").set_axis(dates).assign(tasmin=[8, 8, np.nan])
    made = complete_series(series, **SITE)
    assert made.index.equals(dates)
    assert made.rsds.iloc[0] > 3 * made.rsds.iloc[1]
    assert made[["rsds", "pet", "hurs", "rsds_source"]].iloc[2].isna().all()
    assert not made.pet_estimated.iloc[2]


@pytest.mark.parametrize(
    ("series", "change", "message"),
    [
        (SERIES.drop(columns="tasmax"), {}, "no column tasmax"),
        (SERIES.drop(columns="date"), {}, "has no dates"),
        (SERIES[:0], {}, "is empty"),
        (SERIES.assign(date="2022-05-01"), {}, "2022-05-01 twice"),
        (SERIES.assign(tasmin=np.nan), {}, "No day of the series has both"),
        (SERIES.assign(tasmin=[8, 30, 8]), {}, "above tasmax on 2022-05-02"),
        (SERIES.assign(pr=-999), {}, "pr must be 0 or more"),
        (SERIES, {"lat": 120}, "lat must be between"),
        (SERIES, {"variables": ["eto"]}, "unknown variable 'eto'"),
    ],
)
def test_bad_input_is_named(series, change, message):
    with pytest.raises(InputError, match=message):
        complete_series(series, **SITE | change)
