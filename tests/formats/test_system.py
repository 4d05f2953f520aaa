"""What differs on Windows. Each test runs on any system, and simulates what it needs."""

import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import netCDF4
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import COMMAND, FIXTURES, grids, read_csv, snapshot, write_csv

from trendtools.cli import main
from trendtools.formats import output, system


@pytest.fixture
def windows(monkeypatch):
    """Windows' rules, with a stand-in for msvcrt's locks where there is none."""
    if system.WINDOWS:
        return
    import fcntl

    def locking(handle, mode, count):
        try:
            fcntl.flock(handle, mode)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    modes = {"LK_NBLCK": fcntl.LOCK_EX | fcntl.LOCK_NB, "LK_UNLCK": fcntl.LOCK_UN}
    modules = {"msvcrt": SimpleNamespace(locking=locking, **modes)}
    monkeypatch.setattr(system, "import_module", modules.get)
    monkeypatch.setattr(system, "WINDOWS", True)


@pytest.fixture
def typed(windows, monkeypatch, capsys):
    """Runs the words that a shell of Windows hands over, where click would expand them all."""
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["trendtools", *words])
        return main.run(main.group, "trendtools"), *capsys.readouterr()

    return run


def test_only_file_arguments_expand_wildcards(typed, example):
    example("debilt")
    assert "102 readings" in typed("read", "deb*.csv")[1]
    assert "matches 2 files" in typed("read", "Temp*")[2]
    write_csv("stars.csv", year=range(1990, 2000), value=[1, 2, "*", 4, 3, 5, 7, 6, 9, 8])
    status, out, _ = typed("trend", "stars.csv", "--missing", "*", "--title", "%PATH% $HOME *")
    assert (status, out.startswith("%PATH% $HOME *: 9 readings")) == (0, True)


def test_brackets_are_part_of_a_name(typed, example):
    for folder in ("run1", "run[1]", "run[2]"):
        example("debilt", folder)
    typed("kalman", "run[1]")
    assert [path.parent.name for path in Path().glob("*/uitvoer")] == ["run[1]"]
    typed("kalman", "run[?]")
    assert sorted(path.parent.name for path in Path().glob("*/uitvoer")) == ["run[1]", "run[2]"]


def windows_words(line):
    """Splits a command line by the rules of Microsoft's C runtime."""
    words, word, inside = [], None, False
    pieces = re.findall(r'\\*"|.', line, re.DOTALL)
    while pieces:
        piece = pieces.pop(0)
        if piece == " " and not inside:
            words, word = [*words, word], None
            continue
        word = word or ""
        if not piece.endswith('"'):
            word += piece
            continue
        word += "\\" * ((len(piece) - 1) // 2)
        if len(piece) % 2 == 0 or (inside and pieces[:1] == ['"'] and pieces.pop(0)):
            word += '"'
        else:
            inside = not inside
    return [*words, word]


@given(words=st.lists(st.text("a1 \\\"'=(,*é", max_size=6), min_size=1, max_size=3))
def test_quoted_words_come_back_whole(windows, words):
    assert windows_words(system.format_command_line(words)) == words


def test_advice_has_no_single_quotes(windows, cli):
    write_csv(
        "a.csv",
        **{"site name": ["De Bilt", "Eelde"] * 20},
        year=sorted([*range(1980, 2000)] * 2),
        value=range(40),
    )
    assert '--where "site name=De Bilt"' in cli("trend a.csv").err
    assert 'cd "my runs"' in cli("example kalman", "my runs").out


@pytest.mark.parametrize("name", ["aux.png", "CON/a.png", "a:b.png", "what?.png", "dot./a.png"])
def test_reserved_names_are_refused(windows, refused, example, name):
    example("debilt")
    refused("Windows allows no file named", "trend debilt.csv --plot", Path("out", f"./{name}"))


def test_an_output_that_excel_holds_open(windows, cli, example, monkeypatch):
    example("debilt")
    cli("kalman")
    earlier, held = snapshot(), Path("writeall.out").stat().st_ino
    replace, unlink = Path.replace, Path.unlink

    def refuse_if_held(path):
        if path.exists() and path.stat().st_ino == held:
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return path

    monkeypatch.setattr(Path, "replace", lambda path, to: replace(path, refuse_if_held(to)))
    monkeypatch.setattr(Path, "unlink", lambda path: unlink(refuse_if_held(path)))
    run = cli("kalman --log")
    assert (run.status, len(run.err.splitlines())) == (1, 1)
    assert "writeall.out: another program has this file open" in run.err
    assert snapshot() == earlier


def test_a_virus_scanner_is_waited_for(windows, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "Access is denied")]

    def busy_at_first(path, target):
        if refusals:
            raise refusals.pop()
        replace(path, target)

    monkeypatch.setattr(Path, "replace", busy_at_first)
    output.write_files([(Path("a"), b"new")])
    assert snapshot() == {Path("a"): b"new"}


@pytest.mark.parametrize("rules", ["this system", "windows"])
def test_a_second_run_in_one_folder(request, cli, example, monkeypatch, rules):
    if rules == "windows":
        request.getfixturevalue("windows")
    monkeypatch.setattr(output, "PATIENCE", 0.1)
    example("debilt")
    cli("kalman")
    earlier, unfinished = snapshot(), Path(f".1234{output.STAGED}")
    unfinished.write_text("of the run that holds the lock")
    with system.folder_lock(Path(), 0):
        run = cli("kalman --log")
    assert (run.status, len(run.err.splitlines()), unfinished.exists()) == (1, 1, True)
    assert "another run is writing in this folder" in run.err
    assert cli("kalman").status == 0
    assert snapshot() == earlier


def test_a_second_batch_in_one_folder(windows, cli, example):
    example("stations")
    chunks = Path("out/.trendtools-chunks")
    chunks.mkdir(parents=True)
    with system.folder_lock(chunks, 0):
        assert "another batch is writing" in cli("batch kalman stations.csv --out out").err
    assert cli("batch kalman stations.csv --out out").status == 0
    assert list(snapshot("out")) == [Path("summary.csv")]


def test_a_closed_pipe_is_no_invalid_argument(windows, cli, monkeypatch):
    def closed(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", SimpleNamespace(write=closed, writelines=closed, flush=closed))
        status = main.run(main.group, "trendtools", ["simulate", "seasonal"])
    assert (status, cli("--version").err) == (1, "")


def test_netcdf_under_a_name_that_is_not_ascii(windows, cli, monkeypatch):
    grids.write_grid()
    cli("batch trend g.nc --out plain")
    shutil.copy("g.nc", "Zürich.nc")
    dataset = netCDF4.Dataset

    def ascii_only(path, *mode, **memory):
        if not str(path).isascii():
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        return dataset(path, *mode, **memory)

    monkeypatch.setattr(netCDF4, "Dataset", ascii_only)
    assert cli("batch trend Zürich.nc --out résultats").status == 0
    assert read_csv("résultats/summary.csv") == read_csv("plain/summary.csv")
    with dataset("memory", memory=Path("résultats/maps.nc").read_bytes()) as maps:
        assert maps["change"].shape == (2, 3)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_redirected_output_in_a_narrow_encoding(encoding):
    text = (FIXTURES / "debilt/example/debilt.csv").read_text().replace("temperature", "δ Ø °C")
    Path("a.csv").write_text(text, encoding="utf-8")
    narrow = os.environ | {"PYTHONIOENCODING": encoding}
    for words in (["trend", "a.csv"], ["read", "a.csv", "--json"]):
        run = subprocess.run([*COMMAND, *words], env=narrow, capture_output=True)
        assert (run.returncode, run.stderr) == (0, b"")
        assert re.search(r"δ|\\u03b4", run.stdout.decode(encoding))
