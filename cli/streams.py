"""The standard streams: messages, warnings and progress, and what --quiet silences.

Every command prints its words through this module. Results go to standard output, and all else to
standard error.
"""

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
# A quicker run shows no progress bar, which would only flicker.
SECONDS_BEFORE_BAR = 0.7
SECONDS_BETWEEN_DRAWINGS = 0.1
BAR_WIDTH = 24
# After so many seconds, the estimate of the time that is left can be trusted.
SECONDS_BEFORE_ADVICE = 10.0
# With more seconds than this to go, it pays to stop and follow the advice.
LONG_WAIT = 120.0
CONTROL_CHARACTERS = "[\x00-\x08\x0b-\x1f\x7f-\x9f]"


def prepare_streams() -> None:
    """Replace a closed stream by the null device, so that no output file takes its number."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115, PTH123
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console may lack some letters of a column's name, which must not end the run.
            stream.reconfigure(errors="backslashreplace")


def release_streams() -> None:
    """Drop what a full disk or a closed pipe refused, since Python flushes again as it exits."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def remember_quiet(context: click.Context, _: click.Parameter, quiet: bool) -> None:
    if quiet:
        context.meta[QUIET] = True


quiet_flag = click.option(
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=remember_quiet,
    help="Print no summary or progress, but still warnings, errors and --json.",
)


def is_quiet() -> bool:
    context = click.get_current_context(silent=True)
    return bool(context and context.meta.get(QUIET))


def say(text: str, *, to_errors: bool = False) -> None:
    """Print words for a person. Control characters in a file's text must not reach the terminal."""
    text = re.sub(CONTROL_CHARACTERS, "?", text)
    if to_errors:
        with suppress(OSError):
            print(text, file=sys.stderr)
    elif not is_quiet():
        print(text)


def warn(message: str) -> None:
    say(f"warning: {message}", to_errors=True)


def note(message: str) -> None:
    say(f"note: {message}", to_errors=True)


def describe_error(error: Exception) -> str:
    """Return an error as one line. A MemoryError is the one that comes with no words."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "out of memory"


def format_duration(seconds: float) -> str:
    """Give a time in the smallest unit that needs no more than two digits."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.0f} h"


class ProgressBar:
    """A bar that shows only on a terminal, and only once the work has taken a while.

    The `advice` says how to make a very long run shorter. It is given also without a terminal.
    """

    def __init__(self, label: str, advice: str) -> None:
        self.label = label
        self.advice = advice
        self.began = time.monotonic()
        self.last_drawn = self.began
        self.counting_since: float | None = None
        self.drawn_width = 0
        self.is_visible = sys.stderr.isatty() and not is_quiet()

    def update(self, done: int, total: int) -> None:
        """Show that `done` of `total` parts are finished. `total` is 0 while it is not known."""
        now = time.monotonic()
        if total and self.counting_since is None:
            self.counting_since = now
        elapsed = now - self.began
        if elapsed < SECONDS_BEFORE_BAR or now - self.last_drawn < SECONDS_BETWEEN_DRAWINGS:
            return
        self.last_drawn = now
        seconds_left = 0.0
        if total and done and self.counting_since is not None:
            seconds_left = (now - self.counting_since) * (total - done) / done
        if seconds_left > LONG_WAIT and elapsed > SECONDS_BEFORE_ADVICE:
            self.advise_once(seconds_left)
        if not self.is_visible:
            return
        if total:
            bar = ("#" * (BAR_WIDTH * done // total)).ljust(BAR_WIDTH)
            percent = 100 * done // total
            self.draw(f"{self.label} [{bar}] {percent}%, {format_duration(seconds_left)} left")
        else:
            self.draw(f"{self.label} {format_duration(elapsed)}")

    def advise_once(self, seconds_left: float) -> None:
        if self.advice:
            self.draw("")
            warn(f"about {format_duration(seconds_left)} to go; {self.advice}")
            self.advice = ""

    def draw(self, text: str) -> None:
        """Write over the line that was drawn last. An empty text clears it."""
        if text or self.drawn_width:
            print(f"\r{text.ljust(self.drawn_width)}\r", end="", file=sys.stderr, flush=True)
        self.drawn_width = len(text)


@contextmanager
def progress(label: str, advice: str = "") -> Iterator[Progress]:
    """Yield the function by which a method reports its progress, and clear the bar at the end."""
    bar = ProgressBar(label, advice)
    try:
        yield bar.update
    finally:
        bar.draw("")
