"""Empty rows before the first reading and after the last change no reported figure."""

import numpy as np
import pytest
from support import read_csv, write_csv
from support.dense import Dense, wandering

from trendtools import kalman


@pytest.fixture
def padded(rng):
    values = 50 + wandering(rng, 40)
    padded = np.pad(values, (6, 9), constant_values=np.nan)
    driver = rng.normal(size=55)
    write_csv("bare.csv", year=range(1950, 1990), v=values, x=driver[6:46])
    write_csv("padded.csv", year=range(1944, 1999), v=padded, x=driver)
    return padded


@pytest.mark.parametrize(
    "flags", ["--q 0.01 --classify", "--trend ll --cycle 4 --regressor x --q 0.1,0.01,0.1,0.1"]
)
def test_the_summary_is_that_of_the_readings_alone(cli, padded, flags):
    bare, found = (cli(f"kalman {name}.csv --value v {flags}").out for name in ("bare", "padded"))
    assert "Change since 1950" in found
    assert found.splitlines()[1:] == bare.splitlines()[1:]


def test_classes_are_written_under_their_own_times(cli, padded):
    cli("kalman padded.csv --value v --classify --out out")
    times = [int(row["time"]) for row in read_csv("out/classify.csv")]
    assert times == list(range(1950, 1989))


@pytest.mark.parametrize("flags", ["", "--classify"], ids=["shared solver", "single fits"])
def test_a_batch_row_is_that_of_the_readings_alone(cli, padded, flags):
    for name in ("bare", "padded"):
        cli(f"batch kalman {name}.csv --value v --q 0.01 --out {name} {flags}")
    (bare,), (found,) = (read_csv(f"{name}/summary.csv") for name in ("bare", "padded"))
    for name in ("trend", "sdtrend", "change", "sdchange", "increment", "sdinc"):
        assert float(found[name]) == pytest.approx(float(bare[name])), name


@pytest.mark.parametrize(("trim", "first", "last"), [(True, 6, 45), (False, 0, 54)])
def test_the_change_against_dense_algebra(padded, trim, first, last):
    result, dense = kalman(padded, q=0.01, trim=trim), Dense(padded, [0.01])
    value, variance = dense.estimate(dense.states[last, 0] - dense.states[first, 0])
    assert result.span == (first, last)
    assert result.overall_change.difference == pytest.approx(value)
    assert result.overall_change.sd == pytest.approx(np.sqrt(variance * result.sigma2))


def test_a_legacy_run_reports_across_its_empty_ends(cli, padded):
    cli("kalman padded.csv --value v --save-options old")
    found = cli("kalman old --json").json
    assert (found["change"]["first"], found["change"]["second"]) == (1944, 1998)
    assert found["change"]["difference"] == found["table"]["mutNN"][0]
