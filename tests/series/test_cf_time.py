"""One decoder of CF time serves files, xarray and soundings, so they must agree."""

import sys
from datetime import datetime

import cftime
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.grids import write

import trendtools
from trendtools import InputError
from trendtools.formats.soundings.netcdf import decode_time
from trendtools.series.cf_dates import make_stamps
from trendtools.series.cf_time import decode

STEPS = np.arange(60.0)
NOISE = np.random.default_rng(5).normal(size=800)


def write_series(numbers, path="s.nc", **attributes):
    values = NOISE[: len(numbers)]
    return write(path, time=(("time",), numbers, attributes), v=(("time",), values, {}))


def as_array(numbers, **attributes):
    return xr.DataArray(NOISE[: len(numbers)], {"time": ("time", numbers, attributes)}, ["time"])


@pytest.mark.parametrize(
    ("numbers", "units", "calendar", "first"),
    [
        (STEPS, "Hrs since 1-JAN-1980 00:00:00", "", 1980),
        (STEPS, "weeks after 1980/01/01", "Gregorian", 1980),
        (STEPS, "hours since 1980-01-01 06:00 +06:00", "", 1980),
        (STEPS, "days since 1980-01-01 00:00 +09:00", "", 1980),
        (STEPS, "days_since_1980-01-01", "360", 1980),
        (STEPS, "mon since 1980-01", "360", 1980),
        (STEPS, "yr since 1980", "", 1980),
        (360 * STEPS, "days since -21000-01-01", "360_day", -21_000),
        (10_000 * (1980 + STEPS) + 101, "day as %Y%m%d.%f", "", 1980),
        (723_181 + STEPS, "days since 0000-00-00", "", 1980),
        ((STEPS / 24).astype("f4"), "days since 1980-01-01", "", 1980),
        (STEPS, "days since 1900-01-01", "julian", 1900),
        (STEPS / 10, "seconds since 1980-01-01", "", 0),
    ],
)
def test_a_file_and_its_undecoded_array_agree(numbers, units, calendar, first):
    attributes = {"units": units, "calendar": calendar}
    from_file = trendtools.kalman(trendtools.read(write_series(numbers, **attributes)), q=0.1)
    from_array = trendtools.kalman(as_array(numbers, **attributes), q=0.1)
    assert len(from_file.time) == len(numbers)
    assert from_file.time[0] == first
    assert_allclose(from_array.time, from_file.time, rtol=1e-12)


@pytest.mark.parametrize(
    ("number", "units", "calendar"),
    [
        (0.0, "seconds since 2021-07-21 19:54 +02:00", ""),
        (0.4, "seconds since 21-Jul-2021 17:54", ""),
        (20_210_721 + 1074 / 1440, "day as %Y%m%d.%f", ""),
        (17.9 + 24 * 737_991, "hours since 0001-01-01", "proleptic_gregorian"),
    ],
)
def test_a_launch_time_is_in_utc(number, units, calendar):
    assert decode_time(number, units, calendar) == datetime(2021, 7, 21, 17, 54)


@pytest.mark.parametrize(
    "units", ["hours since 1980-03-01 06:00 -6:00", "months since 1980-01", "ms since 1970-1-1"]
)
def test_our_own_calendar_needs_no_cftime(units, monkeypatch):
    expected = make_stamps(decode(STEPS, units).moments)
    monkeypatch.setitem(sys.modules, "cftime", None)
    assert_array_equal(make_stamps(decode(STEPS, units).moments).stamps, expected.stamps)


@pytest.mark.parametrize(("origin", "calendar"), [("1980-1-1", "noleap"), ("1-1-1", "standard")])
def test_other_calendars_ask_for_cftime(origin, calendar, monkeypatch):
    monkeypatch.setitem(sys.modules, "cftime", None)
    with pytest.raises(InputError, match="need the package cftime"):
        decode(STEPS, f"days since {origin}", calendar)


@pytest.mark.parametrize(
    ("origin", "calendar"),
    [("1899-06-01", "julian"), ("1499-06-01", "standard"), ("1582-01-01", "standard")],
)
@pytest.mark.parametrize("step", [1, 0.25, 5])
def test_julian_days_are_all_kept_and_even(cli, origin, calendar, step):
    days = 200 + step * np.arange(800)
    attributes = {"units": f"days since {origin}", "calendar": calendar}
    run = cli("read --json", write_series(days, **attributes))
    assert run.json["value"] == list(NOISE)
    assert "Julian dates" in run.err
    decoded = xr.DataArray(NOISE, {"time": cftime.num2date(days, **attributes)}, ["time"])
    found = trendtools.kalman(decoded, q=0.1)
    assert_allclose(found.time, run.json["time"], rtol=1e-12)
    assert any("Julian dates" in warning for warning in found.warnings)


def test_julian_dates_keep_their_names_where_they_fit(cli):
    plain = cli("read --json", write_series(STEPS, units="days since 1904-02-01")).json
    run = cli("read --json", write_series(STEPS, units="days since 1904-02-01", calendar="julian"))
    assert (run.json["time"], run.err) == (plain["time"], "")


def test_a_month_may_end_on_a_julian_leap_day():
    ends = np.array([30.0, 59, 90])
    stamps = make_stamps(decode(ends, "days since 1500-01-01").moments).stamps
    assert list(stamps.astype("M8[D]").astype(str)) == ["1500-01-31", "1500-02-28", "1500-03-31"]


@pytest.mark.parametrize("step", [0.001, 0.05, 1 / 3, 0.5, 1.5, 2.5])
@pytest.mark.parametrize(
    ("units", "size", "start"),
    [
        ("seconds since 1970-01-01", 1, 1.6e9),
        ("ms since 2020-01-01", 1e-3, 0),
        ("days since 2020-01-01", 86_400, 40),
    ],
)
def test_steps_that_are_no_whole_seconds(cli, step, units, size, start):
    run = cli("read --json", write_series(start + STEPS * step / size, units=units))
    assert run.json["value"] == list(NOISE[:60])
    assert_allclose(run.json["time"], STEPS * step, atol=2e-6)


def test_rates_of_close_readings_are_per_second(cli):
    attributes = {"units": "seconds since 2020-01-01"}
    assert "per second" in cli("trend", write_series(STEPS / 10, **attributes)).out
    undecoded = as_array(STEPS / 10, **attributes)
    for array in (undecoded, xr.decode_cf(undecoded.to_dataset(name="v"))["v"]):
        assert "per second" in trendtools.trend(array).summary()


def test_files_of_close_readings_are_joined(cli):
    write_series(STEPS / 10, "a.nc", units="seconds since 2020-01-01 00:00:06")
    write_series(STEPS / 10, "b.nc", units="seconds since 2020-01-01")
    run = cli("batch trend a.nc b.nc --out o")
    assert (run.status, run.err) == (0, "")
    with xr.open_dataset("o/maps.nc", decode_timedelta=False) as maps:
        assert maps["readings"] == 120


def test_a_clock_that_jitters_keeps_its_dates(cli):
    seconds = STEPS + 0.02 * NOISE[:60]
    found = cli("read --json", write_series(seconds, units="seconds since 2020-06-01")).json
    assert (len(found["time"]), int(found["time"][0])) == (60, 2020)


@pytest.mark.parametrize(
    ("numbers", "attributes", "taken"),
    [
        (90_000 + 30 * STEPS, {}, "plain numbers"),
        (1500 + STEPS, {}, "years"),
        (STEPS, {"units": "unknown"}, "plain numbers"),
    ],
)
def test_a_time_with_no_units_draws_a_warning(cli, numbers, attributes, taken):
    path = write_series(numbers, **attributes)
    for command in ("trend", "batch trend --out o"):
        assert f"time has no units, so its values are taken as {taken}" in cli(command, path).err


@pytest.mark.parametrize("first", [0, 1500])
def test_days_from_no_date_are_not_years(cli, first):
    assert "per day" in cli("trend", write_series(first + STEPS, units="days")).out
    assert cli("read --json s.nc").json["time"] == list(first + STEPS)


def test_a_year_needs_no_units(cli):
    write("s.nc", year=(("year",), 1950 + STEPS, {}), v=(("year",), NOISE[:60], {}))
    assert cli("read s.nc").err == ""


@pytest.mark.parametrize(
    ("number", "units", "message"),
    [
        (1e300, "days since 1980-01-01", "too far from its origin"),
        (np.inf, "days since 1980-01-01", "infinite"),
        (1.0, "days since 1980-02-30", "cannot be read"),
        (1e300, "months since 1980-01-01", "cannot be read"),
    ],
)
def test_times_that_are_no_dates_are_refused(number, units, message):
    with pytest.raises(InputError, match=message):
        decode(np.array([number]), units)
