"""`optimisation.starts` is the number of descents that the minimiser began."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from trendtools import kalman
from trendtools.methods.kalman.solver import LONG_SERIES
from trendtools.statespace.search import count_legacy_starts

# Only an interpreted kernel can be watched.
WATCHED = """
import json
from unittest.mock import patch
import numpy as np
from trendtools import kalman
from trendtools.kernels.optimiser import Minimiser
values, counts = np.load("values.npy"), []
for keywords in ({}, {"cycle": 2}):
    with patch.object(Minimiser, "descend", autospec=True, side_effect=Minimiser.descend) as spy:
        counts.append([kalman(values, **keywords).optimisation.starts, spy.call_count])
print(json.dumps(counts))
"""


def wave(rng, count):
    return np.sin(np.linspace(0, 6, count)) + 0.2 * rng.standard_normal(count)


@pytest.mark.slow
def test_starts_are_the_descents_begun(rng):
    np.save("values.npy", wave(rng, 20))
    shutil.copytree(
        ROOT / "trendtools", "trendtools", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    run = subprocess.run([sys.executable, "-c", WATCHED], capture_output=True, check=True)
    reported, watched = zip(*json.loads(run.stdout))
    assert reported == watched
    assert min(watched) > 0


@pytest.mark.parametrize(("q", "starts"), [(0.01, 0), (None, 1)])
def test_a_fixed_ratio_needs_no_descent_and_a_single_dip_one(rng, q, starts):
    assert kalman(wave(rng, 100), q=q).optimisation.starts == starts


def test_the_dips_of_the_scans_add_to_the_spread_starts(rng):
    assert kalman(wave(rng, 100), cycle=4).optimisation.starts > count_legacy_starts(2)


def test_a_long_series_reports_its_fewer_starts(rng):
    short = kalman(wave(rng, LONG_SERIES - 1), cycle=4).optimisation.starts
    long = kalman(wave(rng, LONG_SERIES), cycle=4).optimisation.starts
    assert 0 < long < short
