"""The commands and snippets of the manual run, and its flags and links exist."""

import re
import shlex

import click
import pytest
from support import ROOT

from trendtools.cli import main
from trendtools.cli.example import EXAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OTHER_PROGRAMS_FLAGS = {"--host", "--nworkers", "--nthreads"}


def every_command(command=main.group, path=()):
    yield path, command
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from every_command(command.get_command(None, name), (*path, name))


@pytest.fixture
def run(cli):
    """Runs a line of the manual among the files of all examples."""
    for name in EXAMPLES:
        cli("example", name, ".")

    def line(text):
        found = cli("", *shlex.split(text, comments=True)[1:])
        assert found.status == 0, (text, found.err)
        return found.out

    return line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_snippets_run(run, page):
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", page.read_text(encoding="utf-8")):
        if language == "python":
            exec(block, {})
        elif language == "sh":
            for line in re.findall("(?m)^trendtools .*", block):
                run(line)
        elif language == "console":
            for line, shown in re.findall(r"\$ (.*)\n([^$]*)", block):
                assert run(line).startswith(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_flags_and_links_exist(page):
    text = page.read_text(encoding="utf-8")
    options = (option for _, command in every_command() for option in command.params)
    flags = {
        "--help",
        *(flag for option in options for flag in (*option.opts, *option.secondary_opts)),
    }
    assert set(re.findall(r"--[a-z][-a-z]*", text)) <= flags | OTHER_PROGRAMS_FLAGS
    for file, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        headings = (
            re.findall(rb"(?m)^#+ (.*)", (page.parent / file).read_bytes()) if anchor else [b""]
        )
        assert (page.parent / file).exists()
        assert anchor.encode() in (
            re.sub(rb"[^\w-]", b"", title.lower().replace(b" ", b"-")) for title in headings
        )


@pytest.mark.parametrize("path", [path for path, _ in every_command()], ids=" ".join)
def test_every_help_has_an_example_that_runs(run, path):
    run("trendtools kalman")
    lines = re.findall(r"(?m)^    (trendtools .*)", run(" ".join(["trendtools", *path, "--help"])))
    assert lines
    for line in lines:
        run(line)
