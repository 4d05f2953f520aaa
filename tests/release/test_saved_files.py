"""Files that a release saved still open whole, and give the same numbers."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from release.promises import RELEASES, stored

RUNS = [run for release in RELEASES for run in sorted((release / "runs").iterdir())]
each_run = pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parts[-3]} {run.name}")
# Wording may change, and so may the way in which Ljung-Box allows for these runs' gaps.
NOT_PROMISED = (".warnings", ".tests.independence")


def leaves(value, path=""):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, f"{path}.{key}")
        if isinstance(value, list):
            yield f"{path} length", len(value)
    else:
        yield path, value


def assert_same_numbers(current, released):
    found = dict(leaves(current))
    for path, leaf in leaves(released):
        if not path.startswith(NOT_PROMISED):
            expected = pytest.approx(leaf, rel=1e-6, abs=1e-8) if isinstance(leaf, float) else leaf
            assert found[path] == expected, path


def columns(writeall):
    names, *rows = (line.split() for line in Path(writeall).read_text().splitlines()[4:])
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


@each_run
def test_saved_inputs_give_the_same_results(cli, run):
    shutil.copytree(run, "run", ignore=shutil.ignore_patterns("writeall.out"))
    assert_same_numbers(cli("kalman run --json").json, stored(run / "results.json"))
    written = columns("run/writeall.out")
    for name, released in columns(run / "writeall.out").items():
        assert_allclose(written[name], released, err_msg=name)


@each_run
def test_a_saved_writeall_passes_the_check(cli, run):
    shutil.copytree(run, "run")
    found = cli("kalman run --check")
    assert found.status == 0, found.out
    assert "writeall.out: the same" in found.out


@each_run
def test_a_saved_writeall_is_drawn_whole(cli, run, monkeypatch):
    lines = []

    def collect(figure, *_, **__):
        lines.extend(line for axes in figure.axes for line in axes.lines)

    monkeypatch.setattr(Figure, "savefig", collect)
    assert cli("plot --plot run.png", run / "writeall.out").status == 0
    curves = [np.asarray(line.get_ydata(), dtype=float) for line in lines]
    table = stored(run / "results.json")["table"]
    for name in table.keys() & {"measured", "trend", "mutNN", "cycle", "exp1", "exp2"}:
        expected = np.array(table[name], dtype=float)
        whole = [curve for curve in curves if curve.shape == expected.shape]
        # The file has three decimals.
        matches = [np.allclose(curve, expected, 0, 0.00051, equal_nan=True) for curve in whole]
        assert any(matches), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_saved_ar_model_gives_the_same_draws(cli, release):
    drawn = cli("simulate ar --length 6 --json", release / "ar_model.json").json
    assert_same_numbers(drawn, stored(release / "ar_drawn.json"))
