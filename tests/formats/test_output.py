"""Whatever goes wrong while writing, earlier results survive whole."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, DE_BILT_WARNING, snapshot
from support.grids import write_grid

from trendtools import caps
from trendtools.formats import output

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, locks and limits")


@pytest.fixture
def earlier(cli, example):
    example("debilt")
    cli("kalman")
    return snapshot()


@posix
def test_a_full_disk(earlier):
    import resource

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, 15_000))

    run = subprocess.run(
        [*COMMAND, "kalman", "--log"], preexec_fn=little_room, capture_output=True, text=True
    )
    assert (run.returncode, len(run.stderr.splitlines())) == (1, 1)
    assert "no results were changed" in run.stderr
    assert snapshot() == earlier


def test_a_failed_move_undoes_the_others(cli, earlier, monkeypatch):
    replace = Path.replace

    def held_open(source, target):
        if target.name == "writeall.out":
            raise PermissionError(13, "in use", str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held_open)
    assert cli("kalman --log").status == 1
    assert snapshot() == earlier


@posix
def test_a_kill_during_writing_leaves_only_what_the_next_run_clears(cli, earlier):
    dying = (
        "import os\n"
        "from pathlib import Path\n"
        "from trendtools.formats.output import write_files\n"
        "def die(_): os.kill(os.getpid(), 9)\n"
        "write_files([(Path('uitvoer'), b'new'), (Path('writeall.out'), die)])"
    )
    assert subprocess.run([sys.executable, "-c", dying]).returncode == -9
    assert earlier.items() < snapshot().items()
    cli("kalman")
    assert snapshot() == earlier


@posix
def test_runs_in_one_folder_never_mix_their_files(cli, earlier):
    cli("kalman --log")
    wholes = [earlier, snapshot()]
    runs = [
        subprocess.Popen([*COMMAND, "kalman", flag], stdout=subprocess.DEVNULL)
        for flag in ["--log", "--no-log"] * 2
    ]
    assert [run.wait() for run in runs] == [0] * 4
    assert snapshot() in wholes


@posix
def test_a_closed_pipe_gives_no_traceback():
    command = [*COMMAND, "simulate", "seasonal", "--length", "100000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 1)


@posix
def test_no_output_replaces_an_input_under_another_name(refused, earlier):
    Path("page.html").symlink_to("debilt.csv")
    refused("would replace an input", "kalman debilt.csv --report page.html")


def test_a_protected_result_is_kept(cli, earlier, monkeypatch):
    monkeypatch.setattr(output.os, "access", lambda path, mode: Path(path).name != "writeall.out")
    assert "Permission denied" in cli("kalman --log").err
    assert snapshot() == earlier


def test_a_file_past_the_limit_is_refused_unread(cli):
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(caps.MAX_FILE_BYTES.most + 1)
    run = cli("read huge.csv")
    Path("huge.csv").unlink()
    assert run.status == 2
    assert "limit on bytes per text file" in run.err


def test_outputs_with_long_names_stay_apart():
    files = [(Path("é" * 120 + end), end.encode()) for end in "ab"]
    output.write_files(files)
    assert snapshot() == dict(files)


@posix
@pytest.mark.parametrize(
    "words", ["kalman", "kalman --json", "read debilt.csv", "simulate seasonal", "--help"]
)
@pytest.mark.parametrize("closing", [">&-", ">&- 2>&- <&-"])
def test_closed_streams_stop_nothing(earlier, words, closing):
    run = subprocess.run(
        ["sh", "-c", f'"$@" {closing}', "sh", *COMMAND, *words.split()], capture_output=True
    )
    warns = words.startswith("kalman") and closing == ">&-"
    assert (run.returncode, run.stderr.decode()) == (0, DE_BILT_WARNING if warns else "")
    assert snapshot() == earlier


@posix
def test_errors_never_reach_standard_output():
    run = subprocess.run(
        ["sh", "-c", '"$@" 2>&- <&-', "sh", *COMMAND, "read", "-"], capture_output=True
    )
    assert (run.returncode, run.stdout) == (2, b"")


@posix
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
def test_a_full_standard_output_gives_one_line(earlier):
    with Path("/dev/full").open("w") as full:
        run = subprocess.run([*COMMAND, "kalman"], stdout=full, stderr=subprocess.PIPE, text=True)
    errors = run.stderr.removeprefix(DE_BILT_WARNING)
    assert (run.returncode, len(errors.splitlines())) == (1, 1)


@posix
@pytest.mark.parametrize("scratch_in_memory", [1 << 24, 1], ids=["checkpoint", "scratch file"])
def test_a_full_disk_in_a_batch_names_the_folder(scratch_in_memory):
    import resource

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    script = "from trendtools.formats.batches import grid\n"
    script += f"grid.SCRATCH_IN_MEMORY = {scratch_in_memory}\n{COMMAND[-1]}"
    command = [sys.executable, "-c", script, "batch", "trend", write_grid(), "--out", "maps"]
    run = subprocess.run(command, preexec_fn=little_room, capture_output=True, text=True)
    assert (run.returncode, len(run.stderr.splitlines())) == (1, 1)
    assert run.stderr.startswith("error: maps/.trendtools-chunks: File too large")


def test_the_tables_of_an_earlier_run_are_named_and_kept(cli, example):
    example("monitoring")
    assert cli("trend floods.csv --extremes --forecast 2 --out out").err == ""
    earlier = Path("out/forecast.csv").read_bytes()
    assert "out also holds forecast.csv, which" in cli("trend floods.csv --extremes --out out").err
    assert Path("out/forecast.csv").read_bytes() == earlier
    assert cli("trend index.csv --errors se --out .").err == ""
