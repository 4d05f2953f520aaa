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
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=5)


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="run one case of each test that is not marked slow"
    )


def pytest_configure(config):
    settings.load_profile("quick" if config.getoption("--quick") else "seeded")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--quick"):
        return
    first_cases = {}
    for item in items:
        if not item.get_closest_marker("slow"):
            first_cases.setdefault((item.path, item.originalname), item)
    kept = set(first_cases.values())
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = first_cases.values()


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
