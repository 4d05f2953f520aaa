"""The layout, the public names, and the kernels without a compiler."""

import ast
import json
import shutil
import subprocess
import sys
import sysconfig
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import FIXTURES, ROOT

import trendtools
from trendtools.arguments import list_options
from trendtools.cli.main import group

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
    # Results show themselves through the command line's views, and `read` is exported.
    assert crossing == ({"presentation.py", "__init__.py"} if folder == "trendtools" else set())
    assert folder != "formats" or [pair for pair in found if ".fit." in pair[1]] == []


def test_each_class_has_a_name_of_its_own():
    names = Counter(
        node.name
        for folder in FORBIDDEN
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    # Released pickles hold the forecasts of kalman and arfit under this one name.
    assert [name for name, count in names.items() if count > 1] == ["Forecast"]


@pytest.mark.parametrize(
    ("file", "line"), [("CITATION.cff", "version: {}"), ("CHANGELOG.md", "## {}")]
)
def test_the_version_is_cited_and_described(file, line):
    lines = (ROOT / file).read_text(encoding="utf-8").splitlines()
    assert line.format(trendtools.__version__) in lines


METHODS = sorted(path.parent.name for path in (ROOT / "trendtools/methods").glob("*/__init__.py"))


def test_every_method_is_public():
    functions = {name for name in trendtools.__all__ if name.islower()}
    assert {*METHODS, "batch", "read"} == functions


@pytest.mark.parametrize("method", METHODS)
def test_one_name_finds_every_part_of_a_method(method):
    parts = ["cli/{}", "formats/reports/{}", "formats/reports/{}_plot", "tests/methods/{}"]
    for path in (ROOT / part.format(method) for part in parts):
        assert path.is_dir() or path.with_suffix(".py").is_file()
    assert getattr(trendtools, method).__module__ == f"trendtools.methods.{method}.fit"


@pytest.mark.parametrize("method", METHODS)
def test_every_declared_flag_is_in_the_single_run_and_the_batch(method):
    options = list_options(getattr(trendtools, method))
    names = {name for name, (declaration, _) in options.items() if declaration.help}
    assert len(names) > 3
    assert names <= {flag.name for flag in group.get_command(None, method).params}
    if in_batch := group.get_command(None, "batch").get_command(None, method):
        assert names - {"calibrate"} <= {flag.name for flag in in_batch.params}


def test_trend_and_kalman_name_their_answers_alike():
    values = 5 + np.cos(np.arange(30))
    asked = {"compare": (3, 20), "exceed": 6, "below": 4, "classify": True, "log": True}
    for result in (trendtools.trend(values, **asked), trendtools.kalman(values, **asked)):
        assert (result.compare.second, result.overall_change.second) == (20, 30)
        assert (result.exceed.level, result.below.level, result.log) == (6, 4, True)
        assert (len(result.classify.classes), type(result.doubts)) == (29, tuple)
        assert 0 < result.noise_sd < 0.3


@pytest.mark.parametrize("method", METHODS)
def test_each_method_is_a_function_with_a_frozen_result(method):
    assert getattr(trendtools, method).__name__ == method
    assert getattr(trendtools, f"{method.capitalize()}Result").__dataclass_params__.frozen


SAMPLE = f"""
import sys
sys.modules["cython"] = sys.modules["Cython"] = None  # neither kind of kernel may need it
import json, numpy as np, trendtools, trendtools.kernels
from trendtools.methods.breaks.search import Searcher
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
smooth = trendtools.trend(y[:9], forecast=1)
figures += [*smooth.table.upper, smooth.change.p_value, *smooth.forecast.lower]
from trendtools.batching.chunks import Cells, Chunk, Item, run_chunk
from trendtools.methods.trend.rows import TrendBatch
from trendtools.series.intake import AcceptedInput, take_series
months = np.datetime64("2001-01") + np.arange(96)
cells = np.array([np.tile(y, 2), np.repeat(y, 2)]) + 99
cells[0, 5] = cells[1, 40] = np.nan
accepts = AcceptedInput(uneven_times=True)
like = take_series(cells[0], months, [], accepts=accepts).series
asked = dict(per="year", log=True, straight=True)
rows = run_chunk(Chunk(TrendBatch(asked), Cells(Item(like), cells), curves=True))
figures += [*rows["slope_lower"], *rows.curves[0].values.ravel()]
print(json.dumps([trendtools.kernels.compiled(), figures]))
"""


@pytest.mark.slow
def test_interpreted_kernels_give_the_same_results():
    def sample():
        return json.loads(
            subprocess.run([sys.executable, "-c", SAMPLE], capture_output=True, check=True).stdout
        )

    is_compiled, usual = sample()
    if not is_compiled and not shutil.which((sysconfig.get_config_var("CC") or "cl").split()[0]):
        pytest.skip("there is no C compiler, so no compiled kernels to compare with")
    assert is_compiled
    shutil.copytree(
        ROOT / "trendtools", Path("trendtools"), ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    compiled, interpreted = sample()
    assert not compiled
    assert interpreted == pytest.approx(usual, rel=1e-6)
