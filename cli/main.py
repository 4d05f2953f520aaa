"""The entry points, and how each kind of failure ends."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from trendtools import __version__
from trendtools.errors import InputError

COMMANDS = ("kalman", "breaks", "arfit", "seasonal", "mixheight", "read", "plot", "batch", "simulate", "example")
SETTINGS: dict[str, Any] = {"help_option_names": ["-h", "--help"], "max_content_width": 110}


class LazyGroup(click.Group):
    """Imports only the subcommand that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"trendtools.cli.{cmd_name}").command if cmd_name in COMMANDS else None


def show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from trendtools.kernels import compiled

        click.echo(f"trendtools {__version__} ({'compiled' if compiled() else 'interpreted'} kernels)")
        context.exit()


version_option = click.option(
    "--version", is_flag=True, is_eager=True, expose_value=False, callback=show_version, help="Show the version."
)


@click.group(cls=LazyGroup, context_settings=SETTINGS)
@version_option
def group() -> None:
    """Five published time-series methods, for plain tables and for the files of their original programs.

    \b
    Example:
      trendtools example kalman demo
      trendtools kalman demo/debilt.csv
    """


def complain(message: str) -> None:
    from trendtools.cli.terminal import say

    say(f"error: {message}", to_errors=True)


def run(command: click.Command, name: str, arguments: Sequence[str]) -> int:
    """The exit status: 0 for success, 2 for bad input or usage, 1 for anything else."""
    try:
        with command.make_context(name, list(arguments), **SETTINGS) as context:
            context.meta["command line"] = [name, *arguments]
            command.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as finished:
        return finished.exit_code
    except click.exceptions.NoArgsIsHelpError as usage:
        click.echo(usage.format_message(), err=True)
        return 2
    except click.UsageError as error:
        complain(f"{error.format_message()}\nSee '{error.ctx.command_path if error.ctx else name} --help'.")
        return 2
    except InputError as error:
        complain(str(error))
        return 2
    except BrokenPipeError:
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        complain("interrupted")
        return 1
    except MemoryError:
        complain("out of memory; no results were changed")
        return 1
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    return 0


def start(subcommand: str | None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Imports and large tables make many objects and no garbage, so the collector may wait longer.
    gc.set_threshold(200_000, 20, 20)
    # Only arfit has matrices large enough to repay starting the threads of BLAS.
    if sys.argv[1:2] != ["arfit"]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if subcommand:
        command = version_option(import_module(f"trendtools.cli.{subcommand}").command)
        status = run(command, Path(sys.argv[0]).stem, sys.argv[1:])
    else:
        status = run(group, "trendtools", sys.argv[1:])
    gc.freeze()  # spares the exit a last search through every module
    sys.exit(status)


def main() -> None:
    start(None)


def trendspotter() -> None:
    start("kalman")
