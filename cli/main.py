"""The entry points, and how each kind of failure ends.

Every run of the command line begins in `start`. It loads the module of one subcommand, and `run`
turns whatever that raises into a short message and an exit status.
"""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from trendtools import __version__
from trendtools.cli.streams import describe_error, prepare_streams, quiet_flag, release_streams, say
from trendtools.errors import InputError
from trendtools.formats.system import format_command_line, is_closed_pipe

COMMANDS = {
    "kalman": "What is the trend in my TrendSpotter run, or under a model that I choose?",
    "trend": "What is the trend, how much has it changed, and how sure is that?",
    "breaks": "When did a linear trend change its slope?",
    "arfit": "Which oscillations and relaxations drive these variables?",
    "seasonal": "Is there a season, and which unit roots does it have?",
    "mixheight": "How high is the mixed layer in this sounding?",
    "batch": "What are the trends of many series, in a table or a netCDF grid?",
    "read": "How is my file understood?",
    "plot": "What does this writeall.out look like?",
    "simulate": "What does a series from this model look like?",
    "example": "Where are files to try?",
}
SETTINGS: dict[str, Any] = {"help_option_names": ["-h", "--help"], "max_content_width": 110}


def load_command(name: str) -> click.Command:
    command: click.Command = import_module(f"trendtools.cli.{name}").command
    return command


class LazyGroup(click.Group):
    """A group that imports only the subcommand that runs, so that a run starts quickly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return load_command(cmd_name)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Which command answers which question"):
            formatter.write_dl(list(COMMANDS.items()))
        click.Command.format_options(self, ctx, formatter)


def show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from trendtools.kernels import compiled

        kind = "compiled" if compiled() else "interpreted"
        click.echo(f"trendtools {__version__} ({kind} kernels)")
        context.exit()


version_option = click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=show_version,
    help="Show the version.",
)


@click.group(cls=LazyGroup, context_settings=SETTINGS)
@version_option
@quiet_flag
def group() -> None:
    """Estimate trends in time series, with their uncertainty.

    To replace TrendSpotter or KALFIMAC, run `trendtools kalman` in the folder with parset.inp. It
    reads the old input files and writes the old output files.

    For a CSV file or another table, start with `trendtools trend`.

    \b
    Example:
      trendtools example kalman demo
      trendtools kalman demo/parset.inp
      trendtools trend demo/debilt.csv
    """


def print_error(message: str) -> None:
    say(f"error: {message}", to_errors=True)


def run(command: click.Command, name: str, arguments: Sequence[str] | None = None) -> int:
    """Return the exit status: 0 for success, 2 for bad input or usage, 1 for anything else."""
    # This loads numpy, which must wait until `start` has set the threads of BLAS.
    from trendtools.arguments import naming_options_as_flags

    # Given its arguments, click expands no wildcards. On Windows it would expand them in any word.
    if arguments is None:
        arguments = sys.argv[1:]
    words = list(arguments)
    typed = [name, *words]
    try:
        with naming_options_as_flags():
            status = command.main(words, name, standalone_mode=False, obj=typed, **SETTINGS)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as usage:
        say(usage.format_message(), to_errors=True)
        return 2
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else name
        print_error(f"{error.format_message()}\nSee '{path} --help'.")
        return 2
    except InputError as error:
        message = str(error)
        # An error about an open choice carries the flags of one way to settle it.
        further_flags = getattr(error, "words", None)
        if further_flags:
            message += f"\nFor example: {format_command_line([*typed, *further_flags])}"
        print_error(message)
        return 2
    except (click.Abort, KeyboardInterrupt):
        print_error("interrupted")
        return 1
    except MemoryError:
        print_error("out of memory; no results were changed")
        return 1
    except OSError as error:
        if not is_closed_pipe(error):
            print_error(describe_error(error))
        return 1
    return int(status or 0)


def start(subcommand: str | None) -> None:
    """Set up the process, run the whole group or one `subcommand`, and exit."""
    prepare_streams()
    # Imports and large tables make many objects and no garbage, so the collector may wait longer.
    gc.set_threshold(200_000, 20, 20)
    # Only arfit has matrices large enough to repay starting the threads of BLAS.
    if sys.argv[1:2] != ["arfit"]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if subcommand:
        command = version_option(load_command(subcommand))
        status = run(command, Path(sys.argv[0]).stem)
    else:
        status = run(group, "trendtools")
    release_streams()
    # This saves Python a last search for garbage through every module as it exits.
    gc.freeze()
    sys.exit(status)


def main() -> None:
    start(None)


def trendspotter() -> None:
    """Run `kalman` under the names of the old programs."""
    start("kalman")
