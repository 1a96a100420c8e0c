"""Made-up files in the layouts of known loggers and services."""

# ruff: noqa: E501

import pandas as pd

from topomet.stations.network import Flag

HOURS = pd.date_range("2021-06-13 01:00", periods=48, freq="h")


def hourly(row):
    return "".join(row.format(at) + "\n" for at in HOURS)


TOA5 = '"TOA5","007","CR1000","1","CR1000.Std.32","CPU:a.CR1","1","Table"\n'
LINK = (
    "                  Temp     Hi    Low   Out  Wind  Wind                Rain  Solar Hi Solar   In\n"
    "  Date    Time     Out   Temp   Temp   Hum Speed   Dir     Bar  Rain  Rate   Rad.     Rad. Temp\n"
    + "-" * 95
    + "\n"
)
LINK_ROW = "{0:%d/%m/%y}  {0:%H:%M}    15.0   15.5   14.5    80   3.6     W  1010.1  0.20   9.9    100      900 21.0"
LINK_DAY = {"tasmin": 14.5, "tasmax": 15.5, "hurs": 80, "pr": 4.8, "sfcWind": 1, "rsds": 8.64}
SMET = (
    "SMET 1.1 ASCII\n[HEADER]\nstation_id = 007\nlatitude = 42\nlongitude = 1.5\naltitude = 500\n"
    "nodata = -777\ntz = 1\nfields = timestamp TA RH PSUM VW\n"
    "plot_description = time air_temperature relative_humidity precipitation wind\n"
    "units_offset = 0 273.15 0 0 0\nunits_multiplier = 1 1 0.01 1 1\n[DATA]\n"
) + hourly("{:%Y-%m-%dT%H:%M} 10.0 80 0.5 -777")
ECAD = (
    "FILE FORMAT (MISSING VALUE CODE = -9999):\n\n01-06 STAID: Station identifier\n08-13 SOUID: Source identifier\n"
    "This is the blended series of station UPTOWN (STAID: 007)\n\n"
    " SOUID,    DATE,   {0}, Q_{0}\n 10001,20210613,   12,    0\n 10001,20210614,-9999,    9\n"
)
SNOTEL = (
    "#------- WARNING -------\n# Date, site and air temperature may be revised.\n#-------\n"
    "# Uptown (007)\n# Idaho  SNOTEL Site - 7580 ft\n#\n"
    "Date,Precipitation Accumulation (in) Start of Day Values,Air Temperature Maximum (degF),"
    "Air Temperature Observed (degF) Start of Day Values\n"
    "2021-06-12,12.0,41,30\n2021-06-13,12.1,50,30\n2021-06-14,12.6,59,30\n"
)
CDO = '"STATION","NAME","DATE","AWND","PRCP","PRCP_ATTRIBUTES","TMAX"\n"USW00000007","A, US","2021-06-13",'

# The text, its settings, and its values on 13 June.
FILES = {
    "TOA5, hourly": (
        TOA5
        + '"TIMESTAMP","RECORD","AirTF_Avg","Rain_in_Tot","WS_mph_S_WVT","SlrkW_Avg","BattV_Min"\n'
        '"TS","RN","Deg F","inch","miles/hour","kW/m^2","Volts"\n"","","Avg","Tot","WVc","Avg","Min"\n'
        + hourly('"{}",1,50,0.01,10,0.1,12.5'),
        {},
        {"tas": 10, "pr": 6.096, "sfcWind": 4.4704, "rsds": 8.64},
    ),
    "TOA5, daily": (
        TOA5 + '"TIMESTAMP","AirTC_Max","RH"\n"TS","Deg C","%"\n"","Max","Smp"\n'
        '"2021-06-13 00:00:00",20,95\n"2021-06-14 00:00:00",21,95\n',
        {},
        {"tasmax": 21, "hurs": None},
    ),
    "TOA5, with minima": (
        TOA5 + '"TIMESTAMP","AirT_Min","BattV_Min"\n"TS","Deg F","Volts"\n"","Min","Min"\n'
        '"2021-06-14 00:00:00",32,12\n',
        {},
        {"tasmin": 0},
    ),
    "minutes in a row of units": ("date,sunshine\n,min\n2021-06-13,18\n", {}, {"sund": 0.3}),
    "a Spanish compass": ("date,wdir\n2021-06-13,NO\n2021-06-14,SE\n", {}, {"wind_dir": 315}),
    "a German compass": ("date,wdir\n2021-06-13,NO\n2021-06-14,SW\n", {}, {"wind_dir": 45}),
    "KNMI, with its stations above": (
        "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 007  5.180  52.100  1.90  Up\n"
        "# TX : Maximum temperatuur (in 0.1 graden Celsius)\n# STN,YYYYMMDD,   TX\n  007,20210613,   25\n",
        {},
        {"tasmax": 2.5},
    ),
    "WeatherLink": (LINK + hourly(LINK_ROW), {"units": {"sfcWind": "km/h"}}, LINK_DAY),
    "WeatherLink, tabs and a clock of 12 hours": (
        "\t\tTemp\tHi\tLow\tOut\t\tIn\nDate\tTime\tOut\tTemp\tTemp\tHum\tRain\tTemp\n"
        + hourly("{0:%m/%d/%y}\t{0:%I:%M %p}\t15\t16\t14\t80\t0.2\t21")
        .replace("M\t", "\t")
        .lower(),
        {},
        {"tas": 15, "tasmax": 16, "pr": 4.8},
    ),
    "SMET": (SMET, {"time_zone": "UTC+1"}, {"tas": 10, "hurs": 80, "pr": 12, "sfcWind": None}),
    "RClimDex": (
        "2021 6 13 0.4 20.5 11.5\n2021 6 14 -99.9 21 12\n",
        {},
        {"pr": 0.4, "tasmax": 20.5, "tasmin": 11.5},
    ),
    "no header": (
        "Made up\n13/06/2021;20,5;0,1\n14/06/2021;NA;0\n",
        {"header": ["date", "tasmax", "pr (in)"]},
        {"tasmax": 20.5, "pr": 2.54},
    ),
    "ECA&D, temperature": (ECAD.format("TX"), {}, {"tasmax": 1.2}),
    "ECA&D, sunshine": (ECAD.format("SS"), {}, {"sund": 1.2}),
    "KNMI": (
        "# STN,YYYYMMDD,DDVEC,   TX,   SQ,    Q,   RH,  RHX,   UG\n\n"
        "  007,20210613,    0,   25,   -1, 1500,   -1,   -1,   85\n"
        "  007,20210614,  270,     ,   12, 1500,   32,   10,   85\n",
        {},
        {"tasmax": 2.5, "sund": 0, "rsds": 15, "pr": 0, "pr_flag": 1, "hurs": 85, "hursmax": None},
    ),
    "KNMI, hourly": (
        "# STN,YYYYMMDD,HH,DD,T,RH,U\n"
        + "".join(f"007,20210613,{hour},90,{10 * hour},2,70\n" for hour in range(1, 25)),
        {},
        {"tas": 12.5, "pr": 4.8, "hurs": 70, "wind_dir": 90},
    ),
    "BoM": (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality\n"
        "IDCJAC0009,000007,2021,06,13,2.5,1,N\n",
        {},
        {"pr": 2.5, "pr_flag": Flag.PROVISIONAL, "rain_day_start": -15},
    ),
    "SNOTEL": (SNOTEL, {}, {"pr": 12.7, "tasmax": 10, "tas": None}),
    "SNOTEL, several sites": (
        "Date,A (007) Precipitation Accumulation (in) Start of Day Values,A (007) Precipitation "
        "Increment (in),B (1e3) Precipitation Increment (in)\n2021-06-13,12,0.1,0.2\n",
        {},
        {"pr": 2.54},
    ),
    "CDO, standard": (
        CDO + '"10.0","0.25",",,W,2400","50"\n',
        {},
        {"pr": 6.35, "tasmax": 10, "sfcWind": 4.4704},
    ),
    "CDO, metric": (
        CDO + '"4.5","6.4",",X,W,","10.6"\n',
        {},
        {"pr": 6.4, "pr_flag": 4, "tasmax": 10.6},
    ),
    "Daymet": ("year,yday,dayl (s),srad (W/m^2)\n2021,164,54000,400\n", {}, {"rsds": 21.6}),
    "a day that is of the year": (
        "year day maxt\n() () (oC)\n2021 32 1\n2021 164 25\n",
        {},
        {"tasmax": 25},
    ),
    "ordinal dates": ("Year-DOY Tmax\n2021-164 25\n", {}, {"tasmax": 25}),
    "comments and constants in place of a header": (
        "* 2 day of the year\n* 3 minimum temperature (C)\n 5.6 51.9\n2021 164 2. 9.5\n2021 165 1. 9\n",
        {"header": ["year", "doy", "tasmin", "tasmax"]},
        {"tasmax": 9.5},
    ),
    "a legend": (
        "wdsp: - Mean Wind Speed (knot)\nTX = Maximum in 0.1 &#176;C\n\ndate,wdsp,TX\n2021-06-13,10,25\n",
        {"columns": {"sfcWind": "wdsp"}},
        {"sfcWind": 5.1444, "tasmax": 2.5},
    ),
}


LISTS = {
    "colons": "01-05 STAID  : Station identifier\n07-46 STANAME: Station name\n"
    "51-59 LAT    : Latitude in degrees:minutes:seconds (+: North, -: South)\n"
    "72-76 HGHT   : Station elevation in meters\n\n"
    "STAID,STANAME,CN,LAT,LON,HGHT\n\n 7,UP TOWN ,ES,+42:30:00,-000:45:00, 500\n"
    " 8,B,ES,+01:00:00,+001:00:00, 1\n",
    "a rule for each column": "Bureau of Meteorology product IDCJMC0014.   Produced: 1 Jul 2019\n\n"
    "   Site Site name       Lat     Lon Source STA Height (m)\n"
    "------- ----------- ------- ------- ------ --- ----------\n"
    "      7 UP TOWN        42.5   -0.75 A MAP  WA       500.0\n"
    "      8 OUT THERE       1.0    1.00        WA          ..\n\n"
    "2 stations. Copyright of nobody, since they are all made up.\n",
    "names that are not lined up": "Stations_id Stationshoehe geoBreite geoLaenge Stationsname Land\n"
    "----------- ------------- --------- --------- ------------ ----\n"
    "7      500     42.5000   -0.7500 Up Town      Oben\n"
    "8        1      1.0000    1.0000 Am Berg      Unten\n",
    "degrees, minutes and seconds": "Code  Name          Latitude     Longitude   Alt\n"
    + "=" * 50
    + "\n7     Up Town     42 30 00 N   000 45 00 W   500\n"
    "8     El Pla       1 00 00 N   001 00 00 E     1\n" + "=" * 50 + "\n",
    "bars": "+----+------+-------+-----+\n| id | lat  | lon   | alt |\n+----+------+-------+-----+\n"
    "| 7  | 42.5 | -0.75 | 500 |\n| 8  | 1    | 1     | 1   |\n+----+------+-------+-----+\n",
}
