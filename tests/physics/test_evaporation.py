import numpy as np
import pandas as pd
import pytest
from support.expected import assert_near, reference

from topomet import physics
from topomet.physics.atmosphere import psychrometric_constant
from topomet.physics.clearness import angstrom_clearness, hargreaves_clearness
from topomet.physics.fao56 import fao56_declination, fao56_irradiance, fao56_pressure
from topomet.physics.humidity import saturation_slope


def fao56_quantities(given):
    """All that the book's worked examples print, from whichever inputs an example gives."""
    x = dict.fromkeys(["lat", "doy", "elev", "T_min", "T_max", "RH_min", "RH_max"], np.nan)
    x |= {"u": np.nan, "height": 10, "sunshine_h": np.nan, "G": 0} | given
    extremes = {"tasmin": x["T_min"], "tasmax": x["T_max"]}
    declination = fao56_declination(x["doy"])
    sunset = physics.sunset_hour_angle(lat=x["lat"], declination=declination)
    ra = physics.fao56_potential_radiation(lat=x["lat"], doy=x["doy"])
    kt = angstrom_clearness(x["sunshine_h"] / (sunset / 7.5))
    if "k_Rs" in x:
        kt = hargreaves_clearness(x["T_max"] - x["T_min"], x["k_Rs"])
    ea = physics.daily_vapour_pressure(**extremes, hursmin=x["RH_min"], hursmax=x["RH_max"])
    air = extremes | {"vapour_pressure": x.get("ea", ea)}
    u2 = x.get("u2", physics.wind_over_grass(wind=x["u"], height=x["height"]))
    rso = physics.clear_sky_radiation(potential=ra, elevation=x["elev"])
    rnl = physics.net_longwave(**air, rsds=kt * ra, clear_sky=rso)
    date = np.datetime64("2001-01-01") + int(given.get("doy", 1)) - 1
    site = {"lat": x["lat"], "date": date, "elevation": x["elev"]}
    return {
        "P": fao56_pressure(x["elev"]),
        "gamma": psychrometric_constant(pressure=fao56_pressure(x["elev"])),
        "es": physics.vapour_pressure_deficit(**extremes, vapour_pressure=0),
        "Delta": saturation_slope((x["T_min"] + x["T_max"]) / 2),
        "dr": fao56_irradiance(x["doy"]) * 60 / 0.0820e6,
        "declination": np.radians(declination),
        "sunset_angle": np.radians(sunset),
        "Rn": physics.net_radiation(rsds=kt * ra, net_longwave=rnl, albedo=0.23),
        "ET0": physics.reference_et(**site, **air, rsds=kt * ra, wind_2m=u2, soil_heat=x["G"]),
    } | {"ea": ea, "Ra": ra, "N": sunset / 7.5, "Rs": kt * ra, "Rso": rso, "Rnl": rnl, "u2": u2}


def test_every_fao56_example_to_its_printed_digit():
    for row in reference("published/fao56_examples").itertuples():
        given = {k: float(v) for k, v in (pair.split("=") for pair in row.inputs.split(";"))}
        made = fao56_quantities(given)[row.quantity]
        # The book rounds its intermediate values: its 0.0674 is 0.067349.
        assert made == pytest.approx(row.printed, abs=0.52 * row.tolerance), row


def test_reference_et_agrees_with_refet():
    import refet

    random, dates = np.random.default_rng(1), pd.date_range("2021", periods=365)
    lat, elevation, tasmin, dtr, kt, wind = random.uniform(
        [-55, 0, -10, 2, 0.15, 0.2], [55, 3000, 25, 18, 0.75, 8], (365, 6)
    ).T
    vapour = physics.vapour_pressure(tas=tasmin, hurs=80)
    rsds = kt * physics.potential_radiation(lat=lat, date=dates)
    expected = refet.Daily(
        tmin=tasmin, tmax=tasmin + dtr, ea=vapour, rs=rsds, uz=wind, zw=2, elev=elevation,
        lat=lat, doy=dates.day_of_year.to_numpy(), method="asce",
    ).eto()  # fmt: skip
    made = physics.reference_et(
        lat=lat, date=dates, elevation=elevation, tasmin=tasmin, tasmax=tasmin + dtr,
        vapour_pressure=vapour, rsds=rsds, wind_2m=wind,
    )  # fmt: skip
    assert_near(made, np.maximum(expected, 0), margin=0.005)


def level_and_not_overcast(name):
    """The rows on which the peer's longwave loss is right, with the peer's own potential."""
    t = reference(f"meteoland/{name}")
    t["potential"] = physics.daily_insolation(
        lat=t.lat, declination=t.declination, irradiance=1000 * t.solar_constant
    )
    t["clear_sky"] = physics.clear_sky_radiation(potential=t.potential, elevation=t.elevation)
    return t[(t.slope == 0) & t.flag.isna() & (t.rsds >= 0.3 * t.clear_sky)]


def test_net_radiation_matches_meteoland():
    t = level_and_not_overcast("net-radiation")
    given = t[["tasmin", "tasmax", "rsds", "clear_sky"]]
    longwave = physics.net_longwave(**given, vapour_pressure=t.vp)
    assert_near(longwave, t.longwave_net_out, 0.02, 0.05)
    net = physics.net_radiation(rsds=t.rsds, net_longwave=longwave, albedo=t.albedo)
    assert_near(np.maximum(net, 0), t.net_radiation, 0.02, 0.05)


def test_sky_longwave_matches_meteoland():
    t = reference("meteoland/sky-longwave")
    made = physics.sky_longwave(tas=t.tas, vapour_pressure=t.vp, cloud_fraction=t.cloud_fraction)
    assert_near(made, t.sky_longwave_w, 3e-3)


@pytest.mark.parametrize("year", [1956, 1948])
def test_penman_matches_meteoland(year):
    """The margin allows for the peer's solar constant, which is up to 1.7 % off."""
    t = level_and_not_overcast("penman")
    weather = t[["lat", "date", "elevation", "tasmin", "tasmax", "hursmin", "hursmax", "rsds"]]
    wind = t.sfcWind * np.log(2 / t.roughness) / np.log(t.wind_height / t.roughness)
    made = physics.penman(**weather, wind_2m=wind, albedo=t.albedo, wind_function=year)
    assert_near(made, t[f"pet_{year}"], 0.02, 0.03)

    t = t.dropna(subset=f"pet_nowind_{year}")  # the peer has no value below -9.5 °C
    means = {"tas": (t.tasmin + t.tasmax) / 2, "hurs": (t.hursmin + t.hursmax) / 2}
    made = physics.valiantzas(**means, rsds=t.rsds, potential=t.potential, wind_function=year)
    assert_near(made, t[f"pet_nowind_{year}"], 0.02, 0.005)
    made = physics.penman(**weather.loc[t.index], wind_function=year)
    assert_near(made, t[f"pet_nowind_{year}"], 0.02, 0.07)


def test_penman_monteith_matches_meteoland():
    t = reference("meteoland/penman-monteith")
    vapour = physics.daily_vapour_pressure(**t[["tasmin", "tasmax", "hursmin", "hursmax"]])
    made = physics.penman_monteith(
        tas=(t.tasmin + t.tasmax) / 2,
        net_radiation=t.net_radiation,
        wind_2m=t.wind_2m.fillna(2),
        vpd=physics.vapour_pressure_deficit(**t[["tasmin", "tasmax"]], vapour_pressure=vapour),
        pressure=physics.air_pressure(t.elevation),
        canopy_resistance=np.maximum(t.canopy_resistance, 70),
    )
    assert_near(made, t.pet, 0.02)


def test_priestley_taylor_and_hargreaves_with_the_terms_of_fao56_example_18():
    made = physics.priestley_taylor(tas=16.9, net_radiation=13.28, pressure=100.1)
    assert made == pytest.approx(1.26 * 0.122 / (0.122 + 0.0666) * 13.28 / 2.45, 0.005)
    made = physics.hargreaves_et(lat=50.8, date="2001-07-06", tasmin=12.3, tasmax=21.5)
    assert made == pytest.approx(0.0023 * (16.9 + 17.8) * 9.2**0.5 * 0.408 * 41.09, 1e-3)


def test_each_step_of_fao56_example_18():
    """Uccle on 6 July. Each step starts from the values that the book prints."""
    extremes = {"tasmin": 12.3, "tasmax": 21.5}
    air = extremes | {"vapour_pressure": 1.409}
    assert_near(physics.wind_over_grass(wind=10 / 3.6, height=10), 2.078, margin=5e-4)
    vapour = physics.daily_vapour_pressure(**extremes, hursmin=63, hursmax=84)
    assert_near(vapour, 1.409, margin=5e-4)
    assert_near(physics.vapour_pressure_deficit(**air), 1.997 - 1.409, margin=5e-4)
    assert_near(physics.fao56_potential_radiation(lat=50.8, doy=187), 41.09, margin=0.005)
    assert_near(physics.clear_sky_radiation(potential=41.09, elevation=100), 30.90, margin=0.005)
    assert_near(physics.net_longwave(**air, rsds=22.07, clear_sky=30.90), 3.71, margin=0.005)
    net = physics.net_radiation(rsds=22.07, net_longwave=3.71, albedo=0.23)
    assert_near(net, 13.28, margin=0.005)
    site = {"lat": 50.8, "date": "2001-07-06", "elevation": 100}
    assert_near(physics.reference_et(**site, **air, rsds=22.07, wind_2m=2.078), 3.88, margin=0.005)


def test_the_combination_equations_with_the_terms_of_fao56_example_18():
    """The book's slope is 0.122, its γ 0.0666 and its λ 2.45. Its grass resists with 70 s m-1."""
    terms = {"tas": 16.9, "net_radiation": 13.28, "wind_2m": 2.078, "vpd": 0.589, "pressure": 100.1}
    assert_near(physics.penman_monteith(**terms, canopy_resistance=70), 3.88, 0.005)
    for year, calm in (1956, 1.313), (1948, 2.626):
        drying = (calm + 1.381 * 2.078) * 0.589
        expected = (0.122 * 13.28 / 2.45 + 0.0666 * drying) / (0.122 + 0.0666)
        assert_near(physics.penman_combination(**terms, wind_function=year), expected, 0.005)


@pytest.mark.parametrize(
    ("year", "with_wind", "without"),
    [(1956, [8.638, 4.570], [7.309, 4.609]), (1948, [9.203, 4.962], [8.039, 5.084])],
)
def test_penman_and_valiantzas_give_single_values_of_meteoland(year, with_wind, without):
    """From meteoland 2.2.6, whose solar constant is up to 1.7 % off."""
    days = {"lat": [0.09, -10.72], "date": ["1951-10-27", "1967-04-24"]}
    common = {"rsds": [26.738, 16.686], "wind_function": year}
    air = {"tasmin": [20.6, 17.6], "tasmax": [24.7, 22.5], "hursmin": [27, 45], "hursmax": [59, 76]}
    given = days | common | air | {"elevation": [1042, 599], "albedo": [0.25, 0.08]}
    assert_near(physics.penman(**given, wind_2m=[6.8, 1.9]), with_wind, 0.01)
    assert_near(physics.penman(**given), without, 0.01)
    potential = physics.potential_radiation(**days)
    made = physics.valiantzas(tas=[22.65, 20.05], hurs=[43, 60.5], potential=potential, **common)
    assert_near(made, without, 0.01)


def test_sky_longwave_gives_single_values_of_meteoland():
    """From meteoland 2.2.6."""
    made = physics.sky_longwave(
        tas=[-4, 12.8, 31.2],
        vapour_pressure=[0.445, 1.4079, 4.2529],
        cloud_fraction=[0.75, 0, 0.31],
    )
    assert_near(made, [262.72, 304.59, 462.03], 3e-3)
