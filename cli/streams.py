"""The standard streams: messages, warnings and progress, and what --quiet silences."""

import io
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from trendtools.parallel import Progress

QUIET = "trendtools.quiet"
PATIENCE = 0.7
SETTLED = 10.0
LONG = 120.0


def prepare_streams() -> None:
    """Replace a closed stream by the null device, so that no output file takes its number."""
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
    help="Print no summary or progress, but still warnings, errors and --json.",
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


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.0f} h"


class Bar:
    """Shows only on a terminal and once the work has taken a while.

    The advice for a very long run is given anywhere.
    """

    def __init__(self, label: str, advice: str) -> None:
        self.label, self.advice = label, advice
        self.began = self.drawn = time.monotonic()
        self.counting_since: float | None = None
        self.width = 0
        self.visible = sys.stderr.isatty() and not is_quiet()

    def update(self, done: int, total: int) -> None:
        now = time.monotonic()
        if total and self.counting_since is None:
            self.counting_since = now
        if now - self.began < PATIENCE or now - self.drawn < 0.1:
            return
        self.drawn = now
        left = (
            (now - (self.counting_since or now)) * (total - done) / done if total and done else 0.0
        )
        self.explain(now, left)
        if self.visible:
            filled = 24 * done // total if total else 0
            bar = (
                f"[{'#' * filled:<24}] {100 * done // total}%, {duration(left)} left"
                if total
                else duration(now - self.began)
            )
            self.draw(f"{self.label} {bar}")

    def explain(self, now: float, left: float) -> None:
        if self.advice and left > LONG and now - self.began > SETTLED:
            self.draw("")
            warn(f"about {duration(left)} to go; {self.advice}")
            self.advice = ""

    def draw(self, text: str) -> None:
        if text or self.width:
            print(f"\r{text.ljust(self.width)}\r", end="", file=sys.stderr, flush=True)
        self.width = len(text)


@contextmanager
def progress(label: str, advice: str = "") -> Iterator[Progress]:
    bar = Bar(label, advice)
    try:
        yield bar.update
    finally:
        bar.draw("")
