"""Backups, --check and whole archives."""

import errno
import json
import os
import re
import shutil
from collections import Counter
from itertools import count
from pathlib import Path

import pytest
from support import DE_BILT_WARNING, FIXTURES, replace, snapshot, write_csv

from trendtools.formats import output

OUTPUTS = ("uitvoer", "writeall.out", "logfile")


def lay_old_run(folder="."):
    for part in ("example", "published"):
        shutil.copytree(FIXTURES / "debilt" / part, folder, dirs_exist_ok=True)
    Path(folder, "logfile").write_text("the old log\n")


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def old():
    lay_old_run()
    return everything()


def test_old_outputs_are_kept_once_and_ours_never(cli, old):
    os.utime("uitvoer", (1e9, 1e9))
    assert "uitvoer is kept as uitvoer.orig" in cli("kalman --log").err
    assert cli("kalman").err == DE_BILT_WARNING
    assert {path.stem: path.read_bytes() for path in Path().glob("*.orig*")} == {
        n: old[Path(n)] for n in OUTPUTS
    }
    assert Path("uitvoer.orig").stat().st_mtime == 1e9


def test_a_backup_is_never_replaced(cli, old):
    Path("UITVOER.ORIG").write_text("first")
    cli("kalman")
    Path("uitvoer").write_text("edited")
    cli("kalman")
    assert Path("UITVOER.ORIG").read_text() == "first"
    assert Path("uitvoer.orig.2").read_bytes() == old[Path("uitvoer")]
    assert Path("uitvoer.orig.3").read_text() == "edited"


def test_a_refused_run_keeps_the_old_log(refused, cli, old):
    replace("TemperatureT.opt", "102", "103")
    refused("103 readings", "kalman")
    cli("kalman")
    assert [path.read_text() for path in Path().glob("logfile.*")] == ["the old log\n"]


def test_saved_options_keep_an_old_parset(cli, old):
    cli("kalman debilt.csv --save-options .")
    assert Path("parset.inp.orig").read_bytes() == old[Path("parset.inp")]


@pytest.mark.parametrize(
    "step", [(output, "fill"), (os, "fsync"), (Path, "replace")], ids=lambda step: step[1]
)
@pytest.mark.parametrize("lasting", [False, True], ids=["once", "for good"])
def test_each_write_and_rename_may_fail(cli, old, monkeypatch, step, lasting):
    works = getattr(*step)
    for failing in count():
        calls = count()

        def unreliable(*arguments, calls=calls, failing=failing):
            call = next(calls)
            if call == failing or (lasting and call > failing):
                raise OSError(28, "No space left on device")
            return works(*arguments)

        monkeypatch.setattr(*step, unreliable)
        status = cli("kalman --log").status
        assert set(old.values()) <= set(everything().values())
        if status == 0:
            break
        assert status == 1
        assert lasting or everything() == old
        for path in everything():
            path.unlink()
        lay_old_run()
    assert failing == 7  # three backups, three outputs and the record


def test_a_check_writes_nothing(cli, old):
    run = cli("kalman --check --newline lf")
    assert run.status == 0
    assert run.out.splitlines() == [
        "uitvoer: the same but for the two counters",
        "writeall.out: the same bytes",
    ]
    replace("TemperatureT.opt", "102", "103")
    changed = everything()
    assert cli("kalman --check").status == 2
    assert everything() == changed


@pytest.mark.parametrize(
    ("was", "becomes", "excuse"),
    [
        ("\n", "\r\n", "line ends"),
        ("\n \n", "\n", "blank lines"),
        ("8.930      0.202", "8.931      0.202", "the last printed digit"),
        ("Temperature.dat", r"D:\TS\TEMPERATURE.DAT", "the spelling of file names"),
    ],
)
def test_trifles_are_named_and_pass(cli, old, was, becomes, excuse):
    Path("writeall.out").write_bytes(
        old[Path("writeall.out")].replace(was.encode(), becomes.encode())
    )
    assert cli("kalman --check --newline lf --json").json["files"][1]["but_for"] == [excuse]


@pytest.mark.parametrize(
    ("file", "was", "becomes", "said"),
    [
        (
            "writeall.out",
            "8.930      0.202",
            "8.932      0.202",
            r"(?s)line 7, time 1902.000, trend.*trend: 0.002",
        ),
        (
            "writeall.out",
            "      8.930      0.202",
            "1234567.000      0.202",
            "time 1902.000, trend: it has 1234567",
        ),
        ("writeall.out", "      0.202", "***********", r"sdtrend: it has \*"),
        ("writeall.out", "8.930      0.202", "8.930       0.202", "line 7"),
        ("uitvoer", "0.2021     0.0212", "0.2021     0.0312", r"time 1902.00, INC MU\(T\)"),
        ("uitvoer", "ON  82", "ON  83", "it has 83, and we get 82"),
        ("uitvoer", "0.9190E-04   0.0000E+00", "0.0000E+00   0.0000E+00", "line 63"),
        ("uitvoer", "RUNNER          :YES", "RUNNER          : NO", "SMOOTH RUNNER"),
        ("uitvoer", " OVERVIEW TABLE\n", "", "no such line, and we get OVERVIEW TABLE\n\n?w"),
        ("uitvoer", "P(T/T)=", "more\nP(T/T)=", "it has more, and we get no such line\nw"),
    ],
)
def test_a_difference_is_placed(cli, old, file, was, becomes, said):
    replace(file, was, becomes)
    run = cli("kalman --check")
    assert run.status == 1
    assert re.search(said, run.out), run.out
    assert "verified against the old program" in run.out


@pytest.mark.parametrize("content", [b"", b"\0\1\2", b"\n\n"])
def test_a_ruined_output_differs(cli, old, content):
    Path("uitvoer").write_bytes(content)
    assert cli("kalman --check").status == 1


def test_a_check_takes_the_old_output_over_ours(cli, old):
    Path("writeall.out").rename("WRITEALL.OUT")
    cli("kalman --log")
    files = cli("kalman --check --json").json["files"]
    assert [file["file"].lower() for file in files] == ["uitvoer.orig", "writeall.out.orig"]
    assert not any(file["written_by_trendtools"] for file in files)
    assert "Doubt us first: for ln" in cli("kalman --check --log").out


def test_a_check_of_our_own_outputs_says_so(cli, refused, example):
    example("debilt")
    refused("nothing to compare", "kalman --check")
    refused("writes nothing", "kalman --check --plot a.png")
    cli("kalman")
    assert "says nothing of the old program" in cli("kalman --check").out


def test_two_runs_with_one_target_are_both_refused(cli, old):
    shutil.copy("parset.inp", "other.inp")
    before = snapshot()
    run = cli("kalman parset.inp other.inp")
    assert (run.status, snapshot()) == (2, before)
    assert run.err.count("uitvoer too") == 2
    assert cli("kalman parset.inp other.inp . --out new").status == 0
    assert sorted(map(Path.as_posix, Path("new").rglob("uitvoer"))) == [
        "new/other/uitvoer",
        "new/uitvoer",
    ]


def lay_archive():
    """Sixty runs of ten kinds. Returns the verdict that each deserves."""
    verdicts = {}
    for number in range(60):
        folder, kind = Path("archive", str(1998 + number // 7), f"Run {number}"), number % 10
        lay_old_run(folder)
        verdicts[folder] = {6: "different", 7: "refused", 8: "refused", 9: "unchecked"}.get(
            kind, "agrees"
        )
        if kind == 1:
            (folder / "Data").mkdir()
            (folder / "Temperature.dat").rename(folder / "Data/Temperature.dat")
            replace(folder / "parset.inp", "Temperature.dat", r"C:\KALMAN\DATA\TEMPERATURE.DAT")
            replace(folder / "parset.inp", "uitvoer", r"C:\KALMAN\uitvoer")
        elif kind == 2:
            for path in list(folder.iterdir()):
                path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
                path.rename(path.with_name(path.name.upper()))
        elif kind == 3:
            shutil.copy(folder / "parset.inp", folder / "parset.bak")
            (folder / "parset.inp").rename(folder / "bilt.txt")
        elif kind == 4:
            replace(folder / "parset.inp", "TemperatureT.opt", "/home/gone/TemperatureT.opt")
        elif kind == 6:
            replace(folder / "Temperature.dat", "8.300000", "9.300000")
        elif kind == 7:
            (folder / "Temperature.dat").unlink()
        elif kind == 8:
            (folder / "parset.inp").write_bytes(b"\0\xff ruined")
        elif kind == 9:
            for name in (*OUTPUTS, "parset.inp"):
                (folder / name).unlink()
            (folder / "Temperature.dat").rename(folder / "data.km")
            (folder / "TemperatureT.opt").rename(folder / "OPTIE.KM")
    return verdicts


@pytest.mark.slow
def test_an_archive_is_checked_rerun_and_checked_with_nothing_lost(cli):
    def check():
        run = cli("kalman --recursive --check archive --json")
        assert run.status == 2
        return {
            Path(*Path(one["input"]).parts[:3]): one["status"]
            for one in json.loads(run.out)["runs"]
        }

    verdicts = lay_archive()
    before = everything()
    assert check() == verdicts
    assert everything() == before

    rerun = cli("kalman --recursive archive")
    assert (rerun.status, len(rerun.out.splitlines())) == (2, 62)
    assert rerun.out.endswith("60 runs: 48 done, 12 refused\n")
    after = everything()
    assert all(
        content in (after.get(path), after.get(Path(f"{path}.orig")))
        for path, content in before.items()
    )
    assert check() == {
        folder: verdict.replace("unchecked", "identical") for folder, verdict in verdicts.items()
    }

    cli("kalman --recursive archive --out new")
    assert after.items() <= everything().items()
    mirrored = Counter(Path("archive", *path.parts[1:-1]) for path in Path("new").rglob("uitvoer"))
    assert mirrored == Counter(
        folder for folder, verdict in verdicts.items() if verdict != "refused"
    )


def test_the_exit_status_of_an_archive(cli, refused, monkeypatch):
    refused("no parset file under", "kalman --recursive")
    for name in "ab":
        lay_old_run(name)
    assert cli("kalman --recursive --check").status == 0
    replace("a/writeall.out", "8.300", "8.400")
    assert cli("kalman --recursive --check").status == 1
    monkeypatch.setattr(output.os, "access", lambda path, mode: Path(path).parent.name != "a")
    run = cli("kalman --recursive --optimise 6")
    assert run.status == 1
    assert "warning: b: the optimisation flag" in run.err
    assert run.out.endswith("1 failed, 1 done\n")


@pytest.mark.parametrize("how", ["--recursive .", "run"])
def test_a_quiet_check_still_names_the_difference(cli, example, how):
    example("debilt", "run")
    cli("kalman run")
    replace("run/uitvoer", "10.4", "17.4")
    run = cli(f"kalman --check --quiet {how}")
    assert (run.status, run.out, "uitvoer" in run.err) == (1, "", True)


def test_a_check_takes_the_newest_old_output_and_names_it(cli, old):
    for number in range(1, 11):
        Path(f"writeall.out.orig.{number}".removesuffix(".1")).write_text("an earlier try")
    assert "writeall.out: the same bytes" in cli("kalman --check --newline lf").out
    cli("kalman --log")
    assert "writeall.out.orig.11: the same bytes" in cli("kalman --check --newline lf").out
    assert "with uitvoer.orig and writeall.out.orig.11)" in cli("kalman --check --recursive").out


def test_an_output_in_other_letters_is_that_output(cli, old):
    Path("uitvoer").rename("aside").rename("UITVOER")
    assert "UITVOER is kept as UITVOER.orig" in cli("kalman").err
    names = sorted(path.name.lower() for path in Path().iterdir() if "uitv" in path.name.lower())
    assert names == ["uitvoer", "uitvoer.orig"]
    assert Path("UITVOER.orig").read_bytes() == old[Path("uitvoer")]
    Path("uitvoer").rename("Uitvoer")
    assert cli("kalman").err == DE_BILT_WARNING
    assert len([path for path in Path().iterdir() if "uitv" in path.name.lower()]) == 2


def test_breaks_keeps_an_output_in_other_letters(cli, refused, example):
    example("zonal_wind")
    Path("mbpyear.dat").write_text("old")
    refused("earlier results are kept: mbpyear.dat", "breaks --maxcycle 0")
    cli("breaks --maxcycle 0 --force")
    assert Path("mbpyear.dat.orig").read_text() == "old"
    assert len([path for path in Path().iterdir() if path.name.lower() == "mbpyear.dat"]) == 1


@pytest.fixture
def archived():
    """Two copies of a run, whose parset files still point at the live folder."""
    lay_old_run("live")
    live = Path("live").resolve()
    for name in ("Temperature.dat", "TemperatureT.opt", ": logfile", "writeall.out", "uitvoer"):
        replace(
            "live/parset.inp", name, name.replace(name.lstrip(": "), str(live / name.lstrip(": ")))
        )
    for name in ("archive/a", "archive/b"):
        shutil.copytree("live", name)
    replace("live/Temperature.dat", "8.300000", "9.300000")


def test_a_path_that_exists_is_followed_with_a_warning(cli, archived):
    before = snapshot("archive")
    run = cli("kalman archive/a --json")
    assert 9.3 in run.json["table"]["measured"][:2]
    assert re.search(r"live.Temperature.dat is used.*archive.a.Temperature.dat; --local", run.err)
    assert snapshot("archive") == before
    assert "--local" not in cli("kalman live").err


def test_local_takes_every_file_from_the_parsets_folder(cli, refused, archived):
    before = snapshot("live")
    run = cli("kalman archive/a --local --json")
    assert 8.3 in run.json["table"]["measured"][:2]
    assert ("--local" in run.err, Path("archive/a/uitvoer.orig").exists()) == (False, True)
    assert snapshot("live") == before
    Path("archive/b/Temperature.dat").unlink()
    assert "cannot be read" in cli("kalman archive/b --local").err


def test_checks_and_archives_use_each_runs_own_files(cli, archived):
    before = snapshot("live")
    replace("archive/b/writeall.out", "8.930", "8.990")
    run = cli("kalman --recursive --check archive")
    assert run.out.endswith("1 the same but for trifles, 1 different\n")
    assert run.err.count("as with --local") == 2
    assert cli("kalman --check archive/a").status == 0
    assert cli("kalman --recursive archive").out.endswith("2 done\n")
    assert snapshot("live") == before


def test_shared_data_outside_the_folder_are_still_found(cli):
    lay_old_run("run")
    Path("run/Temperature.dat").rename("Temperature.dat")
    replace("run/parset.inp", "Temperature.dat", "../Temperature.dat")
    run = cli("kalman --check run")
    assert (run.status, run.err) == (0, "")


@pytest.mark.parametrize(
    ("padding", "warns"),
    [
        (b"\0" * 90, False),
        (b"  \r\n\x1a\x1a", False),
        (b"\xe5\0 7\xf6", False),
        (b"2003 9\n", True),
    ],
)
def test_a_file_ends_at_its_ctrl_z(cli, old, padding, warns):
    for name in ("Temperature.dat", "TemperatureT.opt", "parset.inp", "writeall.out"):
        Path(name).write_bytes(old[Path(name)] + b"\x1a" + padding)
    run = cli("kalman --check")
    assert (run.status, "Ctrl-Z ends the file after line 102" in run.err) == (0, warns)


def test_a_table_loses_no_rows_to_a_ctrl_z(cli):
    rows = b"".join(b"M\x1anchen,%d,%d\n" % (year, year % 7) for year in range(1990, 2000))
    Path("a.csv").write_bytes(b"town,year,value\n" + rows)
    Path("b.csv").write_bytes(b"town,year,value\n" + rows.replace(b"\x1a", b"u") + b"\x1a\0\0")
    assert cli("read a.csv --json").json["count"] == cli("read b.csv --json").json["count"] == 10


def test_a_regressor_at_the_missing_code_is_named_by_its_line(cli, rng):
    index = rng.normal(size=40).round(1) + 0.05
    write_csv("a.csv", year=range(1960, 2000), value=rng.normal(size=40).round(2), index=index)
    cli("kalman a.csv --value value --regressor index --start legacy --save-options run")
    lines = Path("run/data.km").read_text().splitlines()
    lines[24] = re.sub(r" +\S+$", lambda field: "-999.0".rjust(len(field[0])), lines[24])
    Path("run/data.km").write_text("\n".join(lines))
    assert "line 25: a regressor equals the missing code -999" in cli("kalman run").err


def test_a_log_may_go_nowhere(cli, old):
    replace("parset.inp", ": logfile", ": NUL")
    assert cli("kalman --out new").status == 0
    assert not {"nul", "null"} & {path.name.lower() for path in Path().rglob("*")}


def test_a_read_only_folder_suggests_another(cli, old, monkeypatch):
    def read_only(path, content):
        raise OSError(errno.EROFS, "Read-only file system", str(path))

    monkeypatch.setattr(output, "fill", read_only)
    run = cli("kalman")
    assert (run.status, len(run.err.splitlines()), "--out DIR" in run.err) == (1, 1, True)
    assert everything() == old


def test_an_old_line_with_no_counterpart_is_a_difference_that_stops_no_other_run(cli):
    lay_old_run("a")
    lay_old_run("b")
    run = cli("kalman . --recursive --check --q 0.5 --json")
    assert run.status == 1
    assert [one["status"] for one in json.loads(run.out)["runs"]] == ["different"] * 2
