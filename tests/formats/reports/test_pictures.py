"""Figures and reports: what they hold, and that a user's text stays text."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import FIXTURES, read_csv, write_csv

from trendtools.formats.legacy.trendspotter.writeall import parse_writeall

HOSTILE = "=<script>$x_$"


def texts(path):
    """What an svg shows. matplotlib draws text as paths, each with a comment that spells it."""
    ElementTree.parse(path)
    return Path(path).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("fixture", "command", "panels"),
    [
        (
            "debilt",
            "kalman debilt.csv --forecast 5 --exceed 10",
            ["Increment", "forecast", "Chance of", "minus trend"],
        ),
        ("uk_gas", "kalman ukgas.csv --log --cycle 4 --filter", ["Cycle", "ln gas", "one-step"]),
        ("stations", "kalman stations.csv --value A --regressor B --responses", ["Response to B"]),
        ("zonal_wind", "breaks --maxcycle 50", ["Best model", "5 breaks", "BIC", "break +/- 1 sd"]),
        ("ar2", "arfit ar2.csv", ["Order selection", "Eigenvalues", "Oscillator", "Coherence"]),
        ("uk_gas", "seasonal ukgas.csv --log", ["Trend", "Seasonal", "Criteria"]),
        ("sounding", "mixheight synthetic.csv", ["Profile", "Posterior"]),
        ("sounding", "mixheight synthetic.csv synthetic.csv", ["in the order given", "95% set"]),
    ],
)
def test_each_method_draws_its_panels(cli, example, fixture, command, panels):
    example(fixture)
    assert cli(f"{command} --plot figure.svg").status == 0
    drawn = texts("figure.svg")
    assert [panel for panel in panels if panel not in drawn] == []


@pytest.mark.slow
def test_the_old_programs_file_is_drawn(cli):
    published = FIXTURES / "debilt/published/writeall.out"
    columns = parse_writeall(published.read_text().splitlines(), "file")
    assert (np.isnan(columns["stinnov"]).sum(), np.isnan(columns["sdinc"]).sum()) == (20, 1)
    cli("plot --plot old.png", published)
    cli("plot --plot old.pdf", published)
    assert (
        Path("old.png").read_bytes()[:4]
        == Path("old-diagnostics.png").read_bytes()[:4]
        == b"\x89PNG"
    )
    assert b"/Count 2" in Path("old.pdf").read_bytes()


def test_other_files_and_endings_are_refused(refused, example):
    example("debilt")
    refused("not a writeall.out", "plot debilt.csv --plot trend.png")
    refused(r"\.png, \.svg, \.pdf", "kalman --plot trend.gif")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["kalman", "breaks --maxcycle 0", "arfit", "seasonal"])
def test_a_name_stays_text_in_a_report(cli, rng, method):
    write_csv("data.csv", **{HOSTILE: rng.normal(size=40)})
    assert cli(f"{method} data.csv --report page.html --value", HOSTILE).status == 0
    page = Path("page.html").read_text()
    assert "<script" not in page
    assert "=&lt;script&gt;$x_$" in page
    assert page.count("src=") == page.count('src="data:image/png;base64,') > 0
    assert f"trendtools {method} data.csv" in page


def test_a_name_is_no_formula_in_csv(cli, rng):
    write_csv("data.csv", **{HOSTILE: rng.normal(size=40)})
    cli("arfit data.csv --out results")
    assert read_csv("results/covariance.csv")[0]["row"] == "'" + HOSTILE


def test_a_plain_run_loads_no_slow_library_but_numpy(example):
    example("debilt")
    imports = "import sys; from trendtools.cli.main import group, run"
    code = f"{imports}; run(group, '', ['kalman']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"numpy", "matplotlib", "scipy", "pyparsing"}.intersection(loaded) == {"numpy"}
