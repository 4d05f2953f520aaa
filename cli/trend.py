"""trendtools trend"""

from pathlib import Path
from typing import Any

import click

from trendtools.cli import delivery
from trendtools.cli.flags import PATH, Decorator, OutputFlags, output_flags, stacked, table_flags
from trendtools.cli.help import Command
from trendtools.cli.terminal import progress
from trendtools.formats.tables.extraction import one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.views.outcome import view_of
from trendtools.smooth_trend.fit import trend

model_flags: Decorator = stacked(
    click.option("--log", is_flag=True, help="Fit the natural log, for growth in percent."),
    click.option(
        "--regressor", multiple=True, metavar="COL", help="An explanatory variable. Repeatable."
    ),
    click.option(
        "--shift-at",
        multiple=True,
        metavar="T",
        help="A known step from T on, as of a moved station. Repeatable.",
    ),
    click.option(
        "--cycle",
        type=float,
        metavar="S",
        help="Add a cycle of S steps. Dated seasons need no flag.",
    ),
)
question_flags = stacked(
    click.option("--compare", nargs=2, metavar="T1 T2", help="Test the change between two times."),
    click.option(
        "--forecast", type=click.IntRange(0), default=0, metavar="L", help="Forecast L blocks."
    ),
    click.option("--exceed", type=float, metavar="LEVEL", help="The chance of exceeding LEVEL."),
    click.option("--below", type=float, metavar="LEVEL", help="The chance of staying below LEVEL."),
    click.option("--classify", is_flag=True, help="Class the yearly change up to the last time."),
)


@click.command("trend", cls=Command)
@click.argument("file", type=PATH)
@model_flags
@question_flags
@click.option("--title", metavar="TEXT", help="The name of the series, in summary and figure.")
@click.option("--units", metavar="TEXT", help="Its units, where the file does not give them.")
@table_flags(own_blocks=True)
@output_flags()
def command(
    file: Path,
    regressor: tuple[str, ...],
    title: str | None,
    units: str | None,
    reading: TableOptions,
    output: OutputFlags,
    **choices: Any,
) -> None:
    """The long-term trend of any series, with limits that hold.

    It needs no choice of model. Seasons, gaps, uneven times and correlated noise are allowed for,
    and a warning says when the answer is not to be trusted.

    \b
    Example:
      trendtools trend debilt.csv --plot trend.png
    """
    table = read_table(file, reading.for_trend())
    series, *regressors = one_series(table, regressor)
    if not table.has_header:
        series = series._replace(name=f"{file.name}, {series.name}")
    series = series._replace(name=title or series.name, units=units or series.units)
    choices |= reading.block_keywords() | {"regressors": regressors or None}
    with series.blamed(), progress("fitting") as report:
        result = trend(series, progress=report, **choices)
    delivery.deliver(view_of(result).after(table.warnings), output, [file])
