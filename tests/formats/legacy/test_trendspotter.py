"""Runs from parset.inp, an options file and a data file."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DE_BILT_WARNING, FIXTURES, replace, snapshot
from support.dense import Dense, wandering

from trendtools.formats.fortran import write

COUNTERS = re.compile(rb"((?:FCN-EVALUATIONS|ESTIMATED SIGNIFICANCE IN Q) *:)[ 0-9.]{11}")


def published(name):
    return (FIXTURES / "debilt/published" / name).read_bytes()


def writeall():
    lines = Path("writeall.out").read_text().splitlines()
    return dict(zip(lines[4].split(), np.loadtxt(lines[5:]).T))


@pytest.mark.parametrize(("newline", "end"), [("lf", b"\n"), ("crlf", b"\r\n")])
def test_de_bilt_byte_for_byte(cli, example, newline, end):
    example("debilt")
    run = cli("kalman --newline", newline)
    assert (run.status, run.err) == (0, DE_BILT_WARNING)
    assert Path("writeall.out").read_bytes() == published("writeall.out").replace(b"\n", end)
    ours, theirs = Path("uitvoer").read_bytes(), published("uitvoer").replace(b"\n", end)
    assert COUNTERS.sub(rb"\1", ours) == COUNTERS.sub(rb"\1", theirs)
    assert "trendtools" in Path("logfile").read_text()


def test_a_folder_from_an_old_windows_machine(cli, example):
    example("debilt", "run")
    Path("run/parset.inp").unlink()
    Path("run/PARSET.INP").write_bytes(
        b"PARAMETERS\r\n"
        b"input  data: C:\\KALMAN\\TEMPERATURE.DAT\r\n"
        b"INPUT OPTIONS:temperaturet.OPT\r\n"
        b"OUPUT COMPUTATIONS : D:\\OUT\\listing\r\n\x1a"
    )
    assert cli("kalman run --newline lf").status == 0
    assert Path("run/writeall.out").read_bytes() == published("writeall.out")
    assert Path("run/listing").exists()
    assert "is taken to be" in Path("run/logfile").read_text()


def test_a_bad_run_does_not_stop_the_others(cli, example):
    example("debilt", "good")
    Path("bad").mkdir()
    run = cli("kalman bad good")
    assert run.status == 2
    assert "no parset.inp" in run.err
    assert Path("good/uitvoer").exists()


def write_run(y, x, *, log=0, smooth=1, standardise=0):
    Path("parset.inp").write_text("PARAMETERS\n")
    steps = [
        "All steps",
        "1 4 1",
        "0.1 0.01",
        "0.05 0.002",
        10,
        0,
        log,
        smooth,
        f"0 {standardise}",
        "1 -99.",
        1,
    ]
    steps += ["1915 1916", 1, "Rain", 40, "2 1 0", "'(F9.4,2X,F4.0/F9.4)'", "2 3 1"]
    Path("optie.km").write_text("\n".join(map(str, steps)) + "\n")
    Path("data.km").write_text(
        "".join(f"{b:9.4f}xx{1901 + t}\n{a:9.4f}\n" for t, (a, b) in enumerate(zip(y, x)))
    )


@pytest.mark.parametrize(("log", "standardise"), [(0, 0), (1, 0), (0, 1), (1, 2)])
def test_every_step_of_the_options_file(cli, rng, log, standardise):
    y, x = (60 + wandering(rng, 42, cycle=4)).round(4), rng.normal(5, 2, 42).round(4)
    y[25] = -99
    write_run(y, x, log=log, standardise=standardise)
    found = cli("kalman --json").json

    y[[14, 15, 25, 40, 41]] = np.nan
    y = np.log(y) if log else y
    y = (y - np.nanmean(y)) / np.nanstd(y, ddof=1) if standardise == 2 else y
    x = (x - x[:40].mean()) / x[:40].std(ddof=1) if standardise else x
    dense = Dense(y, [0.1, 0.01, 0.05, 0.002], "ll", 4, x[:, None], prior=100)
    assert (found["innovations"], found["sigma2"], found["log_lc"]) == pytest.approx(
        dense.likelihood(10)
    )
    assert_allclose(found["forecast"]["value"], dense.estimate(dense.signal[40:])[0])
    table = writeall()
    assert list(table)[9:] == [
        "increment",
        "sdinc",
        "cycle",
        "sdcycle",
        "exp1",
        "sdexp1",
        "expval1",
    ]
    assert_allclose(table["exp1"], dense.estimate(dense.states[:40, -1])[0], atol=5.1e-4)
    assert [table[name][25] for name in ("measured", "residual", "stinnov")] == [-99, -1, -1]
    assert found["table"]["measured"][25] is None
    assert re.search(r"(?s)EXPLAINED VARIANCE.*Rain.*FORECASTS", Path("uitvoer").read_text())


def test_filtering_tabulates_predictions(cli, rng):
    y, x = wandering(rng, 42).round(4), rng.normal(size=42).round(4)
    write_run(y, x, smooth=0)
    y[14:16] = np.nan
    expected = Dense(y, [0.1, 0.01, 0.05, 0.002], "ll", 4, x[:, None], prior=100).predictions()[0]
    assert_allclose(cli("kalman --json").json["table"]["model"], expected[:40])


@pytest.mark.parametrize(
    ("flag", "free"), [(1, [0, 0, 1, 1]), (2, [1, 1, 0, 0]), (3, [1, 1, 1, 1]), (4, [0] * 4)]
)
def test_each_optimisation_flag_frees_its_ratios(cli, rng, flag, free):
    write_run(wandering(rng, 42), rng.normal(size=42))
    replace("optie.km", "10\n0\n", f"10\n{flag}\n")
    run = cli("kalman --json")
    assert list(np.not_equal(run.json["q"], [0.1, 0.01, 0.05, 0.002])) == free
    assert ("--arima" in run.err) == (flag == 4)


def test_a_blank_field_is_missing_with_a_warning(cli, example):
    example("debilt")
    replace("Temperature.dat", "8.300000", "        ")
    run = cli("kalman --json")
    assert run.json["table"]["measured"][1] is None
    assert "line 2: a blank field" in run.err


def test_results_lost_to_fixed_widths_are_reported(cli, example):
    example("debilt")
    replace("TemperatureT.opt", "59X,F10.6", "59X,-9PF10.6")
    assert re.search("into stars; --json", cli("kalman").err)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("Temperature.dat", "8.300000", "********", r"Temperature.dat, line 2.*stars"),
        ("Temperature.dat", "1903", "1913", r"line 3.*equal steps"),
        ("TemperatureT.opt", "102", "103", "103 readings.*after 102"),
        ("TemperatureT.opt", "2 0 0", "4 0 0", "line 2.*trend model"),
        ("TemperatureT.opt", "0.0\n", "0,5\n", "line 3.*point"),
        ("TemperatureT.opt", "\n20\n", "\n102\n", "no innovations"),
        ("TemperatureT.opt", "F10.6", "Y10.6", "line 14.*format"),
        ("TemperatureT.opt", "\n1 2\n", "\n", "before step 17"),
        ("parset.inp", "writeall.out", "temperature.DAT", "replace an input"),
        ("parset.inp", "logfile", "uitvoer", "two outputs"),
        ("parset.inp", "INPUT DATA", "INPUT DTA", "line 2.*not understood"),
    ],
)
def test_bad_input_keeps_the_earlier_results(cli, refused, example, file, old, new, message):
    example("debilt")
    cli("kalman")
    replace(file, old, new)
    refused(message, "kalman")


def test_ln_of_zero_names_its_line(refused, example):
    example("debilt")
    replace("Temperature.dat", "8.300000", "0.000000")
    refused(r"line 2.*ln", "kalman --log")
    assert "error" in Path("logfile").read_text()


@pytest.mark.parametrize(
    "flags", ["--start legacy", "--start legacy --trend ll --log --forecast 2", "--arima 1,1,0"]
)
def test_saved_options_repeat_the_run(cli, example, flags):
    example("debilt")
    first = cli(f"kalman debilt.csv --json --save-options saved {flags}")
    again = re.search("run: trendtools (kalman .*)", first.err)
    second = cli(f"{again[1] if again else 'kalman saved'} --json").json
    for key in ("q", "ar", "sigma2", "table", "forecast"):
        assert second[key] == first.json[key]


def test_a_table_writes_files_only_when_asked(cli, example):
    example("debilt")
    before = snapshot()
    assert "Trend in 2002" in cli("kalman debilt.csv").out
    assert snapshot() == before
    cli("kalman debilt.csv --out results --forecast 2 --compare 1950 2000 --exceed 11 --classify")
    tables = {f"{name}.csv" for name in ("trend", "forecast", "compare", "exceed", "classify")}
    assert {path.name for path in Path("results").iterdir()} == {
        "uitvoer",
        "writeall.out",
        "logfile",
        ".trendtools-checksums",
        *tables,
    }


@pytest.mark.parametrize(
    ("written", "expected", "doubtful"),
    [
        (r"D:\TS\run\South\TEMPERATURE.DAT", "south", True),
        ("/home/gone/south/Temperature.dat", "south", True),
        (r"\\server\share\north\Temperature.dat", ".", False),
        (r"..\gone\Temperature.dat", ".", False),
        ("gone/south/Temperature.dat", "south", True),
        (r"south\Temperature.dat", "south", False),
    ],
)
def test_a_foreign_path_means_its_longest_tail(cli, example, written, expected, doubtful):
    example("debilt")
    example("debilt", "south")
    replace("south/Temperature.dat", "8.300000", "9.300000")
    replace("parset.inp", "Temperature.dat", written)
    run = cli("kalman --json")
    assert run.json["table"]["measured"][1] == {"south": 9.3, ".": 8.3}[expected]
    assert ("is taken to be" in run.err) == doubtful


@pytest.mark.parametrize(
    "written", [r"D:\TS\RESULTS\list", "/no/such/results/list", "results/list"]
)
def test_a_foreign_output_goes_to_the_longest_folder_that_exists(cli, example, written):
    example("debilt")
    Path("results").mkdir()
    replace("parset.inp", "uitvoer", written)
    assert cli("kalman").status == 0
    assert Path("results/list").exists()


def test_runs_with_no_parset(cli, example):
    example("debilt")
    Path("parset.inp").unlink()
    assert cli("kalman Temperature.dat --options temperaturet.opt --newline lf").status == 0
    assert Path("writeall.out").read_bytes() == published("writeall.out")
    Path("bare").mkdir()
    Path("Temperature.dat").rename("bare/DATA.KM")
    Path("TemperatureT.opt").rename("bare/optie.km")
    assert cli("kalman bare --newline lf").status == 0
    assert (
        Path("bare/writeall.out").read_bytes().splitlines()[3:]
        == published("writeall.out").splitlines()[3:]
    )


@pytest.mark.parametrize(
    "names", ["    year" + " " * 60 + "temp", "nr;jaar;T2m", "# station 260 De Bilt", "\n  t  y"]
)
def test_a_line_of_names_is_skipped(cli, example, names):
    example("debilt")
    Path("Temperature.dat").write_text(names + "\n" + Path("Temperature.dat").read_text())
    assert "names of the columns" in cli("kalman --newline lf").err
    assert Path("writeall.out").read_bytes() == published("writeall.out")


def test_a_mistyped_first_record_is_no_line_of_names(refused, example):
    example("debilt")
    replace("Temperature.dat", "8.908333", "not read")
    refused("line 1.*not a number", "kalman")


def write_plain_run(times, y, format="(F10.2,F14.3)", forecasts=0):
    steps = [
        "Plain",
        "2 0 0",
        0.001,
        5,
        0,
        0,
        1,
        "0 0",
        "0 0",
        0,
        1,
        len(y),
        f"{forecasts} 0 0",
        f"'{format}'",
        "1 2",
    ]
    Path("optie.km").write_text("\n".join(map(str, steps)) + "\n")
    Path("data.km").write_text("".join(write(format, *row) + "\n" for row in zip(times, y)))


@pytest.mark.parametrize(
    ("per_year", "phase", "decimals", "count"),
    [(12, 0, 2, 120), (12, 0.5, 3, 31), (4, 0, 1, 43), (52, 0, 3, 200)],
)
def test_forecast_times_go_on_in_the_true_step(cli, rng, per_year, phase, decimals, count):
    times = 1991 + (np.arange(count + 30) + phase) / per_year
    write_plain_run(times[:count], wandering(rng, count), f"(F10.{decimals},F14.3)", forecasts=30)
    assert_allclose(cli("kalman --json").json["forecast"]["time"], times[count:], rtol=0, atol=1e-6)
    assert "8 of 30 forecasts are shown; --json and --out" in cli("kalman").out


def test_a_reading_left_out_with_no_code_shows_minus_one(cli, rng):
    y = wandering(rng, 30).round(3)
    y[3] = 0
    write_plain_run(range(1, 31), y)
    cli("kalman --missing-range 11 12 --save-options saved")
    assert list(writeall()["measured"][9:13]) == [y[9], -1, -1, y[12]]
    assert cli("kalman saved --json").json["table"]["measured"] == [*y[:10], None, None, *y[12:]]


@pytest.mark.slow
@pytest.mark.parametrize(("size", "trouble"), [(1e5, "touch"), (1e9, "stars"), (1e-7, "zeros")])
def test_wide_listings_keep_each_number_apart(cli, rng, size, trouble):
    write_plain_run(
        range(1901, 1941), size * (40 + wandering(rng, 40)), "(F10.2,E20.10)", forecasts=2
    )
    assert re.search(f"writeall.out.*{trouble}.*--wide", cli("kalman").err)
    run = cli("kalman --wide --json")
    assert [line for line in run.err.splitlines() if "trendtools trend" not in line] == []
    for name, column in writeall().items():
        exact = np.array(run.json["table"][name][5:])
        assert_allclose(column[5:], exact, atol=0.006 * np.median(np.abs(exact)))
    rows = [
        line.split()
        for line in Path("uitvoer").read_text().splitlines()
        if line.split()[:1] == ["1920.00"]
    ]
    assert [len(np.array(row, float)) for row in rows] == [6, 5, 3]
    assert cli("plot --plot wide.png").status == 0
