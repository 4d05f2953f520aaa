"""trendtools arfit"""

from pathlib import Path
from typing import Any

import click

from trendtools.autoregression.fit import arfit
from trendtools.cli import delivery
from trendtools.cli.flags import PATH, OutputFlags, output_flags, table_flags
from trendtools.cli.help import Command
from trendtools.cli.terminal import progress
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tables.variables import take_variables
from trendtools.formats.views.outcome import view_of


def as_share(context: click.Context, parameter: click.Parameter, level: float) -> float:
    if not (0 < level < 1 or 50 <= level < 100):
        raise click.BadParameter("give a share such as 0.9, or a percentage such as 90")
    return level if level < 1 else level / 100


@click.command("arfit", cls=Command)
@click.argument("file", type=PATH)
@click.option(
    "--columns",
    multiple=True,
    metavar="A,B",
    help="The variables; by default all numbers but the time.",
)
@click.option("--trial", metavar="COL", help="The column that tells several realisations apart.")
@click.option(
    "--pmin", type=click.IntRange(0), default=1, show_default=True, help="The lowest order to try."
)
@click.option(
    "--pmax", type=click.IntRange(0), help="The highest; 10 by default, or what the length allows."
)
@click.option(
    "--selector",
    type=click.Choice(["sbc", "fpe"]),
    default="sbc",
    show_default=True,
    help="The criterion.",
)
@click.option(
    "--intercept/--no-intercept", default=True, help="Whether the model has a constant term."
)
@click.option("--detrend", is_flag=True, help="Add a straight line to each equation.")
@click.option(
    "--cycle", type=click.IntRange(0), metavar="S", help="Add a mean for each of S seasons."
)
@click.option(
    "--regressor", multiple=True, metavar="COL", help="An explanatory variable. Repeatable."
)
@click.option(
    "--rate", type=float, metavar="HZ", help="Rows per second, for frequencies and seconds."
)
@click.option(
    "--level",
    default=0.95,
    show_default=True,
    callback=as_share,
    help="The confidence level of margins.",
)
@click.option(
    "--forecast", type=click.IntRange(0), default=0, metavar="L", help="Forecast L steps."
)
@click.option("--spectrum", is_flag=True, help="Add spectra and coherence.")
@click.option(
    "--impulse",
    type=click.IntRange(0),
    default=0,
    metavar="H",
    help="Add impulse responses for H steps.",
)
@click.option(
    "--granger", is_flag=True, help="Test whether each variable helps to predict each other."
)
@table_flags()
@output_flags()
def command(
    file: Path,
    columns: tuple[str, ...],
    trial: str | None,
    regressor: tuple[str, ...],
    reading: TableOptions,
    output: OutputFlags,
    **choices: Any,
) -> None:
    """Multivariate autoregression and its eigenmodes (Neumaier and Schneider).

    Chooses the order, fits the model, and lists its oscillators and relaxators with margins of
    error.

    \b
    Example:
      trendtools arfit ar2.csv --pmax 5 --granger --plot modes.png
    """
    table = read_table(file, reading._replace(grouped=bool(trial)))
    variables = take_variables(table, columns, trial, regressor)
    with variables.first.blamed(), progress("fitting", uses_kernels=False) as report:
        result = arfit(variables.trials, progress=report, **choices)
    outcome = view_of(result)._replace(title=file.name).after(table.warnings)
    delivery.deliver(outcome, output, [file])
