"""The real command line inside this process, since thousands of start-ups would take hours."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from trendtools.cli import main

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"


def trendtools(*arguments):
    """The command's --json output."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        status = main.run(main.group, "trendtools", [*map(str, arguments), "--json"])
    if status:
        raise SystemExit(errors.getvalue())
    return json.loads(out.getvalue())


def published(name):
    with (FIXTURES / name).open(newline="") as stream:
        return list(csv.DictReader(stream))
