"""Headers, units, numbers and dates, one at a time."""

import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from topomet.core.units import EXAMPLES, conversion, convert
from topomet.tables.dates import UnreadableDate, parse_times
from topomet.tables.names import meanings, variable_within
from topomet.tables.numbers import parse_number

HEADERS = {
    "tasmin": "MinTemperature, TMIN, T_min, Temperatura mínima, tn, min temp (°C), Temp (min)",
    "tasmax": "MaxTemperature, tmax_c, Température maximale, TX, air_temperature_max",
    "tas": "MeanTemperature, tmed, TAVG, Temperatura mitjana, temp",
    "pr": "Precipitation, PRCP, precip_mm, Precipitación total, RR, Niederschlag, rainfall (in)",
    "hurs": "MeanRelativeHumidity, RH, hrMedia, Humedad relativa (%), rel_hum",
    "hursmin": "MinRelativeHumidity, rh_min, hrMin",
    "sfcWind": "WindSpeed, wind, velmedia, Velocidad del viento (km/h), mean_wind_speed, ws_10m",
    "wind_dir": "WindDirection, wdir, Dirección del viento",
    "rsds": "Radiation, global_solar_radiation, Radiación solar (MJ/m²), rsds_wm2",
    "sund": "sunshine_hours, sol, Insolación",
    "station_id": "stationID, CODI_ESTACIO, Station No., indicativo",
    "lon": "LONGITUD, Long., lng, lon_dd, Longitude (°E)",
    "elevation": "ALTITUD, elev_m, Elevation (m a.s.l.), Höhe",
    "pr_flag": "pr_flag, Q_RR, precip_qc",
}


@pytest.mark.parametrize("name", HEADERS)
def test_common_headers_are_known(name):
    for header in HEADERS[name].split(", "):
        assert meanings(header).keys() - {"id"} == {name}, header


@pytest.mark.parametrize(
    "header",
    [
        "soil_temp",
        "dew_point",
        "max_wind_speed",
        "wind_gust",
        "wind_2m",
        "net_radiation",
        "P",
        "T",
        "dir",
        "specific_humidity",
        "tmax_time",
        "pr_01",
        "rain_days",
    ],
)
def test_other_quantities_and_mere_letters_are_not_guessed(header):
    assert not meanings(header).keys() - {"tdew", "huss"}


@pytest.mark.parametrize("label", ["soil_temperature", "tmin_tmax", "net radiation", "Sheet1"])
def test_a_file_name_must_name_one_variable(label):
    assert variable_within(label, {}) is None


@pytest.mark.parametrize(
    ("name", "unit", "value", "expected"),
    [
        ("tas", "°F", 212, 100),
        ("tas", "kelvin", 273.15, 0),
        ("tas", "tenths of a degree C", 123, 12.3),
        ("tas", "(1/10 ºC)", 123, 12.3),
        ("pr", "inches", 2, 50.8),
        ("pr", "kg m-2 s-1", 1e-4, 8.64),
        ("pr", "mm/day", 3, 3),
        ("hurs", "1", 0.5, 50),
        ("sfcWind", "knots", 10, 5.14444),
        ("sfcWind", "[m s⁻¹]", 3, 3),
        ("rsds", "W m-2", 100, 8.64),
        ("rsds", "kWh/m2/day", 5, 18),
        ("rsds", "J/cm²", 2000, 20),
        ("sund", "min", 90, 1.5),
        ("slope", "%", 100, 45),
        ("elevation", "ft", 1000, 304.8),
    ],
)
def test_units(name, unit, value, expected):
    assert conversion(name, unit)
    assert convert(np.array([value], float), name, unit) == pytest.approx(expected)


def test_every_unit_that_a_message_suggests_is_known():
    for name, examples in EXAMPLES.items():
        units = examples.replace(" or ", ", ").split(", ")
        assert conversion(name, units[0]) == (1, 0)
        assert all(conversion(name, unit) for unit in units)


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("1 234,5", "", 1234.5),
        ("1,234.5", "", 1234.5),
        ("−,5", "", -0.5),
        ("(3.5)", "", -3.5),
        ("3.5-", "", -3.5),
        ("1,5E+01", "", 15),
        ("12,5 °C", "tas", 12.5),
        ("#DIV/0!", "", math.nan),
        ("NNW", "wind_dir", 337.5),
        ("41°39'36\"N", "lat", 41.66),
        ("0º 30\u2032 W", "lon", -0.5),
        ("-0 30 0", "lon", -0.5),
        ("003000W", "lon", -0.5),
        ("33,5 S", "lat", -33.5),
    ],
)
def test_numbers(text, name, expected):
    assert parse_number(text, None, name) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1.2.3", ""),
        ("1 2", ""),
        ("inf", ""),
        ("1e999", ""),
        ("50 °F", "tas"),
        ("T", "tas"),
        ("O", "wind_dir"),
        ("41 E", "lat"),
        ("41°75'", "lat"),
    ],
)
def test_what_is_not_clearly_a_number_is_refused(text, name):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text, None, name)


@given(st.floats(-1e7, 1e7), st.integers(0, 5), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_formatted_numbers_are_read_back(number, digits, marks):
    text = f"{number:,.{digits}f}".translate(str.maketrans(".,", marks))
    assert parse_number(text, marks[0]) == round(number, digits)


SPELLINGS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d%m%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%y-%m-%d",
    "%d-%b-%y",
    "%A, %B %d, %Y",
    "%Y-%m-%dT00:00:00Z",
    "%d/%m/%Y 0:00",
]


@pytest.mark.parametrize("spelling", SPELLINGS)
@given(st.dates(datetime.date(1961, 1, 1), datetime.date(2024, 1, 1)))
def test_a_run_of_dates_shows_its_own_spelling(spelling, first):
    days = [first + datetime.timedelta(n) for n in range(45)]
    assert parse_times([day.strftime(spelling) for day in days]).days.tolist() == days


@pytest.mark.parametrize(
    "text",
    [
        "44652",
        "44652,0",
        "1 de abril de 2022",
        "1er avril 2022",
        "mar., 1 abr. 2022",
        "2022年4月1日",
    ],
)
def test_dates_in_words_and_as_day_numbers(text):
    assert parse_times([text]).days.tolist() == [datetime.date(2022, 4, 1)]


def test_an_ambiguous_date_names_the_setting_that_settles_it():
    texts = ["01/01/2020", "03/04/2020", "12/11/2020"]
    with pytest.raises(UnreadableDate, match=r"3 April 2020 or 4 March 2020.*date_format: DD/MM/Y"):
        parse_times(texts)
    assert str(parse_times(texts, "DD/MM/YYYY").days[1]) == "2020-04-03"
    assert str(parse_times(texts, "%m/%d/%Y").days[1]) == "2020-03-04"


@pytest.mark.parametrize(
    ("texts", "culprit"),
    [
        (["2021-02-28", "2021-02-29"], 1),
        (["13/01/2020", "14/01/2020", "01/15/2020"], 2),
        (["2020-01-01 25:00"], 0),
        (["19083"], 0),
        (["13/04/2020", "2020-11-04", "2020-12-04"], 1),
    ],
)
def test_impossible_mixed_and_half_converted_dates_are_refused(texts, culprit):
    with pytest.raises(UnreadableDate) as raised:
        parse_times(texts)
    assert raised.value.args[0] == culprit


def test_a_rate_for_each_hour_is_no_unit_of_a_station_whose_records_may_be_hourly():
    assert conversion("pr", "mm/h") is None
    assert conversion("pr", "mm/h", daily_mean=True) == (24, 0)
