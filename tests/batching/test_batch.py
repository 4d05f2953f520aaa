"""Many series: the results of single runs, wherever the chunks run and however often they stop."""

import os
import signal
import subprocess
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray
from distributed import LocalCluster
from support import COMMAND, read_csv, write_csv
from support.dense import wandering

from trendtools import kalman
from trendtools.batching import driver
from trendtools.batching.methods import BatchMethod
from trendtools.cli.batch import cluster as cluster_module

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture
def wide(rng, monkeypatch):
    monkeypatch.setattr(BatchMethod, "chunk_size", lambda *_: 2)
    columns = {f"s{number}": wandering(rng, 40) for number in range(9)}
    columns["s3"][[0, 7]] = np.nan
    write_csv("wide.csv", step=range(40), **columns)
    return columns


def summary(folder="out"):
    return Path(folder, "summary.csv").read_bytes()


@pytest.mark.parametrize(
    "flags", ["", "--trend ll --cycle 4", "--start legacy", "--forecast 2 --compare 5 20"]
)
def test_kalman_rows_equal_single_runs(cli, wide, flags):
    assert cli(f"batch kalman wide.csv --out out --jobs 1 {flags}").status == 0
    for row, name in zip(read_csv("out/summary.csv"), wide, strict=True):
        single = cli(f"kalman wide.csv --json --value {name} {flags}").json
        expected = {key: single[key] for key in ("sigma2", "log_likelihood")}
        expected |= {
            key: single["table"][key][-1] for key in ("trend", "sdtrend", "increment", "sdinc")
        }
        expected |= {"change": single["change"]["difference"], "sdchange": single["change"]["sd"]}
        expected |= {"change_p": single["change"]["p_value"], "slope": expected["increment"]}
        for test, found in single["tests"].items():
            assert float(row[f"{test}_p"]) == pytest.approx(found["p_value"], rel=1e-12)
        assert (row["series"], row["status"]) == (name, "ok")
        assert {key: float(row[key]) for key in expected} == expected


@pytest.mark.slow
def test_breaks_and_seasonal_rows_equal_single_runs(cli, wide):
    cli("batch breaks wide.csv --value s1 --value s3 --maxcycle 50 --out out")
    row, single = (
        read_csv("out/summary.csv")[1],
        cli("breaks wide.csv --value s3 --maxcycle 50 --json").json,
    )
    noise = single["fits"][int(row["breaks"])]["noise"][int(row["ar"])]
    assert (float(row["bic"]), float(row["slope_1_sd"])) == (
        noise["bic"],
        noise["monte_carlo"]["coefficients_sd"][0],
    )
    cli("batch seasonal wide.csv --value s1 --value s3 --out out")
    row, single = read_csv("out/summary.csv")[1], cli("seasonal wide.csv --value s3 --json").json
    assert (int(row["decision"]), float(row["aic_0"])) == (
        single["decision"],
        single["models"][0]["aic"],
    )


def test_a_long_table_equals_the_wide_one(cli, wide):
    values = np.column_stack(list(wide.values())).ravel()
    write_csv("long.csv", site=np.tile(list(wide), 40), step=np.repeat(range(40), 9), value=values)
    cli("batch kalman wide.csv --out out --jobs 1")
    cli("batch kalman long.csv --by site --out long --jobs 1")
    assert summary("long") == summary()


def test_a_bad_series_does_not_stop_the_rest(cli, wide):
    write_csv(
        "bad.csv", step=range(40), flat=[1] * 40, good=wide["s0"], spoilt=[*wide["s1"][:39], "4.O"]
    )
    assert cli("batch kalman bad.csv --out out --jobs 1").status == 1
    flat, good, spoilt = (row["status"] for row in read_csv("out/summary.csv"))
    assert (flat, good, "line 41" in spoilt) == ("constant", "ok", True)


def test_a_grid_gives_maps_on_its_coordinates(cli, wide):
    values = np.array(list(wide.values())).reshape(3, 3, 40)
    values[1, 2] = np.nan
    days = xarray.Variable(
        "time", 365 * np.arange(40), {"units": "days since 1950-07-01", "calendar": "noleap"}
    )
    coordinates = {"time": days, "lat": [50.0, 51, 52], "lon": [3.0, 4, 5]}
    xarray.Dataset(
        {"t": (("lat", "time", "lon"), values.transpose(0, 2, 1))}, coordinates
    ).to_netcdf("grid.nc")
    found = cli("batch kalman grid.nc --variable t --out out --jobs 1 --json").json
    assert (found["ok"], found["masked"]) == (8, 1)
    with xarray.open_dataset("out/maps.nc") as maps:
        assert maps.sigma2.sel(lat=52, lon=4) == kalman(values[2, 1]).sigma2
        assert maps.sigma2.isnull().values.nonzero() == ([1], [2])


@pytest.mark.parametrize(("change", "fitted"), [("nothing", 3), ("flags", 5), ("input", 5)])
def test_a_stopped_batch_goes_on_unless_something_changed(cli, wide, monkeypatch, change, fitted):
    run_chunk, calls = driver.run_chunk, []

    def stopping(chunk):
        calls.append(chunk)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run_chunk(chunk)

    monkeypatch.setattr(driver, "run_chunk", stopping)
    assert cli("batch kalman wide.csv --out out --jobs 1").status == 1
    if change == "input":
        write_csv("wide.csv", step=range(40), **wide | {"s0": 2 * wide["s0"]})
    again = "batch kalman wide.csv --jobs 1"
    if change == "flags":
        again += " --trend level"
    assert cli(again, "--out", "out").status == 0
    assert len(calls) - 3 == fitted
    cli(again, "--out", "fresh")
    assert summary() == summary("fresh")
    assert [path.name for path in Path("out").iterdir()] == ["summary.csv"]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("delay", [0.1, 2.5], ids=["as the workers start", "while they work"])
def test_ctrl_c_ends_a_batch_without_a_traceback(rng, delay):
    write_csv(
        "wide.csv", step=range(300), **{f"s{number}": wandering(rng, 300) for number in range(100)}
    )
    command = [
        *COMMAND,
        "batch",
        "breaks",
        "wide.csv",
        "--maxcycle",
        "1000000",
        "--jobs",
        "2",
        "--out",
        "out",
    ]
    heed = partial(
        signal.signal, signal.SIGINT, signal.SIG_DFL
    )  # a test run in the background ignores it
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed
    ) as run:
        try:
            while run.poll() is None and not Path("out").exists():
                time.sleep(0.01)
            time.sleep(delay)
            os.killpg(run.pid, signal.SIGINT)
            _, error = run.communicate(timeout=120)
            assert (error, run.returncode) == ("\nerror: interrupted\n", 1)
        finally:
            run.kill()


@pytest.mark.slow
@pytest.mark.parametrize("words", ["breaks wide.csv --maxcycle 2000", "trend wide.csv --curves"])
def test_two_processes_and_a_cluster_that_loses_a_worker_change_no_byte(cli, wide, words):
    command = f"batch {words}"
    cli(command, "--jobs", 1, "--out", "out")
    cli(command, "--jobs", 2, "--out", "two")
    killed = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 120
        while not killed and time.monotonic() < deadline:
            for worker in cluster.workers.values():
                state = cluster.scheduler.workers.get(worker.worker_address)
                if state and state.processing and not killed:
                    os.kill(worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                    killed.append(worker.pid)
            time.sleep(0.02)

    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster:
        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        assert cli(command, "--scheduler", cluster.scheduler_address, "--out", "dask").status == 0
        killer.join()
    assert killed
    assert summary() == summary("two") == summary("dask")


@pytest.mark.slow
def test_a_cluster_says_when_its_workers_and_then_its_scheduler_are_gone(cli, wide, monkeypatch):
    monkeypatch.setattr(cluster_module, "POLL", 0.2)
    with LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOCAL) as cluster:
        closer = threading.Timer(1.5, cluster.close)
        closer.start()
        run = cli("batch kalman wide.csv --out out --scheduler", cluster.scheduler_address)
        closer.join()
    waiting, lost = run.err.splitlines()
    assert (run.status, "no worker left" in waiting, "is lost" in lost) == (1, True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ("import trendtools; trendtools.__version__ = '0.9'", "has trendtools 0.9"),
        ("import sys; sys.modules['trendtools'] = None", "has no trendtools"),
    ],
)
def test_a_worker_without_this_trendtools_is_named_in_one_line(cli, wide, change, fault):
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOCAL) as cluster:
        with cluster.get_client() as client:
            client.run(exec, change, {})
        run = cli("batch trend wide.csv --out out --scheduler", cluster.scheduler_address)
    (line,) = run.err.splitlines()
    assert (run.status, fault in line, Path("out/summary.csv").exists()) == (1, True, False)
