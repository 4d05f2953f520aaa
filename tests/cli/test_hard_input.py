"""What fuzzing and the edges of the limits turned up. Nothing but a clear refusal may come out."""

from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("read", "year;value\n1990;1.5\n1991;1e999\n1992;2.5\n", "line 3.*infinite"),
        ("read", "year,value\n1990,1e308\n1991,1.5e308\n1992,2.5\n", "line 2.*beyond 1e"),
        ("read", "date value\n020110,119 11.2e308\n", "line 2"),
        ("mixheight", "p,z,t\n900,1e999,NA\n800,2000,5\n", "line 2.*infinite"),
        ("breaks", "1.5\n" * 20_001 + "text\n", "limit on points"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(refused, command, text, message):
    Path("input").write_text(text)
    refused(message, f"{command} input")
