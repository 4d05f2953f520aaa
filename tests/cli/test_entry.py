"""What every command shares: --quiet, and click's own services."""

import os
import re
import subprocess

import pytest
from support import COMMAND

from trendtools.cli import main
from trendtools.cli.example import EXAMPLES


@pytest.mark.parametrize(
    "words",
    [
        *(
            commands[0].partition(" --plot")[0]
            for _, commands in EXAMPLES.values()
            if "breaks" not in commands[0]
        ),
        "breaks --maxcycle 0",
        "kalman --recursive .",
        "read debilt.csv",
        "example kalman again",
        "simulate seasonal --out drawn",
    ],
)
def test_quiet_prints_no_summary(cli, words):
    for name in EXAMPLES:
        cli("example", name, ".")
    run = cli(words, "--quiet")
    assert (run.status, run.out) == (0, "")


def test_quiet_keeps_json_warnings_and_errors(cli, example):
    example("debilt")
    assert cli("--quiet read debilt.csv --json").json["count"] == 102
    assert "warning" in cli("kalman --optimise 6 --quiet").err
    assert "error" in cli("kalman absent.csv --quiet").err
    assert cli("read debilt.csv").out


def test_shell_completion():
    asking = {
        "_TRENDTOOLS_COMPLETE": "bash_complete",
        "COMP_WORDS": "trendtools kalman --rec",
        "COMP_CWORD": "2",
    }
    run = subprocess.run(COMMAND, env=os.environ | asking, capture_output=True, text=True)
    assert run.stdout.split() == ["plain,--recursive"]


@pytest.mark.parametrize("words", ["trend", "kalman", "batch trend", "mixheight"])
def test_help_has_an_example_and_each_flag_once_with_the_common_ones_first(cli, words):
    text, command = cli(f"{words} --help").out, main.group
    for word in words.split():
        command = command.get_command(None, word)
    assert (
        text.index("Example:")
        < text.index("Common:")
        < text.index("  --plot")
        < text.index("Method:")
    )
    listed = re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE)
    flags = [flag.opts[0] for flag in command.params if flag.opts[0].startswith("--")]
    assert sorted(listed) == sorted(flags)


@pytest.mark.parametrize("command", ["trend", "kalman", "batch trend --out out"])
def test_a_flag_that_is_given_twice_keeps_the_last_and_says_so(cli, example, command):
    example("debilt")
    once = cli(f"{command} debilt.csv --exceed 10 --json --missing -9 --missing -8")
    twice = cli(f"{command} debilt.csv --exceed 9 --exceed=10 --json --json")
    assert twice.json == once.json
    assert twice.err == "warning: --exceed is given 2 times, and only the last is used\n" + once.err
