"""trendtools trend"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from trendtools.arguments import column_options
from trendtools.cli import delivery
from trendtools.cli.flags import (
    Command,
    OutputFlags,
    input_argument,
    method_flags,
    output_flags,
    regressor_flag,
    table_flags,
)
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import progress
from trendtools.formats.reports.report import report_of
from trendtools.formats.tables.extraction import error_hints, one_series, scaled
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.methods.trend.fit import trend
from trendtools.series.series import Series


class NamedColumns(NamedTuple):
    """The columns that go with the readings: regressors, and those that other options name."""

    regressors: Sequence[str]
    options: dict[str, str]

    @property
    def names(self) -> list[str]:
        return [*self.regressors, *self.options.values()]

    @property
    def with_flags(self) -> list[tuple[str, str]]:
        """Each of the `names`, after its flag."""
        flags = ["--regressor"] * len(self.regressors) + [f"--{name}" for name in self.options]
        return list(zip(flags, self.names))

    def keywords(self, columns: Sequence[Series], scale: float | None) -> dict[str, Any]:
        """Return the keywords of `trend` for these columns, which are in the order of `names`."""
        count = len(self.regressors)
        found: dict[str, Any] = dict(zip(self.options, columns[count:]))
        # These two are in the units of the readings, and so are scaled with them.
        if scale and "errors" in found:
            found["errors"] = scaled(found["errors"], abs(scale))
        if "minus" in found:
            found["minus"] = scaled(found["minus"], scale)
        return found | ({"regressors": list(columns[:count])} if count else {})


@click.command("trend", cls=Command)
@input_argument("file")
@method_flags(trend)
@regressor_flag
@click.option("--title", metavar="TEXT", help="The name of the series in the summary and figure.")
@click.option(
    "--units", metavar="TEXT", help="The units of the values, in place of the file's own."
)
@table_flags(own_blocks=True)
@output_flags()
def command(
    file: Path,
    regressor: tuple[str, ...],
    title: str | None,
    units: str | None,
    reading: TableOptions,
    output: OutputFlags,
    options: dict[str, Any],
) -> None:
    """Estimate the long-term trend of any series, with 95% credible intervals.

    It needs no choice of model. Seasons, gaps, uneven times and correlated noise are allowed for,
    and a warning says when the answer is not to be trusted.

    \b
    Example:
      trendtools trend debilt.csv --plot trend.png
    """
    table = read_table(file, reading.for_trend(options.get("site")))
    named = NamedColumns(regressor, column_options(trend, options))
    found = one_series(table, named.names)
    series, *beside = found.series
    if not table.has_header:
        series = series._replace(name=f"{file.name}, {series.name}")
    name = series.name.removesuffix(f" ({series.units})") if units else series.name
    series = series._replace(name=title or name, units=units or series.units)
    options |= reading.block_keywords() | named.keywords(beside, reading.scale)
    with series.locating_errors(), progress("fitting") as advance:
        warn_if_slow("trend", options, len(series.values))
        result = trend(series, progress=advance, **options)
    hints = [] if options.keys() & {"errors", "counts", "extremes"} else error_hints(found.roles)
    delivery.deliver(report_of(result).after([*found.warnings, *hints]), output, [file])
