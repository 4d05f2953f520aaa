"""`batch trend`, its rows and its maps."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy.stats import false_discovery_control
from support import read_csv, write_csv
from support.grids import DAYS, LON, RATES, TIME, VALUES, YEARS, spelt, write, write_grid

import trendtools
from trendtools import InputError
from trendtools.batching import methods
from trendtools.formats.batches import grid as turning
from trendtools.formats.netcdf.field import Field

CELLS = VALUES.reshape(30, 6)
CHANGES = [trendtools.trend(cell, YEARS).change.difference for cell in CELLS.T]


def column(name, folder="out"):
    return [row[name] for row in read_csv(f"{folder}/summary.csv")]


def numbers(name, folder="out"):
    return np.array([cell or "nan" for cell in column(name, folder)], float)


@pytest.mark.parametrize("flags", ["", "--log --months 6-8", "--shift-at 1990 --forecast 2"])
def test_rows_equal_single_runs(cli, rng, flags):
    months = np.datetime64("1980-01") + np.arange(360)
    table = {name: 9 + rng.normal(size=360) + np.arange(360) / 200 for name in "abcd"}
    table["b"][:30], table["c"][100:130] = np.nan, np.nan
    table["d"][180:] += 5
    write_csv("t.csv", month=months, **table)
    assert cli(f"batch trend t.csv --out out {flags}").status == 0
    for row in read_csv("out/summary.csv"):
        single = cli(f"trend t.csv --value {row['series']} --json {flags}").json
        for name in ("level", "rate", "mean_rate", "change"):
            found = [float(row[name + part]) for part in ("", "_lower", "_upper")]
            one = single[name]
            assert_allclose(
                found, [one.get("value", one.get("difference")), one["lower"], one["upper"]]
            )
        assert int(row["readings"]) == single["n"] or "--months" not in flags
        assert float(row["change_p"]) == pytest.approx(single["change"]["p_value"])
        assert [row[key] for key in ("per", "notes", "warnings")] == [
            single["per"],
            *("; ".join(single[key]) for key in ("notes", "warnings")),
        ]
    assert "step" in column("warnings")[3]
    firsts = [1980 + 5 / 12, 1982.5] if "--months" in flags else [1980, 1982.5]
    assert numbers("first")[:2] == pytest.approx(firsts)


def test_changes_are_adjusted_over_the_series_that_were_tested(cli, rng):
    table = {f"s{at}": rng.normal(size=30) + 0.02 * (at - 8) * np.arange(30) for at in range(20)}
    write_csv("t.csv", year=YEARS, flat=[3] * 30, **table)
    found = cli("batch trend t.csv --out out --json").json
    p, fdr, change = (numbers(name)[1:] for name in ("change_p", "change_fdr", "change"))
    assert_allclose(fdr, false_discovery_control(p))
    assert (column("status")[0], column("change_fdr")[0], found["constant"]) == ("constant", "", 1)
    counts = [np.sum((one < 0.05) & (sign * change > 0)) for one in (p, fdr) for sign in (1, -1)]
    assert [found[key] for key in ("rises", "falls", "rises_fdr", "falls_fdr")] == counts
    assert counts[0] > counts[2] > counts[3]


def test_kalman_rates_are_per_year_and_doubted_changes_are_not_counted(cli, rng):
    steps = np.arange(120)
    clean, waving = 0.01 * steps + 0.1 * rng.normal(size=120), 0.05 * steps + np.sin(steps / 3)
    write_csv("t.csv", month=np.datetime64("1980-01") + steps, a=clean, b=waving)
    found = cli("batch kalman t.csv --q 0 --out out --json").json
    assert_allclose(numbers("slope"), 12 * np.polyfit(steps, np.c_[clean, waving], 1)[0])
    assert_allclose(numbers("mean_rate"), numbers("slope"))
    assert_allclose(numbers("sdslope"), 12 * numbers("sdinc"))
    assert (column("doubt"), found["rises"]) == (["", "dependent"], 1)


def test_series_of_long_and_turned_tables(cli):
    sites, gases = np.repeat(["De Bilt", "De  Bilt", "Eelde"], [40, 20, 60]), ["a", "b"] * 60
    values = np.r_[CELLS[:, :2].ravel(), CELLS[:, 2:4].ravel()]
    write_csv("long.csv", site=sites, gas=gases, year=np.tile(np.repeat(YEARS, 2), 2), v=values)
    run = cli("batch trend long.csv --by site --by gas --out out")
    assert column("series") == ["De Bilt, a", "De Bilt, b", "Eelde, a", "Eelde, b"]
    assert "only in its blanks" in run.err
    assert_allclose(numbers("change"), CHANGES[:4])
    rows = np.c_[CELLS, CELLS.sum(axis=1)]
    write_csv("turned.csv", name=[*"abcdef", "Total"], **dict(zip(map(str, YEARS), rows)))
    assert "row of totals" in cli("batch trend turned.csv --out out").err
    assert_allclose(numbers("change"), CHANGES)
    cli("batch trend turned.csv long.csv --by 1 --out out")
    assert column("series")[0] == "turned.csv: a"


def test_maps_keep_their_grid_and_say_what_they_are(cli):
    assert cli("batch trend --out out --curves --jobs 1", write_grid()).status == 0
    with xarray.open_dataset("out/maps.nc") as maps, xarray.open_dataset("out/curves.nc") as curves:
        assert_allclose(maps.change.values.ravel(), CHANGES)
        assert_allclose(maps.mean_rate, RATES, atol=0.02)
        assert (maps.mean_rate.units, maps.change_upper.units, maps.change_p.units) == (
            "K year-1",
            "K",
            "1",
        )
        assert maps.rate_lower.long_name.startswith("lower 95% limit of the rate")
        assert maps[maps.lat.bounds].values.tolist() == [[49, 51], [51, 53]]
        assert maps[maps.level.grid_mapping].grid_mapping_name == "latitude_longitude"
        assert (maps.time_coverage_start, maps.time_coverage_end) == ("1980", "2009")
        assert maps.history == "trendtools batch trend --curves g.nc"
        single = trendtools.trend(VALUES[:, 1, 0], YEARS).table
        assert_allclose(curves.trend_lower.sel(lat=52, lon=0), single.lower)
        assert curves.time.dt.year.values.tolist() == list(YEARS)


def test_curves_of_readings_line_up_with_their_input(cli):
    time = (
        ("time",),
        360.0 * np.arange(30) + 165,
        {"units": "days since 1980-1-1", "calendar": "360_day"},
    )
    cli("batch trend --out out --curves", write_grid(time=time))
    with xarray.open_dataset("g.nc") as grid, xarray.open_dataset("out/curves.nc") as curves:
        assert (grid.tas - curves.trend).shape == VALUES.shape


def test_a_later_run_leaves_no_stale_file_of_ours(cli):
    cli("batch trend --out out --curves", write_grid())
    write_csv("t.csv", year=YEARS, a=CELLS[:, 1])
    cli("batch kalman t.csv --out out --curves")
    assert sorted(path.name for path in Path("out").iterdir()) == ["curves.csv", "summary.csv"]
    single, last = trendtools.kalman(CELLS[:, 1]), read_csv("out/curves.csv")[-1]
    assert (last["time"], float(last["trend"])) == ("2009", single.smoothed.trend.value[-1])
    write_grid("out/maps.nc")
    cli("batch kalman t.csv --out out")
    assert sorted(path.name for path in Path("out").iterdir()) == ["maps.nc", "summary.csv"]


@pytest.mark.parametrize("stored", [(1, 2, 3), (30, 1, 1), (7, 2, 2), (4, 1, 2), None])
def test_each_stored_chunk_is_read_once(cli, monkeypatch, stored):
    monkeypatch.setattr(turning, "PIECE_VALUES", 12)
    monkeypatch.setattr(methods, "MAX_CHUNK_VALUES", 120)
    reads, read = [], Field.stored
    monkeypatch.setattr(Field, "stored", lambda self, part: reads.append(part) or read(self, part))
    storage = {"chunksizes": stored, "zlib": True} if stored else {}
    write_grid(tas=(("time", "lat", "lon"), VALUES, {}, storage))
    cli("batch trend g.nc --out out --jobs 1")
    assert_allclose(numbers("change"), CHANGES)
    places = np.indices(VALUES.shape) // np.reshape(stored or (1, 1, 1), (3, 1, 1, 1))
    numbered = np.ravel_multi_index(places, VALUES.shape)
    touched = np.concatenate([np.unique(numbered[part]) for part in reads])
    assert len(reads) > 1 and len(touched) == len(np.unique(numbered))


def test_files_are_joined_in_any_order(cli, refused):
    write_grid("late.nc", slice(19, None)), write_grid("early.nc", slice(20))
    assert (
        "count once, from the earlier file: 1999"
        in cli("batch trend late.nc early.nc --out out").err
    )
    assert_allclose(numbers("change"), CHANGES)
    write_grid("late.nc", slice(19, None), lon=(LON[0], [0.0, 100, 200], LON[2]))
    refused("different grids", "batch trend late.nc early.nc --out out")
    write_grid(
        "late.nc", slice(19, None), tas=(("time", "lat", "lon"), VALUES[19:], {"units": "degC"})
    )
    refused("different units", "batch trend late.nc early.nc --out out")


def test_an_undeclared_code_is_missing_in_its_cell_alone(cli):
    values = VALUES.astype("f4")
    values[3, 0, 1] = -999.9
    cli("batch trend --out out", write_grid(tas=(("time", "lat", "lon"), values, {})))
    assert column("readings") == ["30", "29", "30", "30", "30", "30"]
    assert "-999.9 looks like a code" in column("warnings")[1]


NAMES = {"name": (("station", "n"), spelt(["De Bilt", "Eelde"]), {"cf_role": "timeseries_id"})}
PADDED = np.r_[DAYS[:20], [np.nan] * 10]
OWNERS = np.r_[np.tile([0, 1], 20), [0] * 10]
MIXED = np.r_[np.repeat(np.arange(20), 2), 20:30]
STATIONS = {
    "orthogonal": {
        "time": TIME,
        "v": (("station", "time"), [CELLS[:, 0], CELLS[:, 1] + 0 * PADDED], {}),
    },
    "incomplete": {
        "time": (("station", "obs"), [DAYS, PADDED], TIME[2]),
        "v": (("station", "obs"), [CELLS[:, 0], CELLS[:, 1] + 0 * PADDED], {}),
    },
    "contiguous": {
        "count": (("station",), [30, 20], {"sample_dimension": "obs"}),
        "time": (("obs",), np.r_[DAYS, DAYS[:20]], TIME[2]),
        "v": (("obs",), np.r_[CELLS[:, 0], CELLS[:20, 1]], {}),
    },
    "indexed": {
        "owner": (("obs",), OWNERS, {"instance_dimension": "station"}),
        "time": (("obs",), DAYS[MIXED], TIME[2]),
        "v": (("obs",), CELLS[MIXED, OWNERS], {}),
    },
}


@pytest.mark.parametrize("layout", STATIONS)
def test_station_files(cli, layout):
    cli("batch trend --out out", write("s.nc", **NAMES, **STATIONS[layout]))
    assert (column("series"), column("last")) == (["De Bilt", "Eelde"], ["2009", "1999"])
    single = cli("trend s.nc --where name=eelde --json").json["change"]["difference"]
    assert single == pytest.approx(trendtools.trend(CELLS[:20, 1], YEARS[:20]).change.difference)
    assert_allclose(numbers("change"), [CHANGES[0], single])


@pytest.mark.slow
def test_a_stopped_run_and_two_processes_give_the_same_bytes(cli, monkeypatch):
    monkeypatch.setattr(methods, "MAX_CHUNK_VALUES", 60)
    cli("batch trend --out out --jobs 1", write_grid())
    cli("batch trend g.nc --out two --jobs 2")
    assert cli("batch trend g.nc --out again --jobs 1 --plot g.nc/map.png").status == 2
    with monkeypatch.context() as patch:
        patch.setattr("trendtools.cli.batch.run.write_files", lambda *_: Path().read_bytes())
        assert cli("batch trend g.nc --out again --jobs 1").status == 1
    min(Path("again/.trendtools-chunks").iterdir()).write_bytes(b"torn")
    assert "resuming: 2 of 3" in cli("batch trend g.nc --out again --jobs 1").err
    for name in ("summary.csv", "maps.nc"):
        assert len({Path(folder, name).read_bytes() for folder in ("out", "two", "again")}) == 1


@pytest.mark.parametrize("method", ["trend", "kalman"])
def test_python_gives_the_rows_and_maps_of_the_command(cli, method):
    cli(f"batch {method} --out out", write_grid())
    with xarray.open_dataset("g.nc") as grid, xarray.open_dataset("out/maps.nc") as maps:
        found = trendtools.batch(method, grid.tas.transpose("lat", "time", "lon"))
        for name in set(maps.data_vars) - {"crs", "lat_bnds"}:
            xarray.testing.assert_allclose(found[name], maps[name])
        assert found.mean_rate.attrs["units"] == "K year-1"
    frame = trendtools.batch(method, pd.DataFrame(CELLS, YEARS)[::-1])
    assert ["series", *frame.columns] == list(read_csv("out/summary.csv")[0])
    assert_allclose(frame["change_fdr"], numbers("change_fdr"))


def test_python_reports_a_bad_series_and_refuses_a_bad_argument():
    table = pd.DataFrame({"good": CELLS[:, 1], "negative": -CELLS[:, 1]}, YEARS)
    good, negative = trendtools.batch("trend", table, log=True)["status"]
    assert (good, "cannot take the log" in negative) == ("ok", True)
    for arguments, keywords, message in (
        (("arfit", table), {}, "method must be one of"),
        (("trend", table["good"]), {}, "DataFrame"),
        (("trend", table), {"q": 0}, "no keyword q"),
        (("kalman", table), {"trend": "wavy"}, "trend must be one of"),
    ):
        with pytest.raises(InputError, match=message):
            trendtools.batch(*arguments, **keywords)


def test_files_of_other_places_or_with_no_times_are_not_joined(refused):
    for path, lat, part in (("a.nc", 52.0, slice(15)), ("b.nc", 10.0, slice(15, None))):
        place = (), lat, {"units": "degrees_north"}
        values = ("time",), CELLS[part, 0], {}
        write(path, time=(TIME[0], DAYS[part], TIME[2]), lat=place, v=values)
        write(f"bare-{path}", v=values)
    refused("different grids", "batch trend a.nc b.nc --out out")
    refused("cannot be put in order", "batch trend bare-a.nc bare-b.nc --out out")


def test_python_finds_times_that_are_not_the_index():
    table = pd.DataFrame(CELLS).assign(year=YEARS)
    dates = ("step", DAYS.astype("datetime64[D]").astype("datetime64[ns]"))
    for found in (
        trendtools.batch("trend", table),
        trendtools.batch("trend", table.rename(columns={"year": "jaar"}), time="jaar"),
        trendtools.batch("trend", xarray.DataArray(CELLS.T, {"valid": dates}, ("cell", "step"))),
    ):
        assert_allclose(found["first"], [1980] * 6)
        assert_allclose(found["change"], CHANGES)
