"""The numbers in the warnings and panels of `trend`, against series of a known make."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import write_csv

import trendtools

YEARS = np.arange(1951, 2011)


@pytest.mark.parametrize(("way", "order"), [("larger", 1), ("smaller", -1)])
def test_the_warning_on_spread_gives_a_ratio_of_standard_deviations(rng, way, order):
    noise = (rng.normal(size=300) * np.repeat([1, 2, 4], 100))[::order]
    (warning,) = trendtools.trend(noise).warnings
    ratio = re.search(rf"spread is (\S+) times {way} in the last third", warning)[1]
    thirds = noise[:100].std(), noise[200:].std()
    assert float(ratio) == pytest.approx(max(thirds) / min(thirds), rel=0.15)


def test_the_readers_warnings_reach_the_user(cli, rng):
    write_csv("t.csv", year=YEARS, y=np.where(YEARS == 1970, -9999, rng.normal(size=60)))
    run = cli("trend t.csv --json")
    assert run.json["n"] == 59
    (warning,) = run.json["warnings"]
    assert "-9999 looks like a code for a missing value" in warning
    assert warning in run.err


@pytest.mark.parametrize("log", [False, True])
def test_each_panel_draws_the_curve_that_it_names(rng, log):
    line = 2 + 0.05 * (YEARS - 1951)
    values = line + rng.normal(0, 0.002, 60)
    result = trendtools.trend(np.exp(values) if log else values, YEARS, log=log)
    panels = {axes.get_title("left"): axes for axes in result.plot()[0].axes}
    level = np.exp if log else np.asarray
    difference = (lambda logs: 100 * (np.exp(logs) - 1)) if log else np.asarray
    for title, truth, shown, prefix in (
        ("Trend", line, level, ""),
        ("Rate of change", np.full(60, 0.05), difference, "rate_"),
        ("Change from each time to 2010", line[-1] - line, difference, "change_"),
    ):
        (curve,) = (one for one in panels[title].lines if is_curve(one))
        assert_allclose(curve.get_xdata(), YEARS)
        assert_allclose(curve.get_ydata(), shown(truth), rtol=0.02, atol=1e-9)
        x, y = panels[title].collections[0].get_paths()[0].vertices.T
        for name, edge in (("lower", np.min), ("upper", np.max)):
            limits = shown(getattr(result.table, prefix + name))
            assert_allclose([edge(y[x == year]) for year in YEARS], limits)


def is_curve(line):
    """Neither the readings nor the line at zero."""
    return line.get_linestyle() == "-" and len(line.get_xdata()) > 2
