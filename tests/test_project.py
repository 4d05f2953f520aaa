"""The layout, the public names, and the kernels without a compiler."""

import ast
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import FIXTURES, ROOT

import trendtools

FORBIDDEN = {
    "trendtools": ("trendtools.cli", "trendtools.formats", "click", "matplotlib", "pathlib"),
    "formats": ("trendtools.cli", "click", "trendtools.kernels", "trendtools.statespace"),
    "cli": ("scipy", "matplotlib", "trendtools.statespace"),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (
                ".".join(filter(None, [getattr(node, "module", ""), alias.name]))
                for alias in node.names
            )


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_go_one_way(folder):
    found = [(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)]
    assert len(found) > 100
    crossing = {file for file, name in found if name.startswith(FORBIDDEN[folder])}
    # Results show themselves through the command line's views.
    assert crossing == ({"presentation.py"} if folder == "trendtools" else set())
    assert folder != "formats" or [pair for pair in found if ".fit." in pair[1]] == []


@pytest.mark.parametrize("method", ["kalman", "breaks", "arfit", "seasonal", "mixheight"])
def test_each_method_is_a_function_with_a_frozen_result(method):
    assert getattr(trendtools, method).__name__ == method
    assert getattr(trendtools, f"{method.capitalize()}Result").__dataclass_params__.frozen


SAMPLE = f"""
import json, numpy as np, trendtools, trendtools.kernels
from trendtools.piecewise.search import Searcher
y = np.loadtxt({str(FIXTURES / "zonal_wind/example/AVWINDE.DAT")!r})
wave = np.cos(np.arange(48))
fits = [trendtools.kalman(y), trendtools.kalman(y, cycle=3, regressors=wave, q=[0.1, 0.2, 0])]
fits.append(trendtools.kalman(y[:20], arima=(1, 1, 0), q=1))
figures = [figure for fit in fits for figure in (fit.log_lc, *fit.change.sd)]
pieces = trendtools.breaks(y, cslope=0.6, max_breaks=3, maxcycle=0)
figures += [time for fit in pieces.fits for time in fit.times]
roots = trendtools.seasonal(y[:20], likelihood="conditional", compare_likelihoods=False, hegy=False)
figures += [*(fit.aic for fit in roots.models), *roots.decomposition.trend.round(2)]
no_room = Searcher(np.arange(1, 9), 1, 5, 5, 0).solve(y[None, :8], 1)
figures += np.isnan(no_room.coefficients[0]).astype(int).tolist()
print(json.dumps([trendtools.kernels.compiled(), figures]))
"""


def test_interpreted_kernels_give_the_same_results():
    def sample():
        return json.loads(
            subprocess.run([sys.executable, "-c", SAMPLE], capture_output=True, check=True).stdout
        )

    _, usual = sample()
    shutil.copytree(
        ROOT / "trendtools", Path("trendtools"), ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    compiled, interpreted = sample()
    assert not compiled
    assert interpreted == pytest.approx(usual, rel=1e-6)
