"""trendtools kalman"""

from pathlib import Path
from typing import Any

import click

from trendtools.cli import delivery
from trendtools.cli.flags import Command, input_argument, output_flags, table_flags
from trendtools.cli.kalman.flags import KalmanFlags, display_flags, fit_flags, folder_flags
from trendtools.cli.kalman.run import check_run, write_run
from trendtools.cli.streams import warn
from trendtools.formats.legacy.trendspotter.archive import files_of_run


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
    paths, output = files or (Path(),), flags.output
    if flags.folders.check:
        delivery.refuse_with_check(output, flags.display.save_options)
    if len(paths) > 1 or flags.folders.recursive:
        from trendtools.cli.kalman.archive import run_all

        raise click.exceptions.Exit(run_all(paths, flags))
    run = files_of_run(paths[0], flags.folders.options_file, flags.folders.own_files)
    run = run.moved_to(output.out) if output.out else run
    if flags.folders.check:
        delivery.deliver_check(check_run(run, flags), output)
        return
    report, written = write_run(run, flags)
    for warning in dict.fromkeys(report.warnings):
        warn(warning)
    delivery.show(report, output, written)
