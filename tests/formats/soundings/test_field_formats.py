"""One invented sounding, as ground stations and campaigns write it."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import air, grids, write_csv
from support.air import CELSIUS, DEWPOINT, HEIGHT, HUMIDITY, KELVIN, PRESSURE, WIND, changed

from trendtools import mixheight

RICHARDSON = mixheight(HEIGHT, air.THETA_V, wind_speed=WIND).richardson_height_agl
TICKS, LAUNCH = np.arange(35.0), "2021-07-21T17:54:10Z"
BASIC = {"height": HEIGHT, "pressure": PRESSURE, "temp": CELSIUS, "dewpoint": DEWPOINT}


def check(run, station=None, time=None, without=()):
    (found,) = run.json["soundings"]
    assert (found["station"], found["time"]) == (station, time)
    assert_allclose(found["profile"]["height"], np.delete(HEIGHT, without), atol=0.01)
    assert_allclose(found["profile"]["theta_v"], np.delete(air.THETA_V, without), atol=0.01)
    assert found["richardson_height_agl"] == pytest.approx(RICHARDSON, abs=1)
    return found


def rows(layout, *columns):
    return [layout.format(*row) for row in zip(*columns)]


SPELLINGS = {
    "height": [
        ("hght", HEIGHT),
        ("GPM_MSL", HEIGHT),
        ("GeoPoAlt", HEIGHT),
        ("Alt (ft)", HEIGHT / 0.3048),
        ("z_km", HEIGHT / 1000),
    ],
    "pressure": [
        ("pres", PRESSURE),
        ("Filtered Pressure (mb)", PRESSURE),
        ("p", PRESSURE * 100),
        ("AirPressure_mmHg", PRESSURE * 760 / 1013.25),
        ("P [kPa]", PRESSURE / 10),
    ],
    "temperature": [
        ("tmpc", CELSIUS),
        ("Filtered Temperature (K)", KELVIN),
        ("t", KELVIN),
        ("TemperatureF", CELSIUS * 1.8 + 32),
        ("tmpf", CELSIUS * 1.8 + 32),
    ],
    "humidity": [
        ("dwpc", DEWPOINT),
        ("dew_point_spread", CELSIUS - DEWPOINT),
        ("Dewpoint depression (F)", 1.8 * (CELSIUS - DEWPOINT)),
        ("RelHum", HUMIDITY),
        ("U (%)", HUMIDITY),
        ("Humidity (g/kg)", 1000 * air.RATIO / (1 + air.RATIO)),
        ("rh", HUMIDITY / 100),
        ("q", air.RATIO / (1 + air.RATIO)),
        ("Mix_Rat", 1000 * air.RATIO),
    ],
    "wind": [
        ("WSpeed", WIND),
        ("sknt", WIND * 3600 / 1852),
        ("speed km/h", WIND * 3.6),
        ("wind_speed_mph", WIND / 0.44704),
    ],
    "decoy": [
        (name, TICKS)
        for name in (
            "Temp QC",
            "Wind Direction",
            "level",
            "Virtual temp",
            "Pump Temperature",
            "theta_e",
        )
    ],
}


@given(st.tuples(*map(st.sampled_from, SPELLINGS.values())).flatmap(st.permutations))
def test_names_and_units_in_any_order(cli, columns):
    write_csv("p.csv", **dict(columns))
    assert check(cli("mixheight p.csv --json"))["warnings"] == []


def esc(temperature=CELSIUS, quality=(1,) * 35, day=21):
    return [
        "Data Type:                         Test/Ascending",
        "Release Site Type/Site ID:         Field",
        "Release Location (lon,lat,alt):    005 10.00'E, 52 06.00'N, 5.167, 52.100, 300.0",
        f"UTC Release Time (y,m,d,h,m,s):    2021, 07, {day}, 17:54:10",
        "Nominal Release Time (y,m,d,h,m,s):2021, 07, 21, 18:00:00",
        " Time Press Temp Dewpt RH spd Ele Alt Qt Qv",
        " sec mb C C % m/s deg m code code",
        "------ ----- ----- ----- ---- ---- ---- ---- ---- ----",
        *rows(
            "{} {} {} {} 999.0 {} 999.0 {} {} 99.0",
            TICKS,
            PRESSURE,
            temperature,
            DEWPOINT,
            WIND,
            HEIGHT,
            quality,
        ),
    ]


IMET = "{:>12}{:>13}" + "{:>11.3f}" * 6
STATIONS = {
    "ESC": (esc(), "Field", LAUNCH),
    "EOL": (
        [
            "Data Type/Direction:                  AVAPS/Descending",
            "Launch Site:                          Field",
            "Launch Location (lon,lat,alt):        5 10.00'E 5.167, 52 06.00'N 52.100, 9000.00",
            "UTC Launch Time (y,m,d,h,m,s):        2021, 07, 21, 17:54:10",
            " Time -- UTC -- Press Temp Dewpt Wspd GeoPoAlt GPSAlt",
            " sec hh mm ss mb C C m/s m m",
            "------ -- -- ----- ---- ---- ---- ---- ---- ----",
            "-1.0 17 54 9.0 -999.00 -999.00 -999.00 -999.00 -999.00 -999.00",
            *rows(
                "{} 17 54 10 {} {} {} {} {} 7.0", TICKS, PRESSURE, CELSIUS, DEWPOINT, WIND, HEIGHT
            )[::-1],
        ],
        "Field",
        LAUNCH,
    ),
    "iMet": (
        [
            ("{:>12}{:>13}" + "{:>11}" * 6).format(
                *["UTC_Date", "UTC_Time", "GPM_AGL", "GPM_MSL", "Press", "Temp", "DP", "WSpeed"]
            ),
            ("{:>25}" + "{:>11}" * 6).format(*["hr:min:s", "m", "m", "hPa", "°C", "°C", "m/s"]),
            "-" * 91,
            *rows(
                IMET,
                ["7/21/2021"] * 35,
                [f"5:54:{10 + s} PM" for s in range(35)],
                HEIGHT - 300,
                HEIGHT,
                PRESSURE,
                CELSIUS,
                DEWPOINT,
                WIND,
            ),
        ],
        None,
        LAUNCH,
    ),
    "Vaisala MW41": (
        [
            "Station name                  \tField",
            "Balloon release date and time \t2021-07-21T17:54:10",
            "Surface pressure              \t980.0 hPa",
            "Surface temperature           \t25.1 \u00b0C",
            "",
            "Elapsed time HeightMSL        P     Temp       RH    Speed",
            "           s         m      hPa       \u00b0C        %    knots",
            *rows(
                "{:12.0f}{:10.3f}" + "{:9.3f}" * 4,
                TICKS,
                HEIGHT,
                PRESSURE,
                CELSIUS,
                HUMIDITY,
                WIND * 3600 / 1852,
            ),
        ],
        "Field",
        LAUNCH,
    ),
    "DigiCORA": (
        [
            "Information about map: EDT",
            "   Record name:    Unit:           Data type:          Divisor: Offset:",
            "   ----------------------------------------",
            *rows(
                "    {} {} short (2) 1 0",
                ["time", "T", "Height", "P", "TD", "FF"],
                ["sec", "K", "m", "hPa", "K", "m/s"],
            ),
            "*" * 40,
            *rows(
                "{}\t" * 6,
                TICKS,
                KELVIN,
                HEIGHT,
                PRESSURE,
                DEWPOINT + 273.15,
                changed(WIND, 30, -32768),
            ),
        ],
        None,
        None,
    ),
    "ASPEN": (
        [
            *[
                "FileFormat,CSV",
                "Year,2021",
                "Month,07",
                "Day,21",
                "Hour,17",
                "Minute,54",
                "Second,10",
            ],
            'launchsite,"Field"',
            "Fields,Time,Pressure,Temperature,RH,Speed,altitude,gpsalt",
            "Units,sec,mb,deg C,%,m/s,m,m",
            *rows("Data,{},{},{},{},{},,{}", TICKS, PRESSURE, CELSIUS, HUMIDITY, WIND, HEIGHT),
        ],
        "Field",
        LAUNCH,
    ),
    "Meteomodem": (
        [
            "Time\tAltitude\tWindF\tWindD\tDP\tT\tU\tPress",
            *rows(
                "{:06.0f}\t{:+09.3f}\t{:+.2f}\t010.0\t{}\t{}\t{}\t{}",
                64450 + TICKS,
                HEIGHT,
                WIND,
                DEWPOINT,
                CELSIUS,
                HUMIDITY,
                PRESSURE,
            ),
        ],
        None,
        LAUNCH,
    ),
    "NSSL": (
        [
            "Radiosonde Type,Frequency,PWAT",
            "RS41,405.3,1.7",
            "Date-Time,Filtered Temperature (K),Filtered Humidity,Filtered Pressure (mb),"
            "Filtered Wind Spd (m/s),Filtered Altitude (m)",
            *rows(
                "[2021-07-21T17:54:{:.0f}.1234567],{},{},{},{},{}",
                10 + TICKS,
                KELVIN,
                HUMIDITY,
                PRESSURE,
                WIND,
                HEIGHT,
            ),
        ],
        None,
        LAUNCH,
    ),
    "MeteoSwiss": (
        [
            *["Station Position;Field", "Start Date;21.07.21", "Start Time;17:54:10", ""],
            "Altitude (gpm);Wind Velocity (m/s);Pressure (hPa);Temperature (?C);Humidity (%)",
            *rows("{};{};{};{};{}", HEIGHT, WIND, PRESSURE, CELSIUS, HUMIDITY),
        ],
        "Field",
        LAUNCH,
    ),
}


def save(lines, name="SA2021072118.txt", encoding="utf-8"):
    Path(name).write_text("\n".join(lines) + "\n", encoding)
    return name


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", STATIONS)
def test_ground_stations(cli, name, encoding):
    lines, station, time = STATIONS[name]
    found = check(cli("mixheight --json", save(lines, encoding=encoding)), station, time)
    assert len(found["warnings"]) == (name == "NSSL")  # about the row of figures above its header


def test_a_row_of_a_station_table_is_never_skipped(refused):
    lines = STATIONS["DigiCORA"][0]
    refused("line 21: 2 values", "mixheight", save([*lines[:20], "1 2", *lines[20:]]))


def test_esc_heeds_codes_and_bad_marks_aloft(cli):
    lines = esc(changed(CELSIUS, [25, 30], [999, 40]), changed(np.ones(35), [0, 30], 3))
    check(cli("mixheight --json", save(lines)), "Field", LAUNCH, without=[25, 30])


def test_a_bad_sounding_stops_no_other_and_a_bad_date_is_reported(cli):
    name = save([*esc(day=20), *esc(day=32), *esc(day=22)[:20], "1 2 3", *esc(day=23)])
    found = cli("mixheight --json", name).json["soundings"]
    assert [one.get("error", "")[:8] for one in found] == ["", "", "line 107", ""]
    assert "'2021, 07, 32, 17:54:10' is impossible" in found[1]["warnings"][0]
    found = cli("mixheight --from 2021-07-23 --json", name).json["soundings"]
    assert "cannot place it" in found[0]["error"]
    assert found[1]["time"] == "2021-07-23T17:54:10Z"


def test_a_bad_date_is_no_station(cli):
    write_csv("p.csv", date=["2021-02-30"] * 35, wspd=WIND, **BASIC)
    assert "2021-02-30" in check(cli("mixheight p.csv --json"))["warnings"][0]


def test_a_launch_that_starts_far_above_its_station_says_so(cli):
    lines = esc()
    assert "m above the ground" in cli("mixheight", save(lines[:8] + lines[11:])).err


def test_the_fall_after_the_burst_is_left_out(cli):
    flown = {name: np.append(up, up[-2::-1]) for name, up in (BASIC | {"wspd": WIND}).items()}
    flown["height"][35:] -= 60
    write_csv("p.csv", **flown)
    assert "only its ascent" in check(cli("mixheight p.csv --json"))["warnings"][0]


def test_a_stray_value_does_not_change_a_unit(cli):
    write_csv("p.csv", wspd=WIND, **BASIC | {"temp": changed(CELSIUS, 30, 290)})
    assert "impossible" in check(cli("mixheight p.csv --json"), without=[30])["warnings"][0]


def test_unknown_columns_are_named_with_a_flag(cli, refused):
    write_csv("p.csv", a=HEIGHT / 0.3048, b=PRESSURE, c=CELSIUS, d=DEWPOINT, e=WIND * 3.6)
    refused("--column ROLE=NAME", "mixheight p.csv")
    roles = ["height=a:ft", "pressure=2", "temperature=c", "dewpoint=d", "wind_speed=e:km/h"]
    assert not check(cli("mixheight p.csv --json", *(f"--column={one}" for one in roles)))[
        "warnings"
    ]
    refused("the roles are", "mixheight p.csv --column depth=a")
    refused("not a unit of height", "mixheight p.csv --column height=a:hPa")
    refused("no column 'x'", "mixheight p.csv --column height=x")


@pytest.mark.parametrize("name", ["tmpc", "Lufttemperatur", "reading", "theta_e"])
def test_a_temperature_is_never_taken_for_theta_v(refused, name):
    write_csv("p.csv", height=HEIGHT, **{name: CELSIUS})
    refused("pressure", "mixheight p.csv")


def write_netcdf(kind, count=1, flags=None):
    with netCDF4.Dataset("s.nc", "w", format=kind) as file:
        file.station_name = "Field"
        file.createDimension("sounding", count)
        file.createDimension("n", 35)
        launch = file.createVariable("launch_time", "d", ("sounding",))
        launch[:], launch.units = (
            10 + 3600 * np.arange(count),
            "seconds since 2021-07-21 19:54 +02:00",
        )
        for name, standard, unit, values in (
            ("a", "air_temperature standard_error", "K", np.ones(35)),
            ("b", "air_temperature", "degC", CELSIUS),
            ("c", "air_pressure", "Pa", 100 * PRESSURE),
            ("d", "relative_humidity", "1", HUMIDITY / 100),
            ("e", "geopotential", "m2 s-2", changed(9.80665 * HEIGHT, 7, -5)),
            ("f", "eastward_wind", "m s-1", 0.6 * WIND),
            ("g", "northward_wind", "m s-1", -0.8 * WIND),
        ):
            variable = file.createVariable(name, "d", ("sounding", "n"), fill_value=-5)
            variable[:], variable.standard_name, variable.units = (
                np.tile(values, (count, 1)),
                standard,
                unit,
            )
        if flags:
            quality = file.createVariable("qc_b", "i", ("sounding", "n"))
            quality[:] = changed(np.zeros(35), [25, 30], [2, 1])[None]
            quality.setncatts(flags)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf_by_standard_names(cli, refused, kind):
    write_netcdf(kind)
    check(cli("mixheight s.nc --json"), "Field", LAUNCH)
    write_netcdf(kind, count=3)
    found = cli("mixheight s.nc --json").json["soundings"]
    assert [one["time"][11:13] for one in found] == ["17", "18", "19"]
    assert [one["height_agl"] for one in found] == pytest.approx([air.DEPTH] * 3)
    Path("s.nc").write_bytes(Path("s.nc").read_bytes()[:2000])
    refused("damaged or cut short", "mixheight s.nc")


@pytest.mark.parametrize(
    ("flags", "rejected"),
    [
        ({"bit_1_assessment": "Bad", "bit_2_assessment": "Indeterminate"}, [30]),
        ({"flag_masks": [1, 2], "flag_assessments": "Indeterminate Bad"}, [25]),
        ({"flag_values": [0, 1, 2], "flag_meanings": "unchecked good bad"}, [25]),
        ({"units": "1"}, [25, 30]),
    ],
)
def test_netcdf_quality_flags(cli, flags, rejected):
    write_netcdf("NETCDF3_CLASSIC", flags=flags)
    check(cli("mixheight s.nc --json"), "Field", LAUNCH, without=rejected)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("BUFR", b"IUSK01 EHDB\r\r\nBUFR\0\1\0\4\0\0"),
        ("BUFKIT", b"\nSNPARM = PRES;TMPC\n"),
        (
            "GSD",
            b"RAOB 12 21 Jul 2021\n   1  3948  72357  35.18\n"
            b"   2   100   1460    170\n   3     OUN     12     kt\n",
        ),
        ("IGRA derived", b"#USM00072357 2021 07 21 12 1104  120" + b"-99999" * 20),
    ],
)
def test_other_formats_are_refused_by_name(refused, name, data):
    Path("sounding").write_bytes(data)
    refused(f"this is .*{name}.*; ", "mixheight sounding")


def test_humidity_that_cannot_be_read_is_never_dropped_in_silence(cli, refused):
    write_csv("p.csv", **BASIC | {"dewpoint": [""] * 35})
    assert "counts as dry" in cli("mixheight p.csv").err
    brackets = [f"({-value:.1f})" if value < 0 else f"{value:.1f}" for value in DEWPOINT]
    write_csv("p.csv", **BASIC | {"dewpoint": brackets})
    refused("line 14, column dewpoint", "mixheight p.csv")


@pytest.mark.parametrize("name", ["t", "t (s)", "h", "Temp internal"])
def test_a_doubtful_name_yields_to_a_plain_one(cli, name):
    write_csv("s.csv", **{name: TICKS}, **BASIC, wspd=WIND)
    check(cli("mixheight s.csv --json"))


@pytest.mark.parametrize("group", [None, "data"])
def test_netcdf_with_packing_and_ancillary_flags(cli, group):
    def along(values, **attributes):
        return ("n",), values, attributes

    packing = {"scale_factor": 0.002, "add_offset": 280.0, "valid_range": [150.0, 350.0]}
    packed = np.rint((KELVIN - 280) / 0.002).astype("i2")
    marks = (TICKS == 25).astype("i2")
    grids.write(
        "s.nc",
        "NETCDF4" if group else "NETCDF3_CLASSIC",
        group,
        time=along(1000 * TICKS, units="ms since 2021/07/21 17:54:10"),
        alt=along(HEIGHT, missing_value="none"),
        pres=along(PRESSURE),
        qc_pres=along(np.full(35, -1, "i2"), _FillValue=np.int16(-1)),
        temp=along(packed, ancillary_variables="marks", **packing),
        marks=along(marks, flag_values=np.int16([0, 1]), flag_meanings="good bad"),
        dewpoint=along(DEWPOINT),
        wspd=along(WIND),
    )
    check(cli("mixheight s.nc --json"), None, LAUNCH, without=[25])
