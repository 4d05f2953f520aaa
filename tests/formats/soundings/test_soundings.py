"""One invented sounding, written in every format, must always read the same."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import netcdf_file
from support import read_csv

from trendtools import mixheight

# hPa, m, Celsius, dewpoint and m/s; the lowest 1,370 m are mixed.
LEVELS = [
    (980.0, 300, 25.0, 12.0, 2.0),
    (950.0, 572, 21.9, 11.0, 5.0),
    (925.0, 803, 19.7, 10.6, 6.0),
    (900.0, 1039, 17.4, 10.1, 6.0),
    (870.0, 1328, 14.7, 9.5, 7.0),
    (835.0, 1673, 11.3, 8.8, 8.0),
    (800.0, 2032, 11.0, -1.0, 11.0),
    (750.0, 2567, 8.1, -5.0, 12.0),
    (700.0, 3133, 4.9, -9.0, 14.0),
    (650.0, 3733, 1.2, -14.0, 15.0),
]
PRESSURE, HEIGHT, CELSIUS, DEWPOINT, WIND = np.array(LEVELS).T
KNOTS, NOON = 3600 / 1852, "2013-05-20T12:00:00Z"
VAPOUR = 6.112 * np.exp(17.67 * DEWPOINT / (DEWPOINT + 243.5))
RATIO = 0.622 * VAPOUR / (PRESSURE - VAPOUR)
THETA_V = (CELSIUS + 273.15) * (1000 / PRESSURE) ** (2 / 7) * (1 + RATIO / 0.622) / (1 + RATIO)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns))]) + "\n"


def wyoming_list(html=False):
    rows = [
        f"{p:7.1f}{z:7d}{t:7.1f}{d:7.1f}{'':7}{200:7d}{w * KNOTS:7.2f}" for p, z, t, d, w in LEVELS
    ]
    title = "72357 OUN Norman Observations at 12Z 20 May 2013"
    names = "   PRES   HGHT   TEMP   DWPT   RELH   DRCT   SKNT"
    units = "    hPa     m      C      C      %    deg   knot"
    body = "\n".join(["-" * 49, names, units, "-" * 49, " 1000.0    121", *rows])
    return f"<HTML><h2>{title}</h2>\n<PRE>\n{body}\n</PRE>\n" if html else f"{title}\n\n{body}\n"


def igra(day=20, levels=LEVELS):
    rows = []
    for p, z, t, d, w in levels:
        place = f"2{int(z == 300)} -9999 {p * 100:6.0f}B{z:5d}A"
        weather = f"{t * 10:5.0f}B-9999 {(t - d) * 10:5.0f} -8888 {w * 10:5.0f}"
        rows.append(place + weather)
    return (
        "\n".join([f"#USM00072357 2013 05 {day:02d} 12 1104 {len(rows):4d} ncdc-gts", *rows]) + "\n"
    )


def spc():
    rows = [
        f"{p:8.2f}, {z:9.2f}, {t:9.2f}, {d:9.2f}, 200.00, {w * KNOTS:9.2f}"
        for p, z, t, d, w in LEVELS
    ]
    below = " 1000.00,    121.00,  -9999.00,  -9999.00,  -9999.00,  -9999.00"
    return "\n".join(["%TITLE%", " OUN   130520/1200", "", "%RAW%", below, *rows, "%END%"])


WYOMING_NAMES = (
    "time,pressure_hPa,geopotential height_m,temperature_C,dew point temperature_C,wind speed_m/s"
)
HUMIDITY = 100 * VAPOUR / (6.112 * np.exp(17.67 * CELSIUS / (CELSIUS + 243.5)))
TEXTS = {
    "theta_v": (table("height,theta_v,wind speed", HEIGHT, THETA_V, WIND), None, None),
    "top down": (table("z,p,T,Td,ws", *np.array(LEVELS)[::-1].T[[1, 0, 2, 3, 4]]), None, None),
    "hPa apart": (
        table("Pressure H Pa,Height,Temp,Dewpoint,Speed", *np.array(LEVELS).T),
        None,
        None,
    ),
    "other units": (
        table(
            "alt_km,pres_Pa,temp_K,rh,speed_kt",
            HEIGHT / 1e3,
            PRESSURE * 100,
            CELSIUS + 273.15,
            HUMIDITY,
            WIND * KNOTS,
        ),
        None,
        None,
    ),
    "Wyoming text": (wyoming_list(), "72357", NOON),
    "Wyoming HTML": (wyoming_list(html=True), "72357", NOON),
    "Wyoming CSV": (
        table(WYOMING_NAMES, ["2013-05-20 12:00:00"] * 10, *np.array(LEVELS).T),
        None,
        NOON,
    ),
    "IGRA": (igra(), "USM00072357", NOON),
    "SPC": (spc(), "OUN", NOON),
}


def check(found, station, time):
    assert (found["station"], found["time"], found["height_agl"]) == (station, time, 1373)
    assert_allclose(
        [found["profile"]["height"], found["profile"]["theta_v"]], [HEIGHT, THETA_V], rtol=1e-6
    )
    expected = mixheight(HEIGHT, THETA_V, wind_speed=WIND).richardson_height_agl
    assert found["richardson_height_agl"] == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("saved", ["plain", "crlf", "utf-16", "gzip", "zip"])
@pytest.mark.parametrize("name", TEXTS)
def test_text_formats(cli, name, saved):
    text, station, time = TEXTS[name]
    data = text.replace("\n", "\r\n" if saved == "crlf" else "\n").encode(
        "utf-16" if saved == "utf-16" else "ascii"
    )
    Path("sounding").write_bytes(gzip.compress(data) if saved == "gzip" else data)
    if saved == "zip":
        with zipfile.ZipFile("sounding", "w") as archive:
            archive.writestr("inner.txt", data)
    (found,) = cli("mixheight sounding --json").json["soundings"]
    check(found, station, time)


def test_arm_netcdf(cli, refused):
    with netcdf_file("sonde.cdf", "w") as file:
        file.site_id, file.facility_id = "sgp", "C1: Lamont"
        file.createDimension("time", 11)
        file.createVariable("base_time", "i", ()).data[...] = 1369008000
        columns = {"pres": PRESSURE, "alt": HEIGHT, "tdry": CELSIUS, "dp": DEWPOINT, "wspd": WIND}
        for name, values in (columns | {"time_offset": 43200 + np.arange(10)}).items():
            variable = file.createVariable(name, "d", ("time",))
            variable[:], variable.missing_value = np.insert(values, 3, -9999), -9999.0
            variable.units = "C" if name in ("tdry", "dp") else ""
    check(cli("mixheight sonde.cdf --json").json["soundings"][0], "sgpC1", NOON)
    Path("sonde.cdf").write_bytes(Path("sonde.cdf").read_bytes()[:300])
    refused("no sounding.*damaged", "mixheight sonde.cdf")


def test_an_unusable_sounding_keeps_its_row_and_dates_choose(cli, refused):
    Path("station.txt").write_text(
        igra(1) + igra(2, LEVELS[:4]) + igra(3).replace("95000", "95O00") + igra(4)
    )
    assert cli("mixheight station.txt --out results").status == 0
    rows = read_csv("results/heights.csv")
    assert [row["height_agl"] for row in rows] == ["1373.0", "", "", "1373.0"]
    assert "4 levels found" in rows[1]["error"]
    assert "line 19" in rows[2]["error"]
    chosen = cli("mixheight station.txt --from 2013-05-03 --to 2013-05-04 --json").json["soundings"]
    assert [one["time"][:10] for one in chosen] == ["2013-05-03", "2013-05-04"]
    refused("no sounding is dated", "mixheight station.txt --from 2014")


def test_a_launch_time_that_a_spreadsheet_spoilt_draws_a_warning(cli):
    Path("sounding").write_text(TEXTS["Wyoming CSV"][0].replace("2013-05-20 12:00:00", "41414.5"))
    assert "launch time cannot be read" in cli("mixheight sounding").err


def test_a_prior_file_moves_the_height(cli):
    Path("sounding").write_text(spc())
    Path("prior.csv").write_text("height,weight\n0,1\n800,1\n801,0\n4000,0\n")
    assert (
        cli("mixheight sounding --prior prior.csv --json").json["soundings"][0]["height_agl"] == 739
    )


@pytest.mark.parametrize(
    "text", ["", "<html>Can't get 72357 OUN Observations</html>", "a,b,c\n1,2,3\n4,5,6\n"]
)
def test_a_file_with_no_sounding_is_refused(refused, text):
    Path("page").write_text(text)
    refused("no sounding", "mixheight page")


def test_remarks_in_an_spc_file_are_passed_over(cli):
    text = spc().replace("%RAW%", "see also 991231/0000\n%RAW%\n% checked\nEdited by hand")
    Path("sounding").write_text(text.replace("\n%END%", " # top\n%END%\nParcel 991231/0000"))
    check(cli("mixheight sounding --json").json["soundings"][0], "OUN", NOON)


def test_wyoming_levels_below_the_station_are_left_out(cli):
    text = wyoming_list().replace(" 1000.0    121", " 1000.0    121   26.0   12.0")
    Path("sounding").write_text(text + "Station elevation: 300.0\n")
    check(cli("mixheight sounding --json").json["soundings"][0], "72357", NOON)


def test_an_impossible_igra_date_keeps_its_row(cli):
    Path("station.txt").write_text(igra(32) + igra(4))
    bad, good = cli("mixheight station.txt --from 2013 --json").json["soundings"]
    assert "2013 05 32 12" in bad["error"]
    assert good["height_agl"] == 1373
