"""The commands and snippets of the manual run, and its flags and links exist."""

import re
import shlex

import click
import pytest
from support import ROOT, manual

from trendtools.cli import main
from trendtools.cli.example import EXAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
OTHER_PROGRAMS_FLAGS = {"--host", "--nworkers", "--nthreads"}
NOTHING_TO_RUN = {
    "command-line.md",
    "compatibility.md",
    "contributing.md",
    "netcdf.md",
    "published-examples.md",
    "speed.md",
}
# Blocks that cannot run, each known by a few of its words: one needs a cluster, one is a synopsis.
ONLY_SHOWN = {"batch.md": "dask scheduler", "command-line.md": "kalman | breaks"}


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
    steps = manual.steps(page.read_text(encoding="utf-8"))
    assert steps or page.name in NOTHING_TO_RUN, "no command was found in this page"
    for step in steps:
        if step.language == "python":
            exec(step.text, {})
        else:
            assert run(step.text).startswith(step.shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_is_passed_over(page):
    blocks = manual.passed_over(page.read_text(encoding="utf-8"))
    if mark := ONLY_SHOWN.get(page.name):
        blocks = [block for block in blocks if mark not in block]
    assert blocks == []


def test_the_manual_is_found():
    assert {*NOTHING_TO_RUN, *ONLY_SHOWN} <= {page.name for page in PAGES}


@pytest.mark.parametrize(
    "page",
    [
        "```bash\ntrendtools kalman\n```",
        "```\ntrendtools kalman\n```",
        "~~~text\ntrendspotter\n~~~",
        "```sh\ntrendtools kalman\n$ trendtools breaks\n```",
        "```sh\ncat a.csv | trendtools read -\n```",
        "```console\ntrendtools kalman\n```",
        "- Run:\n  ```sh\n  trendtools kalman\n  ```",
        "Run:\n\n    trendtools kalman\n",
    ],
)
def test_a_command_that_would_not_run_is_noticed(page):
    assert len(manual.passed_over(page)) == 1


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
