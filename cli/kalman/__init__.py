"""The command `trendtools kalman`, for a table or for the folders of the old TrendSpotter program.

`flags` declares its flags. `jobs` reads the input of one run, `run` fits and writes or checks it,
and `archive` goes through several runs.
"""

from pathlib import Path
from typing import Any

import click

from trendtools.cli import delivery
from trendtools.cli.commands import Command
from trendtools.cli.flags import input_argument, output_flags, table_flags
from trendtools.cli.kalman.flags import KalmanFlags, display_flags, fit_flags, folder_flags
from trendtools.cli.kalman.run import check_run, write_run
from trendtools.cli.streams import warn
from trendtools.formats.legacy.trendspotter.archive import find_run_files


@click.command("kalman", cls=Command)
@input_argument("files", nargs=-1, metavar="[FILE]...")
@fit_flags
@display_flags
@folder_flags
@table_flags()
@output_flags(legacy=True)
def command(files: tuple[Path, ...], **groups: Any) -> None:
    """Fit a flexible trend with its uncertainty, or rerun a TrendSpotter folder.

    FILE is a table, or a parset file or its folder; with none, it is the current folder. A parset
    run writes uitvoer, writeall.out and the log as the old program did, and keeps that program's
    own as NAME.orig. Flags override its options file.

    \b
    Example:
      trendtools kalman debilt.csv --compare 1950 2000 --plot trend.png
      trendtools kalman --recursive --check .
    """
    flags = KalmanFlags(**groups)
    output = flags.output
    paths = files or (Path(),)
    if flags.folders.check:
        delivery.refuse_with_check(output, flags.display.save_options)
    if len(paths) > 1 or flags.folders.recursive:
        from trendtools.cli.kalman.archive import run_all

        raise click.exceptions.Exit(run_all(paths, flags))

    run_files = find_run_files(paths[0], flags.folders.options_file, flags.folders.local_rule)
    if output.out:
        run_files = run_files.move_outputs(output.out)
    if flags.folders.check:
        delivery.deliver_check(check_run(run_files, flags), output)
        return
    report, written = write_run(run_files, flags)
    for warning in dict.fromkeys(report.warnings):
        warn(warning)
    delivery.show(report, output, written)
