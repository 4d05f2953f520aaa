"""A `kalman` run with many states says at once how long it will take, and what to run instead."""

import re

import numpy as np
import pytest
from support import write_csv

from trendtools import kernels
from trendtools.batching import driver
from trendtools.cli.kalman import run

DAYS = (np.datetime64("2001-01-01") + np.arange(3652)).astype(str)


@pytest.fixture(autouse=True)
def stopped_at_the_fit(monkeypatch, cli, rng):
    def interrupted(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(kernels, "compiled", lambda: True)
    monkeypatch.setattr(run, "kalman", interrupted)
    monkeypatch.setattr(driver, "Chunk", interrupted)
    write_csv("days.csv", date=DAYS, a=rng.normal(9, 1, 3652), b=rng.normal(9, 1, 3652))


def said(found):
    """Return the time and the words of the command."""
    ((time, words),) = re.findall(r"take roughly (.*); .*run: trendtools (.*)", found.err)
    return time, words


def test_the_command_reads_the_same_series_and_runs(cli):
    time, words = said(cli("kalman days.csv --value b --log --cycle 365 --quiet"))
    assert re.fullmatch(r"\d+ s", time)
    assert words == "trend days.csv --value b --log"
    assert cli(words).status == 0


@pytest.mark.parametrize(
    "flags", ["--missing-range 2005-03-01 2005-03-02", "--regressor b", "--start legacy"]
)
def test_what_rules_out_the_quick_search_takes_a_minute_or_more(cli, flags):
    number, unit = said(cli(f"kalman days.csv --value a --cycle 365 {flags}"))[0].split()
    assert unit == "min" or int(number) >= 60


def test_a_batch_gets_both_times_and_its_own_command(cli):
    time, words = said(cli("batch kalman days.csv --time date --cycle 365 --jobs 1 --out out"))
    assert re.fullmatch(r"\d+ s on one core, or \d+ \w+ if the series have gaps", time)
    assert words == "batch trend days.csv --time date --out trends"


@pytest.mark.parametrize(
    "words", ["kalman days.csv --value a --cycle 7", "batch kalman days.csv --jobs 1 --out out"]
)
def test_few_states_get_no_such_line(cli, words):
    assert "will take" not in cli(words).err
