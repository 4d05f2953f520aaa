"""The command `trendtools arfit`: it reads a table, fits its variables, and delivers the report.

`cli/main.py` loads it by name. The flags of the method come from the signature of `arfit`.
"""

from pathlib import Path
from typing import Any

import click

from trendtools.cli import delivery
from trendtools.cli.commands import Command, method_flags
from trendtools.cli.flags import (
    OutputFlags,
    input_argument,
    output_flags,
    regressor_flag,
    table_flags,
)
from trendtools.cli.streams import progress
from trendtools.formats.reports.report import report_of
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tables.variables import take_variables
from trendtools.methods.arfit.fit import arfit


@click.command("arfit", cls=Command)
@input_argument("file")
@click.option(
    "--columns",
    multiple=True,
    metavar="A,B",
    help="The variables to fit. The default is all numeric columns but the time.",
)
@click.option("--trial", metavar="COL", help="The column that tells several realisations apart.")
@method_flags(arfit)
@regressor_flag
@table_flags()
@output_flags()
def command(
    file: Path,
    columns: tuple[str, ...],
    trial: str | None,
    regressor: tuple[str, ...],
    reading: TableOptions,
    output: OutputFlags,
    options: dict[str, Any],
) -> None:
    """Fit a multivariate autoregression and find its eigenmodes (Neumaier and Schneider).

    It chooses the order, fits the model, and lists its oscillators and relaxators with margins of
    error.

    \b
    Example:
      trendtools arfit ar2.csv --pmax 5 --granger --plot modes.png
    """
    # Each trial may start its times again, which the reader must not take for a new table.
    table = read_table(file, reading._replace(grouped=bool(trial)))
    variables = take_variables(table, columns, trial, regressor)
    with variables.first.locating_errors(), progress("fitting") as advance:
        result = arfit(variables.trials, progress=advance, **options)
    report = report_of(result)._replace(title=file.name)
    delivery.deliver(report.after(variables.warnings), output, [file])
