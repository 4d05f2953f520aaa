"""The standard streams: open, closed or full, and silenced by --quiet."""

import io
import os
import re
import sys
from contextlib import suppress

import click

QUIET = "trendtools.quiet"


def prepare_streams() -> None:
    """A closed stream becomes the null device, so that no output file can take its number."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115, PTH123
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def release_streams() -> None:
    """Drop what a full disk or a closed pipe refused, since Python flushes again as it exits."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def note_quiet(context: click.Context, _: click.Parameter, quiet: bool) -> None:
    if quiet:
        context.meta[QUIET] = True


quiet_flag = click.option(
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=note_quiet,
    help="No summary or progress. Warnings, errors and --json still print.",
)


def is_quiet() -> bool:
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get(QUIET))


def say(text: str, *, to_errors: bool = False) -> None:
    """Print words for a person. Control characters in a file's text must not reach the terminal."""
    text = re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    if to_errors:
        with suppress(OSError):
            print(text, file=sys.stderr)
    elif not is_quiet():
        print(text)


def warn(message: str) -> None:
    say(f"warning: {message}", to_errors=True)


def note(message: str) -> None:
    say(f"note: {message}", to_errors=True)


def reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "out of memory"
