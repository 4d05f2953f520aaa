import re
import shutil

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from support import FIXTURES, Run, snapshot

from trendtools.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def cli(capsys):
    """Runs a command line, given as one string of words and any further single arguments."""

    def run(words, *more):
        status = main.run(main.group, "trendtools", [*words.split(), *map(str, more)])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """Asserts a clear refusal that matches the pattern and changes no file but the log."""

    def check(pattern, words, *more):
        before = snapshot()
        run = cli(words, *more)
        assert (run.status, run.out) == (2, "")
        assert re.search(pattern, run.err), run.err
        assert len(run.err.splitlines()) <= 2
        assert snapshot() == before

    return check


@pytest.fixture
def example():
    """Copies a fixture's inputs into the current folder."""
    return lambda name, folder=".": shutil.copytree(
        FIXTURES / name / "example", folder, dirs_exist_ok=True
    )
