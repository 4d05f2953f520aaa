"""The command `trendtools trend`: it reads a table, calls `trend`, and delivers the report.

Most of its flags come from the keywords of that function. `trendtools batch trend` shares
`NamedColumns`, which turns the columns that flags name into those keywords.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from trendtools.arguments import select_column_options
from trendtools.cli import delivery
from trendtools.cli.commands import Command, method_flags
from trendtools.cli.flags import (
    OutputFlags,
    input_argument,
    output_flags,
    regressor_flag,
    table_flags,
)
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import progress
from trendtools.formats.reports.report import report_of
from trendtools.formats.tables.extraction import (
    extract_one_series,
    scale_series,
    standard_error_warnings,
)
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.methods.trend.fit import trend
from trendtools.series.series import Series


class NamedColumns(NamedTuple):
    """The columns that go with the readings: regressors, and those that other options name.

    `options` has the name of the column for each keyword, such as "errors" or "site".
    """

    regressors: Sequence[str]
    options: dict[str, str]

    @property
    def names(self) -> list[str]:
        """The names of all columns that must be read beside the readings."""
        return [*self.regressors, *self.options.values()]

    @property
    def with_flags(self) -> list[tuple[str, str]]:
        """Each of the `names`, after its flag."""
        pairs = [("--regressor", column) for column in self.regressors]
        pairs += [(f"--{keyword}", column) for keyword, column in self.options.items()]
        return pairs

    def keywords(self, columns: Sequence[Series], scale: float | None) -> dict[str, Any]:
        """Return the keywords of `trend` for these columns, which are in the order of `names`.

        `scale` is the factor by which the readings were multiplied, if any.
        """
        regressor_count = len(self.regressors)
        keywords: dict[str, Any] = dict(zip(self.options, columns[regressor_count:]))
        # These two are in the units of the readings, and so are scaled with them.
        if scale and "errors" in keywords:
            keywords["errors"] = scale_series(keywords["errors"], abs(scale))
        if "minus" in keywords:
            keywords["minus"] = scale_series(keywords["minus"], scale)
        if regressor_count:
            keywords["regressors"] = list(columns[:regressor_count])
        return keywords


def rename_series(series: Series, title: str | None, units: str | None) -> Series:
    """Give the series the name and the units of `--title` and `--units`, where those are set."""
    if units:
        # The file's own units may also stand in the name, where they would now be wrong.
        name = series.name.removesuffix(f" ({series.units})")
        series = series._replace(name=name, units=units)
    if title:
        series = series._replace(name=title)
    return series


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
    named = NamedColumns(regressor, select_column_options(trend, options))
    extracted = extract_one_series(table, named.names)
    series, *companions = extracted.series
    if not table.has_header:
        # The column has no name of its own, so the file's name helps to know it.
        series = series._replace(name=f"{file.name}, {series.name}")
    series = rename_series(series, title, units)
    options |= reading.block_keywords()
    options |= named.keywords(companions, reading.scale)

    with series.locating_errors(), progress("fitting") as advance:
        warn_if_slow("trend", options, len(series.values))
        result = trend(series, progress=advance, **options)

    warnings = list(extracted.warnings)
    # The hint at a column of standard errors is of no use beside these options.
    if not options.keys() & {"errors", "counts", "extremes"}:
        warnings += standard_error_warnings(extracted.roles)
    delivery.deliver(report_of(result).after(warnings), output, [file])
