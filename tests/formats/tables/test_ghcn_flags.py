"""The three flags after each value of a GHCN-Daily file: measurement, quality and source."""

import re
from pathlib import Path

import pytest


def record(element, flags):
    """January 2001, with these flags on its first days."""
    days = (f"{100 + day:5}{flags[day] if day < len(flags) else '   '}" for day in range(31))
    return f"XX000000001200101{element}{''.join(days)}\n"


@pytest.mark.parametrize(("element", "failed"), [("TMAX", 2), ("TMIN", 0)])
def test_only_quality_flags_are_counted_as_failed_checks(cli, element, failed):
    harmless = ["L  ", "H 6", "L 6", "  6", "  0"]
    Path("s.dly").write_text(record("TMAX", [*harmless, " I6", " X "]) + record("TMIN", harmless))
    run = cli(f"read s.dly --value {element} --json")
    lost = [at for at, value in enumerate(run.json["value"]) if value is None]
    assert lost == ([5, 6] if failed else [])
    if failed:
        assert re.search(rf"failed a quality check.*missing.*\b{failed}\b", run.err), run.err
    else:
        assert run.err == ""
